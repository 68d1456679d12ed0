package learning

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

const sharedSplitsNote = "All measures and markets share the splits, and count alike in choosing them."

// prunedTree is one tree, cut back by cost and complexity.
type prunedTree struct {
	// complexities are the costs of a leaf to choose among, rising, as shares of the targets' squared deviations.
	complexities []float64
}

func (p prunedTree) learn(ctx context.Context, t *task) (*challenger.Answer, error) {
	const minSplit, minLeaf = 5, 2
	g, scale := newGrower(t, minSplit, minLeaf)
	deviations := 0.0
	for row, weight := range t.weights {
		deviations += weight * floats.Dot(g.targets.RawRowView(row), g.targets.RawRowView(row))
	}
	complexity, err := p.crossValidate(ctx, g, deviations, t.workers)
	if err != nil {
		return nil, err
	}
	tree, predictions := g.tree(t.weights), t.newPredictions()
	tree.prune(complexity * deviations)
	if err := t.predict(ctx, predictions, func(queries, predictions *mat.Dense) { tree.addTo(predictions, 1, queries) }); err != nil {
		return nil, err
	}
	return &challenger.Answer{Contracts: scale.undo(predictions), Notes: []string{
		fmt.Sprintf("One tree, pruned at a complexity of %g, which cross-validation chose. The thesis keeps to 0.01.", complexity), sharedSplitsNote,
	}}, nil
}

// crossValidate returns the complexity whose trees best predict the rows that they have not seen.
func (p prunedTree) crossValidate(ctx context.Context, g grower, deviations float64, workers int) (float64, error) {
	const folds = 10
	if len(p.complexities) == 1 || len(g.weights) < folds {
		return p.complexities[0], nil
	}
	misses := make([]float64, len(p.complexities))
	err := parallel.Fold(ctx, workers, folds, func(fold int) []float64 {
		weights := slices.Clone(g.weights)
		for row := fold; row < len(weights); row += folds {
			weights[row] = 0
		}
		tree, squares := g.tree(weights), make([]float64, len(p.complexities))
		for i, complexity := range p.complexities {
			tree.prune(complexity * deviations)
			for row := fold; row < len(weights); row += folds {
				miss := floats.Distance(tree.predict(g.features.RawRowView(row)), g.targets.RawRowView(row), 2)
				squares[i] += g.weights[row] * miss * miss
			}
		}
		return squares
	}, func(_ int, squares []float64) { floats.Add(misses, squares) })
	return p.complexities[floats.MinIdx(misses)], err
}

// forest is the mean of unpruned trees, each grown on a bootstrap sample.
type forest struct {
	trees        int
	featureShare float64 // tried for each split
}

// The thesis's settings.
var (
	baggedTrees  = forest{trees: 200, featureShare: 1}
	randomForest = forest{trees: 300, featureShare: 7.0 / 8}
)

func (f forest) learn(ctx context.Context, t *task) (*challenger.Answer, error) {
	const batchSize = 20 // trees in memory at once
	g, scale := newGrower(t, 2, 1)
	g.tried = max(1, int(math.Floor(f.featureShare*float64(len(g.candidates)))))
	predictions := t.newPredictions()
	for first := 0; first < f.trees; first += batchSize {
		batch := make([]*node, min(batchSize, f.trees-first))
		if err := parallel.Each(ctx, t.workers, len(batch), func(i int) {
			batch[i] = g.bootstrapTree(rand.New(rand.NewPCG(t.seed, uint64(firstTreeStream+first+i))))
		}); err != nil {
			return nil, err
		}
		if err := t.predict(ctx, predictions, func(queries, predictions *mat.Dense) {
			for _, tree := range batch {
				tree.addTo(predictions, 1/float64(f.trees), queries)
			}
		}); err != nil {
			return nil, err
		}
	}
	return &challenger.Answer{Contracts: scale.undo(predictions), Notes: []string{
		fmt.Sprintf("%d unpruned trees, with %d of %d features tried for each split.", f.trees, g.tried, len(g.candidates)), sharedSplitsNote,
	}}, nil
}

func (g grower) bootstrapTree(random *rand.Rand) *node {
	weights := make([]float64, len(g.weights))
	for range weights {
		row := random.IntN(len(weights))
		weights[row] += g.weights[row]
	}
	g.random = random
	return g.tree(weights)
}
