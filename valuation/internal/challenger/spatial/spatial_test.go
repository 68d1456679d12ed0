package spatial

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/internal/dev/booktest"
	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

var methods = map[string]challenger.Method{
	"network": PaperNetwork, "kriging": Kriging, "exponential": ExponentialKriging, "idw": IDW, "rbf": RBF,
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g within %g", what, got, want, tolerance)
	}
}

func generate(t testing.TB, kind string, contracts int) *model.Book {
	return booktest.Generate(t, kind, contracts, 1)
}

func newProblem(book *model.Book, paths int) *challenger.Problem {
	return &challenger.Problem{Simulator: montecarlo.New(book, kernel.Available()[0]), Paths: paths, Workers: 2, Meter: &challenger.Meter{}}
}

// solve returns a problem at the close and at lower markets, with its answer by Monte Carlo.
func solve(t testing.TB, book *model.Book, paths, markets int) (*challenger.Problem, *challenger.Reference) {
	p, ladder := newProblem(book, paths), []scenario.Market{}
	for i := range markets {
		ladder = append(ladder, scenario.NewMarket(book, nil).After(scenario.Move{Index: -0.05 * float64(i)}))
	}
	return p, must(p.Solve(t.Context(), ladder, paths, func(int) {}))(t)
}

// byAge is a book of contracts that differ in nothing else.
func byAge(t *testing.T, ages ...float64) *challenger.Problem {
	book := generate(t, "paper", len(ages))
	for i, years := range ages {
		book.Contracts[i] = book.Contracts[0]
		book.Contracts[i].AgeYears = years
	}
	return newProblem(book, 64)
}

func TestInterpolatorsBetweenTwoSitesMatchTheirClosedForms(t *testing.T) {
	// The sites, worth 1 and 3, lie at 0 and 1. The third contract lies at a quarter.
	p := byAge(t, 20, 60, 30)
	in, two, values := rangeSpace(p, amounts), p.Book.Contracts[:2], mat.NewDense(2, 1, []float64{1, 3})
	kriged := func(variogram func(h float64) float64) float64 {
		return 2 + (variogram(0.25)-variogram(0.75))/variogram(1)
	}
	e := math.Exp(-1)
	for name, c := range map[string]struct {
		*surface
		want float64
	}{
		"spherical":   {must(setting{spherical, 2, 0}.solve(in, two, values))(t), kriged(func(h float64) float64 { return 0.75*h - h*h*h/16 })},
		"exponential": {must(setting{exponential, 2, 0}.solve(in, two, values))(t), kriged(func(h float64) float64 { return 1 - math.Exp(-1.5*h) })},
		"gaussian":    {must(setting{gaussian, 1, 0}.solve(in, two, values))(t), ((1-3*e)*math.Exp(-1.0/16) + (3-e)*math.Exp(-9.0/16)) / (1 - e*e)},
		"power 1":     {inverseDistances(in.locate(two), values, 1), 1.5},
		"power 2":     {inverseDistances(in.locate(two), values, 2), 1.2},
		"power 100":   {inverseDistances(in.locate(two), values, 100), 1},
	} {
		rows := mat.NewDense(3, 1, nil)
		check(t, c.estimate(t.Context(), p, rows))
		for i, want := range []float64{1, 3, c.want} {
			near(t, name, rows.At(i, 0), want, 1e-12)
		}
	}
}

func TestDistancesAreThePapers(t *testing.T) {
	book := generate(t, "paper", 2)
	book.Contracts = []model.Contract{
		{Count: 1, AgeYears: 58, TermYears: 10, Holdings: []float64{100}, DeathBenefit: model.ReturnBase, DeathBase: 100},
		{Count: 1, AgeYears: 60, TermYears: 20, Holdings: []float64{200}, DeathBenefit: model.ReturnBase, DeathBase: 100, Sex: model.Female},
	}
	p, squares, e := newProblem(book, 64), make([]float64, 2), math.Exp(-1)
	rangeSpace(p, amounts).locate(book.Contracts).squaredDistances(squares, &book.Contracts[0])
	near(t, "the range-scaled square", squares[1], 4, 1e-12)
	moneynessSpace(p).locate(book.Contracts).squaredDistances(squares, &book.Contracts[0])
	near(t, "the moneyness-weighted square", squares[1], e*(58*e-60*e*e)*(58*e-60*e*e)+(10*e-20*e*e)*(10*e-20*e*e)+1, 1e-12)
}

