package replication

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

func TestPricesAreMeanPayoffs(t *testing.T) {
	book := &model.Book{
		StepsPerYear: 4, Funds: []model.Fund{{Mix: []float64{1}}},
		Contracts: []model.Contract{{Holdings: []float64{1}, Count: 1, TermYears: 5}},
		Indices: []model.Index{{
			Close: 100, Volatility: model.Curve{{TenorYears: 1, Value: 0.35}, {TenorYears: 5, Value: 0.2}},
			RealWorld: model.RealWorld{Drift: 0.05, Volatility: 0.2},
		}},
		Rates:     model.Curve{{TenorYears: 1, Value: -0.005}, {TenorYears: 15, Value: 0.01}},
		HullWhite: &model.HullWhite{MeanReversion: 0.05, Volatility: 0.02, Correlations: []float64{-0.6}},
		Capital:   model.CapitalAssumptions{Factors: []model.Factor{{Name: model.RatesFactor, Volatility: 0.01}, {Name: model.VolatilityFactor, Volatility: 0.2}}},
	}
	kernels, err := kernel.Select("")
	if err != nil {
		t.Fatal(err)
	}
	s := montecarlo.New(book, kernels)
	normals, market := s.Draw(8192, 1), scenario.NewMarket(book, nil).After(scenario.Move{Index: -0.1})
	instruments := []Instrument{
		{Bond, 19, 0, 0}, {Cash, 19, 0, 0}, {Index, 19, 0, 0}, {Put, 19, 0, 1}, {Put, 2, 0, 1}, {Call, 10, 0, 0.8},
		{Receiver, 19, 0, 0.02}, {Receiver, 3, 0, 0.02}, {Receiver, 19, 0, -0.005}, {Payer, 14, 0, 0.01},
	}
	for _, shock := range []*scenario.Shock{nil, {Indices: []float64{-1}, Rates: -1, Volatility: 1}} {
		p, payoffs := NewPricer(book, s.Grid, market, shock), make([][]float64, len(instruments))
		for _, path := range normals {
			history := p.economy.Walk(book, path)
			for i, in := range instruments {
				payoffs[i] = append(payoffs[i], p.payoff(in, &history))
			}
		}
		for i, in := range instruments {
			if price, mean := p.Price(in), stat.Mean(payoffs[i], nil); !(math.Abs(price/mean-1) < 0.004) {
				t.Errorf("%+v after %+v: the price is %g, and the mean payoff %g; want them within 0.4%%", in, shock, price, mean)
			}
		}
	}
}

func normals(random *rand.Rand, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

func TestProgramAgreesWithTheSimplex(t *testing.T) {
	const blocks, rows, columns, n, m = 2, 12, 3, 6, 26
	for seed := range uint64(8) {
		random := rand.New(rand.NewPCG(seed, 1))
		p := &program{holdingCosts: []float64{0.05, 0.05, 1, 2, 0.05, 0.05}, tieCost: 7, budgets: [][]float64{{4, 0, 0, 9, 0, 0}, {0, 0.2, 3, 0, 0.1, 0}}}
		a, targets, rowCosts := mat.NewDense(m, n, nil), []float64{}, slices.Repeat([]float64{1}, blocks*rows)
		for i := range blocks {
			b := block{target: normals(random, rows)}
			for j := range columns {
				b.columns = append(b.columns, normals(random, rows))
				a.Slice(i*rows, (i+1)*rows, 0, n).(*mat.Dense).SetCol(i*columns+j, b.columns[j])
			}
			p.blocks, targets = append(p.blocks, b), append(targets, b.target...)
		}
		for i := blocks * rows; i < m; i++ {
			row := tie{normals(random, n), random.NormFloat64()}
			a.SetRow(i, row.coefficients)
			p.ties, targets, rowCosts = append(p.ties, row), append(targets, row.target), append(rowCosts, p.tieCost)
		}
		standard := mat.NewDense(m+2, 2*n+2*m+2, nil)
		for i := range m {
			for j := range n {
				standard.Set(i, j, a.At(i, j))
				standard.Set(i, n+j, -a.At(i, j))
			}
			standard.Set(i, 2*n+i, 1)
			standard.Set(i, 2*n+m+i, -1)
		}
		for k, budget := range p.budgets {
			copy(standard.RawRowView(m+k), slices.Repeat(budget, 2))
			standard.Set(m+k, 2*n+2*m+k, 1)
		}
		costs := slices.Concat(p.holdingCosts, p.holdingCosts, rowCosts, rowCosts, []float64{0, 0})
		_, want, err := lp.Simplex(costs, standard, append(targets, 1, 1), 1e-10, nil)
		if err != nil {
			t.Fatal(err)
		}
		floats.Sub(want[:n], want[n:2*n])
		if got, err := p.solve(t.Context(), 1); err != nil || !floats.EqualApprox(got, want[:n], 1e-5) {
			t.Errorf("seed %d: %v, %v; want %v", seed, got, err, want[:n])
		}
	}
}

// At the lasso's optimum, the columns that are held have the greatest correlation with the residual, of their weight's sign.
func TestEveryKnotOfTheLassoIsOptimal(t *testing.T) {
	const rows, columns = 14, 8
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 2))
		b, shared, moments := block{target: normals(random, rows)}, normals(random, rows), []float64{}
		for range columns {
			column := normals(random, rows)
			floats.AddScaled(column, 2, shared)
			floats.Scale(1/floats.Norm(column, 2), column)
			b.columns, moments = append(b.columns, column), append(moments, floats.Dot(column, b.target))
		}
		products, penalty := b.gram(slices.Repeat([]float64{1}, rows)), 0.0
		for _, weights := range lassoPath(products, moments) {
			var fitted mat.VecDense
			fitted.MulVec(products, mat.NewVecDense(columns, weights))
			correlations := floats.SubTo(make([]float64, columns), moments, fitted.RawVector().Data)
			penalty = floats.Norm(correlations, math.Inf(1))
			for j, w := range weights {
				if w != 0 && !(math.Abs(correlations[j]-math.Copysign(penalty, w)) <= 1e-9) {
					t.Fatalf("seed %d: the weights %v have the correlations %v", seed, weights, correlations)
				}
			}
		}
		if penalty > 1e-9 {
			t.Errorf("seed %d: the path ends at a penalty of %g, want zero", seed, penalty)
		}
	}
}

func TestAICKeepsTheSignalAndDropsMostNoise(t *testing.T) {
	const rows, columns = 400, 30
	random := rand.New(rand.NewPCG(1, 3))
	b := block{target: normals(random, rows)}
	for range columns {
		b.columns = append(b.columns, normals(random, rows))
	}
	floats.AddScaled(b.target, 5, b.columns[0])
	weights := lasso(b)
	if held := floats.Count(func(w float64) bool { return w != 0 }, weights); !(math.Abs(weights[0]-5) <= 0.3) || held > columns/2 {
		t.Errorf("the weights are %v, want about 5 and then mostly zeros", weights)
	}
}
