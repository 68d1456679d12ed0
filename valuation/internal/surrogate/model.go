package surrogate

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// Model is a frame with adopted weights. The network's total is linear in the
// representatives' values, so after one pass over the book an estimate costs
// the same whatever the book's size.
type Model struct {
	Frame   *Frame
	Weights []float32
	shares  [][]float64 // by segment: the exposure that each representative stands for
	outputs []float32   // the network's, a row for each slot
	masses  []float32   // each representative's outputs, summed over the slots that it learns from
}

// Thinned returns the linear fit alone, on a part of the frame's samples.
func (f *Frame) Thinned() *Model {
	thin := NewFrame(f.Network.Kernels, f.Population, f.thinned())
	return &Model{
		Frame: thin, shares: make([][]float64, f.SegmentCount),
		outputs: make([]float32, len(thin.Contracts)*thin.Network.Width), masses: make([]float32, thin.Network.Width),
	}
}

// Adopt makes the pass over the book.
func (f *Frame) Adopt(ctx context.Context, weights []float32, workers int) (*Model, error) {
	const chunk = 4096
	m := f.newModel(weights, len(f.Contracts))
	for range f.SegmentCount {
		m.shares = append(m.shares, make([]float64, f.Network.Width))
	}
	err := parallel.Fold(ctx, workers, (len(f.Valued)+chunk-1)/chunk,
		func(task int) [][]float32 {
			shares, evaluator := make([][]float32, f.SegmentCount), f.Network.Evaluator(weights)
			for _, c := range f.Valued[task*chunk : min((task+1)*chunk, len(f.Valued))] {
				segment := &shares[f.Segments[c]]
				if *segment == nil {
					*segment = make([]float32, f.Network.Width)
				}
				f.Network.Kernels.Axpby(*segment, float32(f.Exposures[c]), evaluator.Outputs(f.features(c)), 1)
			}
			return shares
		},
		func(_ int, shares [][]float32) {
			for segment, row := range shares {
				for j, share := range row {
					m.shares[segment][j] += float64(share)
				}
			}
		})
	return m, err
}

// Estimate returns the book's change in each measure, and in the first by segment.
func (m *Model) Estimate(fit *Fit) (measures, segments estimate.Estimate) {
	return m.estimate(fit, m.values(fit))
}

func (m *Model) estimate(fit *Fit, values [][]float32) (measures, segments estimate.Estimate) {
	f := m.Frame
	byMeasure, bySegment := make([][]float64, Panels), make([][]float64, Panels)
	for panel := range Panels {
		byMeasure[panel] = make([]float64, len(fit.residuals))
	}
	panelSlots, modelled := f.holdout.count()/Panels, make([]float64, f.SegmentCount)
	for measure, predicted := range m.predict(values, f.holdout) {
		for segment, shares := range m.shares {
			interpolated := 0.0
			for j, share := range shares {
				interpolated += share * float64(values[measure][j])
			}
			modelled[segment] = floats.Dot(fit.coefficients[measure], f.bySegment.RawRowView(segment)) + interpolated
		}
		for panel := range Panels {
			corrected := append([]float64(nil), modelled...)
			for i := panel * panelSlots; i < (panel+1)*panelSlots; i++ {
				slot := f.holdout.start + i
				miss := float64(fit.residuals[measure][slot]) - float64(predicted[i])
				corrected[f.Segments[f.Contracts[slot]]] += f.panelWeights[i] * miss
			}
			byMeasure[panel][measure] = floats.Sum(corrected)
			if measure == 0 {
				bySegment[panel] = corrected
			}
		}
	}
	measures, segments = estimate.Mean(byMeasure), estimate.Mean(bySegment)
	segments.Deviations = append(segments.Deviations, f.thinSegmentErrors(measures))
	return measures, segments
}

// thinSegmentErrors gives a segment with too few holdout slots to show its own
// error the part of the book's that its exposure implies.
func (f *Frame) thinSegmentErrors(measures estimate.Estimate) []float64 {
	const enoughHits = 16
	_, bookError := measures.At(0)
	errors := make([]float64, f.SegmentCount)
	for segment, hits := range f.segmentHits {
		if hits < enoughHits {
			errors[segment] = bookError * math.Sqrt(f.bySegment.At(segment, 0)/f.TotalExposure)
		}
	}
	return errors
}

// EachContract gives visit every valued contract's change in each measure, in
// money. The holdout's correction is spread by exposure, so they add up to the estimate.
func (m *Model) EachContract(fit *Fit, visit func(contract int, changes []float64)) {
	f, learnt := m.Frame, m.values(fit)
	evaluator, regressors := f.Network.Evaluator(m.Weights), make([]float64, f.terms())
	changes := make([]float64, len(fit.residuals))
	model := func(c int32) {
		outputs := evaluator.Outputs(f.features(c))
		f.regressors(regressors, c)
		for measure, values := range learnt {
			changes[measure] = f.Exposures[c] * (floats.Dot(fit.coefficients[measure], regressors) +
				float64(f.Network.Kernels.Dot(outputs, values)))
		}
	}
	totals, _ := m.estimate(fit, learnt)
	correction := totals.Values
	for _, c := range f.Valued {
		model(c)
		floats.Sub(correction, changes)
	}
	for _, c := range f.Valued {
		model(c)
		floats.AddScaled(changes, f.Exposures[c]/f.TotalExposure, correction)
		visit(int(c), changes)
	}
}
