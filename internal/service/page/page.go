// Package page serves the live page and its read-only JSON routes.
//
// It is shown each message that the service sends, and keeps the newest with a
// history of bounded size. Which books to show it asks the service at each
// request, so a book is gone from the page as soon as the process has lost it.
package page

import (
	"embed"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/intraval/intraval/internal/output/chart"
	"github.com/intraval/intraval/internal/service"
	"github.com/intraval/intraval/producer"
)

//go:embed assets
var assets embed.FS

// Page remembers what a service has published.
type Page struct {
	records sync.Map // *record, by book
}

// Observe suits service.Options.Observe.
func (p *Page) Observe(message any, since time.Time) {
	switch m := message.(type) {
	case *producer.Liabilities:
		p.record(m.Book).addLiabilities(m)
	case *producer.Deltas:
		p.record(m.Book).addDeltas(m, since)
	case *producer.SCR:
		p.record(m.Book).addSCR(m)
	}
}

func (p *Page) record(book string) *record {
	r, known := p.records.Load(book)
	if !known {
		r, _ = p.records.LoadOrStore(book, &record{history: map[topic]*series{}})
	}
	return r.(*record)
}

// site answers requests about the books that a service owns.
type site struct {
	*Page
	views  func() []service.View
	passes *passes
}

// Handler serves the books that views returns. Without a token function it
// asks for no token, and must then listen on loopback only.
func (p *Page) Handler(views func() []service.View, token func() (string, error)) http.Handler {
	s := &site{Page: p, views: views, passes: newPasses()}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.serveHTML)
	mux.HandleFunc("GET /api/v1/books", s.serveBooks)
	mux.HandleFunc("GET /api/v1/figures", s.serveFigures)
	mux.HandleFunc("GET /api/v1/contract", s.serveContract)
	for _, name := range []string{"assets/page.css", "assets/page.js", "assets/icon.svg"} {
		mux.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, assets, name) })
	}
	mux.HandleFunc("GET /assets/chart.css", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/css; charset=utf-8")
		_, _ = io.WriteString(w, chart.Stylesheet)
	})
	return guard(mux, token)
}

func (s *site) sortedViews() []service.View {
	return slices.SortedFunc(slices.Values(s.views()), func(a, b service.View) int { return strings.Compare(a.Book.Name, b.Book.Name) })
}

func (s *site) view(name string) (service.View, error) {
	for _, view := range s.views() {
		if view.Book.Name == name {
			return view, nil
		}
	}
	return service.View{}, refuse(http.StatusNotFound, "this process owns no book named %q", name)
}
