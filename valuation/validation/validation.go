// Package validation sets the surrogate and its challengers beside full Monte Carlo, on
// one book and a ladder of stressed markets. Like package valuation, it does no I/O.
package validation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// Options says what to validate, and how.
type Options struct {
	Methods []string // of those that Methods lists; nil means all
	Paths   int      // for each contract in full Monte Carlo; zero chooses a number that suits the book

	// Kernel, Workers and Seed are those of valuation.Options.
	Kernel  string
	Workers int
	Seed    uint64

	// Now, if set, is the clock by which methods are timed.
	Now func() time.Time
	// Progress, if set, is told what is starting, and how many of all the steps are done.
	Progress func(step string, done, total int)
}

// MaxPaths is the most that Options.Paths may be.
const MaxPaths = 1 << 24

// challengerPaths is as many as the surrogate's sample ever has on a tick.
const challengerPaths = 1024

// Run validates a book. A method that fails is reported as such, and the others go on.
func Run(ctx context.Context, book *valuation.Book, options Options) (*Report, error) {
	kernels, err := kernel.Select(options.Kernel)
	if err := cmp.Or(err, options.complete(), valuation.Check(book)); err != nil {
		return nil, err
	}
	p := &challenger.Problem{
		Simulator: montecarlo.New(book, kernels), Budget: surrogate.SampleSize, Paths: challengerPaths,
		Seed: options.Seed, Workers: options.Workers, Meter: &challenger.Meter{},
	}
	var markets []scenario.Market
	for _, rung := range ladder {
		markets = append(markets, scenario.NewMarket(book, nil).After(rung.move))
	}
	steps, started := len(ladder)+len(options.Methods), options.Now()
	progress := func(done int) {
		if done < len(ladder) {
			options.Progress("full Monte Carlo: "+ladder[done].name, done, steps)
		}
	}
	progress(0)
	paths := cmp.Or(options.Paths, p.PathsWithin(3e9, montecarlo.SampledSteps, 1<<9, 1<<16))
	reference, err := p.Solve(ctx, markets, paths, progress)
	if err != nil {
		return nil, err
	}
	report := &Report{Reference: describe(reference)}
	report.Reference.Paths, report.Reference.Budget, report.Reference.Seconds = paths, budgetOf(p.Meter), options.Now().Sub(started).Seconds()

	for i, name := range options.Methods {
		options.Progress(name, len(ladder)+i, steps)
		engine := &surrogateRun{
			options:  valuation.Options{Kernel: options.Kernel, Workers: options.Workers, Seed: options.Seed},
			progress: func(market string) { options.Progress(name+": "+market, len(ladder)+i, steps) },
		}
		estimate := engine.estimate
		if name != surrogateName {
			estimate = challengers[slices.IndexFunc(challengers, func(c namedMethod) bool { return c.name == name })].estimate
		}
		p.Meter, started = &challenger.Meter{}, options.Now()
		answer, err := attempt(ctx, estimate, p)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		m := Method{Name: name, Status: statusOf(err), Budget: budgetOf(p.Meter), Seconds: options.Now().Sub(started).Seconds()}
		if err != nil {
			m.Cause = err.Error()
		} else {
			m.score(p, answer, reference)
		}
		if name == surrogateName {
			report.Verdict = engine.judge(answer, reference, book.Tolerance)
		}
		report.Methods = append(report.Methods, m)
	}
	return report, nil
}

func (o *Options) complete() error {
	if o.Methods == nil {
		o.Methods = Methods()
	}
	for i, name := range o.Methods {
		if !slices.Contains(Methods(), name) || slices.Contains(o.Methods[:i], name) {
			return fmt.Errorf("the method %q is unknown or repeated: choose among %s", name, strings.Join(Methods(), ", "))
		}
	}
	if o.Paths < 0 || o.Paths > MaxPaths {
		return fmt.Errorf("the number of paths must be at most %d, and not negative", MaxPaths)
	}
	if o.Workers <= 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	if o.Now == nil {
		o.Now = func() time.Time { return time.Time{} }
	}
	if o.Progress == nil {
		o.Progress = func(string, int, int) {}
	}
	return nil
}

func budgetOf(m *challenger.Meter) Budget { return Budget{m.Contracts, m.Paths} }

// attempt returns an answer with finite totals, or an error. gonum reports a degenerate matrix by a panic.
func attempt(ctx context.Context, estimate challenger.Method, p *challenger.Problem) (a *challenger.Answer, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			a, err = nil, fmt.Errorf("%v", cause)
		}
	}()
	if a, err = estimate(ctx, p); err != nil {
		return nil, err
	}
	mayOmit := a.Totals != nil
	if !mayOmit {
		a.Totals = p.TotalsOf(a.Contracts)
	}
	if len(a.Totals) != p.Columns() {
		return nil, fmt.Errorf("it gave %d figures instead of %d", len(a.Totals), p.Columns())
	}
	// Any amount below this can be squared, and divided by a scale.
	const largest = 1e100
	unusable := func(x float64) bool { return math.Abs(x) > largest || math.IsNaN(x) && !mayOmit }
	if slices.ContainsFunc(a.Totals, unusable) || !slices.ContainsFunc(a.Totals, isFinite) {
		return nil, errNotFinite
	}
	return a, nil
}

var errNotFinite = fmt.Errorf("%w: a figure is not finite", challenger.ErrNotConverged)

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func statusOf(err error) Status {
	switch {
	case err == nil:
		return StatusOK
	case errors.Is(err, challenger.ErrNotConverged):
		return StatusNotConverged
	case errors.Is(err, challenger.ErrNotApplicable):
		return StatusNotApplicable
	default:
		return StatusFailed
	}
}
