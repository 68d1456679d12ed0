package page

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// hostile would be an element, an attribute, a template or a path, were it not kept as text.
const hostile = `"><img src=x onerror=alert(1)></script>{{.}}/../?a=b&c#%2F +é`

var open = time.Date(2020, 3, 9, 13, 30, 0, 0, time.UTC)

// fixture is a page fed with real messages of made-up figures.
type fixture struct {
	Page
	t       testing.TB
	handler http.Handler
	passes  atomic.Int64
	inPass  func()

	mutex sync.Mutex
	views []service.View
}

func newFixture(t testing.TB, token func() (string, error)) *fixture {
	f := &fixture{t: t, inPass: func() {}}
	f.handler = f.Handler(func() []service.View {
		f.mutex.Lock()
		defer f.mutex.Unlock()
		return slices.Clone(f.views)
	}, token)
	return f
}

// newBook has the contracts "plain" and name, and indices that are called after it.
func newBook(name string, indices int) *config.Book {
	book := &config.Book{
		Book:    &valuation.Book{Name: name, Currency: "EUR", AsOf: open.AddDate(0, 0, -3), Contracts: []valuation.Contract{{ID: "plain"}, {ID: name, Segment: name}}},
		Symbols: map[string]config.Symbol{}, RollingWindow: 15 * time.Minute, ContractCount: 2,
	}
	for i := range indices {
		symbol := fmt.Sprint(name, i)
		book.Indices = append(book.Indices, valuation.Index{Name: symbol, Symbol: symbol, Close: 100})
		book.Symbols[symbol] = config.Symbol{Kind: config.IndexSymbol, Scale: 1, Close: 100}
	}
	return book
}

func frameAt(second int) message.Frame {
	return message.Frame{Epoch: 1, Sequence: int64(second) + 1, PublishedAt: time.Now(), Market: valuation.Market{Time: open.Add(time.Duration(second) * time.Second)}}
}

// publish sends a book's three messages, with a liability of which each contract has a share.
func (f *fixture) publish(book *config.Book, frame message.Frame, liability float64) {
	figure := func(share float64) valuation.Figure {
		return valuation.Figure{Value: share * liability, StdError: liability / 1e5}
	}
	r := &valuation.Revaluation{Liability: figure(1), Benefits: figure(1), Segments: map[string]valuation.Figure{book.Name: figure(0.75)}}
	values := &valuation.ContractValues{Liabilities: []float64{liability / 4, 3 * liability / 4}}
	frame.Market.Quotes = map[string]float64{}
	for _, index := range book.Indices {
		r.Indices = append(r.Indices, valuation.IndexDeltas{Delta1Pct: figure(-0.01)})
		values.Deltas1Pct = append(values.Deltas1Pct, []float64{-1, -2})
		frame.Market.Quotes[index.Symbol] = 95
	}
	builder := message.NewBuilder(book, producer.MethodSurrogate)
	deltas, deltasErr := builder.Deltas(frame, r, nil, message.Origin{})
	liabilities, liabilitiesErr := builder.Liabilities(frame, r)
	scr, scrErr := builder.SCR(frame, &valuation.Capital{SCR: figure(0.5)}, message.Origin{})
	if deltasErr != nil || liabilitiesErr != nil || scrErr != nil {
		f.t.Error(deltasErr, liabilitiesErr, scrErr)
		return
	}
	for _, m := range []any{deltas, liabilities, scr} {
		f.Observe(m, frame.PublishedAt)
	}
	f.own(service.View{Book: book, Frame: frame, Revaluation: r, Contracts: func(context.Context) (*valuation.ContractValues, error) {
		f.passes.Add(1)
		f.inPass()
		return values, nil
	}})
}

func (f *fixture) own(view service.View) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.views = append(slices.DeleteFunc(f.views, func(v service.View) bool { return v.Book.Name == view.Book.Name }), view)
}

func (f *fixture) do(request *http.Request) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	f.handler.ServeHTTP(response, request)
	return response
}

func (f *fixture) get(route string) *httptest.ResponseRecorder {
	return f.do(httptest.NewRequest(http.MethodGet, "http://localhost"+route, nil))
}

func decode[Body any](f *fixture, route string) (body Body) {
	f.t.Helper()
	response := f.get(route)
	if err := json.Unmarshal(response.Body.Bytes(), &body); err != nil || response.Code != http.StatusOK {
		f.t.Errorf("%s: %d %s, %v", route, response.Code, response.Body, err)
	}
	return body
}
