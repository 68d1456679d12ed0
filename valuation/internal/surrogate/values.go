package surrogate

import "math"

// newModel runs the network over the first so many slots, which include the training sample.
func (f *Frame) newModel(weights []float32, slots int) *Model {
	width, evaluator := f.Network.Width, f.Network.Evaluator(weights)
	m := &Model{Frame: f, Weights: weights, outputs: make([]float32, 0, slots*width), masses: make([]float32, width)}
	for slot := range slots {
		if m.outputs = append(m.outputs, evaluator.Outputs(f.featuresAt(slot))...); slot < f.training.end {
			f.Network.Kernels.Axpby(m.masses, 1, m.outputsAt(slot), 1)
		}
	}
	return m
}

func (m *Model) outputsAt(slot int) []float32 {
	return m.outputs[slot*m.Frame.Network.Width:][:m.Frame.Network.Width]
}

// values returns what each representative stands for, with a row for each measure.
func (m *Model) values(fit *Fit) [][]float32 { return m.trusted(fit, m.learnValues(fit.residuals)) }

// ownValues returns the representatives' residuals, as rows for the network.
func (f *Frame) ownValues(residuals [][]float32) [][]float32 {
	values := make([][]float32, len(residuals))
	for measure := range values {
		values[measure] = make([]float32, f.Network.Width)
		copy(values[measure], residuals[measure][:f.training.start])
	}
	return values
}

// learnValues fits the representatives' values to the residuals of themselves and of the training sample,
// by a few steps of Nesterov's method on a ridge regression. A representative's own residual is
// largely the noise of its paths, which it would pass on to every contract near it.
func (m *Model) learnValues(residuals [][]float32) [][]float32 {
	const (
		steps = 3 // more fit no better
		ridge = 1 // as if one more contract had a residual of zero
	)
	f, kernels := m.Frame, m.Frame.Network.Kernels
	rows := func() [][]float32 {
		rows := make([][]float32, len(residuals))
		for measure := range rows {
			rows[measure] = make([]float32, f.Network.Width)
		}
		return rows
	}
	values, ahead, gradients := rows(), rows(), rows()
	for step := range steps {
		for slot := range f.training.end {
			outputs := m.outputsAt(slot)
			for measure, gradient := range gradients {
				miss := -residuals[measure][slot]
				if step > 0 {
					miss += kernels.Dot(outputs, ahead[measure])
				}
				kernels.Axpby(gradient, miss, outputs, 1)
			}
		}
		momentum := float32(step+1) / float32(step+4)
		for measure, gradient := range gradients {
			for j, from := range ahead[measure] {
				// Outputs add up to one, so the masses bound the curvature and this step cannot overshoot.
				next := from - (gradient[j]+ridge*from)/(m.masses[j]+ridge)
				values[measure][j], ahead[measure][j], gradient[j] = next, next+momentum*(next-values[measure][j]), 0
			}
		}
	}
	return values
}

// trusted scales each measure's values, in place, by the factor of up to one that does best on the validation
// sample. One network serves measures that it was not trained on, and this keeps it from harming them.
func (m *Model) trusted(fit *Fit, values [][]float32) [][]float32 {
	for measure, predicted := range m.predict(values, m.Frame.validation) {
		agreement, power := 0.0, math.SmallestNonzeroFloat64
		for i, p := range predicted {
			agreement += float64(p) * float64(fit.residuals[measure][m.Frame.validation.start+i])
			power += float64(p) * float64(p)
		}
		trust := float32(min(max(agreement/power, 0), 1))
		for j := range values[measure] {
			values[measure][j] *= trust
		}
	}
	return values
}

// predict returns the network's value for each measure at each of the slots.
func (m *Model) predict(values [][]float32, slots span) [][]float32 {
	predicted := make([][]float32, len(values))
	for measure := range predicted {
		predicted[measure] = make([]float32, slots.count())
	}
	for i := range slots.count() {
		outputs := m.outputsAt(slots.start + i)
		for measure, row := range values {
			predicted[measure][i] = m.Frame.Network.Kernels.Dot(outputs, row)
		}
	}
	return predicted
}
