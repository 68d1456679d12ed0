// Package projection projects a book's liability and capital one, two and three years ahead,
// with a regress-later proxy of its cash flows. Like package valuation, it does no I/O.
package projection

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/regresslater"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// The methods.
const (
	Network           = "network"
	Polynomial        = "polynomial"
	ReducedPolynomial = "reduced-polynomial"
)

// The range of Options.Samples.
const (
	MinSamples = 1 << 8
	MaxSamples = 1 << 17
)

const (
	horizonYears   = 3
	defaultSamples = 1 << 14
)

// Options says how to project.
type Options struct {
	Method  string // empty means Network
	Samples int    // paths to which the proxy is fitted; zero means 16,384

	// Kernel, Workers and Seed are those of valuation.Options.
	Kernel  string
	Workers int
	Seed    uint64
}

// Result is a projection from the book's close. All amounts are discounted to today.
type Result struct {
	Method    string `json:"method"`
	Samples   int    `json:"samples"`
	Contracts int    `json:"simulated_contracts"`

	R2                  float64 `json:"out_of_sample_r2"` // of the paths' cash flows
	Liability           float64 `json:"liability"`        // today's, by the proxy
	MonteCarloLiability float64 `json:"monte_carlo_liability"`
	// MonteCarloSCR is set if the engine's SCR has the same definition as the first year's here.
	MonteCarloSCR *float64 `json:"monte_carlo_scr,omitempty"`

	Years []Year `json:"years"`

	Warnings []string `json:"warnings"` // reasons not to trust the figures
	Notes    []string `json:"notes"`    // what they leave out
}

// Year is the real-world distribution at the end of a year. Its liability
// counts the cash flows until then, and its loss is the liability's rise during the year.
type Year struct {
	Year              int        `json:"year"`
	Mean              float64    `json:"mean"`
	Quantiles         []Quantile `json:"quantiles"`
	SCR               float64    `json:"scr"`
	ExpectedShortfall float64    `json:"expected_shortfall"`
}

// Quantile is the liability that is not exceeded with some probability.
type Quantile struct {
	Probability float64 `json:"probability"`
	Liability   float64 `json:"liability"`
}

var fitters = map[string]struct {
	fit        regresslater.Fitter
	iterations int
}{
	Network:           {regresslater.FitNetwork, 600},
	Polynomial:        {fit: regresslater.FitPolynomial},
	ReducedPolynomial: {regresslater.FitReducedPolynomial, 200},
}

// Run fits a proxy to a book at its close, and projects it.
func Run(ctx context.Context, book *valuation.Book, options Options) (*Result, error) {
	kernels, err := kernel.Select(options.Kernel)
	if err := cmp.Or(err, options.complete(), valuation.Check(book)); err != nil {
		return nil, err
	}
	simulator, market := montecarlo.New(book, kernels), scenario.NewMarket(book, nil)
	years := regresslater.NewYears(simulator, market)
	if options.Method == Polynomial {
		if err := regresslater.CheckFullBasis(years.Known(simulator.Grid.Years), options.Samples); err != nil {
			return nil, fmt.Errorf("%w; the methods %s and %s have no such limit", err, ReducedPolynomial, Network)
		}
	}
	const mostPathBytes = 1 << 30
	if most := mostPathBytes / simulator.PathBytes(); options.Samples > most {
		return nil, fmt.Errorf("this book's paths are so long that %d samples would take over 1 GiB: ask for at most %d", options.Samples, most)
	}
	s := sampler{simulator, market, years, simulator.Select(affordableContracts(simulator, options.Samples), options.Seed), options}
	training, err := s.draw(ctx, options.Samples, montecarlo.SamplePaths, options.Method == Network)
	if err != nil {
		return nil, err
	}
	fitter := fitters[options.Method]
	proxy, err := fitter.fit(ctx, training, regresslater.Training{Kernels: kernels, Seed: options.Seed, Iterations: fitter.iterations})
	if err != nil {
		return nil, err
	}
	r := &Result{Method: options.Method, Samples: options.Samples, Contracts: len(s.contracts.Contracts), Liability: proxy.Given(0)(nil)}
	r.project(proxy, years, options.Seed)
	if err := r.check(ctx, book, s, proxy); err != nil {
		return nil, err
	}
	return r, nil
}

func (o *Options) complete() error {
	o.Method, o.Samples = cmp.Or(o.Method, Network), cmp.Or(o.Samples, defaultSamples)
	if _, known := fitters[o.Method]; !known {
		return fmt.Errorf("unknown method %q: choose %s, %s or %s", o.Method, Network, Polynomial, ReducedPolynomial)
	}
	if o.Samples < MinSamples || o.Samples > MaxSamples {
		return fmt.Errorf("the number of samples must be from %d to %d, not %d", MinSamples, MaxSamples, o.Samples)
	}
	if o.Workers <= 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	return nil
}

// affordableContracts keeps the simulation within a fixed work at the default number of samples, and spends more beyond it.
func affordableContracts(simulator *montecarlo.Simulator, samples int) int {
	const work, least = 3e10, 2000
	return max(int(work/(simulator.MeanWork[montecarlo.EveryStep]*float64(min(samples, defaultSamples)))), least)
}

type sampler struct {
	*montecarlo.Simulator
	market    scenario.Market
	years     *regresslater.Years
	contracts montecarlo.Selection
	options   Options
}

// draw may widen the first years. A cubic is too stiff for that: it would give up the middle for the tails.
func (s sampler) draw(ctx context.Context, count int, purpose montecarlo.Purpose, widen bool) (samples regresslater.Samples, err error) {
	paths := s.Draw(count, purpose.Seed(s.options.Seed))
	if widen {
		s.years.Widen(paths, horizonYears)
	}
	flows, err := s.CashFlows(ctx, s.market, s.contracts, paths, s.options.Workers)
	if err != nil {
		return samples, err
	}
	for i, path := range paths {
		samples.Inputs, samples.Values = append(samples.Inputs, s.years.Inputs(path)), append(samples.Values, floats.Sum(flows[i]))
	}
	return samples, nil
}

func (r *Result) project(proxy regresslater.Proxy, years *regresslater.Years, seed uint64) {
	const scenariosPerSample, leastScenarios, mostScenarios = 8, 1 << 13, 1 << 18
	outer := years.Scenarios(min(max(scenariosPerSample*r.Samples, leastScenarios), mostScenarios), horizonYears, false, montecarlo.CapitalScenarios.Seed(seed))
	liabilities, losses := slices.Repeat([]float64{r.Liability}, len(outer)), make([]float64, len(outer))
	for number := 1; number <= horizonYears; number++ {
		value := proxy.Given(years.Known(number))
		for i, inputs := range outer {
			liability := value(inputs)
			liabilities[i], losses[i] = liability, liability-liabilities[i]
		}
		year, sorted := Year{Year: number, Mean: stat.Mean(liabilities, nil)}, slices.Sorted(slices.Values(liabilities))
		for _, probability := range []float64{0.005, 0.05, 0.5, 0.95, 0.995} {
			year.Quantiles = append(year.Quantiles, Quantile{probability, stat.Quantile(probability, stat.Empirical, sorted, nil)})
		}
		year.SCR, year.ExpectedShortfall = regresslater.Capital(losses)
		r.Years = append(r.Years, year)
	}
}
