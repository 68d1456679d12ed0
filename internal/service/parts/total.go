package parts

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/engine"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

const (
	// A roll is called so many times in the span for which a part may be silent, and more often while one is.
	rollCallsWhileWell, rollCallsWhileMissing = 6, 30
	mostNamed                                 = 3
)

// Total values a book by asking its parts. It is an engine.Valuer.
type Total struct {
	*valuation.Total
	exchange *Exchange
	// isDealt says that the parts are the book's own, and have no loop to tune and anchor them.
	isDealt bool

	mutex sync.Mutex
	parts []*part
	// changed is called when a part's model has.
	changed func()
}

// part is what a total knows of one.
type part struct {
	name, digests string
	// wellAt is when the last question was asked that it answered without an obstacle.
	wellAt   time.Time
	standing Standing // from then
	obstacle Standing // since then, if it has named one
}

// NewTotal takes a total, or a book with parts. It is of use once it Watches.
func (x *Exchange) NewTotal(book *config.Book, options valuation.Options, changed func()) (t *Total, err error) {
	t = &Total{exchange: x, isDealt: len(book.Members) == 0, changed: changed}
	for _, member := range book.Members {
		t.parts = append(t.parts, &part{name: member.Name, digests: DigestsOf(member)})
	}
	for number := 1; t.isDealt && number <= book.PartCount; number++ {
		t.parts = append(t.parts, &part{name: book.PartName(number), digests: DigestsOf(book)})
	}
	var askers []valuation.Part
	for _, p := range t.parts {
		askers = append(askers, func(ctx context.Context, question []byte) ([]byte, error) {
			return t.ask(ctx, p, Request{Task: Answer, Question: question})
		})
	}
	t.Total, err = valuation.NewTotal(book.Book, askers, options)
	return t, err
}

// Watch calls the roll until the context ends. It tells the parts the market, for them to anchor at.
func (t *Total) Watch(ctx context.Context, market func() valuation.Market) {
	id, done := t.exchange.await(t.hear)
	defer done()
	pause := t.exchange.lateAfter / rollCallsWhileMissing
	for round, live := 0, true; live; round, live = round+1, cluster.Pause(ctx, pause) {
		isForAll, request := round%(rollCallsWhileMissing/rollCallsWhileWell) == 0, Request{Task: rollCall}
		for _, p := range t.parts {
			if isForAll || t.absence(p) != nil {
				if request.Market.Quotes == nil {
					request.Market = market()
				}
				t.send(id, p, request)
			}
		}
	}
}

func (t *Total) send(id uint64, p *part, request Request) {
	x := t.exchange
	x.send(x.scope+p.name, letter{ID: id, Asker: x.name, Part: p.name, Digests: p.digests, AskedAt: time.Since(x.began), Request: &request, Payload: request.Question})
}

func (t *Total) hear(l letter) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	at := slices.IndexFunc(t.parts, func(p *part) bool { return p.name == l.Part })
	if at < 0 {
		return
	}
	p := t.parts[at]
	if l.Standing.Obstacle != "" {
		p.obstacle = *l.Standing
		return
	}
	if p.standing.Model != l.Standing.Model && !p.wellAt.IsZero() {
		t.changed()
	}
	// The time of the reply would not do: it may have lain unread through a pause.
	if asked := t.exchange.began.Add(l.AskedAt); asked.After(p.wellAt) {
		p.wellAt = asked
	}
	p.standing, p.obstacle = *l.Standing, Standing{}
}

// absence is the error for a part that cannot be counted on.
type absence struct {
	part string
	Standing
}

func (a *absence) Error() string {
	if a.Obstacle == "" {
		return fmt.Sprintf("the part %s is silent", a.part)
	}
	return fmt.Sprintf("the part %s cannot answer: %s", a.part, a.Obstacle)
}

func (*absence) Unwrap() error { return engine.ErrUnavailable }

func (t *Total) absence(p *part) *absence {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if time.Since(p.wellAt) <= t.exchange.lateAfter {
		return nil
	}
	return &absence{p.name, p.obstacle}
}

// Err names a part that cannot be counted on, if there is one.
func (t *Total) Err() error {
	for _, p := range t.parts {
		if a := t.absence(p); a != nil {
			return a
		}
	}
	return nil
}

// Await returns nil once all parts answer. If the context ends first, it names one that does not.
func (t *Total) Await(ctx context.Context) error {
	for {
		if err := t.Err(); err == nil || !cluster.Pause(ctx, 5*time.Millisecond) {
			return err
		}
	}
}

// AddWarnings adds those of the first few parts that cannot be counted on, and the parts' own of each other code.
func (t *Total) AddWarnings(warnings []producer.Warning) []producer.Warning {
	named := map[string]int{}
	for _, p := range t.parts {
		if a := t.absence(p); a != nil {
			code := message.WarningPartMissing
			if a.IsOther {
				code = message.WarningPartMismatch
			}
			if named[code]++; named[code] <= mostNamed {
				warnings = append(warnings, producer.Warning{Code: code, Message: a.Error()})
			}
		}
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for _, p := range t.parts {
		for _, own := range p.standing.Warnings {
			if !slices.ContainsFunc(warnings, func(w producer.Warning) bool { return w.Code == own.Code }) {
				warnings = append(warnings, producer.Warning{Code: own.Code, Message: "in the part " + p.name + ", " + own.Message})
			}
		}
	}
	return warnings
}

// ask repeats a request, which a new owner of the part will not have seen, for as long as the part is there.
func (t *Total) ask(ctx context.Context, p *part, request Request) ([]byte, error) {
	// A total that fails at once asks again at once, which would bury the parts that are left in work that nobody awaits.
	if err := t.Err(); err != nil {
		return nil, err
	}
	request.Urgency = engine.UrgencyOf(ctx)
	replies := make(chan letter, 1)
	id, done := t.exchange.await(func(l letter) {
		t.hear(l)
		select {
		case replies <- l:
		default:
		}
	})
	defer done()
	again := time.NewTicker(t.exchange.lateAfter / rollCallsWhileWell)
	defer again.Stop()
	for {
		if a := t.absence(p); a != nil {
			return nil, a
		}
		t.send(id, p, request)
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case l := <-replies:
			if l.Error != "" {
				return nil, errors.New(l.Error)
			}
			return l.Payload, nil
		case <-again.C:
		}
	}
}

// askDealt puts a request to each of the book's own parts, and reports whether any has changed by it.
func (t *Total) askDealt(ctx context.Context, request Request) (bool, error) {
	var asking errgroup.Group
	var changed atomic.Bool
	for _, p := range t.parts {
		if t.isDealt {
			asking.Go(func() error {
				reply, err := t.ask(ctx, p, request)
				changed.CompareAndSwap(false, len(reply) > 0)
				return err
			})
		}
	}
	err := asking.Wait()
	return changed.Load(), err
}

// Changed is a part's reply to Tune, if that has changed its model.
var Changed = []byte{1}

// Tune tunes the book's own parts. The books of a total tune themselves.
func (t *Total) Tune(ctx context.Context) (tuning valuation.Tuning, err error) {
	tuning.Adopted, err = t.askDealt(ctx, Request{Task: Tune})
	return tuning, err
}

// NeedsAnchor reports whether one of the book's own parts does.
func (t *Total) NeedsAnchor() bool {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.isDealt && slices.ContainsFunc(t.parts, func(p *part) bool { return p.standing.NeedsAnchor })
}

// Anchor moves the anchors of those parts that need it.
func (t *Total) Anchor(ctx context.Context, market valuation.Market) error {
	_, err := t.askDealt(ctx, Request{Task: Anchor, Market: market})
	return err
}
