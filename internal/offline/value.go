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
	"github.com/intraval/intraval/internal/message"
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

// Value values a book at some quotes. It returns the figures of each contract
// only if they were asked for.
func Value(ctx context.Context, book *config.Book, request Request, options valuation.Options) (message.Set, *valuation.ContractValues, error) {
	if err := checkQuotes(book, request.Quotes); err != nil {
		return message.Set{}, nil, err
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

func checkQuotes(book *config.Book, quotes map[string]float64) error {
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

func compute(ctx context.Context, book *config.Book, market valuation.Market, request Request, options valuation.Options) (*valuation.Result, error) {
	if request.Method == producer.MethodMonteCarlo {
		return valuation.MonteCarlo(ctx, book.Book, market, valuation.Request{
			Paths:     request.Paths,
			Scenarios: request.Scenarios,
			Deltas:    request.Measures.Deltas,
			Capital:   request.Measures.SCR,
			Contracts: request.Contracts,
		}, options)
	}
	engine, err := anchorAtClose(ctx, book, options)
	if err != nil {
		return nil, err
	}
	result, err := revalue(ctx, engine, market, request.Measures)
	if err == nil && request.Contracts {
		result.Contracts, err = engine.Contracts(ctx, market)
	}
	return result, err
}

func anchorAtClose(ctx context.Context, book *config.Book, options valuation.Options) (*valuation.Engine, error) {
	return valuation.NewEngine(ctx, book.Book, valuation.Market{Time: book.AsOf}, options)
}

// revalue gives what the service would publish once it had caught up with a market.
func revalue(ctx context.Context, engine *valuation.Engine, market valuation.Market, measures Measures) (*valuation.Result, error) {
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
	result := &valuation.Result{Revaluation: revaluation}
	// Neither changes what the other reads, so the figures do not depend on their timing.
	var sensitivitiesErr, capitalErr error
	var slow sync.WaitGroup
	if measures.Deltas {
		slow.Go(func() { result.Sensitivities, sensitivitiesErr = engine.Sensitivities(ctx, market) })
	}
	if measures.SCR {
		result.Capital, capitalErr = capital(ctx, engine, market)
	}
	slow.Wait()
	if err := cmp.Or(sensitivitiesErr, capitalErr); err != nil {
		return nil, err
	}
	return result, nil
}

// capital values the SCR again if its error has made the engine refine it.
func capital(ctx context.Context, engine *valuation.Engine, market valuation.Market) (*valuation.Capital, error) {
	first, err := engine.Capital(ctx, market)
	if err != nil {
		return nil, err
	}
	if tuning, err := engine.Tune(ctx); err != nil || !tuning.Adopted {
		return first, err
	}
	return engine.Capital(ctx, market)
}

func messages(builder *message.Builder, frame message.Frame, result *valuation.Result, measures Measures) (set message.Set, err error) {
	if measures.Liability {
		if set.Liabilities, err = builder.Liabilities(frame, result.Revaluation); err != nil {
			return message.Set{}, err
		}
	}
	if measures.Deltas {
		if set.Deltas, err = builder.Deltas(frame, result.Revaluation, result.Sensitivities, message.Origin{}); err != nil {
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
