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

// HedgeTables returns two tables, each under a row of titles: what the desk holds, and
// what that leaves of the liability's Greeks. A table with nothing to show is nil.
func HedgeTables(m *producer.Deltas) (holdings, net [][]string) {
	if len(m.Hedges) == 0 {
		return nil, nil
	}
	holdings = rows{{"Hedge", "Units", "Target", "Value", "Delta, per 1%", "Vega, per point", "Rho, per bp"}}
	for _, hedge := range slices.Sorted(maps.Keys(m.Hedges)) {
		h := m.Hedges[hedge]
		holdings = append(holdings, []string{name(hedge), Amount(h.Units), cell(h.TargetUnits), Amount(h.Value), Amount(h.Delta1Pct), Amount(h.Vega1Pt), Amount(h.Rho1Bp)})
	}
	if holdings = withoutIfAbsent(holdings, 2); m.Net == nil {
		return holdings, nil
	}
	net = rows{{"What is left", "Liability", "Net", "Net at the targets"}}
	add := func(label string, gross *producer.Figure, of func(*producer.NetGreeks) producer.Figure) {
		row := []string{label, cell(gross), Amount(of(m.Net).Value), absent}
		if m.NetAtTarget != nil {
			row[3] = Amount(of(m.NetAtTarget).Value)
		}
		net = append(net, row)
	}
	for _, index := range slices.Sorted(maps.Keys(m.Indices)) {
		gross := m.Indices[index]
		add(name(index)+" delta, per 1%", &gross.Delta1Pct, func(n *producer.NetGreeks) producer.Figure { return n.Indices[index].Delta1Pct })
		add("  gamma, per 1%", &gross.Gamma1Pct, func(n *producer.NetGreeks) producer.Figure { return n.Indices[index].Gamma1Pct })
		add("  vega, per point", gross.Vega1Pt, func(n *producer.NetGreeks) producer.Figure { return n.Indices[index].Vega1Pt })
	}
	add("Rho, per basis point", m.Rho1Bp, func(n *producer.NetGreeks) producer.Figure { return n.Rho1Bp })
	for i, key := range m.KeyRates {
		if len(m.KeyRates) > 1 {
			add(fmt.Sprintf("  %.4g-year rate", key.TenorYears), &key.Rho1Bp, func(n *producer.NetGreeks) producer.Figure { return n.KeyRates[i].Rho1Bp })
		}
	}
	return holdings, withoutIfAbsent(net, 3)
}

// withoutIfAbsent drops a column that has only its title, as the targets' have in a total.
func withoutIfAbsent(table rows, column int) rows {
	if !slices.ContainsFunc(table[1:], func(row []string) bool { return row[column] != absent }) {
		for i, row := range table {
			table[i] = slices.Delete(row, column, column+1)
		}
	}
	return table
}

func writeHedges(out *strings.Builder, m *producer.Deltas) {
	holdings, net := HedgeTables(m)
	for _, table := range []rows{holdings, net} {
		if table != nil {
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
