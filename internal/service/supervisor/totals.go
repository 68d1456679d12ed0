package supervisor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/internal/service/monitor"
	"github.com/intraval/intraval/internal/service/parts"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// A runner is one of three kinds. A book's has an engine and publishes. A total's publishes,
// and asks its parts in place of an engine. A part's has an engine, and only answers its total.

// IsTotal reports whether a book is valued by asking others: those of total_of, or its own parts.
func IsTotal(book *config.Book) bool {
	return len(book.Members) > 0 || book.PartCount > 1 && !isPart(book)
}

func isPart(book *config.Book) bool { return book.PartNumber > 0 }

// partOf stands for a part of a book, without its contracts.
func partOf(whole *config.Book, number int) *config.Book {
	part := *whole
	part.Book = new(*whole.Book)
	part.Name, part.PartNumber, part.Contracts, part.Symbols = whole.PartName(number), number, nil, nil
	return &part
}

// partLoader reads the portfolio once for several parts. One that is given up meanwhile does not wait for that.
func partLoader(whole *config.Book, numbers []int, m *monitor.Monitor) func(ctx context.Context, number int) (*config.Book, error) {
	var loaded []*config.Book
	var err error
	done := make(chan struct{})
	start := sync.OnceFunc(func() {
		go func() {
			defer close(done)
			err = m.Attempt(whole.Name, func() (err error) {
				loaded, err = whole.LoadParts(numbers...)
				return err
			})
		}()
	})
	return func(ctx context.Context, number int) (*config.Book, error) {
		start()
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-done:
		}
		if err != nil {
			return nil, err
		}
		return loaded[slices.Index(numbers, number)], nil
	}
}

// costOf is about the work that a book takes: its anchors', and its sample's on each tick.
func costOf(book *config.Book) float64 {
	const sampleContracts, sampleWeight, productWeight = 8192, 4, 4
	if IsTotal(book) {
		return 0
	}
	contracts := max(book.ContractCount, len(book.Contracts))
	cost := float64((contracts + sampleWeight*min(contracts, sampleContracts)) * book.StepsPerYear * (1 + len(book.Indices)))
	if len(book.Products) > 0 {
		cost *= productWeight
	}
	return cost / float64(max(book.PartCount, 1))
}

// options gives each part paths of its own, so that their errors are independent.
func (r *runner) options() valuation.Options {
	options := r.supervisor.Valuation
	if isPart(r.book) {
		options.Seed, options.Parts = options.Seed+uint64(r.book.PartNumber), r.book.PartCount
	}
	return options
}

// loadContracts waits until a part's can be read. The portfolio may have been replaced before the book file.
func (r *runner) loadContracts(ctx context.Context) (err error) {
	for r.valued == nil {
		started := time.Now()
		if r.valued, err = r.loadPart(ctx, r.book.PartNumber); err != nil && ctx.Err() != nil {
			return err
		} else if err != nil {
			if r.obstacle.Swap(new(err)) == nil {
				r.log.Error("cannot read the part's contracts; retrying", "error", err)
			}
			r.loadPart = partLoader(r.whole, []int{r.book.PartNumber}, r.supervisor.Monitor)
			if !cluster.Pause(ctx, time.Until(r.supervisor.retryAfter(started))) {
				return ctx.Err()
			}
		}
	}
	r.loadPart = nil
	r.obstacle.Store(nil)
	return nil
}

// market is the latest that the runner knows. A part knows its total's, once that has called the roll.
func (r *runner) market(ctx context.Context, from *parts.Server) valuation.Market {
	if !isPart(r.book) {
		return r.quotes.Market()
	}
	for waited := time.Now(); from.Market() == nil && time.Since(waited) < r.supervisor.LateAfter/2 && ctx.Err() == nil; {
		cluster.Pause(ctx, 5*time.Millisecond)
	}
	if market := from.Market(); market != nil && !market.Time.Before(r.book.AsOf) {
		return *market
	}
	return valuation.Market{}
}

// meetParts has a total call the roll of its parts for as long as it is served.
func (r *runner) meetParts() error {
	total, err := r.supervisor.Exchange.NewTotal(r.book, r.options(), r.loop.Refresh)
	if err == nil {
		r.total.Store(total)
		go total.Watch(r.server.Serving, r.quotes.Market)
	}
	return err
}

// errPartsPending is wrapped by the error of a total's roll that must wait for its parts' own.
var errPartsPending = errors.New("the new book waits for its parts")

