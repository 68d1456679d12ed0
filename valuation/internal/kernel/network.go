package kernel

import "slices"

// Input is one contract's features beside those of every representative.
//
// The weights that go with it have a row of biases, two rows for each numeric
// feature (for the contract lying above and below the representative) and one
// for each category. A row has one entry for each representative.
type Input struct {
	Features []float32 // the numeric ones, then the categories as whole numbers
	Numeric  int
	Centres  []float32 // the representatives' features, a row for each feature
}

// WeightRows returns the number of rows of weights.
func (in *Input) WeightRows() int { return 1 + len(in.Features) + in.Numeric }

func (in *Input) fits(row, weights []float32) bool {
	return wholeRows(row) && in.Numeric >= 0 && in.Numeric <= len(in.Features) &&
		len(in.Centres) == len(in.Features)*len(row) && len(weights) == in.WeightRows()*len(row)
}

// Scores sets dst to the activation of each representative's neuron.
func (s *Set) Scores(dst []float32, in *Input, weights []float32) {
	require(in.fits(dst, weights), "weights do not fit the input")
	s.scores(dst, in, weights)
}

func scoresGo(dst []float32, in *Input, weights []float32) {
	width := len(dst)
	weights = weights[copy(dst, weights):]
	for f, x := range in.Features {
		centres := in.Centres[f*width:][:width]
		if f < in.Numeric {
			above, below := weights[:width], weights[width:][:width]
			for j, centre := range centres {
				dst[j] += above[j]*max(x-centre, 0) + below[j]*max(centre-x, 0)
			}
			weights = weights[2*width:]
			continue
		}
		for j, centre := range centres {
			if x != centre {
				dst[j] += weights[j]
			}
		}
		weights = weights[width:]
	}
}

// Softmax replaces scores by their normalised exponentials.
func (s *Set) Softmax(x []float32) {
	require(wholeRows(x), "softmax of a broken row")
	s.softmax(x)
}

func softmaxGo(x []float32) {
	highest, sum := slices.Max(x), float32(0)
	for j := range x {
		x[j] = boundedExp(x[j] - highest)
		sum += x[j]
	}
	for j := range x {
		x[j] /= sum
	}
}

// Backward adds one contract's part to the gradient of the loss. outputs is
// the softmax, pull the loss's derivative in each output, and meanPull their dot product.
func (s *Set) Backward(gradient []float32, in *Input, outputs, pull []float32, meanPull float32) {
	require(in.fits(outputs, gradient) && len(pull) == len(outputs), "gradient does not fit the input")
	s.backward(gradient, in, outputs, pull, meanPull)
}

func backwardGo(gradient []float32, in *Input, outputs, pull []float32, meanPull float32) {
	width := len(outputs)
	for j, output := range outputs {
		slope := output * (pull[j] - meanPull)
		gradient[j] += slope
		at := width + j
		for f, x := range in.Features {
			centre := in.Centres[f*width+j]
			if f < in.Numeric {
				gradient[at] += slope * max(x-centre, 0)
				at += width
				gradient[at] += slope * max(centre-x, 0)
			} else if x != centre {
				gradient[at] += slope
			}
			at += width
		}
	}
}
