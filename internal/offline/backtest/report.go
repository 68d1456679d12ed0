package backtest

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/intraval/intraval/internal/output/chart"
	"github.com/intraval/intraval/internal/output/render"
	"github.com/intraval/intraval/internal/output/report"
)

// worstSteps is how many of the hedge's largest misses a report lists.
const worstSteps = 5

// Report lays the result out for people.
func (r *Result) Report() report.Report {
	subtitle := fmt.Sprintf("From the book's close, %s, to %s UTC. Band %g%% of hedge_units, cost %g bp of the value traded.",
		r.asOfText, clock(r.Steps[len(r.Steps)-1].Time), r.BandPct, r.CostBp)
	if r.Currency != "" {
		subtitle += " Amounts in " + r.Currency + "."
	}
	return report.Report{
		Title:    "Delta hedge of " + r.Book,
		Subtitle: subtitle,
		Headlines: []report.Headline{
			r.headline("Variance removed"),
			r.IndicesOnly.headline("Where only indices moved"),
			{Label: "Unhedged profit and loss", Value: render.Amount(r.UnhedgedPnL), Detail: "the liability went from " +
				render.Amount(r.Close.Liability) + " to " + render.Amount(r.Steps[len(r.Steps)-1].Liability)},
			{Label: "Hedged profit and loss", Value: render.Amount(r.HedgedPnL), Detail: "after costs of " + render.Amount(r.Costs) + " on " + count(len(r.Trades), "trade")},
		},
		Warnings: r.Warnings,
		Notes:    r.Notes,
		Charts:   r.charts(),
		Tables:   []report.Table{r.summaryTable(), r.causesTable(), r.worstTable(), r.tradesTable()},
	}
}

func (s Summary) headline(label string) report.Headline {
	if s.VarianceRemoved == nil {
		return report.Headline{Label: label, Value: s.removed(), Detail: s.VarianceRemovedReason}
	}
	return report.Headline{Label: label, Value: s.removed(), Detail: "over " + count(s.StepCount, "step")}
}

func (s Summary) removed() string {
	if s.VarianceRemoved == nil {
		return "undefined"
	}
	// Rounded down, so that only a perfect hedge shows as 100%.
	return fmt.Sprintf("%.2f%%", math.Floor(1e4**s.VarianceRemoved)/100)
}

func (r *Result) summaryTable() report.Table {
	row := func(label string, s Summary) []string {
		return []string{label, strconv.Itoa(s.StepCount), render.Amount(s.UnhedgedPnL), render.Amount(s.HoldingsPnL), render.Amount(s.Costs), render.Amount(s.HedgedPnL), s.removed()}
	}
	return report.Table{
		Title:   "Profit and loss",
		Columns: []string{"What moved", "Steps", "Unhedged", "Holdings", "Costs", "Hedged", "Variance removed"},
		Rows:    [][]string{row("Only indices", r.IndicesOnly), row("Volatility or rates", r.VolatilityOrRates), row("All steps", r.Summary)},
	}
}

func (r *Result) causesTable() report.Table {
	return report.Table{
		Title:   "What delta alone leaves unhedged",
		Columns: []string{"Cause", "Profit and loss"},
		Rows: [][]string{
			{"Gamma: delta changes during a move", render.Amount(r.Causes.Gamma)},
			{"Volatility and rates: the rest of the steps in which they moved", render.Amount(r.Causes.VolatilityAndRates)},
			{"Band: holdings away from hedge_units", render.Amount(r.Causes.Band)},
			{"Costs", render.Amount(r.Causes.Costs)},
			{"Unexplained: higher orders and the engine's error", render.Amount(r.Causes.Unexplained)},
			{"Hedged profit and loss", render.Amount(r.HedgedPnL)},
		},
	}
}

