package learning

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/challenger"
)

// node is a regression tree that predicts all targets at once.
type node struct {
	left, right *node // nil in a leaf
	split
	means []float64
}

// split sends left the features at or below a cut, or else some of the products.
type split struct {
	feature  int
	cut      float64
	goesLeft []bool  // by product
	gain     float64 // the fall in the weighted squared error
}

func (s *split) isLeft(features []float64) bool {
	if s.feature == productFeature {
		return s.goesLeft[int(features[productFeature])]
	}
	return features[s.feature] <= s.cut
}

func (n *node) predict(features []float64) []float64 {
	for n.left != nil {
		if n.isLeft(features) {
			n = n.left
		} else {
			n = n.right
		}
	}
	return n.means
}

// addTo adds a share of the tree's prediction to each query's row.
func (n *node) addTo(predictions *mat.Dense, share float64, queries *mat.Dense) {
	for i := range queries.RawMatrix().Rows {
		floats.AddScaled(predictions.RawRowView(i), share, n.predict(queries.RawRowView(i)))
	}
}

// prune cuts off the branches that gain less than a cost for each leaf that they add, and returns the net gain of the rest.
func (n *node) prune(cost float64) float64 {
	if n.left == nil {
		return 0
	}
	net := n.gain - cost + n.left.prune(cost) + n.right.prune(cost)
	if net <= 0 {
		n.left, n.right = nil, nil
	}
	return max(net, 0)
}

// grower holds what trees are grown from. A copy with its own weights and random numbers grows one tree.
type grower struct {
	features, targets *mat.Dense
	weights           []float64
	products          int
	candidates        []int // the features that may be split

	minSplit, minLeaf int
	tried             int        // candidates for each split
	random            *rand.Rand // chooses them; may be nil if all are tried
}

func newGrower(t *task, minSplit, minLeaf int) (grower, scaling) {
	targets, scale := t.scaledTargets(false)
	last := max(floats.Max(mat.Col(nil, productFeature, t.features)), floats.Max(mat.Col(nil, productFeature, t.queries)))
	candidates := append(varying(t.features), productFeature)
	return grower{
		features: t.features, targets: targets, weights: t.weights, products: int(last) + 1,
		candidates: candidates, minSplit: minSplit, minLeaf: minLeaf, tried: len(candidates),
	}, scale
}

// member is a row of the sample, with the key by which it is being sorted.
type member struct {
	key float64
	row int
}

// tree grows on the rows that have a weight.
func (g grower) tree(weights []float64) *node {
	var members []member
	for row, weight := range weights {
		if weight > 0 {
			members = append(members, member{row: row})
		}
	}
	g.weights, g.candidates = weights, slices.Clone(g.candidates)
	return g.grow(members)
}

func (g *grower) grow(members []member) *node {
	if len(members) == 1 {
		return &node{means: g.targets.RawRowView(members[0].row)}
	}
	n, total := &node{means: make([]float64, g.targets.RawMatrix().Cols)}, 0.0
	for _, m := range members {
		total += g.weights[m.row]
		floats.AddScaled(n.means, g.weights[m.row], g.targets.RawRowView(m.row))
	}
	floats.Scale(1/total, n.means)
	if len(members) < g.minSplit {
		return n
	}
	if n.split = g.bestSplit(members, n.means, total); n.gain == 0 {
		return n
	}
	left := 0
	for i, m := range members {
		if n.isLeft(g.features.RawRowView(m.row)) {
			members[left], members[i] = m, members[left]
			left++
		}
	}
	n.left, n.right = g.grow(members[:left]), g.grow(members[left:])
	return n
}

func (g *grower) bestSplit(members []member, means []float64, total float64) (best split) {
	if g.tried < len(g.candidates) {
		g.random.Shuffle(len(g.candidates), func(i, j int) { g.candidates[i], g.candidates[j] = g.candidates[j], g.candidates[i] })
	}
	sums := make([]float64, len(means))
	for _, feature := range g.candidates[:g.tried] {
		if feature != productFeature {
			for i, m := range members {
				members[i].key = g.features.At(m.row, feature)
			}
			if cut, gain := g.bestCut(members, means, total, sums); gain > best.gain {
				best = split{feature: feature, cut: cut, gain: gain}
			}
			continue
		}
		// For one target, the best subset of products is a cut in the order of their
		// means. For many, the orders of the measures at the close are tried.
		for target := range min(len(means), int(challenger.Measures)) {
			keys := g.productMeans(members, target, means[target])
			for i, m := range members {
				members[i].key = keys[int(g.features.At(m.row, productFeature))]
			}
			if cut, gain := g.bestCut(members, means, total, sums); gain > best.gain {
				best = split{feature: productFeature, goesLeft: make([]bool, len(keys)), gain: gain}
				for product, key := range keys {
					best.goesLeft[product] = key <= cut
				}
			}
		}
	}
	return best
}

// productMeans gives the overall mean to a product that is not among the members.
func (g *grower) productMeans(members []member, target int, overall float64) []float64 {
	means, totals := slices.Repeat([]float64{overall}, g.products), make([]float64, g.products)
	for _, m := range members {
		product, weight := int(g.features.At(m.row, productFeature)), g.weights[m.row]
		totals[product] += weight
		means[product] += weight / totals[product] * (g.targets.At(m.row, target) - means[product])
	}
	return means
}

// bestCut sorts the members by their keys. Its gain is zero if no cut helps. sums is scratch.
func (g *grower) bestCut(members []member, means []float64, total float64, sums []float64) (cut, bestGain float64) {
	slices.SortFunc(members, func(a, b member) int { return cmp.Compare(a.key, b.key) })
	clear(sums)
	left := 0.0
	for i, m := range members[:len(members)-g.minLeaf] {
		weight, squares := g.weights[m.row], 0.0
		for j, target := range g.targets.RawRowView(m.row) {
			sums[j] += weight * (target - means[j])
			squares += sums[j] * sums[j]
		}
		left += weight
		middle := (m.key + members[i+1].key) / 2
		if i+1 < g.minLeaf || members[i+1].key-m.key <= noSpread || middle >= members[i+1].key || left >= total {
			continue
		}
		if gain := squares * total / (left * (total - left)); gain > max(bestGain, noSpread) {
			cut, bestGain = middle, gain
		}
	}
	return cut, bestGain
}
