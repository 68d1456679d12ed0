package anchor

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/polynomial"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// Record is an anchor as plain data, for storing. Its field names, and those of
// the types within it, are a stored format: add to them, and change none.
//
// It holds nothing that depends on the sample's random numbers. The sample is
// valued again on restoring, so a release with other paths can read it.
type Record struct {
	Market      scenario.Market
	Time        time.Time
	Seed        uint64
	Totals      map[measure.Quantity]montecarlo.Totals
	GrossDeltas []float64

	Values, Features Floats
	Exposures        []float64
	Width, Numeric   int
	Indices          int
	Samples          surrogate.Samples

	// The proxy of the loss, if the book has one.
	Polynomial   *polynomial.Polynomial
	Nodes        [][]float64
	FittedMarket scenario.Market
	Validation   *capital.Validation // nil in older records

	// EmptyAccountsStay is false in records from when empty accounts went on lapsing.
	EmptyAccountsStay bool

	Partial bool
	Effort  float64 // zero in older records, which had it all
}

// Record returns the anchor's data, which it goes on sharing.
func (a *Anchor) Record() *Record {
	r := &Record{
		Market: a.Market, Time: a.Time, Seed: a.seed, Totals: a.Totals, GrossDeltas: a.GrossDeltas,
		Values: a.values, Features: a.Frame.Features, Exposures: a.Frame.Exposures,
		Width: a.Frame.Width, Numeric: a.Frame.Numeric, Indices: a.Frame.Indices, Samples: a.Frame.Samples,
		EmptyAccountsStay: true, Partial: a.Partial, Effort: a.Effort,
	}
	fitted := a.capital.Load()
	if proxy, ok := fitted.Method.(*capital.Proxy); ok {
		r.Polynomial, r.Nodes, r.FittedMarket, r.Validation = proxy.Polynomial, proxy.Nodes, fitted.market, fitted.Validation
	}
	return r
}

// Outdated reports whether the record's values follow rules under which this book is worth something else.
func (r *Record) Outdated(simulator *montecarlo.Simulator) bool {
	return simulator.LapsesMayStop && !r.EmptyAccountsStay
}

// ErrMisfit says that a record is not of the book at hand.
var ErrMisfit = errors.New("the stored anchor does not fit this book")

// Restore rebuilds an anchor without valuing the book.
func Restore(ctx context.Context, simulator *montecarlo.Simulator, r *Record, workers int) (*Anchor, error) {
	a := &Anchor{
		Market: r.Market, Time: r.Time, Totals: r.Totals, GrossDeltas: r.GrossDeltas, Partial: r.Partial, Effort: cmp.Or(r.Effort, 1),
		simulator: simulator, seed: r.Seed, values: r.Values,
	}
	population := newPopulation(simulator, r.Width, r.Numeric, r.Features)
	population.Exposures, population.Indices = r.Exposures, r.Indices
	if !r.fits(simulator) || !r.Samples.BelongTo(&population) {
		return nil, ErrMisfit
	}
	fitted := &FittedCapital{Method: capital.Curve{}, market: r.Market}
	if fitter := measure.Fitter(simulator, r.Seed); fitter != nil {
		if !fitter.Accepts(r.Polynomial, r.Nodes) || !r.FittedMarket.SameShape(r.Market) {
			return nil, ErrMisfit
		}
		fitted = &FittedCapital{fitter.Proxy(r.Polynomial, r.Nodes), r.Validation, r.FittedMarket}
	}
	a.capital.Store(fitted)
	for _, q := range quantities(r.Market) {
		totals := r.Totals[q]
		if !totals.Measures.HasLength(len(a.job(q, r.Market).Measures)) || !totals.Segments.HasLength(len(simulator.SegmentNames)) {
			return nil, ErrMisfit
		}
	}
	return a, a.prepare(ctx, surrogate.NewFrame(simulator.Kernels, &population, r.Samples), workers)
}

func (r *Record) fits(simulator *montecarlo.Simulator) bool {
	const maxWidth = 4096
	contracts, indices := len(simulator.Sizes), len(simulator.Book.Indices)
	return r.Effort >= 0 && r.Effort <= 1 && r.Market.SameShape(scenario.NewMarket(simulator.Book, nil)) && len(r.GrossDeltas) == indices &&
		r.Indices >= 0 && r.Numeric > 2*r.Indices && r.Numeric <= r.Width && r.Width <= maxWidth &&
		len(r.Values) == contracts*(1+indices) && len(r.Features) == contracts*r.Width && len(r.Exposures) == contracts &&
		slices.EqualFunc(r.Exposures, simulator.Sizes, func(exposure, size float64) bool { return (exposure > 0) == (size > 0) })
}
