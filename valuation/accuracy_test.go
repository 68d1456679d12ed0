package valuation_test

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/intraval/intraval/valuation"
)

// These benchmarks measure accuracy, not time. Run them with -benchtime 1x.

var oneIndexKinds = []string{"paper", "riders", "seasoned"}

// corners returns the eight moves with the same sizes as m.
func (m move) corners() (all []move) {
	for signs := range 8 {
		sign := func(bit int) float64 { return float64(1 - 2*(signs>>bit&1)) }
		all = append(all, move{m.index * sign(0), m.volatility * sign(1), m.rates * sign(2)})
	}
	return all
}

func headline(r *valuation.Result) map[string]float64 {
	named := map[string]float64{"liability": r.Revaluation.Liability.Value}
	if r.Capital != nil {
		named["scr"] = r.Capital.SCR.Value
	}
	for _, index := range r.Revaluation.Indices {
		named["delta"] += index.Delta1Pct.Value
	}
	return named
}

// BenchmarkAccuracy reports the surrogate's worst error against full Monte Carlo
// over the corners of the ordinary and the crash move, with the anchor left at the close.
// As in messages, a liability that nets to little is judged against its gross amount.
func BenchmarkAccuracy(b *testing.B) {
	for _, kind := range append(oneIndexKinds, "dynamic") {
		for name, size := range map[string]move{"ordinary": ordinary, "crash": crash} {
			b.Run(kind+"/"+name, func(b *testing.B) {
				book := generate(b, strings.Replace(kind, "dynamic", "paper", 1), 30_000, 77)
				if kind == "dynamic" {
					book.HullWhite = &valuation.HullWhite{MeanReversion: 0.1, Volatility: 0.01, Correlations: []float64{0.2}}
					book.LapseRate, book.DynamicLapse = 0.04, &valuation.DynamicLapse{Sensitivity: 1.25, Floor: 0.01, Cap: 0.08}
				}
				size.on(book)
				engine := must(valuation.NewEngine(b.Context(), book, valuation.Market{}, valuation.Options{}))(b)
				worst := map[string]float64{}
				for _, m := range size.corners() {
					market, request := m.on(book), valuation.Request{Paths: 4096, Deltas: true, Capital: true}
					got, truth := headline(follow(b, engine, market)), must(valuation.MonteCarlo(b.Context(), book, market, request, valuation.Options{}))(b)
					for figure, want := range headline(truth) {
						amount, r := math.Abs(want), truth.Revaluation
						if gross := r.Benefits.Value + r.Fees.Value; figure == "liability" && amount < gross/4 {
							b.Logf("after %+v the liability nets to %.2g%% of its gross amount, and errs by %.2g%% of itself", m, 100*want/gross, 100*(got[figure]/want-1))
							amount = gross
						}
						worst[figure] = max(worst[figure], 100*math.Abs(got[figure]-want)/amount)
					}
				}
				for figure, percent := range worst {
					b.ReportMetric(percent, "%-"+figure)
				}
			})
		}
	}
}

// largeInforceBook draws 190,000 contracts from Gan and Valdez's 3,800, each with
// its age, holdings and bases moved a little, so that no two are alike.
func largeInforceBook(b *testing.B) *valuation.Book {
	book, random := load(b, dataFile(b, "data/gan-valdez/inforce3800.yaml")), rand.New(rand.NewPCG(1, 2))
	near := func(x float64) float64 { return x * (0.9 + 0.2*random.Float64()) }
	book.Contracts = slices.Repeat(book.Contracts, 50)
	for i := range book.Contracts {
		c, base := &book.Contracts[i], near(1)
		c.AgeYears, c.Holdings = near(c.AgeYears), slices.Clone(c.Holdings)
		c.DeathBase, c.LivingBase, c.WithdrawalBalance = base*c.DeathBase, base*c.LivingBase, base*c.WithdrawalBalance
		for fund, amount := range c.Holdings {
			c.Holdings[fund] = near(amount)
		}
	}
	return book
}