func (r *runner) awaitNewParts(ctx context.Context) error {
	if err := r.meetParts(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, r.supervisor.LateAfter/3)
	defer cancel()
	if err := r.total.Load().Await(ctx); err != nil {
		return fmt.Errorf("%w: %w", errPartsPending, err)
	}
	return nil
}

// isWaiting reports whether the runner cannot start, for a reason that a newer book file may remove.
func (r *runner) isWaiting() bool {
	return r.obstacle.Load() != nil || IsTotal(r.book) && !r.hasValuer.Load()
}

func (r *runner) standing() parts.Standing {
	switch c, obstacle := r.crashed.Load(), r.obstacle.Load(); {
	case c != nil:
		return parts.Standing{Obstacle: "it is restarting after " + c.Error()}
	case obstacle != nil:
		return parts.Standing{Obstacle: (*obstacle).Error()}
	case !r.hasValuer.Load():
		return parts.Standing{Obstacle: "it is starting"}
	}
	state := r.loop.State()
	s := parts.Standing{Model: fmt.Sprint(r.stream.Epoch, state.Model, r.anchors.Load())}
	if total := r.total.Load(); total != nil && total.Err() != nil {
		return parts.Standing{Obstacle: total.Err().Error()}
	}
	switch failure := r.rollFailure.Load(); {
	case r.running.Err() != nil: // it has rolled, and what it last said no longer holds
	case isPart(r.book):
		if s.NeedsAnchor = r.engine.NeedsAnchor(); failure != nil {
			s.Warnings = append(s.Warnings, *failure)
		}
	case state.Latest != nil:
		// The total screens the same ticks at least as strictly, and knows sooner.
		s.Warnings = slices.DeleteFunc(slices.Clone(state.Latest.Frame.Warnings), func(w producer.Warning) bool {
			return w.Code == producer.WarningQuoteStale || w.Code == producer.WarningTickHeld
		})
	}
	return s
}

// work does what a total asks.
func (r *runner) work(ctx context.Context, request parts.Request) (reply []byte, err error) {
	err = errors.New("the work panicked")
	r.contain(func() {
		switch total := r.total.Load(); {
		case request.Task == parts.Answer && total != nil:
			reply, err = total.Answer(engine.WithUrgency(ctx, request.Urgency), request.Question)
		case request.Task == parts.Answer:
			err = r.supervisor.processors.Urgently(ctx, request.Urgency, func(ctx context.Context) error {
				return r.monitor.Time(monitor.Answer, func() (err error) {
					reply, err = r.engine.Answer(ctx, request.Question)
					return err
				})
			})
		case request.Task == parts.Tune && isPart(r.book):
			reply, err = r.tune(ctx, request)
		case request.Task == parts.Anchor && isPart(r.book):
			err = r.anchor(ctx, request)
		default:
			err = fmt.Errorf("book %s knows no task %q", r.book.Name, request.Task)
		}
	})
	r.answers.Add(1)
	return reply, err
}

func (r *runner) tune(ctx context.Context, request parts.Request) (reply []byte, err error) {
	r.tuning.Lock()
	defer r.tuning.Unlock()
	err = r.supervisor.processors.Urgently(ctx, request.Urgency, func(ctx context.Context) error {
		return r.monitor.Time(monitor.Tuning, func() error {
			tuning, err := r.engine.Tune(ctx)
			if tuning.Retrained {
				r.monitor.Retrains.Inc()
				r.log.Info("trained the surrogate afresh")
			}
			if tuning.Retrained || tuning.Adopted {
				reply = parts.Changed
			}
			return err
		})
	})
	return reply, err
}

func (r *runner) anchor(ctx context.Context, request parts.Request) error {
	if !r.engine.NeedsAnchor() {
		return nil
	}
	before, processors := r.anchors.Load(), r.supervisor.processors
	return processors.Anchor(ctx, func() error {
		if r.anchors.Load() != before { // for an earlier owner of the total
			return nil
		}
		started := time.Now()
		err := r.monitor.Time(monitor.Anchor, func() error { return r.engine.Anchor(processors.At(ctx, request.Urgency), request.Market) })
		if err == nil {
			r.anchors.Add(1)
			r.monitor.Anchors.Inc()
			r.log.Info("moved the anchor", "market_time", request.Market.Time, "took", time.Since(started).Round(time.Millisecond))
		}
		return err
	})
}
