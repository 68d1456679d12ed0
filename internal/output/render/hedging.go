package render

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/intraval/intraval/producer"
)

// Level writes an index's level with at least two decimals.
func Level(level float64) string { return fixed(level, max(decimals(level), 2)) }

// Move writes a share of an index's level as a signed percentage.
func Move(share float64) string {
	if share == 0 {
		return "0%"
	}
	return fmt.Sprintf("%+.6g%%", 100*share)
}

func (r *rows) addAttribution(a *producer.Attribution) {
	if a == nil {
		return
	}
	r.separate()
	r.add("Liability at the close", &a.CloseLiability)
	r.add("Change since the close", &a.Change)
	if a.Change.Value == 0 {
		return
	}
	for _, index := range slices.Sorted(maps.Keys(a.Indices)) {
		r.add("  from "+name(index)+" delta", new(a.Indices[index].Delta))
		r.add("  from "+name(index)+" gamma", new(a.Indices[index].Gamma))
	}
	r.add("  from volatility", &a.Volatility)
	r.add("  from rates", &a.Rates)
	r.add("  unexplained", &a.Unexplained)
}

// addBreakdown lists the parts of the SCR, unless one source of risk is all there is.
func (r *rows) addBreakdown(m *producer.SCR) {
	if len(m.Standalone) < 2 {
		return
	}
	r.add("  central loss", m.CentralLoss)
	for _, source := range slices.Sorted(maps.Keys(m.Standalone)) {
		r.add("  "+name(source)+" alone", new(m.Standalone[source]))
	}
	r.add("  less diversification", m.Diversification)
}

func writeGrids(out *strings.Builder, m *producer.Deltas) {
	for _, index := range slices.Sorted(maps.Keys(m.Indices)) {
		table := rows{{name(index) + " move", "Level", "Liability", "Delta, per 1%", "Hedge, in units"}}
		for _, p := range m.Indices[index].Grid {
			table = append(table, []string{
				fmt.Sprintf("%6s", Move(p.Move)), Level(p.Level), Amount(p.Liability.Value), Amount(p.Delta1Pct.Value), Amount(p.HedgeUnits.Value),
			})
		}
		if len(table) > 1 {
			out.WriteByte('\n')
			table.write(out)
		}
	}
}

// Proxy sums up a proxy's validation in a line.
func Proxy(p *producer.Proxy) string {
	verdict := "passed"
	if !p.Passed {
		verdict = "failed"
	}
	return fmt.Sprintf("%d terms, %s at %d points: off by %.2g%% of the account value on average, %.2g%% at worst",
		p.Terms, verdict, p.ValidationPoints, 100*p.MeanDeviation, 100*p.WorstDeviation)
}
