package valuation

import (
	"context"
	"runtime"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/machine"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// Options says how to compute. The zero value picks the fastest kernel and all cores.
type Options struct {
	// Kernel is "auto" or empty, "avx512", "avx2", "neon" or "go".
	Kernel string
	// Workers bounds the goroutines that one call keeps busy. Zero means GOMAXPROCS.
	Workers int
	// Seed selects the paths and samples. Figures under different seeds agree within their errors.
	Seed uint64
	// Frugal has an engine spend on a small book only what its tolerances need. It starts
	// sooner and revalues faster, with errors that are larger until NeedsAnchor has been heeded.
	Frugal bool
	// Parts, if above one, says that the book is one of so many like parts of a larger one.
	// An engine then starts with that share of the work, since the parts' errors average out.
	Parts int
	// Progress, if set, is told the share done of a full Monte Carlo or of the first anchor.
	Progress func(share float64)
}

// Pacer shares processors among valuations. A goroutine computes between Enter and Leave, and
// calls Yield every millisecond or so. Enter and Yield may wait while others have the processors.
type Pacer = parallel.Pacer

// WithPacer returns a context under which simulations obey a pacer.
func WithPacer(ctx context.Context, pacer Pacer) context.Context {
	return parallel.WithPacer(ctx, pacer)
}

// ResolveKernel returns the kernel that a setting selects on this processor.
func ResolveKernel(setting string) (string, error) {
	set, err := kernel.Select(setting)
	if err != nil {
		return "", err
	}
	return set.Name, nil
}

// CheckMachineCode says why products must be interpreted, which is a hundred times
// slower, under a kernel setting that would have them compiled. Otherwise it returns nil.
func CheckMachineCode(setting string) error {
	_, fallback := machine.Backend(setting)
	return fallback
}

func (o Options) workers() int {
	if o.Workers > 0 {
		return o.Workers
	}
	return runtime.GOMAXPROCS(0)
}

// firstEffort is the share of the full work that an engine starts with. That pays from some thousands of contracts.
func (o Options) firstEffort(contracts int) float64 {
	const contractsWorthAll, least = 8192, 1.0 / 16
	effort := 1 / float64(max(o.Parts, 1))
	if o.Frugal {
		effort = min(effort, float64(contracts)/contractsWorthAll)
	}
	return max(effort, least)
}

func (o Options) simulator(book *Book) (*montecarlo.Simulator, error) {
	set, err := kernel.Select(o.Kernel)
	if err != nil {
		return nil, err
	}
	if err := Check(book); err != nil {
		return nil, err
	}
	return montecarlo.New(book, set), nil
}