func (r *Result) worstTable() report.Table {
	steps := slices.Clone(r.Steps)
	slices.SortStableFunc(steps, func(a, b Step) int { return cmp.Compare(math.Abs(b.HedgedPnL), math.Abs(a.HedgedPnL)) })
	table := report.Table{Title: "Largest hedged gains and losses", Columns: []string{"Time (UTC)", "Unhedged", "Hedged", "What happened"}}
	for _, step := range steps[:min(worstSteps, len(steps))] {
		table.Rows = append(table.Rows, []string{clock(step.Time), render.Amount(step.UnhedgedPnL), render.Amount(step.HedgedPnL), step.events()})
	}
	return table
}

func (s Step) events() string {
	var events []string
	for _, event := range []struct {
		name     string
		happened bool
	}{
		{"indices", s.IndicesMoved}, {"volatility", s.VolatilityMoved}, {"rates", s.RatesMoved},
		{"new anchor", s.NewAnchor}, {"tick held", s.Held}, {"degraded", s.Degraded},
	} {
		if event.happened {
			events = append(events, event.name)
		}
	}
	return strings.Join(events, ", ")
}

func (r *Result) tradesTable() report.Table {
	table := report.Table{
		Title:   "Holdings at the close, and " + count(len(r.Trades), "trade"),
		Columns: []string{"Time (UTC)", "Index", "Units bought", "Level", "Cost", "Holding"},
		Folded:  true,
	}
	for _, name := range r.indexNames() {
		index := r.Close.Indices[name]
		table.Rows = append(table.Rows, []string{"close", name, "", level(index.Level), "", render.Amount(index.Holding)})
	}
	for _, t := range r.Trades {
		table.Rows = append(table.Rows, []string{clock(t.Time), t.Index, render.Amount(t.Units), level(t.Level), render.Amount(t.Cost), render.Amount(t.Holding)})
	}
	return table
}

// charts start at the first step: the night since the close would squeeze a day into a corner.
func (r *Result) charts() []chart.Chart {
	line := func(name string, colour chart.Colour, value func(Step) float64) chart.Line {
		l := chart.Line{Name: name, Colour: colour}
		for _, step := range r.Steps {
			l.Points = append(l.Points, chart.Point{X: chart.Seconds(step.Time), Y: value(step)})
		}
		return l
	}
	var unhedgedSum, hedgedSum float64
	unhedged := line("Unhedged", chart.Orange, func(s Step) float64 { unhedgedSum += s.UnhedgedPnL; return unhedgedSum })
	hedged := line("Hedged", chart.Blue, func(s Step) float64 { hedgedSum += s.HedgedPnL; return hedgedSum })
	overTime := chart.Axis{Time: true}
	charts := []chart.Chart{
		{Title: "Profit and loss since the close", X: overTime, Y: chart.Axis{Include: []float64{0}}, Lines: []chart.Line{unhedged, hedged}},
		{Title: "Profit and loss of each step", X: overTime, Lines: []chart.Line{
			line("Unhedged", chart.Orange, func(s Step) float64 { return s.UnhedgedPnL }),
			line("Hedged", chart.Blue, func(s Step) float64 { return s.HedgedPnL }),
		}},
	}
	for _, name := range r.indexNames() {
		charts = append(charts,
			chart.Chart{Title: name + ": level", X: overTime, Lines: []chart.Line{
				line("", chart.Purple, func(s Step) float64 { return s.Indices[name].Level }),
			}},
			chart.Chart{Title: name + ": units", X: overTime, Lines: []chart.Line{
				line("hedge_units", chart.Grey, func(s Step) float64 { return s.Indices[name].HedgeUnits }),
				line("Holding", chart.Teal, func(s Step) float64 { return s.Indices[name].Holding }),
			}})
	}
	return charts
}

func (r *Result) indexNames() []string { return slices.Sorted(maps.Keys(r.Close.Indices)) }

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func level(x float64) string { return strconv.FormatFloat(x, 'g', 8, 64) }

func clock(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05.999") }
