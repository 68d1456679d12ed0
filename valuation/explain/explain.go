// Package explain follows one contract along one path of the market, step by step and in
// double precision. Like package valuation, it does no I/O.
package explain

import (
	"fmt"
	"math"
	"slices"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/script"
)

// Result is a contract's life on one path.
type Result struct {
	Contract string  `json:"contract"`
	Product  string  `json:"product"` // "classic" for a contract without one
	Count    float64 `json:"count"`

	// The scripts. A classic contract's rules are written as a product's.
	StartScript string `json:"start_script"`
	StepScript  string `json:"step_script"`

	// Variables names those of the steps: the account, the lapse rate, and what the scripts assign.
	Variables []string `json:"variables"`
	// Columns has the cells that the scripts do not assign, but for those that name an index.
	Columns map[string]float64 `json:"columns"`
	Steps   []Step             `json:"steps"` // the first is today

	// These are discounted, and for all Count contracts.
	Benefits  float64 `json:"benefits"`
	Fees      float64 `json:"fees"`
	Liability float64 `json:"liability"`
}

// Step is one contract at the end of a step.
type Step struct {
	Years     float64   `json:"years"`
	AgeYears  float64   `json:"age"`
	Levels    []float64 `json:"levels"` // of the book's indices
	Variables []float64 `json:"variables"`
	InForce   float64   `json:"in_force"` // the share that has not died, lapsed or left

	// Benefits and Fees are the step's, for the share that was in force, and not discounted.
	Benefits float64 `json:"benefits"`
	Fees     float64 `json:"fees"`
	Discount float64 `json:"discount"`
}

// Contract explains one of a book's. If a value is not finite, it returns the steps before that one, with an error.
func Contract(book *valuation.Book, market valuation.Market, id string, path Path) (*Result, error) {
	place := slices.IndexFunc(book.Contracts, func(c model.Contract) bool { return c.ID == id })
	if place < 0 {
		return nil, unknownContract(book, id)
	}
	alone := *book
	alone.Contracts = book.Contracts[place:][:1]
	if err := valuation.Check(&alone); err != nil {
		return nil, err
	}
	if err := path.check(book); err != nil {
		return nil, err
	}
	if model.HasMatured(&alone.Contracts[0]) {
		return nil, fmt.Errorf("contract %q has matured, so it has no steps and is worth nothing", id)
	}
	scripted := contract.AsProducts(&alone)
	c, planner := &scripted.Contracts[0], contract.NewPlanner(scripted, "")
	state := &script.State{Terms: planner.Terms(c, nil)}
	walk, err := newWalk(book, scenario.NewMarket(book, market.Quotes), &path, c, state.Terms)
	if err != nil {
		return nil, err
	}
	if alone.Contracts[0].Policy == nil && model.Account(c) == 0 {
		walk.evenOutAfter = planner.ScheduleOf(&alone.Contracts[0]).Maturity
	}
	return follow(c, planner.ProductOf(c).Program, state, walk)
}

func unknownContract(book *valuation.Book, id string) error {
	const idsToShow = 3
	ids := make([]string, len(book.Contracts))
	for i := range ids {
		ids[i] = book.Contracts[i].ID
	}
	if nearest := spelling.Nearest(id, ids); nearest != "" {
		return fmt.Errorf("book %s has no contract %q: did you mean %q?", book.Name, id, nearest)
	}
	return fmt.Errorf("book %s has no contract %q: its first ids are %q", book.Name, id, ids[:min(len(ids), idsToShow)])
}

func follow(c *model.Contract, program *script.Program, state *script.State, walk *walk) (*Result, error) {
	r, shown := newResult(c, program)
	evaluator := script.Evaluator{Program: program}
	act, step := evaluator.Action(program.Start...), evaluator.Action(program.Step...)
	state.Path = walk
	for state.Reset(program); state.Step <= state.Last; state.Step, act = state.Step+1, step {
		state.Benefits, state.Fees = 0, 0
		act(state)
		row := Step{
			Years: walk.years(state.Step), AgeYears: c.AgeYears + walk.years(state.Step), Discount: walk.discount(state.Step),
			InForce:  state.Variables[script.Alive] * state.Variables[script.Unlapsed] * state.Variables[script.Remaining],
			Benefits: state.Benefits, Fees: state.Fees,
		}
		for index := range walk.book.Indices {
			row.Levels = append(row.Levels, state.Checked(walk.Level(index, state.Step)))
		}
		for _, variable := range shown {
			row.Variables = append(row.Variables, state.Variables[variable])
		}
		if state.Checked(row.Discount); state.Failed {
			return r, r.notFinite(c, &row)
		}
		r.Steps = append(r.Steps, row)
		r.Benefits += c.Count * row.Discount * row.Benefits
		r.Fees += c.Count * row.Discount * row.Fees
		r.Liability = r.Benefits - r.Fees
	}
	return r, nil
}

// newResult also returns the places of the variables that it names.
func newResult(c *model.Contract, program *script.Program) (r *Result, shown []int) {
	r = &Result{
		Contract: c.ID, Product: program.Name, Count: c.Count, Columns: map[string]float64{},
		StartScript: program.Product.Start.Text, StepScript: program.Product.Step.Text,
	}
	for place, name := range program.Variables {
		if name != "" {
			r.Variables, shown = append(r.Variables, name), append(shown, place)
		}
	}
	for i, column := range program.Columns {
		if column.Kind != model.IndexColumn && !slices.Contains(r.Variables, column.Name) {
			r.Columns[column.Name] = c.Policy.Cells[i]
		}
	}
	return r, shown
}

func (r *Result) notFinite(c *model.Contract, row *Step) error {
	what := "a value"
	if i := slices.IndexFunc(row.Variables, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }); i >= 0 {
		what = r.Variables[i]
	}
	return fmt.Errorf("%s fails in step %d: %w", what, len(r.Steps), montecarlo.NotFinite(c))
}
