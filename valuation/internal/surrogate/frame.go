package surrogate

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/network"
)

// Frame is all that stays fixed from one anchor to the next.
type Frame struct {
	*Population
	Samples
	Network       *network.Network
	TotalExposure float64

	// Contracts lists those whose changes a fit needs, by slot: the
	// representatives, the training and validation samples, then the panels.
	Contracts []int32

	training, validation, holdout span
	slotFeatures                  []float32 // the slots' features, side by side so that they stay in the cache
	panelWeights                  []float64 // the exposure that each holdout slot stands for
	segmentHits                   []int     // holdout slots in each segment

	solver    *mat.Dense // from the training sample's changes to the linear coefficients
	design    *mat.Dense // a row for each regressor, with its value at each slot
	bySegment *mat.Dense // each segment's regressors, weighted by exposure and summed
}

type span struct{ start, end int }

func (s span) count() int { return s.end - s.start }

// NewFrame prepares the regression and the network for some samples.
func NewFrame(kernels *kernel.Set, p *Population, samples Samples) *Frame {
	f := &Frame{
		Population: p, Samples: samples, Contracts: samples.all(), TotalExposure: floats.Sum(p.Exposures),
		Network: network.New(kernels, p.rows(samples.Representatives), p.Numeric), segmentHits: make([]int, p.SegmentCount),
	}
	f.slotFeatures = slices.Concat(p.rows(f.Contracts)...)
	after := func(start int, contracts []int32) span { return span{start, start + len(contracts)} }
	f.training = after(len(samples.Representatives), samples.Training)
	f.validation = after(f.training.end, samples.Validation)
	f.holdout = after(f.validation.end, samples.Holdout)
	for _, c := range samples.Holdout {
		weight := f.TotalExposure * Panels / float64(len(samples.Holdout))
		if samples.Census {
			weight = p.Exposures[c]
		}
		f.panelWeights = append(f.panelWeights, weight)
		f.segmentHits[p.Segments[c]]++
	}
	f.prepareRegression()
	return f
}

func (f *Frame) featuresAt(slot int) []float32 { return f.slotFeatures[slot*f.Width:][:f.Width] }

// Scramblings deals the slots out over a multiple of Panels scramblings, so that no two panels share one.
func (f *Frame) Scramblings(count int) []int {
	scramblings, perPanel, panelSlots := make([]int, len(f.Contracts)), count/Panels, f.holdout.count()/Panels
	for slot := range scramblings {
		scramblings[slot] = slot % count
		if i := slot - f.holdout.start; i >= 0 {
			scramblings[slot] = i/panelSlots*perPanel + i%perPanel
		}
	}
	return scramblings
}

// terms returns the number of regressors.
func (f *Frame) terms() int { return 1 + f.Numeric + max(f.Indices-1, 0)*(f.Numeric-2*f.Indices) }

// regressors sets dst to a constant and the contract's numeric features. With
// several indices, each one's share of the account also multiplies the features
// of the whole contract, since that is the part of them which it moves.
func (f *Frame) regressors(dst []float64, contract int32) {
	features := f.features(contract)[:f.Numeric]
	dst = append(dst[:0], 1)
	for _, feature := range features {
		dst = append(dst, float64(feature))
	}
	// The shares add up to one, so the first says nothing new.
	for i := f.Numeric - f.Indices + 1; i < f.Numeric; i++ {
		for _, feature := range features[:f.Numeric-2*f.Indices] {
			dst = append(dst, float64(features[i]*feature))
		}
	}
}

func (f *Frame) prepareRegression() {
	// A little ridge keeps the fit defined when features repeat one another.
	const ridge = 1e-6
	terms := f.terms()
	f.design, f.bySegment = mat.NewDense(terms, len(f.Contracts), nil), mat.NewDense(f.SegmentCount, terms, nil)
	row := make([]float64, terms)
	for slot, c := range f.Contracts {
		f.regressors(row, c)
		f.design.SetCol(slot, row)
	}
	for _, c := range f.Valued {
		f.regressors(row, c)
		sums := f.bySegment.RawRowView(int(f.Segments[c]))
		for i, x := range row {
			sums[i] += f.Exposures[c] * x
		}
	}

	x := f.design.Slice(0, terms, f.training.start, f.training.end)
	var normal mat.SymDense
	normal.SymOuterK(1, x)
	for i := 1; i < terms; i++ {
		normal.SetSym(i, i, normal.At(i, i)+ridge*float64(f.training.count()))
	}
	f.solver = mat.NewDense(terms, f.training.count(), nil)
	var cholesky mat.Cholesky
	if cholesky.Factorize(&normal) {
		// A poor condition only makes a poor fit, which the panels correct and report.
		_ = cholesky.SolveTo(f.solver, x)
	}
}
