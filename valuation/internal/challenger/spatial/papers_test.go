package spatial

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/model"
)

const papersSamples = 6

// BenchmarkPapers prints the tables of docs/evidence/papers.md: errors in per cent, for six samples.
func BenchmarkPapers(b *testing.B) {
	book := generate(b, "paper", 100_000)
	book.Capital.OmitFirstYearCashFlows = true
	if folder := os.Getenv("INTRAVAL_TEST_DATA"); folder != "" {
		withTable, err := config.LoadBook(filepath.Join(folder, "data/gan-valdez/published340.yaml"))
		if err != nil {
			b.Fatal(err)
		}
		book.Mortality = withTable.Mortality
		fmt.Println("mortality: 1996 IAM")
	}
	p, reference := solve(b, book, 1024, 1)
	fmt.Printf("liability, delta and SCR: %.5g, with standard errors %.2g\n", reference.Totals, reference.StdErrors)
	for b.Loop() {
		t := &errorTable{truth: reference.Totals, errors: map[string][]float64{}, spreads: map[string][]float64{}}
		reproduceGreeks(b, *p, t)
		reproduceSCR(b, *p, t)
		seekCauses(b, *p, t)
		addSurrogate(b, book, t)
		for _, row := range t.rows {
			errors := t.errors[row]
			fmt.Printf("%-42s %7.3f  root mean square %.3f\n", row, errors, floats.Norm(errors, 2)/math.Sqrt(float64(len(errors))))
			if spreads := t.spreads[row]; spreads != nil {
				fmt.Printf("    mean error %.2f, validation RMSE %.2f of the mean\n", stat.Mean(errors, nil), stat.Mean(spreads, nil))
			}
		}
	}
}

type errorTable struct {
	truth  []float64
	rows   []string
	errors map[string][]float64
	// spreads has a network's errors on single validation contracts, as shares of their mean.
	spreads map[string][]float64
}

func (t *errorTable) add(row string, estimate, truth float64) {
	if !slices.Contains(t.rows, row) {
		t.rows = append(t.rows, row)
	}
	t.errors[row] = append(t.errors[row], 100*(estimate-truth)/math.Abs(truth))
}

// reproduceGreeks draws new representatives for each sample, and keeps the training and validation contracts.
func reproduceGreeks(b *testing.B, p challenger.Problem, t *errorTable) {
	random, truth := newRandom(0), t.truth[challenger.Delta]
	training, validation := trainingGrid.draw(trainingCount, random), singles(&p, shuffled(&p, random)[:validationCount])
	addSurface := func(row string, s *surface) {
		deltas := mat.NewDense(len(p.Sizes), 1, nil)
		check(b, s.estimate(b.Context(), &p, deltas))
		t.add("delta: "+row, mat.Sum(deltas), truth)
	}
	simulate := func(contracts []model.Contract) []float64 {
		return mat.Col(nil, int(challenger.Delta), must(p.Simulate(b.Context(), contracts))(b))
	}
	exactSpherical, exactExponential := spherical, exponential
	exactSpherical.nuggets, exactExponential.nuggets = []float64{leastNugget}, []float64{leastNugget}
	for range papersSamples {
		representatives := representativeGrid.draw(representativeCount, random)
		samples := newPortfolios(representatives, training, validation)
		deltas := simulate(samples.contracts)
		own := mat.NewDense(representativeCount, 1, deltas[:representativeCount])
		addSurface("kriging, spherical", must(exactSpherical.fit(b.Context(), &p, representatives, own))(b))
		addSurface("kriging, exponential", must(exactExponential.fit(b.Context(), &p, representatives, own))(b))
		addSurface("IDW, power 1", inverseDistances(moneynessSpace(&p).locate(representatives), own, 1))
		addSurface("IDW, power 100", inverseDistances(moneynessSpace(&p).locate(representatives), own, 100))
		addSurface("RBF", must(setting{gaussian, 1, leastNugget}.solve(rangeSpace(&p, amounts), representatives, own))(b))
		addNetwork(b, t, "delta: network", deltaLearner(&p, samples), deltas, truth)
		addNetwork(b, t, "delta: network, ratios up to 60", newLearner(&p, samples, ratios(60), deltaLearningRate, 0), deltas, truth)

		// What the grid costs: the same number of representatives, from the book.
		drawn := singles(&p, shuffled(&p, random)[:representativeCount])
		addSurface("kriging, spherical, from the book", must(exactSpherical.fit(b.Context(), &p, drawn, mat.NewDense(len(drawn), 1, simulate(drawn))))(b))
	}
}