func TestLeaveOneOutEqualsLeavingEachOut(t *testing.T) {
	p, values := byAge(t, 20, 27, 45, 60), []float64{1, 4, 2, 8}
	in, s, misses := rangeSpace(p, amounts), setting{exponential, 2, 0.01}, mat.NewDense(4, 1, nil)
	for i := range values {
		rest, rows := slices.Delete(slices.Clone(p.Book.Contracts), i, i+1), mat.NewDense(4, 1, nil)
		fitted := must(s.solve(in, rest, mat.NewDense(3, 1, slices.Delete(slices.Clone(values), i, i+1))))(t)
		check(t, fitted.estimate(t.Context(), p, rows))
		misses.Set(i, 0, rows.At(i, 0)-values[i])
	}
	all := mat.NewDense(4, 1, values)
	near(t, "the score", s.leaveOneOut(in, p.Book.Contracts, all), unexplained(misses, all), 1e-9)
}

func TestSCROfALossThatIsLinearInGrowth(t *testing.T) {
	r, curve := newRealisations(generate(t, "paper", 1)), []challenger.Point{}
	for _, growth := range r.endPoints {
		curve = append(curve, challenger.Point{Y: 1 - growth})
	}
	near(t, "the SCR", must(r.scr(curve))(t), 1-math.Exp(0.2*distuv.UnitNormal.Quantile(0.005)), 2e-4)
}

func TestGridsFitOnlyThePapersBook(t *testing.T) {
	for name, change := range map[string]func(*model.Contract){
		"":            func(*model.Contract) {},
		"with a fee":  func(c *model.Contract) { c.RiderFee = 0.01 },
		"older":       func(c *model.Contract) { c.AgeYears += 10 },
		"in a corner": func(c *model.Contract) { c.TermYears = 10 },
	} {
		book := generate(t, "paper", 1000)
		for i := range book.Contracts {
			change(&book.Contracts[i])
		}
		if fits := fitsGrids(newProblem(book, 64)); fits != (name == "") {
			t.Errorf("the papers' book %s fits: %v", name, fits)
		}
	}
}

// With every kind of contract in the sample, only Monte Carlo's noise and the network's tolerance are left.
func TestBooksOfFewKindsAreValuedAsByMonteCarlo(t *testing.T) {
	for name, c := range map[string]struct {
		kinds, copies int
		matured       bool
	}{"one contract": {1, 1, false}, "identical": {1, 20, false}, "matured": {2, 1, true}, "two kinds": {2, 10, false}} {
		book := generate(t, "paper", c.kinds)
		for i := range book.Contracts {
			// In the money, since Monte Carlo is too noisy on a guarantee that is seldom paid.
			book.Contracts[i] = model.Contract{
				AgeYears: 50, TermYears: 10, Holdings: []float64{100}, LivingBenefit: model.Accumulation,
				LivingBaseType: model.ReturnBase, LivingBase: 150 + 100*float64(i),
			}
		}
		book.Contracts = slices.Repeat(book.Contracts, c.copies)
		for i := range book.Contracts {
			if book.Contracts[i].Count = float64(1 + i%3); c.matured {
				book.Contracts[i].TermYears = 0
			}
		}
		book.Contracts = append(book.Contracts, model.Contract{Count: 1, Holdings: book.Contracts[0].Holdings})
		p, reference := solve(t, book, 1024, 1)
		p.Budget = 12
		for method, estimate := range methods {
			a := must(estimate(t.Context(), p))(t)
			if a.Totals == nil {
				a.Totals = p.TotalsOf(a.Contracts)
			}
			for column, want := range reference.Totals {
				near(t, name+" by "+method, a.Totals[column], want, 0.03*reference.Scales[column])
			}
		}
	}
}

func TestLongAnswersIgnoreWorkersAndHeedTheContext(t *testing.T) {
	longtest.Only(t)
	book := generate(t, "funds", 600)
	book.StepsPerYear, book.RenewalHorizonYears = 1, 2
	for i := range book.Contracts {
		book.Contracts[i].TermYears = 2
	}
	p, _ := solve(t, book, 64, 1)
	p.Budget = 40
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for name, estimate := range methods {
		p.Workers = 1
		one := must(estimate(t.Context(), p))(t)
		p.Workers = 3
		three := must(estimate(t.Context(), p))(t)
		if !mat.Equal(one.Contracts, three.Contracts) || !floats.Equal(one.Totals, three.Totals) {
			t.Errorf("%s depends on the number of workers", name)
		}
		if _, err := estimate(ended, p); !errors.Is(err, context.Canceled) {
			t.Errorf("%s gave %v after its context ended", name, err)
		}
	}
}
