package product

import (
	"math"

	"github.com/intraval/intraval/valuation/internal/machine"
)

// The parameters at the start of a tape. The shares of the funds are followed by today's levels.
const (
	todaysAccount = iota
	flowWeight
	firstShare
)

func parameterCount(p *Product, funds int) int { return firstShare + funds + len(p.IndexColumns) }

// The series that follow those of the funds and the levels.
const (
	discountSeries = iota
	factorSeries
	flowSeries
)

// Table is some blocks of paths, as series of rows from today on.
type Table struct {
	Rows   []float32
	Blocks int

	funds, indices, steps int
}

// Resize makes room, with arbitrary contents.
func (t *Table) Resize(blocks, steps, funds, indices int) {
	t.Blocks, t.steps, t.funds, t.indices = blocks, steps, funds, indices
	if length := blocks * t.BlockLength(); length > cap(t.Rows) {
		t.Rows = machine.NewRows(length / machine.Lanes)
	} else {
		t.Rows = t.Rows[:length]
	}
}

// BlockLength returns the number of values in a block.
func (t *Table) BlockLength() int { return t.start(t.Flows() + 1) }

func (t *Table) start(series int) int { return series * (t.steps + 1) * machine.Lanes }

// Row returns one row. Step zero is today.
func (t *Table) Row(block, series, step int) []float32 {
	return t.Rows[block*t.BlockLength()+t.start(series)+step*machine.Lanes:][:machine.Lanes]
}

// Growth returns the series of what a fund has grown to, from one.
func (t *Table) Growth(fund int) int { return fund }

// Returns returns the series of a fund's gross return in each step.
func (t *Table) Returns(fund int) int { return t.funds + fund }

// Level returns the series of an index's price over today's.
func (t *Table) Level(index int) int { return 2*t.funds + index }

// Discount returns the series of the path's discount over the curve's. Like Factor, it is read only if rates vary.
func (t *Table) Discount() int { return t.Level(t.indices) + discountSeries }

// Factor returns the series of the short rate's factor.
func (t *Table) Factor() int { return t.Level(t.indices) + factorSeries }

// Flows returns the series to which a traced run adds its discounted benefits less fees.
func (t *Table) Flows() int { return t.Level(t.indices) + flowSeries }

// Today is a contract at the quotes that are being valued.
type Today struct {
	Account float64
	Shares  []float64 // of the account, in the runner's funds
	Levels  []float64 // of each of the book's indices

	// FlowWeight, unless zero, has the run add so many times its cash flows to the table's, and to no sum.
	FlowWeight float64
}

// Runner runs plans on a table. It serves one goroutine.
type Runner struct {
	frame machine.Frame
	plan  *Plan
	table *Table
}

// Bind readies the runner for a plan that holds some funds, under a curve. discounts is by step, from the first.
func (r *Runner) Bind(plan *Plan, table *Table, funds []int, discounts []float32, annuity func(step int) AnnuityPrice) {
	f := &r.frame
	r.plan, r.table = plan, table
	f.Tape, f.Steps, f.Series = plan.bind(f.Tape, discounts, annuity), plan.Steps, f.Series[:0]
	for _, fund := range funds {
		series := table.Growth(fund)
		if len(funds) == 1 {
			series = table.Returns(fund) // which spares a division
		}
		f.Series = append(f.Series, table.start(series))
	}
	for _, column := range plan.Product.IndexColumns {
		f.Series = append(f.Series, table.start(table.Level(int(plan.Cells[column]))))
	}
	f.Series = append(f.Series, table.start(table.Discount()), table.start(table.Factor()), table.start(table.Flows()))
}

// Run returns the discounted benefits and fees, each path's summed over the table's blocks.
// They last until the next call. If a value was not finite, some of them are not.
func (r *Runner) Run(today *Today) (benefits, fees []float32) {
	f, plan, form := &r.frame, r.plan, r.plan.form
	if today.FlowWeight != 0 {
		form = plan.Product.formFor(shape{plan.funds, true})
	}
	if len(f.Variables) < form.Variables*machine.Lanes {
		f.Variables = machine.NewRows(form.Variables)
	}
	set := func(place int, x float64) { f.Tape[place] = math.Float32bits(float32(x)) }
	set(todaysAccount, today.Account)
	set(flowWeight, today.FlowWeight)
	for i, share := range today.Shares {
		set(firstShare+i, share)
	}
	for i, column := range plan.Product.IndexColumns {
		set(firstShare+plan.funds+i, today.Levels[int(plan.Cells[column])])
	}
	benefits, fees = f.Variables[allBenefits*machine.Lanes:][:machine.Lanes], f.Variables[allFees*machine.Lanes:][:machine.Lanes]
	clear(benefits)
	clear(fees)
	if plan.failed {
		benefits[0] = float32(math.NaN())
		return benefits, fees
	}
	for block, length := 0, r.table.BlockLength(); block < r.table.Blocks; block++ {
		f.Table = r.table.Rows[block*length:][:length]
		form.code.Run(f)
	}
	return benefits, fees
}