// BenchmarkFiveIndices times full Monte Carlo of the liability and all Greeks at
// 1,024 paths, and reports the surrogate's error against it with the anchor left at the close.
func BenchmarkFiveIndices(b *testing.B) {
	book := largeInforceBook(b)
	ordinary.on(book)
	anchored := sync.OnceValue(func() *valuation.Engine {
		return must(valuation.NewEngine(b.Context(), book, valuation.Market{}, valuation.Options{}))(b)
	})
	request := valuation.Request{Paths: 1024, Deltas: true}
	b.Run("time", func(b *testing.B) {
		must(valuation.MonteCarlo(b.Context(), book, valuation.Market{}, request, valuation.Options{}))(b)
	})
	for _, c := range []struct {
		name string
		move move
	}{{"ordinary", ordinary}, {"crash", crash}} {
		b.Run(c.name, func(b *testing.B) {
			engine, market := anchored(), c.move.on(book)
			truth := must(valuation.MonteCarlo(b.Context(), book, market, request, valuation.Options{}))(b)
			must(engine.Revalue(b.Context(), market))(b)
			must(engine.Tune(b.Context()))(b)
			got := &valuation.Result{Revaluation: must(engine.Revalue(b.Context(), market))(b)}
			for figure, want := range headline(truth) {
				b.ReportMetric(100*(headline(got)[figure]/want-1), "%-"+figure)
			}
			b.ReportMetric(100*got.Revaluation.LiabilityError, "%-stated-liability")
			b.ReportMetric(100*got.Revaluation.DeltaError, "%-stated-worst-delta")
		})
	}
}

// BenchmarkProducts reports the surrogate's errors on a desk book, after a fall of 5% with three points more of volatility.
func BenchmarkProducts(b *testing.B) {
	book := generate(b, "desk", 10_000, 77)
	market := move{index: -0.05, volatility: 0.03}.on(book)
	engine := must(valuation.NewEngine(b.Context(), book, valuation.Market{}, valuation.Options{}))(b)
	must(engine.Revalue(b.Context(), market))(b)
	must(engine.Tune(b.Context()))(b)
	got := must(engine.Revalue(b.Context(), market))(b)
	want := must(valuation.MonteCarlo(b.Context(), book, market, valuation.Request{Paths: 2048, Deltas: true}, valuation.Options{}))(b).Revaluation
	report := func(name string, got, want valuation.Figure, amount float64) {
		b.ReportMetric(100*(got.Value-want.Value)/amount, "%-"+name)
		b.ReportMetric(100*got.StdError/amount, "%-"+name+"-std-error")
		b.ReportMetric(100*want.StdError/amount, "%-"+name+"-truth-std-error")
	}
	report("liability", got.Liability, want.Liability, want.Benefits.Value+want.Fees.Value)
	report("delta", got.TotalDelta1Pct, want.TotalDelta1Pct, math.Abs(want.TotalDelta1Pct.Value))
}

// BenchmarkProductCoverage is BenchmarkCoverage for a dozen small desk books, with the service's effort.
// The truth is about as noisy as the anchor, so its own error is allowed for.
func BenchmarkProductCoverage(b *testing.B) {
	covered, counted := 0.0, 0.0
	for seed := range uint64(12) {
		random, book := rand.New(rand.NewPCG(seed, 9)), generate(b, "desk", 400, 1000+seed)
		market := move{index: 0.1*random.Float64() - 0.05, volatility: 0.06*random.Float64() - 0.03}.on(book)
		engine := must(valuation.NewEngine(b.Context(), book, valuation.Market{}, valuation.Options{Seed: seed, Frugal: true}))(b)
		got := &valuation.Result{Revaluation: must(engine.Revalue(b.Context(), market))(b), Sensitivities: must(engine.Sensitivities(b.Context(), market))(b)}
		want := figures(book, must(valuation.MonteCarlo(b.Context(), book, market, valuation.Request{Paths: 4096, Deltas: true}, valuation.Options{Seed: seed}))(b))
		for name, figure := range figures(book, got) {
			if counted++; math.Abs(figure.Value-want[name].Value) <= 2*math.Hypot(figure.StdError, want[name].StdError) {
				covered++
			}
		}
	}
	b.ReportMetric(100*covered/counted, "%-covered")
	b.ReportMetric(counted, "figures")
}

