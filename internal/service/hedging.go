package service

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// valued is what a slower beat has made of an edition.
type valued[Figures any] struct {
	figures Figures
	at      *edition
}

// hedgingBeat values the attribution and the grid, which the fast beat then
// carries. If one fails, the earlier one goes on, marked with its age.
func (r *runner) hedgingBeat() *beat {
	return newBeat(restFor(19, time.Second), func(ctx context.Context, e *edition) bool {
		triedAttribution, newAttribution := renew(ctx, r, stepAttribution, &r.attribution, e, r.valueAttribution)
		triedGrid, newGrid := renew(ctx, r, stepGrid, &r.grid, e, r.valueGrid)
		if newAttribution || newGrid {
			r.wake()
		}
		return triedAttribution || triedGrid
	})
}

// renew values an edition, unless the kept figures are of the same revaluation.
func renew[Figures any](
	ctx context.Context, r *runner, step step, kept *atomic.Pointer[valued[Figures]], e *edition,
	value func(context.Context, *edition) (Figures, error),
) (tried, renewed bool) {
	if last := kept.Load(); last != nil && last.at.revaluation == e.revaluation {
		return false, false
	}
	defer r.begin(step)()
	figures, err := value(ctx, e)
	if r.failed(ctx, step, err); err == nil {
		kept.Store(&valued[Figures]{figures, e})
	}
	return true, err == nil
}

// valueAttribution, like valueGrid, refuses figures that would keep a message from going out.
func (r *runner) valueAttribution(ctx context.Context, e *edition) (*valuation.Attribution, error) {
	attribution, err := r.engine.Attribution(ctx, e.frame.Market)
	if err != nil {
		return nil, err
	}
	return attribution, r.builder.AddAttribution(&producer.Liabilities{}, attribution, message.Origin{})
}

func (r *runner) valueGrid(ctx context.Context, e *edition) ([][]valuation.GridPoint, error) {
	grid, err := r.engine.Grid(ctx, e.frame.Market, r.book.GridMoves)
	if err != nil {
		return nil, err
	}
	return grid, r.builder.AddGrid(&producer.Deltas{Indices: map[string]producer.IndexGreeks{}}, grid, message.Origin{})
}

// addHedging adds the latest attribution and grid to an edition's messages.
func (r *runner) addHedging(e *edition, liabilities *producer.Liabilities, deltas *producer.Deltas) error {
	var attributionErr, gridErr error
	if a := r.attribution.Load(); a != nil {
		attributionErr = r.builder.AddAttribution(liabilities, a.figures, r.originFor(e, a.at))
	}
	if g := r.grid.Load(); g != nil {
		gridErr = r.builder.AddGrid(deltas, g.figures, r.originFor(e, g.at))
	}
	return errors.Join(attributionErr, gridErr)
}

// originFor is the zero Origin if slower figures were valued at an edition's own prices.
func (r *runner) originFor(e, valuedAt *edition) message.Origin {
	if r.samePrices(valuedAt.frame.Market, e.frame.Market) {
		return message.Origin{}
	}
	return valuedAt.frame.Origin()
}

// samePrices reports whether two markets differ at most in positions, which change no gross figure.
func (r *runner) samePrices(a, b valuation.Market) bool {
	for name, symbol := range r.book.Symbols {
		first, inFirst := a.Quotes[name]
		second, inSecond := b.Quotes[name]
		if symbol.Kind != config.PositionSymbol && (first != second || inFirst != inSecond) {
			return false
		}
	}
	return true
}
