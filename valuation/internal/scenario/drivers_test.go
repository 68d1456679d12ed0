package scenario

import (
	"math"
	"testing"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
)

func TestHullWhiteRepricesTheCurveAndKeepsIndicesMartingales(t *testing.T) {
	const years, scramblings, blocks, bondYears = 12, 16, 4, 10
	for stepsPerYear, meanReversion := range map[int]float64{1: 0.1, 4: 0, 12: 0.0005} {
		book := &model.Book{
			StepsPerYear: stepsPerYear, Rates: model.Curve{{TenorYears: 1, Value: -0.005}, {TenorYears: 20, Value: 0.04}},
			Indices:   []model.Index{{Volatility: model.Curve{{Value: 0.15}}}},
			HullWhite: &model.HullWhite{MeanReversion: meanReversion, Volatility: 0.012, Correlations: []float64{-0.6}},
		}
		grid, market := Grid{Years: years, StepsPerYear: stepsPerYear}, NewMarket(book, nil)
		economy, sampler := NewEconomy(book, grid, market, nil), NewSampler(book, grid, kernel.Available()[0])
		rates, _ := RateModel(book)
		block, last := make([]float32, sampler.BlockLength()), grid.Steps()-1
		var replicates [][]float64
		for seed := range uint64(scramblings) {
			means := make([]float64, 3)
			for b := range blocks {
				sampler.Fill(block, seed, b)
				for lane := range kernel.Lanes {
					path := make([]float32, len(block)/kernel.Lanes)
					for i := range path {
						path[i] = block[i*kernel.Lanes+lane]
					}
					h := economy.Walk(book, path)
					discount := h.Discounts[last] / (blocks * kernel.Lanes)
					overCurve := discount * math.Exp(market.Rates.RateTimesTime(years))
					means[0] += overCurve
					means[1] += overCurve * rates.BondRatio(years, bondYears, h.Factors[last])
					means[2] += discount * h.Levels[0][last]
				}
			}
			replicates = append(replicates, means)
		}
		for i, name := range []string{"a bond", "a longer bond, sold", "the index"} {
			if got, stdError := estimate.Mean(replicates).At(i); !(math.Abs(got-1) <= 4*stdError) || stdError > 0.004 {
				t.Errorf("%d steps a year: %s is worth %g ± %g of its price", stepsPerYear, name, got, stdError)
			}
		}
	}
}
