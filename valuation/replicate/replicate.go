// Package replicate finds the portfolio of bonds, cash, index holdings and options whose cash
// flows best match a book's, and tests it out of sample. Like package valuation, it does no I/O.
package replicate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"runtime"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/replication"
)

// The values of Options.Fit.
const (
	L1    = "l1"    // least absolute differences, within limits
	Lasso = "lasso" // least squares, with the lasso penalty that AIC chooses
)

// The range of Options.Paths.
const (
	MinPaths = 64
	MaxPaths = 1 << 14
)

// Options says how to replicate a book. The zero value is an L1 fit without limits.
type Options struct {
	Fit   string
	Paths int // in each fitted market; zero chooses a number that suits the book

	// The limits of the L1 fit are multiples of the liability at the close, and zero means none.
	NotionalLimit    float64 // on the long plus the short notionals of each kind of instrument
	SensitivityLimit float64 // on the error in the change of value from the close to each other fitted market

	// Kernel, Workers and Seed are those of valuation.Options.
	Kernel  string
	Workers int
	Seed    uint64

	// Progress, if set, is told what is starting, and how many of all the steps are done.
	Progress func(step string, done, total int)
}

func (o *Options) complete() error {
	usable := func(limit float64) bool { return limit >= 0 && limit <= math.MaxFloat64 }
	switch o.Fit = cmp.Or(o.Fit, L1); {
	case o.Fit != L1 && o.Fit != Lasso:
		return fmt.Errorf("the fit %q is unknown: choose %s or %s", o.Fit, L1, Lasso)
	case o.Paths != 0 && (o.Paths < MinPaths || o.Paths > MaxPaths):
		return fmt.Errorf("the number of paths must be from %d to %d, not %d", MinPaths, MaxPaths, o.Paths)
	case !usable(o.NotionalLimit) || !usable(o.SensitivityLimit):
		return fmt.Errorf("the limits must be finite and not negative, unlike %v and %v", o.NotionalLimit, o.SensitivityLimit)
	case o.Fit == Lasso && o.NotionalLimit+o.SensitivityLimit > 0:
		return fmt.Errorf("only the %s fit takes limits", L1)
	}
	if o.Workers <= 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	if o.Progress == nil {
		o.Progress = func(string, int, int) {}
	}
	return nil
}

// The sizes of a run. Work is in steps of one contract along one path.
const (
	usualNumbers = 8e6 // in the regressions
	mostNumbers  = 1.5e8
	usualWork    = 2.5e10 // for the cash flows of one sample
)

// Run replicates a book at its close. A portfolio that fails its tests is a result, not an error.
func Run(ctx context.Context, book *valuation.Book, options Options) (*Result, error) {
	kernels, err := kernel.Select(options.Kernel)
	if err := cmp.Or(err, options.complete(), valuation.Check(book)); err != nil {
		return nil, err
	}
	for i := range book.Contracts {
		if c := &book.Contracts[i]; c.Policy != nil {
			return nil, fmt.Errorf("replication takes only classic contracts, and contract %q is of the product %s", c.ID, c.Policy.Product.Name)
		}
	}
	u := replication.NewUniverse(montecarlo.New(book, kernels), options.Workers)

	// Leaving contracts out costs more accuracy than leaving paths out, so paths give way first.
	markets := float64(len(replication.FittedMarkets))
	workEach := markets * u.MeanWork[montecarlo.EveryStep]
	affordable := montecarlo.PowerOfTwoNear(usualWork/(workEach*float64(len(u.Valued))), 256, 2048)
	paths, seed := cmp.Or(options.Paths, u.PathsFor(usualNumbers, affordable)), montecarlo.ChallengerPaths.Seed(options.Seed)
	if most := int(mostNumbers / markets / float64(u.Candidates())); options.Paths > most {
		return nil, fmt.Errorf("%d paths for %d candidates would take too much memory: ask for at most %d", paths, u.Candidates(), most)
	}
	contracts := u.Select(int(2*usualWork/(workEach*float64(affordable))), seed)
	r := &Result{Fit: options.Fit, Paths: paths, Candidates: u.Candidates(), Tolerance: tolerance, Warnings: []string{}}
	if len(contracts.Contracts) < len(u.Valued) {
		r.warnf("The cash flows are those of a sample of %d contracts. Only the market-value test shows that sample's error.", len(contracts.Contracts))
	}

	const steps = 4
	options.Progress("cash flows to fit", 0, steps)
	training, err := u.Simulate(ctx, contracts, paths, seed)
	if err != nil {
		return nil, err
	}
	options.Progress(options.Fit+" fit", 1, steps)
	portfolio, err := fit(ctx, training, options)
	if err != nil {
		return nil, err
	}
	r.hold(u, portfolio)
	r.checkLimit(training.Compare(portfolio), options.SensitivityLimit)

	options.Progress("validation test", 2, steps)
	fresh, err := u.Simulate(ctx, contracts, paths, montecarlo.RefiningPaths.Seed(options.Seed))
	if err != nil {
		return nil, err
	}
	r.validate(fresh.Compare(portfolio))

	options.Progress("market-value test", 3, steps)
	if err := r.testValues(ctx, u, portfolio, options); err != nil {
		return nil, err
	}
	return r, nil
}

func fit(ctx context.Context, sample *replication.Sample, options Options) ([]replication.Holding, error) {
	if options.Fit == Lasso {
		return sample.FitLasso(ctx)
	}
	return sample.FitL1(ctx, replication.Limits{Notional: options.NotionalLimit, Sensitivity: options.SensitivityLimit})
}
