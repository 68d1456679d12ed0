// Package learning holds the challengers of Burkart's thesis: regressions of a
// sample's simulated values on the contracts' terms.
//
// The thesis fits money to new contracts that are drawn evenly. A real book is
// neither, so these fit values per unit of size, on a sample drawn by size.
package learning

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/model"
)

// GLM fits a Gaussian generalised linear model with a log link to each measure.
func GLM(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return estimate(ctx, p, logLinear{maxIterations: 500, balances: true})
}

// Tree fits one regression tree, pruned by cross-validation.
func Tree(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return estimate(ctx, p, prunedTree{complexities: []float64{0, 1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2}})
}

// Bagging averages unpruned trees, each grown on a bootstrap sample.
func Bagging(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return estimate(ctx, p, baggedTrees)
}

// RandomForest is Bagging in which each split sees only some of the features.
func RandomForest(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return estimate(ctx, p, randomForest)
}

// MLP fits a network with one hidden layer of logistic units.
func MLP(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
	return estimate(ctx, p, perceptron{hidden: 24, decay: 1e-3, maxIterations: 1000, validates: true})
}

// A learner fits a task's sample. Its answer has a row for each query, in the targets' units.
type learner interface {
	learn(ctx context.Context, t *task) (*challenger.Answer, error)
}

// task is a regression. The first feature is the product, a category numbered from zero.
type task struct {
	features, targets *mat.Dense // a row for each of the sample, in random order
	weights           []float64  // of those rows, with a mean of one
	queries           *mat.Dense // the features at which to predict

	seed    uint64
	workers int
}

const productFeature = 0

func estimate(ctx context.Context, p *challenger.Problem, l learner) (*challenger.Answer, error) {
	if p.Budget < 1 {
		return nil, fmt.Errorf("%w: the budget allows no contract to be simulated", challenger.ErrNotApplicable)
	}
	values := mat.NewDense(len(p.Sizes), p.Columns(), nil)
	if model.Size(&p.Book.Contracts[p.Valued[0]]) == 0 {
		return &challenger.Answer{Contracts: values, Notes: []string{"No contract is in force, so there was nothing to fit."}}, ctx.Err()
	}
	t, err := newTask(ctx, p)
	if err != nil {
		return nil, err
	}
	answer, err := l.learn(ctx, t)
	if err != nil {
		return nil, err
	}
	for i, c := range p.Valued {
		floats.ScaleTo(values.RawRowView(int(c)), p.Sizes[c], answer.Contracts.RawRowView(i))
	}
	answer.Contracts = values
	answer.Notes = append(answer.Notes, fmt.Sprintf("Fitted to values per unit of size, on %d contracts drawn by size within each product. "+
		"The thesis fits money, on contracts drawn evenly.", len(t.weights)))
	return answer, nil
}

// newTask simulates a sample, and asks for every valued contract.
func newTask(ctx context.Context, p *challenger.Problem) (*task, error) {
	queries, sizes := describe(p.Book, p.Valued), make([]float64, len(p.Valued))
	for i, c := range p.Valued {
		sizes[i] = p.Sizes[c]
	}
	sample, weights := drawBySize(sizes, mat.Col(nil, productFeature, queries), p.Budget, p.Seed)
	contracts := make([]model.Contract, len(sample))
	for i, row := range sample {
		contracts[i] = p.Book.Contracts[p.Valued[row]]
	}
	targets, err := p.Simulate(ctx, contracts)
	if err != nil {
		return nil, err
	}
	if sum := mat.Sum(targets); math.IsNaN(sum) || math.IsInf(sum, 0) {
		return nil, fmt.Errorf("%w: a simulated value is not finite", challenger.ErrNotApplicable)
	}
	for i, row := range sample {
		floats.Scale(1/sizes[row], targets.RawRowView(i))
	}
	return &task{features: rowsOf(queries, sample), targets: targets, weights: weights, queries: queries, seed: p.Seed, workers: p.Workers}, nil
}
