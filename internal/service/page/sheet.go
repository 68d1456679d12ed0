package page

import (
	"cmp"
	"fmt"
	"html/template"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/chart"
	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// maxSegments is how many segments the page lists. The JSON route has all.
const maxSegments = 50

// bookSheet is all that the page shows of one book.
type bookSheet struct {
	figures
	Currency string
	AsOf     string
	FirstID  string
	// CanLookUp says that the contracts are here to be looked up.
	CanLookUp bool

	Figures, Market, Engine []card
	DeltaCards              []card // of several indices; a single one is among the Figures
	Segments                []segmentRow
	MoreSegments            int
	HasPositions            bool
	HedgeTables             [][][]string // each under a row of titles
	PartsTable              [][]string

	record *record
	day    chart.Axis
}

// card is a number as it is now, above its chart.
type card struct {
	Title, Of    string
	Amount, Unit string
	Note         string
	Chart        template.HTML
}

type segmentRow struct {
	Name      string
	Liability producer.Figure
}

func newBookSheet(book *config.Book, f figures, r *record) *bookSheet {
	s := &bookSheet{figures: f, Currency: book.Currency, AsOf: book.AsOfText(), record: r, day: chart.Axis{Time: true}}
	if f.Liabilities == nil || f.Deltas == nil {
		return s
	}
	if points := r.points(liabilityTopic); len(points) > 0 {
		s.day.Include = []float64{points[0].X, points[len(points)-1].X}
	}
	if s.CanLookUp = checkHasContracts(book) == nil; len(book.Contracts) > 0 {
		s.FirstID = book.Contracts[0].ID
	}
	s.addFigures(book)
	s.addMarket(book)
	s.addEngine()
	s.addSegments()
	s.addHedges()
	s.PartsTable = tableWithMinus(render.PartsTable(f.SCR))
	return s
}

func (s *bookSheet) chart(title string, t topic, colour chart.Colour, y chart.Axis) template.HTML {
	return chart.Chart{Title: title + " through the day", X: s.day, Y: y, Lines: []chart.Line{{Colour: colour, Points: s.record.points(t)}}}.SVG()
}

func (s *bookSheet) addFigures(book *config.Book) {
	add := func(title, of string, f producer.Figure, t topic, colour chart.Colour, note string) {
		s.Figures = append(s.Figures, card{title, of, amount(f.Value), band(f), note, s.chart(title, t, colour, chart.Axis{})})
	}
	l := s.Liabilities
	add("Liability", "", l.Liability, liabilityTopic, chart.Blue,
		fmt.Sprintf("Benefits %s less fees %s", amount(l.Benefits.Value), amount(l.Fees.Value)))
	for _, index := range book.Indices {
		greeks := s.Deltas.Indices[index.Name]
		note := fmt.Sprintf("Hedge with %s units", amount(greeks.HedgeUnits.Value))
		if greeks.NetDelta1Pct != nil {
			note += ", net delta " + amount(greeks.NetDelta1Pct.Value)
		}
		add("Delta per 1%", index.Name, greeks.Delta1Pct, deltaTopic(index.Name), chart.Teal, note)
		s.HasPositions = s.HasPositions || index.PositionSymbol != ""
	}
	if len(book.Indices) > 1 {
		s.Figures, s.DeltaCards = s.Figures[:1:1], s.Figures[1:]
	}
	if m := s.SCR; m != nil {
		note := fmt.Sprintf("Mean over %.4g min %s", m.Rolling.WindowSeconds/60, amount(m.Rolling.Mean))
		if m.NetSCR != nil {
			note += ", net SCR " + amount(m.NetSCR.Value)
		}
		add("SCR", fmt.Sprintf("%.4g%%, one year", 100*m.SCRConfidence), m.SCR, scrTopic, chart.Purple, note)
	} else {
		s.Figures = append(s.Figures, card{Title: "SCR", Amount: "–", Note: "Being valued", Chart: s.chart("SCR", scrTopic, chart.Purple, chart.Axis{})})
	}
}

var symbolKinds = []config.SymbolKind{config.IndexSymbol, config.VolatilitySymbol, config.RateSymbol, config.PositionSymbol}

func (s *bookSheet) addMarket(book *config.Book) {
	rank := func(name string) int { return slices.Index(symbolKinds, book.Symbols[name].Kind) }
	for _, name := range slices.SortedFunc(maps.Keys(book.Symbols), func(a, b string) int { return cmp.Or(rank(a)-rank(b), cmp.Compare(a, b)) }) {
		symbol := book.Symbols[name]
		if slices.ContainsFunc(book.Hedges, func(h valuation.Hedge) bool { return h.PositionSymbol == name }) {
			continue // the hedges' table has it
		}
		closed := symbol.Close / symbol.Scale
		c := card{Title: name, Of: string(symbol.Kind), Amount: quote(closed), Note: "No tick yet, so at the close",
			Chart: s.chart(name, quoteTopic(name), chart.Grey, chart.Axis{})}
		switch now, ticked := s.Liabilities.Quotes[name]; {
		case symbol.Kind == config.PositionSymbol && ticked:
			c.Amount, c.Unit, c.Note = amount(now), "units", "Last tick "+s.Liabilities.QuoteTimes[name].Format(time.TimeOnly)
		case symbol.Kind == config.PositionSymbol:
			c.Amount, c.Note = "–", "No tick yet, so unknown"
		case ticked:
			c.Amount, c.Unit = quote(now), withMinus(fmt.Sprintf("%+.4g", now-closed))
			if symbol.Kind == config.IndexSymbol {
				c.Unit = withMinus(fmt.Sprintf("%+.2f%%", 100*(now/closed-1)))
			}
			c.Note = fmt.Sprintf("Close %s, last tick %s", quote(closed), s.Liabilities.QuoteTimes[name].Format(time.TimeOnly))
		}
		s.Market = append(s.Market, c)
	}
}

func quote(x float64) string { return withMinus(strconv.FormatFloat(x, 'g', 8, 64)) }

func (s *bookSheet) addEngine() {
	fromZero := func(unit string, least float64) chart.Axis {
		return chart.Axis{Unit: unit, Include: []float64{0, least}}
	}
	latency := card{Title: "Latency", Of: "tick to deltas sent", Amount: "–", Note: "No tick yet",
		Chart: s.chart("Latency", latencyTopic, chart.Orange, fromZero(" ms", 1))}
	model := s.Liabilities.Model
	bridge := card{Title: "Bridge", Of: "share of the answers", Amount: "–", Note: fmt.Sprintf("Last miss %.1f%% of the tolerance, charted below", 100*model.BridgeMiss),
		Chart: s.chart("The bridge's misses", missTopic, chart.Orange, fromZero("%", 5))}
	if recent, bridged := s.record.recent(); len(recent) > 0 {
		bridge.Amount = fmt.Sprintf("%.0f%%", 100*float64(bridged)/float64(len(recent)))
		latency.Amount, latency.Unit = fmt.Sprintf("%.1f", stat.Quantile(0.5, stat.Empirical, recent, nil)), "ms median"
		latency.Note = fmt.Sprintf("99th percentile %.1f ms, of the last %s", stat.Quantile(0.99, stat.Empirical, recent, nil), render.Count(len(recent)))
	}
	s.Engine = []card{latency, bridge, {
		Title: "Fine-tuning", Amount: render.Count(model.FineTuneIterations), Unit: "iterations", Note: "Anchored at " + clock(model.AnchorTime),
		Chart: s.chart("Fine-tuning iterations", iterationsTopic, chart.Orange, fromZero("", 5)),
	}, {
		Title: "Validation error", Amount: withMinus(fmt.Sprintf("%.3f%%", 100*model.ValidationError)), Note: "Of the surrogate, on its validation sample",
		Chart: s.chart("Validation error", validationTopic, chart.Orange, fromZero("%", 0.01)),
	}}
}

func (s *bookSheet) addHedges() {
	holdings, net := render.HedgeTables(s.Deltas)
	for _, table := range [][][]string{holdings, net} {
		if table != nil {
			s.HedgeTables = append(s.HedgeTables, tableWithMinus(table))
		}
	}
}

// tableWithMinus leaves the first column, of names, as it is.
func tableWithMinus(table [][]string) [][]string {
	for _, row := range table {
		for i := 1; i < len(row); i++ {
			row[i] = withMinus(row[i])
		}
	}
	return table
}

// OwnSCRsAt is the market time of the oldest of the parts' own SCRs, or zero if none is older than its message.
func (s *bookSheet) OwnSCRsAt() (oldest time.Time) {
	for _, part := range s.SCR.Parts {
		if part.SCR.Sequence != 0 && (oldest.IsZero() || part.SCR.MarketTime.Before(oldest)) {
			oldest = part.SCR.MarketTime
		}
	}
	return oldest
}

func (s *bookSheet) addSegments() {
	for name, segment := range s.Liabilities.Segments {
		s.Segments = append(s.Segments, segmentRow{name, segment.Liability})
	}
	if s.MoreSegments = max(0, len(s.Segments)-maxSegments); s.MoreSegments > 0 {
		slices.SortFunc(s.Segments, func(a, b segmentRow) int {
			return cmp.Or(cmp.Compare(math.Abs(b.Liability.Value), math.Abs(a.Liability.Value)), cmp.Compare(a.Name, b.Name))
		})
		s.Segments = s.Segments[:maxSegments]
	}
	slices.SortFunc(s.Segments, func(a, b segmentRow) int { return cmp.Compare(a.Name, b.Name) })
}
