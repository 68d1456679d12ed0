package replicate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/replication"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Result is a replicating portfolio with its tests. Errors are fractions of the liability
// at the close or, where fees all but cancel benefits, of the two together.
type Result struct {
	Fit        string    `json:"fit"`
	Paths      int       `json:"paths"`
	Candidates int       `json:"candidates"`
	Holdings   []Holding `json:"holdings"`

	Validation   []Validation  `json:"validation"`    // the fitted markets, the close first
	MarketValues []MarketValue `json:"market_values"` // the close, then markets that took no part in the fit

	Tolerance float64  `json:"tolerance"` // of every error
	Passed    bool     `json:"passed"`    // in all markets of both tests
	Warnings  []string `json:"warnings"`
}

// Holding is a position in an instrument that pays once, at its maturity.
type Holding struct {
	Instrument    string   `json:"instrument"` // bond, cash, index, put, call, receiver_swaption or payer_swaption
	Index         string   `json:"index,omitempty"`
	MaturityYears float64  `json:"maturity_years"`
	SwapYears     int      `json:"swap_years,omitempty"`
	Strike        *float64 `json:"strike,omitempty"` // an index level, or a swap's fixed rate
	Notional      float64  `json:"notional"`         // in money, with an index at its close; negative if short
	Price         float64  `json:"price"`            // of one unit of notional
	Value         float64  `json:"value"`
}

// Validation compares cash flows in one market, on paths that took no part in the fit.
type Validation struct {
	Market        string  `json:"market"`
	MovementError float64 `json:"movement_error"` // in the change of value from the close
	// Mismatch is the absolute differences by path and date, as a fraction of the book's absolute cash flows. It is not judged.
	Mismatch float64 `json:"mismatch"`
	Passed   bool    `json:"passed"`
}

// MarketValue compares the portfolio's closed-form value in one market with full Monte Carlo.
type MarketValue struct {
	Market    string  `json:"market"`
	Portfolio float64 `json:"portfolio"`
	Liability float64 `json:"liability"`
	StdError  float64 `json:"std_error"` // of the liability
	// Error is that of the value at the close, and elsewhere that of the change from the close.
	Error  float64 `json:"error"`
	Passed bool    `json:"passed"`
}

const tolerance = 0.005

var testMarkets = []replication.Stress{
	{Name: "close"},
	{Name: "equity -20%", Move: scenario.Move{Index: -0.2}},
	{Name: "equity +20%", Move: scenario.Move{Index: 0.2}},
	{Name: "volatility +10 points", Move: scenario.Move{Volatility: 0.1}},
	{Name: "rates +200 bp", Move: scenario.Move{Rates: 0.02}},
	{Name: "severe crash", Move: scenario.Move{Index: -0.4, Volatility: 0.15, Rates: -0.015}},
}

func (r *Result) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *Result) hold(u *replication.Universe, portfolio []replication.Holding) {
	pricer := u.Pricer(scenario.Move{})
	r.Holdings = make([]Holding, len(portfolio))
	for i, held := range portfolio {
		h, index, price := &r.Holdings[i], u.Book.Indices[held.Index], pricer.Price(held.Instrument)
		*h = Holding{
			Instrument: held.Kind.String(), MaturityYears: float64(held.Step+1) / float64(u.Book.StepsPerYear),
			Notional: held.Notional, Price: price, Value: held.Notional * price,
		}
		switch held.Kind {
		case replication.Index:
			h.Index = index.Name
		case replication.Put, replication.Call:
			h.Index, h.Strike = index.Name, new(held.Strike*index.Close)
		case replication.Receiver, replication.Payer:
			h.SwapYears, h.Strike = replication.SwapYears, new(held.Strike)
		}
	}
}

func (r *Result) checkLimit(fitted []replication.Match, limit float64) {
	const rounding = 1e-4 // as from leaving out negligible positions
	worst := 0.0
	for _, match := range fitted {
		worst = max(worst, math.Abs(match.MovementError))
	}
	if limit > 0 && worst > limit+rounding {
		r.warnf("The fit could not keep the sensitivity limit of %.3g%%: its worst error is %.3g%%.", 100*limit, 100*worst)
	}
}

func (r *Result) validate(fresh []replication.Match) {
	r.Passed = true
	for i, match := range fresh {
		passed := math.Abs(match.MovementError) <= tolerance
		r.Validation = append(r.Validation, Validation{replication.FittedMarkets[i].Name, match.MovementError, match.Mismatch, passed})
		r.Passed = r.Passed && passed
	}
}

// fullValues returns the liability in each of testMarkets, and the amount against which errors count.
func fullValues(ctx context.Context, u *replication.Universe, options Options) (totals []montecarlo.Totals, scale float64, err error) {
	var jobs []*montecarlo.Job
	for _, market := range testMarkets {
		jobs = append(jobs, measure.Values.Job(u.Simulator, u.Close.After(market.Move), nil))
	}
	// A small book that seldom pays needs far more paths than most, and can afford them.
	for _, paths := range []int{u.PathsWithin(2e9, montecarlo.EveryStep, 1<<8, 1<<15), u.PathsWithin(8e9, montecarlo.EveryStep, 1<<10, 1<<22)} {
		run := montecarlo.Run{Paths: paths, Seed: montecarlo.FullPaths.Seed(options.Seed), Workers: options.Workers}
		if totals, err = u.ValueBook(ctx, jobs, run); err != nil {
			return nil, 0, err
		}
		liability, fees := totals[0].Measures.Values[measure.Liability], totals[0].Measures.Values[measure.Fees]
		scale = challenger.Scale(liability, liability+2*fees, measure.NegligibleValue*u.TotalSize)
		if !slices.ContainsFunc(totals, func(t montecarlo.Totals) bool {
			_, stdError := t.Measures.At(measure.Liability)
			return 5*stdError > tolerance*scale
		}) {
			break
		}
	}
	return totals, scale, nil
}

func (r *Result) testValues(ctx context.Context, u *replication.Universe, portfolio []replication.Holding, options Options) error {
	totals, scale, err := fullValues(ctx, u, options)
	if err != nil {
		return err
	}
	excessAtClose := 0.0
	for i, market := range testMarkets {
		v := MarketValue{Market: market.Name, Portfolio: u.Pricer(market.Move).Value(portfolio)}
		v.Liability, v.StdError = totals[i].Measures.At(measure.Liability)
		if v.Error = (v.Portfolio-v.Liability)/scale - excessAtClose; i == 0 {
			excessAtClose = v.Error
		}
		if noise := 2 * v.StdError / scale; noise > tolerance {
			r.warnf("Full Monte Carlo is too noisy to judge %q: twice its standard error is %.3g%%.", market.Name, 100*noise)
		}
		v.Passed = math.Abs(v.Error) <= tolerance
		r.MarketValues, r.Passed = append(r.MarketValues, v), r.Passed && v.Passed
	}
	return nil
}
