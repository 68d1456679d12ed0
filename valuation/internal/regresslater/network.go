package regresslater

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/kernel"
)

// Units is the width of the network's hidden layer: one row of the kernels.
const Units = kernel.Lanes

// network is mean + deviation × (offset + Σ output × (bias + weights · inputs)⁺).
type network struct {
	// parameters has a row of Units for each input's weights, then the biases, then the outputs, and last the offset.
	parameters      []float64
	inputs          int
	mean, deviation float64
}

func (n *network) row(i int) []float64 { return n.parameters[i*Units:][:Units] }

// Given uses that each unit's argument is normal, with the variance of its weights on the unknown inputs.
func (n *network) Given(known int) func([]float64) float64 {
	var spreads [Units]float64
	for i := known; i < n.inputs; i++ {
		for unit, weight := range n.row(i) {
			spreads[unit] = math.Hypot(spreads[unit], weight)
		}
	}
	return func(inputs []float64) float64 {
		centres, sum := [Units]float64(n.row(n.inputs)), n.parameters[len(n.parameters)-1]
		for i, x := range inputs[:known] {
			floats.AddScaled(centres[:], x, n.row(i))
		}
		for unit, output := range n.row(n.inputs + 1) {
			sum += output * meanPositivePart(centres[unit], spreads[unit])
		}
		return n.mean + n.deviation*sum
	}
}

// meanPositivePart is Bachelier's formula.
func meanPositivePart(centre, spread float64) float64 {
	if spread == 0 {
		return max(centre, 0)
	}
	return centre*distuv.UnitNormal.CDF(centre/spread) + spread*distuv.UnitNormal.Prob(centre/spread)
}

// FitNetwork fits one hidden layer of rectified linear units.
func FitNetwork(ctx context.Context, s Samples, t Training) (Proxy, error) {
	values, mean, deviation := s.standardised()
	if deviation == 0 {
		return constant(mean), nil
	}
	start, warm := t.Start.(*network)
	if !warm {
		start = randomNetwork(steepest(s.Inputs, values), t.Seed)
	}
	parameters, err := minimise(ctx, start.parameters, t.Iterations, newNetworkLoss(t.Kernels, s.Inputs, values).evaluate)
	if err != nil {
		return nil, err
	}
	return &network{parameters, start.inputs, mean, deviation}, nil
}

// randomNetwork spreads its kinks along a direction. Weights that start large in other directions only fit noise.
func randomNetwork(direction []float64, seed uint64) *network {
	const along, across, output = 0.5, 0.2, 0.05
	n := &network{parameters: make([]float64, (len(direction)+2)*Units+1), inputs: len(direction)}
	random := rand.New(rand.NewPCG(seed, 0x4e7))
	for unit := range Units {
		sign := float64(unit%2*2 - 1)
		for i, slope := range direction {
			n.row(i)[unit] = along*sign*slope + across*random.NormFloat64()/math.Sqrt(float64(n.inputs))
		}
		n.row(n.inputs)[unit], n.row(n.inputs + 1)[unit] = along*random.NormFloat64(), output*random.NormFloat64()
	}
	return n
}

// networkLoss is half the mean squared error, with a little weight decay.
type networkLoss struct {
	kernels *kernel.Set
	inputs  [][]kernel.Weight // by sample, ending in a one for the biases
	values  []float64
}

func newNetworkLoss(kernels *kernel.Set, inputs [][]float64, values []float64) *networkLoss {
	l := &networkLoss{kernels: kernels, values: values}
	for _, row := range inputs {
		mix := make([]kernel.Weight, 0, len(row)+1)
		for i, x := range row {
			mix = append(mix, kernel.Weight{Row: uint32(i), Value: float32(x)})
		}
		l.inputs = append(l.inputs, append(mix, kernel.Weight{Row: uint32(len(row)), Value: 1}))
	}
	return l
}

func (l *networkLoss) evaluate(gradient, parameters []float64) (loss float64) {
	const batch, decay, negligible = 64, 1e-5, 1e-12
	rows, last, share := len(l.inputs[0]), len(parameters)-1, 1/float64(len(l.values))
	weights := make([]float32, last)
	for i := range weights {
		// Decay takes idle weights towards float32's subnormal numbers, which are slow.
		if math.Abs(parameters[i]) > negligible {
			weights[i] = float32(parameters[i])
		}
	}
	clear(gradient)
	hidden, active := make([]float32, Units), make([]float32, batch*Units)
	misses, pulls := make([]float32, batch), make([]kernel.Weight, batch)
	for from := 0; from < len(l.values); from += batch {
		samples := l.inputs[from:min(from+batch, len(l.values))]
		for k, inputs := range samples {
			l.kernels.Combine(hidden, weights, inputs)
			rectify((*[Units]float32)(hidden), (*[Units]float32)(active[k*Units:]))
			miss := float64(l.kernels.Dot(hidden, weights[rows*Units:])) + parameters[last] - l.values[from+k]
			loss, gradient[last], misses[k] = loss+share*miss*miss/2, gradient[last]+share*miss, float32(miss)
		}
		for row := range rows {
			for k, inputs := range samples {
				pulls[k] = kernel.Weight{Row: uint32(k), Value: misses[k] * inputs[row].Value}
			}
			l.kernels.Combine(hidden, active, pulls[:len(samples)])
			for unit, sum := range hidden {
				gradient[row*Units+unit] += float64(sum)
			}
		}
	}
	// A unit is linear where it is active, so the same sums give its output's gradient too.
	for i := range rows * Units {
		output, sum := rows*Units+i%Units, share*gradient[i]
		gradient[output] += sum * parameters[i]
		gradient[i] = sum * parameters[output]
	}
	floats.AddScaled(gradient[:last], decay, parameters[:last])
	return loss + decay*floats.Dot(parameters[:last], parameters[:last])/2
}

// rectify zeroes the negative values, and marks the others with ones. A branch would be mispredicted half the time.
func rectify(values, active *[Units]float32) {
	for i := range values {
		bits := math.Float32bits(values[i])
		keep := bits>>31 - 1
		values[i], active[i] = math.Float32frombits(bits&keep), math.Float32frombits(math.Float32bits(1)&keep)
	}
}