var coverageBooks = flag.Int("books", 200, "how many books BenchmarkCoverage values")

// BenchmarkCoverage reports how often full Monte Carlo lies within two standard
// errors of the surrogate, over many books, each with a seed and a move of its own.
// The truth has several times the anchor's paths, and its own error counts against us.
func BenchmarkCoverage(b *testing.B) {
	request := valuation.Request{Paths: 16384, Deltas: true}
	covered, counted := map[string]float64{}, map[string]float64{}
	count := func(name string, got, want valuation.Figure) {
		if counted[name]++; math.Abs(got.Value-want.Value) <= 2*got.StdError {
			covered[name]++
		}
	}
	for seed := range uint64(*coverageBooks) {
		random := rand.New(rand.NewPCG(seed, 9))
		book, size := generate(b, oneIndexKinds[seed%3], 4096, 1000+seed), []move{ordinary, crash}[seed%2]
		upTo := func(limit float64) float64 { return limit * (2*random.Float64() - 1) }
		market := move{upTo(size.index), upTo(size.volatility), upTo(size.rates)}.on(book)
		// Any holding will do, and this one is about a hedge.
		book.Indices[0].PositionSymbol = "HELD"
		atClose := must(valuation.MonteCarlo(b.Context(), book, valuation.Market{}, request, valuation.Options{Seed: seed}))(b).Revaluation
		market.Quotes["HELD"] = atClose.Indices[0].HedgeUnits.Value

		engine := must(valuation.NewEngine(b.Context(), book, valuation.Market{}, valuation.Options{Seed: seed}))(b)
		first := must(engine.Revalue(b.Context(), market))(b)
		got := follow(b, engine, market)
		truth := must(valuation.MonteCarlo(b.Context(), book, market, valuation.Request{Paths: request.Paths, Deltas: true, Capital: true}, valuation.Options{Seed: seed}))(b)

		want := figures(book, truth)
		for name, figure := range figures(book, got) {
			kind, _, _ := strings.Cut(name, "_")
			count(kind, figure, want[name])
		}
		for name, figure := range got.Revaluation.Segments {
			count("segment", figure, truth.Revaluation.Segments[name])
		}
		count("first-liability", first.Liability, truth.Revaluation.Liability)
		count("first-delta", first.Indices[0].Delta1Pct, truth.Revaluation.Indices[0].Delta1Pct)
		count("net-scr", *got.Capital.NetSCR, *truth.Capital.NetSCR)

		// The truths share their paths, so their differences have little noise.
		truthAt := func(market valuation.Market, deltas bool) *valuation.Revaluation {
			return must(valuation.MonteCarlo(b.Context(), book, market, valuation.Request{Paths: request.Paths, Deltas: deltas}, valuation.Options{Seed: seed}))(b).Revaluation
		}
		sinceClose := func(r *valuation.Revaluation) valuation.Figure {
			return valuation.Figure{Value: r.Liability.Value - atClose.Liability.Value}
		}
		index := book.Indices[0]
		small, volatilities := valuation.Market{Quotes: map[string]float64{index.Symbol: index.Close * 1.001}}, valuation.Market{Quotes: maps.Clone(market.Quotes)}
		maps.DeleteFunc(volatilities.Quotes, func(symbol string, _ float64) bool { return !strings.HasPrefix(symbol, index.Name+".") })
		attribution := must(engine.Attribution(b.Context(), market))(b)
		count("change", attribution.Change, sinceClose(truth.Revaluation))
		count("change-by-volatility", attribution.Volatility, sinceClose(truthAt(volatilities, false)))
		count("small-change", must(engine.Attribution(b.Context(), small))(b).Change, sinceClose(truthAt(small, false)))

		point := must(engine.Grid(b.Context(), market, []float64{upTo(0.2)}))(b)[0][0]
		market.Quotes[index.Symbol] = point.Level
		moved := truthAt(market, true)
		count("grid-liability", point.Liability, moved.Liability)
		count("grid-delta", point.Delta1Pct, moved.Indices[0].Delta1Pct)
	}
	for name, hits := range covered {
		b.ReportMetric(100*hits/counted[name], fmt.Sprint("%-", name))
	}
}