func addNetwork(b *testing.B, t *errorTable, row string, l learner, values []float64, truth float64) {
	check(b, l.fit(b.Context(), values))
	t.add(row, l.total(values), truth)
	t.spreads[row] = append(t.spreads[row], math.Sqrt(l.last.Validation.MeanSquare)/l.problem(values).Levels[0])
}

// seekCauses trains the networks at the close alone, on many more draws of all three portfolios.
func seekCauses(b *testing.B, p challenger.Problem, t *errorTable) {
	const draws = 24
	liability, delta := t.truth[challenger.Liability], t.truth[challenger.Delta]
	for draw := range uint64(draws) {
		p.Seed = draw + 1
		samples, _ := drawPortfolios(&p)
		values := must(p.Simulate(b.Context(), samples.contracts))(b)
		deltas := mat.Col(nil, int(challenger.Delta), values)
		addNetwork(b, t, "all anew: delta", deltaLearner(&p, samples), deltas, delta)
		addNetwork(b, t, "all anew: delta, ratios up to 60", newLearner(&p, samples, ratios(60), deltaLearningRate, 0), deltas, delta)
		addNetwork(b, t, "all anew: liability", liabilityLearner(&p, samples), mat.Col(nil, int(challenger.Liability), values), liability)

		copy(samples.contracts[samples.representatives:], singles(&p, shuffled(&p, newRandom(draws+p.Seed))[:samples.training]))
		values = must(p.Simulate(b.Context(), samples.contracts))(b)
		addNetwork(b, t, "all anew: liability, trained on the book", liabilityLearner(&p, samples), mat.Col(nil, int(challenger.Liability), values), liability)
	}
}

// reproduceSCR draws all three portfolios anew for each sample.
func reproduceSCR(b *testing.B, p challenger.Problem, t *errorTable) {
	liability, scr := t.truth[challenger.Liability], t.truth[challenger.SCR]
	for sample := range uint64(papersSamples) {
		p.Seed = sample + 1
		a := must(PaperNetwork(b.Context(), &p))(b)
		t.add("network: SCR", a.Totals[challenger.SCR], scr)
		t.add("network: liability", a.Totals[challenger.Liability], liability)
		t.add("network: liability in a year, at 99.5%", a.Totals[challenger.Liability]+a.Totals[challenger.SCR], liability+scr)
		fmt.Println(a.Notes[2:])
	}
}

// addSurrogate anchors the engine 5% above the market that is valued. At its anchor it would only repeat Monte Carlo.
func addSurrogate(b *testing.B, book *valuation.Book, t *errorTable) {
	at := func(move float64) valuation.Market {
		return valuation.Market{Quotes: map[string]float64{book.Indices[0].Symbol: move * book.Indices[0].Close}}
	}
	engine := must(valuation.NewEngine(b.Context(), book, at(1.05), valuation.Options{Seed: 1}))(b)
	r := must(engine.Revalue(b.Context(), at(1)))(b)
	t.add("surrogate: delta", r.TotalDelta1Pct.Value, t.truth[challenger.Delta])
	t.add("surrogate: liability", r.Liability.Value, t.truth[challenger.Liability])
	t.add("surrogate: SCR", must(engine.Capital(b.Context(), at(1)))(b).SCR.Value, t.truth[challenger.SCR])
}
