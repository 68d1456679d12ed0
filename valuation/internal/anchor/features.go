package anchor

import (
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// The numeric features, all per unit of size. Contracts with like
// sensitivities move alike, whatever their riders.
const (
	gammaFeature = iota // first, so that samples are stratified by it
	liabilityFeature
	feesFeature
	deltaFeature
	vegaFeature
	rhoFeature
	firstLossFeature
)

// lossShocks picks the capital shocks whose losses are features.
var lossShocks = []int{2, 4, 6, 8}

type features struct {
	surrogate.Population
}

func newFeatures(simulator *montecarlo.Simulator) *features {
	const categories = 2
	numeric := firstLossFeature + len(lossShocks)
	f := &features{surrogate.Population{
		Sizes: simulator.Sizes, Segments: simulator.Segments, SegmentCount: len(simulator.SegmentNames),
		Valued: simulator.Valued, Numeric: numeric, Width: numeric + categories,
		Features: make([]float32, len(simulator.Sizes)*(numeric+categories)),
	}}
	for _, i := range simulator.Valued {
		c, row := &simulator.Book.Contracts[i], f.row(int(i))[numeric:]
		row[0], row[1] = livingCategory(c), float32(c.DeathBenefit)
	}
	return f
}

func livingCategory(c *model.Contract) float32 {
	if c.LivingBenefit == model.NoLivingBenefit {
		return 0
	}
	category := 4 * float32(c.LivingBenefit)
	if c.LivingBaseType == model.RatchetBase {
		category++
	}
	if c.RenewalTermYears > 0 {
		category += 2
	}
	return category
}

func (f *features) row(contract int) []float32 { return f.Features[contract*f.Width:][:f.Width] }

func (f *features) record(q measure.Quantity, contract int, measures []float32) {
	row := f.row(contract)
	switch q {
	case measure.Deltas:
		row[liabilityFeature], row[feesFeature] = measures[measure.Liability], measures[measure.Fees]
		for index := 0; measure.Delta(index) < len(measures); index++ {
			row[deltaFeature] += measures[measure.Delta(index)]
			row[gammaFeature] += measures[measure.Gamma(index)]
		}
	case measure.Vegas:
		for _, vega := range measures {
			row[vegaFeature] += vega
		}
	case measure.Rho:
		row[rhoFeature] = measures[0]
	case measure.Losses:
		for i, shock := range lossShocks {
			row[firstLossFeature+i] = measures[shock]
		}
	}
}

func (f *features) standardised() *surrogate.Population {
	f.Standardise()
	return &f.Population
}
