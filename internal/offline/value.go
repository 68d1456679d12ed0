// Package offline values a book without Kafka or a clock: once, at given
// quotes, or through a file of ticks. What the service does in the background
// is done in step here, so the same input always gives the same messages.
package offline

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// Measures says which messages a result should hold.
type Measures struct {
	Liability, Deltas, SCR bool
	// Attribution adds to Liability, and Grid to Deltas. Full Monte Carlo gives neither.
	Attribution, Grid bool
}

// Request describes one valuation.
type Request struct {
	Quotes    map[string]float64
	Method    producer.Method
	Paths     int           // for Monte Carlo; zero leaves the choice to the engine
	Scenarios [][][]float64 // for Monte Carlo, in place of the model's paths
	Measures  Measures
	Contracts bool
}

// figures are all that goes into the messages of one market.
type figures struct {
	valuation.Result
	attribution *valuation.Attribution
	grid        [][]valuation.GridPoint
}

// Value values a book at some quotes. It returns the figures of each contract
// only if they were asked for.
func Value(ctx context.Context, book *config.Book, request Request, options valuation.Options) (message.Set, *valuation.ContractValues, error) {
	if err := CheckQuotes(book, request.Quotes); err != nil {
		return message.Set{}, nil, err
	}
	if request.Contracts && len(book.Members) > 0 {
		return message.Set{}, nil, fmt.Errorf("%s is a total, with no contracts of its own: value each of its books, such as %s", book.Name, book.Members[0].Path)
	}
	market := valuation.Market{Time: book.AsOf, Quotes: request.Quotes}
	result, err := compute(ctx, book, market, request, options)
	if err != nil {
		return message.Set{}, nil, err
	}
	frame := message.Frame{Sequence: 1, PublishedAt: book.AsOf, Market: market, QuoteTimes: map[string]time.Time{}}
	for symbol := range request.Quotes {
		frame.QuoteTimes[symbol] = book.AsOf
	}
	set, err := messages(message.NewBuilder(book, request.Method), frame, result, request.Measures)
	return set, result.Contracts, err
}

// CheckQuotes refuses those that a book does not follow, or that are out of bounds.
func CheckQuotes(book *config.Book, quotes map[string]float64) error {
	for _, name := range slices.Sorted(maps.Keys(quotes)) {
		symbol, ok := book.Symbols[name]
		if !ok {
			return fmt.Errorf("quote for %s: book %s follows no such symbol, only %s", name, book.Name, symbolList(book))
		}
		if err := symbol.CheckBounds(quotes[name]); err != nil {
			return fmt.Errorf("quote for %s: %w", name, err)
		}
	}
	return nil
}

func symbolList(book *config.Book) string {
	return strings.Join(slices.Sorted(maps.Keys(book.Symbols)), ", ")
}

func compute(ctx context.Context, book *config.Book, market valuation.Market, request Request, options valuation.Options) (*figures, error) {
	if request.Method == producer.MethodMonteCarlo {
		result, err := valuation.MonteCarlo(ctx, book.Book, market, valuation.Request{
			Paths:     request.Paths,
			Scenarios: request.Scenarios,
			Deltas:    request.Measures.Deltas,
			Capital:   request.Measures.SCR,
			Contracts: request.Contracts,
		}, options)
		if err != nil {
			return nil, err
		}
		return &figures{Result: *result}, nil
	}
	engine, err := anchorAtClose(ctx, book, options)
	if err != nil {
		return nil, err
	}
	result, err := revalue(ctx, engine, market, request.Measures, book.GridMoves)
	if err == nil && request.Contracts {
		result.Contracts, err = engine.(*valuation.Engine).Contracts(ctx, market)
	}
	return result, err
}

// revalue gives what the service would publish once it had caught up with a market.
func revalue(ctx context.Context, engine valuer, market valuation.Market, measures Measures, gridMoves []float64) (*figures, error) {
	revaluation, err := engine.Revalue(ctx, market)
	if err != nil {
		return nil, err
	}
	tuning, err := engine.Tune(ctx)
	if err != nil {
		return nil, err
	}
	if tuning.Retrained || tuning.Adopted {
		if revaluation, err = engine.Revalue(ctx, market); err != nil {
			return nil, err
		}
	}
	result := &figures{Result: valuation.Result{Revaluation: revaluation}}
	return result, result.addSlower(ctx, engine, market, measures, gridMoves)
}

func (f *figures) addSlower(ctx context.Context, engine valuer, market valuation.Market, measures Measures, gridMoves []float64) error {
	// None changes what another reads, so the figures do not depend on their timing.
	var sensitivitiesErr, attributionErr, gridErr, capitalErr error
	var slow sync.WaitGroup
	if measures.Deltas {
		slow.Go(func() { f.Sensitivities, sensitivitiesErr = engine.Sensitivities(ctx, market) })
	}
	if measures.Liability && measures.Attribution {
		slow.Go(func() { f.attribution, attributionErr = engine.Attribution(ctx, market) })
	}
	if measures.Deltas && measures.Grid {
		slow.Go(func() { f.grid, gridErr = engine.Grid(ctx, market, gridMoves) })
	}
	if measures.SCR {
		f.Capital, capitalErr = engine.Capital(ctx, market)
	}
	slow.Wait()
	if err := cmp.Or(sensitivitiesErr, attributionErr, gridErr, capitalErr); err != nil || !measures.SCR {
		return err
	}
	// The SCR is valued again if its error makes the engine refine it.
	tuning, err := engine.Tune(ctx)
	if err == nil && tuning.Adopted {
		f.Capital, err = engine.Capital(ctx, market)
	}
	return err
}

func messages(builder *message.Builder, frame message.Frame, result *figures, measures Measures) (set message.Set, err error) {
	if measures.Liability {
		if set.Liabilities, err = builder.Liabilities(frame, result.Revaluation); err == nil {
			err = builder.AddAttribution(set.Liabilities, result.attribution, message.Origin{})
		}
		if err != nil {
			return message.Set{}, err
		}
	}
	if measures.Deltas {
		if set.Deltas, err = builder.Deltas(frame, result.Revaluation, result.Sensitivities, message.Origin{}); err == nil {
			err = builder.AddGrid(set.Deltas, result.grid, message.Origin{})
		}
		if err != nil {
			return message.Set{}, err
		}
	}
	if measures.SCR {
		if set.SCR, err = builder.SCR(frame, result.Capital, message.Origin{}); err != nil {
			return message.Set{}, err
		}
	}
	return set, nil
}
