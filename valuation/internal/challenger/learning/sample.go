package learning

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The random streams under one seed. Each tree of a forest has its own.
const (
	sampleStream = iota
	weightStream
	firstTreeStream
)

// drawBySize returns the places of count different contracts, or of all, in random
// order. Each product has its share of the draws. A weight is in proportion to the
// size that its contract stands for, so that a weighted fit aims at the book's total.
func drawBySize(sizes, products []float64, count int, seed uint64) (sample []int, weights []float64) {
	random := rand.New(rand.NewPCG(seed, sampleStream))
	rest := random.Perm(len(sizes))
	slices.SortStableFunc(rest, func(a, b int) int { return cmp.Compare(sizes[a], sizes[b]) })
	cumulative := make([]float64, len(rest))
	for i, c := range rest {
		cumulative[i] = sizes[c]
	}
	floats.CumSum(cumulative, cumulative)

	// A contract that would be drawn at least once stands for itself alone.
	for count = min(count, len(rest)); count > 0; count-- {
		last := len(rest) - 1
		if count < len(rest) && sizes[rest[last]] < cumulative[last]/float64(count) {
			break
		}
		sample, weights, rest = append(sample, rest[last]), append(weights, sizes[rest[last]]), rest[:last]
	}
	if count > 0 {
		random.Shuffle(len(rest), func(i, j int) { rest[i], rest[j] = rest[j], rest[i] })
		slices.SortStableFunc(rest, func(a, b int) int { return cmp.Compare(products[a], products[b]) })
		step := cumulative[len(rest)-1] / float64(count)
		ahead := step * random.Float64()
		for _, c := range rest {
			if ahead -= sizes[c]; ahead < 0 && count > 0 {
				sample, weights = append(sample, c), append(weights, step)
				ahead, count = ahead+step, count-1
			}
		}
	}
	random.Shuffle(len(sample), func(i, j int) {
		sample[i], sample[j], weights[i], weights[j] = sample[j], sample[i], weights[j], weights[i]
	})
	floats.Scale(float64(len(weights))/floats.Sum(weights), weights)
	return sample, weights
}
