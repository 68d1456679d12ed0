package learning

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

const thesisContracts, thesisSamples = 10_000, 6

// The models of the thesis's section 5.2.6. Its Tables 5.4 and 5.6 have three of them.
var thesisModels = []struct {
	name string
	learner
	inTables bool
}{
	{"glm", logLinear{maxIterations: 200}, true},
	{"tree", prunedTree{complexities: []float64{0.01}}, false},
	{"bagging", baggedTrees, false},
	{"random-forest", randomForest, true},
	{"mlp-3", perceptron{hidden: 3, decay: 1e-5, maxIterations: 1000, scalesByRange: true}, false},
	{"mlp-6", perceptron{hidden: 6, decay: 1e-5, maxIterations: 1000, scalesByRange: true}, true},
}

// study is the thesis's experiment: its eight features, money as the target, and even draws.
type study struct {
	*challenger.Problem
	features *mat.Dense
	values   []float64
}

// BenchmarkThesis prints the figures of docs/evidence/thesis.md. Run it with -benchtime 1x.
func BenchmarkThesis(b *testing.B) {
	book := generate(b, "riders", thesisContracts)
	book.Capital.OmitFirstYearCashFlows = true
	p, reference := solve(b, book, 1024, scenario.Move{})
	s := study{p, mat.NewDense(thesisContracts, 8, nil), mat.Col(nil, challenger.Column(0, challenger.Liability), reference.Contracts)}
	known := products{}
	for i := range book.Contracts {
		c := &book.Contracts[i]
		s.features.SetRow(i, []float64{known.of(c), c.TermYears, float64(c.Sex), c.AgeYears, model.Account(c), c.WithdrawalRate, c.IncomeRatio, c.RollupRate})
	}
	sorted := slices.Sorted(slices.Values(s.values))
	quartile := func(q float64) float64 { return stat.Quantile(q/4, stat.Empirical, sorted, nil) }
	fmt.Printf("Monte Carlo: liability %.1f million, SCR %.1f million; quartiles of a contract %.1f, %.0f, %.0f, %.0f, %.0f\n",
		reference.Totals[challenger.Liability]/1e6, reference.Totals[challenger.SCR]/1e6, quartile(0), quartile(1), quartile(2), quartile(3), quartile(4))
	for b.Loop() {
		s.compare(b, 230)
		s.compare(b, 460)
		s.capital(b, s.compare(b, 920))
	}
}

func evenTask(features *mat.Dense, values []float64, queries *mat.Dense, sample int) *task {
	return &task{
		features: features, targets: mat.NewDense(len(values), 1, values), weights: slices.Repeat([]float64{1}, len(values)),
		queries: queries, seed: uint64(sample), workers: runtime.GOMAXPROCS(0),
	}
}

// compare draws from the book's first half and tests on its second. It returns each model's estimates of the whole book.
func (s study) compare(b *testing.B, count int) map[string][]float64 {
	const half = thesisContracts / 2
	totals := map[string][]float64{}
	for _, m := range thesisModels {
		var rmses, testErrors, bookErrors []float64
		for sample := range thesisSamples {
			rows := rand.New(rand.NewPCG(uint64(sample), uint64(count))).Perm(half)[:count]
			values := make([]float64, count)
			for i, row := range rows {
				values[i] = s.values[row]
			}
			predicted := must(m.learn(b.Context(), evenTask(rowsOf(s.features, rows), values, s.features, sample)))(b).Contracts.RawMatrix().Data
			rmses = append(rmses, floats.Distance(predicted[half:], s.values[half:], 2)/math.Sqrt(half))
			testErrors = append(testErrors, 100*(floats.Sum(predicted[half:])/floats.Sum(s.values[half:])-1))
			bookErrors = append(bookErrors, 100*(floats.Sum(predicted)/floats.Sum(s.values)-1))
			totals[m.name] = append(totals[m.name], floats.Sum(predicted))
		}
		fmt.Printf("%d contracts, %-13s  RMSE %s  test error %% %s  book error %% %s\n",
			count, m.name, summary("%.0f", rmses), summary("%+.2f", testErrors), summary("%+.2f", bookErrors))
	}
	return totals
}

// capital fits the value after a year to 960 pairs of a contract and an index level. The SCR is the
// sixth largest of 1,000 losses, which is sought among the six lowest scenarios and the six highest.
func (s study) capital(b *testing.B, today map[string][]float64) {
	const count, scenarios, tail, rate = 960, 1000, 6, 0.03
	world := s.Book.Indices[0].RealWorld
	level := func(draw float64) float64 {
		return math.Exp(world.Drift - world.Volatility*world.Volatility/2 + world.Volatility*draw)
	}
	valueAfter := func(from, to int, draw float64) float64 {
		losses := must(s.Losses(b.Context(), s.Book.Contracts[from:to], 0, []scenario.Shock{{Indices: []float64{draw}}}))(b)
		return (mat.Sum(losses) + floats.Sum(s.values[from:to])) * math.Exp(rate)
	}
	scrs, errors := map[string][]float64{}, map[string][]float64{}
	for sample := range thesisSamples {
		random := rand.New(rand.NewPCG(uint64(sample), count))
		draws := make([]float64, scenarios)
		for i := range draws {
			draws[i] = random.NormFloat64()
		}
		slices.Sort(draws)
		levels := make([]float64, scenarios)
		for i, draw := range draws {
			levels[i] = level(draw)
		}
		rows, values := random.Perm(thesisContracts)[:count], make([]float64, count)
		chosen := floats.Span(make([]float64, count), levels[0], levels[scenarios-1])
		for i, row := range rows {
			nearest := floats.NearestIdx(levels, chosen[i])
			chosen[i], values[i] = levels[nearest], valueAfter(row, row+1, draws[nearest])
		}
		var features mat.Dense
		features.Augment(rowsOf(s.features, rows), mat.NewVecDense(count, chosen))
		var queries, after []float64
		for _, draw := range slices.Concat(draws[:tail], draws[scenarios-tail:]) {
			after = append(after, valueAfter(0, thesisContracts, draw))
			for i := range thesisContracts {
				queries = append(append(queries, s.features.RawRowView(i)...), level(draw))
			}
		}
		scrOf := func(today float64) float64 { return slices.Sorted(slices.Values(after))[tail]/(1+rate) - today }
		truth := scrOf(floats.Sum(s.values))
		scrs["Monte Carlo"] = append(scrs["Monte Carlo"], truth/1e6)
		for _, m := range thesisModels {
			if m.inTables {
				task := evenTask(&features, values, mat.NewDense(len(after)*thesisContracts, features.RawMatrix().Cols, queries), sample)
				predicted := must(m.learn(b.Context(), task))(b).Contracts.RawMatrix().Data
				for i := range after {
					after[i] = floats.Sum(predicted[i*thesisContracts:][:thesisContracts])
				}
				scr := scrOf(today[m.name][sample])
				scrs[m.name], errors[m.name] = append(scrs[m.name], scr/1e6), append(errors[m.name], 100*(scr/truth-1))
			}
		}
	}
	fmt.Printf("SCR, Monte Carlo    millions %s\n", summary("%.1f", scrs["Monte Carlo"]))
	for _, m := range thesisModels {
		if m.inTables {
			fmt.Printf("SCR, %-13s  millions %s  error %% %s\n", m.name, summary("%.1f", scrs[m.name]), summary("%+.1f", errors[m.name]))
		}
	}
}

// summary gives the mean and the range.
func summary(format string, values []float64) string {
	return fmt.Sprintf(format+" ("+format+" to "+format+")", stat.Mean(values, nil), floats.Min(values), floats.Max(values))
}
