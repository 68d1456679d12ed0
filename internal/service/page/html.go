package page

import (
	"bytes"
	"html/template"
	"net/http"
	"strings"
	"time"

	"github.com/intraval/intraval/internal/output/chart"
	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/producer"
)

var layout = template.Must(template.New("page.html").
	Funcs(template.FuncMap{
		"amount": amount, "band": band, "count": render.Count, "clock": clock,
		"move": func(share float64) string { return withMinus(render.Move(share)) }, "level": render.Level, "proxy": render.Proxy,
	}).
	ParseFS(assets, "assets/page.html"))

// document is what the template shows: one book, or else the list of them.
type document struct {
	Owned   int
	Book    *bookSheet
	Rows    []bookRow
	Missing string // a book that was asked for
}

type bookRow struct {
	figures
	Trend template.HTML
}

func (s *site) serveHTML(w http.ResponseWriter, r *http.Request) {
	views, name := s.sortedViews(), r.URL.Query().Get("book")
	d, status := document{Owned: len(views)}, http.StatusOK
	for _, view := range views {
		if view.Book.Name == name || name == "" && len(views) == 1 {
			d.Book = newBookSheet(view.Book, s.figures(view), s.record(view.Book.Name))
		}
	}
	if d.Book == nil {
		for _, view := range views {
			d.Rows = append(d.Rows, bookRow{s.figures(view), trend(s.record(view.Book.Name).points(liabilityTopic))})
		}
		if name != "" {
			d.Missing, status = name, http.StatusNotFound
		}
	}
	var text bytes.Buffer
	if err := layout.Execute(&text, d); err != nil {
		writeError(w, err)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = text.WriteTo(w)
}

// trend leaves out the band: it could not be seen in a row, and would treble the size of the list.
func trend(points []chart.Point) template.HTML {
	for i := range points {
		points[i].Band = 0
	}
	return chart.Chart{Title: "Liability through the day", Bare: true, X: chart.Axis{Time: true}, Lines: []chart.Line{{Points: points}}}.SVG()
}

func amount(x float64) string { return withMinus(render.Amount(x)) }

func withMinus(number string) string { return strings.Replace(number, "-", "−", 1) }

func band(f producer.Figure) string { return "±\u00a0" + amount(bandErrors*f.StdError) }

func clock(t time.Time) string { return t.UTC().Format(time.DateTime) + " UTC" }
