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

// A report lists so many of the hedge's largest misses, and charts so many holdings.
const worstSteps, mostCharted = 5, 32

// Report lays the result out for people.
func (r *Result) Report() report.Report {
	title, costs := "Delta hedge of ", fmt.Sprintf("cost %g bp of the value traded", r.CostBp)
	headlines := r.headline("Variance removed")
	if r.DeltaOnly != nil {
		title, costs = "Hedge of ", fmt.Sprintf("costs %g bp of a future, %g points of an option's volatility and %g bp of a swap's rate", r.CostBp, r.OptionCostPoints, r.SwapCostBp)
		headlines = append(headlines, r.DeltaOnly.headline("By delta alone")...)
	} else {
		headlines = append(headlines, r.IndicesOnly.headline("Where only indices moved")...)
	}
	subtitle := fmt.Sprintf("From the book's close, %s, to %s UTC. Band %g%% of the target, %s.", r.asOfText, clock(r.Steps[len(r.Steps)-1].Time), r.BandPct, costs)
	if r.Currency != "" {
		subtitle += " Amounts in " + r.Currency + "."
	}
	notes := r.Notes
	if r.VarianceRemoved == nil {
		notes = append([]string{"No share of the variance is given: " + r.VarianceRemovedReason + "."}, notes...)
	}
	return report.Report{
		Title: title + r.Book, Subtitle: subtitle, OpensWithHeadlines: true,
		Headlines: append(headlines,
			report.Headline{Label: "Unhedged profit and loss", Value: render.Amount(r.UnhedgedPnL), Detail: "the liability went from " +
				render.Amount(r.Close.Liability) + " to " + render.Amount(r.Steps[len(r.Steps)-1].Liability)},
			report.Headline{Label: "Hedged profit and loss", Value: render.Amount(r.HedgedPnL), Detail: "after costs of " + render.Amount(r.Costs) + " on " + count(len(r.Trades), "trade")},
		),
		Warnings: r.Warnings, Notes: notes, Charts: r.charts(),
		Tables: []report.Table{r.comparisonTable(), r.summaryTable(), r.causesTable(), r.worstTable(), r.tradesTable()},
	}
}

// headline returns none if there is no variance to remove.
func (s Summary) headline(label string) []report.Headline {
	if s.VarianceRemoved == nil {
		return nil
	}
	return []report.Headline{{Label: label, Value: s.removed(), Detail: "over " + count(s.StepCount, "step")}}
}

func (r *Result) comparisonTable() report.Table {
	table := report.Table{Title: "Side by side", Columns: []string{"", "No hedge", "Delta alone", "Full hedge"}}
	if r.DeltaOnly == nil {
		return table
	}
	table.Rows = [][]string{{"Profit and loss"}, {"Worst step"}, {"Costs"}, {"Variance removed"}}
	add := func(s Summary, of func(Step) float64) {
		worst := of(slices.MinFunc(r.Steps, func(a, b Step) int { return cmp.Compare(of(a), of(b)) }))
		for i, cell := range []string{render.Amount(s.HedgedPnL), render.Amount(worst), render.Amount(s.Costs), s.removed()} {
			table.Rows[i] = append(table.Rows[i], cell)
		}
	}
	add(Summary{Amounts: Amounts{HedgedPnL: r.UnhedgedPnL}}, func(s Step) float64 { return s.UnhedgedPnL })
	add(*r.DeltaOnly, func(s Step) float64 { return s.DeltaOnly.HedgedPnL })
	add(r.Summary, func(s Step) float64 { return s.HedgedPnL })
	return table
}

func (s Summary) removed() string {
	if s.VarianceRemoved == nil {
		return "-"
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
		Title:   "What the hedge leaves",
		Columns: []string{"Cause", "Profit and loss"},
		Rows: [][]string{
			{"Gamma: delta changes during a move", render.Amount(r.Causes.Gamma)},
			{"Volatility and rates: the rest of the steps in which they moved", render.Amount(r.Causes.VolatilityAndRates)},
			{"Band: holdings away from their targets", render.Amount(r.Causes.Band)},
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
		Columns: []string{"Time (UTC)", "Instrument", "Units bought", "Price", "Cost", "Holding"},
		Folded:  true,
	}
	for _, name := range r.heldNames() {
		held := r.Close.held(name)
		table.Rows = append(table.Rows, []string{"close", name, "", level(held.Price), "", render.Amount(held.Holding)})
	}
	for _, t := range r.Trades {
		table.Rows = append(table.Rows, []string{clock(t.Time), cmp.Or(t.Hedge, t.Index), render.Amount(t.Units), level(t.Level), render.Amount(t.Cost), render.Amount(t.Holding)})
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
	var sums, steps []chart.Line
	add := func(name string, colour chart.Colour, profit func(Step) float64) {
		sum := 0.0
		sums, steps = append(sums, line(name, colour, func(s Step) float64 { sum += profit(s); return sum })), append(steps, line(name, colour, profit))
	}
	if add("Unhedged", chart.Orange, func(s Step) float64 { return s.UnhedgedPnL }); r.DeltaOnly != nil {
		add("Delta alone", chart.Grey, func(s Step) float64 { return s.DeltaOnly.HedgedPnL })
	}
	add("Hedged", chart.Blue, func(s Step) float64 { return s.HedgedPnL })
	overTime := chart.Axis{Time: true}
	charts := []chart.Chart{
		{Title: "Profit and loss since the close", X: overTime, Y: chart.Axis{Include: []float64{0}}, Lines: sums},
		{Title: "Profit and loss of each step", X: overTime, Lines: steps},
	}
	for _, name := range slices.Sorted(maps.Keys(r.Close.Indices)) {
		charts = append(charts, chart.Chart{Title: name + ": level", X: overTime, Lines: []chart.Line{
			line("", chart.Purple, func(s Step) float64 { return s.Indices[name].Level }),
		}})
	}
	names := r.heldNames()
	for _, name := range names[:min(len(names), mostCharted)] {
		charts = append(charts, chart.Chart{Title: name + ": units", X: overTime, Lines: []chart.Line{
			line("Target", chart.Grey, func(s Step) float64 { return s.held(name).TargetUnits }),
			line("Holding", chart.Teal, func(s Step) float64 { return s.held(name).Holding }),
		}})
	}
	return charts
}

// heldNames lists what the hedge holds: the book's hedges, or else the indices.
func (r *Result) heldNames() []string {
	if r.Close.Hedges != nil {
		return slices.Sorted(maps.Keys(r.Close.Hedges))
	}
	return slices.Sorted(maps.Keys(r.Close.Indices))
}

func (s State) held(name string) HedgeState {
	if s.Hedges != nil {
		return s.Hedges[name]
	}
	index := s.Indices[name]
	return HedgeState{index.Level, index.HedgeUnits, index.Holding}
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func level(x float64) string { return strconv.FormatFloat(x, 'g', 8, 64) }

func clock(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05.999") }
