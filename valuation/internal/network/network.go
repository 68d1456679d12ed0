// Package network is Hejazi and Jackson's interpolator: a softmax over
// representative contracts, whose neurons see the one-sided differences and
// category mismatches between a contract and their representative. It is
// trained by mini-batch Nesterov accelerated gradient.
package network

import "github.com/intraval/intraval/valuation/internal/kernel"

// absentBias silences the neurons that only pad a row.
const absentBias = -1e9

// Network is the representatives' features. Weights are kept apart from it,
// so that they can move to a network with newer features.
type Network struct {
	Kernels *kernel.Set
	Width   int // of a row: the representatives, padded

	count int
	input kernel.Input
}

// New returns the network on the representatives' features: first so many
// numeric ones, then categories as whole numbers.
func New(kernels *kernel.Set, representatives [][]float32, numeric int) *Network {
	n := &Network{Kernels: kernels, Width: kernel.Pad(len(representatives)), count: len(representatives)}
	n.input = kernel.Input{
		Features: representatives[0], Numeric: numeric,
		Centres: make([]float32, len(representatives[0])*n.Width),
	}
	for j, features := range representatives {
		for f, feature := range features {
			n.input.Centres[f*n.Width+j] = feature
		}
	}
	return n
}

// WeightCount returns the length of a vector of weights.
func (n *Network) WeightCount() int { return n.input.WeightRows() * n.Width }

// NewWeights returns weights under which a representative's score falls by
// sharpness for each unit of distance. The papers start from zero.
func (n *Network) NewWeights(sharpness float32) []float32 {
	weights := make([]float32, n.WeightCount())
	for j := n.count; j < n.Width; j++ {
		weights[j] = absentBias
	}
	for i := n.Width; i < len(weights); i++ {
		weights[i] = -sharpness
	}
	return weights
}

// Evaluator runs a network under some weights. It serves one goroutine.
type Evaluator struct {
	kernels *kernel.Set
	input   kernel.Input
	weights []float32
	outputs []float32
}

// Evaluator returns a new evaluator, which sees later changes to weights.
func (n *Network) Evaluator(weights []float32) *Evaluator {
	return &Evaluator{kernels: n.Kernels, input: n.input, weights: weights, outputs: make([]float32, n.Width)}
}

// Scores returns each representative's activation for a contract. The next call overwrites it.
func (e *Evaluator) Scores(features []float32) []float32 {
	e.input.Features = features
	e.kernels.Scores(e.outputs, &e.input, e.weights)
	return e.outputs
}

// Outputs returns each representative's share in a contract. The next call overwrites it.
func (e *Evaluator) Outputs(features []float32) []float32 {
	e.kernels.Softmax(e.Scores(features))
	return e.outputs
}
