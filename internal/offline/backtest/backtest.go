// Package backtest hedges a book through recorded ticks on the engine's own
// deltas, and says what the hedge achieved. The hedge is shown one revaluation
// at a time and books each step before it sees the next, so it cannot look ahead.
package backtest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/offline"
)

// Policy says when the hedge trades, and at what cost.
type Policy struct {
	// BandPct is how far a holding may be from hedge_units, in percent of them.
	BandPct float64 `json:"band_pct"`
	// CostBp is in basis points of the value traded.
	CostBp float64 `json:"cost_bp"`
}

// Run hedges the replay's book from its close to the last tick.
func Run(ctx context.Context, replay offline.Replay, policy Policy) (*Result, error) {
	book := replay.Book
	// The desk's own positions are no part of this hedge, and must not make steps.
	replay.Ticks = slices.DeleteFunc(slices.Clone(replay.Ticks), func(tick tickfile.Tick) bool {
		return book.Symbols[tick.Symbol].Kind == config.PositionSymbol
	})
	h := newHedge(book, policy)
	counts, err := replay.Moments(ctx, h.advance)
	if err != nil {
		return nil, err
	}
	if len(h.result.Steps) == 0 {
		return nil, errors.New("nothing to hedge: the file has no usable tick for the book's indices, volatilities or rates")
	}
	h.result.sumUp(counts)
	for _, warning := range book.Warnings {
		h.result.Warnings = append(h.result.Warnings, warning.Message)
	}
	return h.result, nil
}

// hedge keeps the holdings and the accounts.
type hedge struct {
	book   *config.Book
	result *Result

	last  offline.Moment
	state State
}

func newHedge(book *config.Book, policy Policy) *hedge {
	return &hedge{book: book, result: &Result{
		Book: book.Name, AsOf: book.AsOf.UTC(), asOfText: book.AsOfText(), Currency: book.Currency, Policy: policy,
		Warnings: []string{}, Trades: []Trade{},
		Notes: []string{
			"The book is not aged: no time passes for its contracts, so there is no time decay, and no fee or claim is paid.",
			"Holdings earn only the change in the index: there is no financing, dividend or margin.",
			"The hedge is in place at the book's close at no cost, and is not unwound at the end.",
		},
	}}
}

// advance takes the close first, and then the end of each step.
func (h *hedge) advance(now offline.Moment) error {
	state := h.stateAt(now)
	if h.last.Revaluation == nil {
		h.result.Close = state
	} else {
		step := h.describe(now, state)
		h.earn(&step)
		h.rebalance(&step, now.Held)
		step.HedgedPnL = step.UnhedgedPnL + step.HoldingsPnL - step.Costs
		if math.IsNaN(step.HedgedPnL) || math.IsInf(step.HedgedPnL, 0) {
			return fmt.Errorf("the profit and loss at %s is %g", clock(now.Time), step.HedgedPnL)
		}
		h.result.Steps = append(h.result.Steps, step)
	}
	h.last, h.state = now, state
	return nil
}

// stateAt returns a state in which each holding is on its target.
func (h *hedge) stateAt(now offline.Moment) State {
	liability := now.Revaluation.Liability
	state := State{Time: now.Time.UTC(), Liability: liability.Value, LiabilityStdError: liability.StdError, Indices: map[string]IndexState{}}
	for i, index := range now.Revaluation.Indices {
		state.Indices[h.book.Indices[i].Name] = IndexState{index.Level, index.HedgeUnits.Value, index.HedgeUnits.Value}
	}
	return state
}

func (h *hedge) describe(now offline.Moment, state State) Step {
	return Step{
		State:           state,
		IndicesMoved:    h.moved(now, config.IndexSymbol),
		VolatilityMoved: h.moved(now, config.VolatilitySymbol),
		RatesMoved:      h.moved(now, config.RateSymbol),
		NewAnchor:       now.NewAnchor,
		Degraded:        now.Degraded || h.last.Degraded,
		Held:            len(now.Held)+len(h.last.Held) > 0,
	}
}

func (h *hedge) moved(now offline.Moment, kind config.SymbolKind) bool {
	for name, quote := range now.Quotes {
		symbol := h.book.Symbols[name]
		before := symbol.Close
		if last, ticked := h.last.Quotes[name]; ticked {
			before = last * symbol.Scale
		}
		// Scaling rounds, so a quote that repeats the close may miss it in the last digit.
		if symbol.Kind == kind && math.Abs(quote*symbol.Scale-before) > 1e-14*math.Abs(before) {
			return true
		}
	}
	return false
}

// earn books the step's move on the holdings that were chosen at its start.
func (h *hedge) earn(step *Step) {
	step.UnhedgedPnL = h.state.Liability - step.Liability
	var gamma, band float64
	for i, index := range h.book.Indices {
		before := h.state.Indices[index.Name]
		move := step.Indices[index.Name].Level - before.Level
		step.HoldingsPnL += before.Holding * move
		band += (before.Holding - before.HedgeUnits) * move
		movePct := 100 * move / before.Level
		gamma -= h.last.Revaluation.Indices[i].Gamma1Pct.Value * movePct * movePct / 2
	}
	causes := &h.result.Causes
	causes.Gamma += gamma
	causes.Band += band
	if rest := step.UnhedgedPnL + step.HoldingsPnL - gamma - band; step.curvesMoved() {
		causes.VolatilityAndRates += rest
	} else {
		causes.Unexplained += rest
	}
}

// rebalance trades each index that has left its band back to hedge_units. It
// waits while an index's tick is held: its quote may be a price no longer on offer.
func (h *hedge) rebalance(step *Step, held []string) {
	for _, index := range h.book.Indices {
		now, holding := step.Indices[index.Name], h.state.Indices[index.Name].Holding
		units := now.HedgeUnits - holding
		if math.Abs(units) <= h.result.BandPct/100*math.Abs(now.HedgeUnits) || slices.Contains(held, index.Symbol) {
			now.Holding = holding
			step.Indices[index.Name] = now
			continue
		}
		cost := math.Abs(units) * now.Level * h.result.CostBp / 1e4
		step.Costs += cost
		h.result.Causes.Costs -= cost
		h.result.Trades = append(h.result.Trades, Trade{step.Time, index.Name, units, now.Level, cost, now.Holding})
	}
}

func (s Step) curvesMoved() bool { return s.VolatilityMoved || s.RatesMoved }
