package page

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/intraval/intraval/internal/base/cluster"
	"github.com/intraval/intraval/internal/service"
	"github.com/intraval/intraval/valuation"
)

const (
	// A pass is followed by a rest of some times its length, which leaves the processors to the ticks.
	restMultiple = 4
	maxRest      = 5 * time.Second
	// keepPass is how long a pass takes up memory.
	keepPass = time.Minute
)

// pass holds every contract's figures at one revaluation.
type pass struct {
	service.View
	values  *valuation.ContractValues
	started time.Time
}

// passes values one book's contracts at a time, and keeps each book's last pass.
type passes struct {
	last sync.Map // *pass, by book

	turn      chan struct{}
	restUntil time.Time // belongs to whoever has the turn
}

func newPasses() *passes { return &passes{turn: make(chan struct{}, 1)} }

// get returns a pass that is no older than the view. Requests that wait
// together share one, made at the revaluation that is the newest by then.
func (p *passes) get(ctx context.Context, view service.View, newest func(book string) (service.View, error)) (pass, error) {
	asked, name := time.Now(), view.Book.Name
	if kept, ok := p.kept(view, asked); ok {
		return kept, nil
	}
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return pass{}, ctx.Err()
	}
	if kept, ok := p.kept(view, asked); ok {
		return kept, nil
	}
	if !cluster.Pause(ctx, time.Until(p.restUntil)) {
		return pass{}, ctx.Err()
	}

	started := time.Now()
	view, err := newest(name)
	if err != nil {
		return pass{}, err
	}
	if view.Revaluation == nil {
		return pass{}, refuse(http.StatusServiceUnavailable, "book %q has no figures yet", name)
	}
	values, err := view.Contracts(ctx)
	p.restUntil = time.Now().Add(min(restMultiple*time.Since(started), maxRest))
	if err != nil {
		return pass{}, err
	}
	view.Contracts = nil // which would keep the engine alive
	p.last.Store(name, &pass{view, values, started})
	time.AfterFunc(keepPass, func() { p.forget(name, started) })
	return pass{view, values, started}, nil
}

func (p *passes) kept(view service.View, asked time.Time) (pass, bool) {
	stored, _ := p.last.Load(view.Book.Name)
	last, ok := stored.(*pass)
	switch {
	case !ok:
		return pass{}, false
	case last.Revaluation == view.Revaluation: // the view has the later heartbeat
		return pass{view, last.values, last.started}, true
	}
	return *last, last.started.After(asked)
}

func (p *passes) forget(book string, started time.Time) {
	if stored, ok := p.last.Load(book); ok && stored.(*pass).started.Equal(started) {
		p.last.CompareAndDelete(book, stored)
	}
}
