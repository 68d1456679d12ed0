package bridge

import (
	"maps"
	"slices"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/valuation"
)

// Kind is the figures of one valuation, as a bridge sees them.
type Kind[Figures any] struct {
	// list has those with a tolerance first. limits has that for each, in money.
	list   func(*Figures) []valuation.Figure
	limits func(*config.Book, *Figures) []float64
	// with returns a copy of some figures that has a list's instead.
	with func(book *config.Book, base *Figures, list []valuation.Figure, market valuation.Market) *Figures
	// drift is how many bumps the market may move before slopes are measured again.
	drift float64
}

// The kinds.
var (
	// Deltas is the liability with its parts, the deltas and the gammas.
	Deltas = &Kind[valuation.Revaluation]{listRevaluation, limitRevaluation, revaluationWith, 0.5}
	// Sensitivities has no tolerance, so only the longest way limits it.
	Sensitivities = &Kind[valuation.Sensitivities]{listSensitivities, func(*config.Book, *valuation.Sensitivities) []float64 { return nil }, sensitivitiesWith, 1}
	// Capital leaves the net SCR, and the own SCRs of a total's parts, as they were.
	Capital = &Kind[valuation.Capital]{listCapital, limitCapital, capitalWith, 1}
)

// taker returns a function that takes the list's figures one by one.
func taker(list []valuation.Figure) func() valuation.Figure {
	return func() (next valuation.Figure) {
		next, list = list[0], list[1:]
		return next
	}
}

func listRevaluation(r *valuation.Revaluation) []valuation.Figure {
	list := []valuation.Figure{r.Liability}
	for _, index := range r.Indices {
		list = append(list, index.Delta1Pct)
	}
	for _, index := range r.Indices {
		list = append(list, index.Gamma1Pct)
	}
	list = append(list, r.TotalDelta1Pct, r.Benefits, r.Fees)
	for _, name := range slices.Sorted(maps.Keys(r.Segments)) {
		list = append(list, r.Segments[name])
	}
	return list
}

func limitRevaluation(book *config.Book, r *valuation.Revaluation) []float64 {
	limits := []float64{book.Tolerance.Liability * r.LiabilityScale}
	for _, index := range r.Indices {
		limits = append(limits, book.Tolerance.Delta*index.DeltaScale)
	}
	return limits
}

func revaluationWith(book *config.Book, base *valuation.Revaluation, list []valuation.Figure, market valuation.Market) *valuation.Revaluation {
	r, next := *base, taker(list)
	r.Indices, r.Segments = slices.Clone(r.Indices), make(map[string]valuation.Figure, len(r.Segments))
	r.Liability = next()
	r.LiabilityError, r.DeltaError = 2*r.Liability.StdError/r.LiabilityScale, 0
	for i := range r.Indices {
		index, delta := &r.Indices[i], next()
		if level, ticked := market.Quotes[book.Indices[i].Symbol]; ticked {
			index.Level = level
		}
		index.Delta1Pct, index.HedgeUnits = delta, valuation.Figure{Value: delta.Value * 100 / index.Level, StdError: delta.StdError * 100 / index.Level}
		r.DeltaError = max(r.DeltaError, 2*delta.StdError/index.DeltaScale)
	}
	for i := range r.Indices {
		r.Indices[i].Gamma1Pct = next()
	}
	r.TotalDelta1Pct, r.Benefits, r.Fees = next(), next(), next()
	for _, name := range slices.Sorted(maps.Keys(base.Segments)) {
		r.Segments[name] = next()
	}
	return &r
}

func listSensitivities(s *valuation.Sensitivities) []valuation.Figure {
	list := append([]valuation.Figure{s.Rho1Bp}, s.Vegas1Pt...)
	for _, key := range s.KeyRates {
		list = append(list, key.Rho1Bp)
	}
	return list
}

func sensitivitiesWith(_ *config.Book, base *valuation.Sensitivities, list []valuation.Figure, _ valuation.Market) *valuation.Sensitivities {
	s := *base
	s.Rho1Bp, s.Vegas1Pt, s.KeyRates = list[0], list[1:][:len(s.Vegas1Pt)], slices.Clone(s.KeyRates)
	for i, rho := range list[1+len(s.Vegas1Pt):] {
		s.KeyRates[i].Rho1Bp = rho
	}
	return &s
}

func listCapital(c *valuation.Capital) []valuation.Figure {
	list := []valuation.Figure{c.SCR, c.ExpectedShortfall, c.CentralLoss, c.Diversification}
	for _, source := range c.Standalone {
		list = append(list, source.SCR)
	}
	for _, part := range c.Parts {
		list = append(list, part.Share)
	}
	return list
}

func limitCapital(book *config.Book, c *valuation.Capital) []float64 {
	return []float64{book.Tolerance.SCR * c.SCRScale}
}

func capitalWith(_ *config.Book, base *valuation.Capital, list []valuation.Figure, _ valuation.Market) *valuation.Capital {
	c, next := *base, taker(list)
	c.SCR, c.ExpectedShortfall, c.CentralLoss, c.Diversification = next(), next(), next(), next()
	c.SCRError, c.Standalone = 2*c.SCR.StdError/c.SCRScale, slices.Clone(c.Standalone)
	for i := range c.Standalone {
		c.Standalone[i].SCR = next()
	}
	c.Parts = slices.Clone(c.Parts)
	for i := range c.Parts {
		c.Parts[i].Share = next()
	}
	return &c
}
