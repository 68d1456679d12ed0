package validation

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/valuation"
	"github.com/intraval/intraval/valuation/internal/challenger"
)

// putBook has a two-year European put on 100 for each strike, in a segment of its own.
func putBook(strikes ...float64) *valuation.Book {
	book := &valuation.Book{
		StepsPerYear: 1, Rates: valuation.Curve{{Value: 0.03}}, Funds: []valuation.Fund{{Name: "fund", Mix: []float64{1}}},
		Indices: []valuation.Index{{
			Name: "IDX", Symbol: "IDX", Close: 100, Volatility: valuation.Curve{{Value: 0.2}},
			RealWorld: valuation.RealWorld{Drift: 0.06, Volatility: 0.2},
		}},
		Tolerance: valuation.Tolerance{Liability: 0.001, Delta: 0.003, SCR: 0.005},
	}
	for _, strike := range strikes {
		book.Contracts = append(book.Contracts, valuation.Contract{
			ID: fmt.Sprint(strike), Segment: fmt.Sprint(strike), Holdings: []float64{100}, Count: 1, AgeYears: 50, TermYears: 2,
			LivingBenefit: valuation.Accumulation, LivingBaseType: valuation.ReturnBase, LivingBase: strike,
		})
	}
	return book
}

func blackScholesPut(spot, strike, volatility, rate float64) float64 {
	const years = 2
	spread := volatility * math.Sqrt(years)
	d := (math.Log(spot/strike)+rate*years)/spread + spread/2
	return strike*math.Exp(-rate*years)*distuv.UnitNormal.CDF(spread-d) - spot*distuv.UnitNormal.CDF(-d)
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g within %g", what, got, want, tolerance)
	}
}

// mustRun also requires that JSON can hold the report.
func mustRun(t *testing.T, book *valuation.Book, options Options) *Report {
	t.Helper()
	report, err := Run(t.Context(), book, options)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(report); err != nil {
		t.Error(err)
	}
	return report
}

func useChallengers(t *testing.T, methods ...namedMethod) {
	registered := challengers
	t.Cleanup(func() { challengers = registered })
	challengers = methods
}

// distorted simulates every contract, and then spoils the answer.
func distorted(name string, spoil func(*challenger.Problem, *challenger.Answer)) namedMethod {
	return namedMethod{name: name, estimate: func(ctx context.Context, p *challenger.Problem) (*challenger.Answer, error) {
		values, err := p.Simulate(ctx, p.Book.Contracts)
		a := &challenger.Answer{Contracts: values}
		spoil(p, a)
		return a, err
	}}
}

func TestLongTheSurrogatePassesWhereTheLadderMatchesBlackScholes(t *testing.T) {
	longtest.Only(t)
	report := mustRun(t, putBook(110), Options{Methods: []string{surrogateName}, Paths: 1 << 14})
	for _, m := range report.Reference.Markets {
		put := func(bump float64) float64 {
			return blackScholesPut(100*(1+m.IndexMove)*(1+bump), 110, 0.2+m.VolatilityMove, 0.03+m.RatesMove)
		}
		wantNear(t, "the liability at "+m.Name, m.Liability.Value/put(0), 1, 0.001)
		wantNear(t, "the delta at "+m.Name, m.Delta1Pct.Value/((put(0.01)-put(-0.01))/2), 1, 0.003)
	}
	probability := 0.0
	for _, bin := range report.Reference.LossDensity {
		probability += bin.Y
	}
	wantNear(t, "the total probability", probability, 1, 1e-9)
	if v := report.Verdict; !v.Passed || len(v.Checks) != 3*len(ladder) || report.Methods[0].LiabilityFit.R2 != nil {
		t.Errorf("verdict %+v and fit %+v, want a pass in every check and no R² for one contract", v, report.Methods[0].LiabilityFit)
	}
}

func TestOneErrorBeyondItsToleranceFailsTheVerdict(t *testing.T) {
	columns := 3 * len(ladder)
	all := func(x float64) []float64 { return slices.Repeat([]float64{x}, columns) }
	reference, run := &challenger.Reference{Totals: all(1000), Scales: all(1000), StdErrors: all(0.3)}, &surrogateRun{stdErrors: all(0.4)}
	atClose, atCrash := challenger.Column(0, challenger.Liability), challenger.Column(len(ladder)-1, challenger.Liability)
	for _, c := range []struct {
		column          int
		miss            float64
		passed, covered bool
	}{{atClose, 0.9, true, true}, {atClose, -1.1, false, false}, {atCrash, 2.9, true, false}, {atCrash, 3.1, false, false}, {atClose + 1, 2.9, true, false}} {
		a := &challenger.Answer{Totals: all(1000)}
		a.Totals[c.column] += c.miss
		v := run.judge(a, reference, putBook().Tolerance)
		if check := v.Checks[c.column]; v.Passed != c.passed || check.Passed != c.passed || check.Covered != c.covered || (v.Coverage == 1) != c.covered {
			t.Errorf("%+v gave %+v, passed %v with coverage %g", c, check, v.Passed, v.Coverage)
		}
	}
	if run.judge(nil, reference, putBook().Tolerance).Passed {
		t.Error("a surrogate without figures passed")
	}
}

func TestScoresOfAKnownMistake(t *testing.T) {
	useChallengers(t, distorted("low", func(_ *challenger.Problem, a *challenger.Answer) {
		row := a.Contracts.RowView(1).(*mat.VecDense)
		row.ScaleVec(0.8, row)
	}))
	report := mustRun(t, putBook(100, 150), Options{Methods: []string{"low"}, Paths: 1024})
	m := report.Methods[0]
	var squares, variance, worst float64
	for i, at := range report.Reference.Markets {
		put := func(strike float64) float64 {
			return blackScholesPut(100*(1+at.IndexMove), strike, 0.2+at.VolatilityMove, 0.03+at.RatesMove)
		}
		miss := -0.2 * put(150)
		wantNear(t, "the error at "+at.Name, *m.Markets[i].Liability, miss/(put(100)+put(150)), 0.003)
		squares, variance, worst = squares+miss*miss/2, variance+math.Pow((put(150)-put(100))/2, 2), min(worst, miss/(put(100)+put(150)))
	}
	wantNear(t, "the worst error", *m.Liability, worst, 0.003)
	wantNear(t, "the RMSE", m.LiabilityFit.RMSE/math.Sqrt(squares/float64(len(ladder))), 1, 0.01)
	wantNear(t, "R²", *m.LiabilityFit.R2, 1-squares/variance, 0.003)
	wantNear(t, "the exact segment's error", m.Segments[0].Liability, 0, 0.01)
	wantNear(t, "the other segment's error", m.Segments[1].Liability, -0.2, 0.003)
	// A delta is negative, so one that is too small lies above the reference.
	if *m.Delta < 0.1 || *m.SCR > -0.1 || m.Budget.Contracts != 2 || m.Budget.Projections == 0 || report.Verdict != nil {
		t.Errorf("delta error %g, SCR error %g, budget %+v, verdict %v", *m.Delta, *m.SCR, m.Budget, report.Verdict)
	}
}

func TestTheOthersGoOnAfterAMethodFails(t *testing.T) {
	failing := func(name string, err error) namedMethod {
		return namedMethod{name: name, estimate: func(context.Context, *challenger.Problem) (*challenger.Answer, error) { return nil, err }}
	}
	unknown := func(p *challenger.Problem) []float64 { return slices.Repeat([]float64{math.NaN()}, p.Columns()) }
	useChallengers(t,
		failing("failed: errs", errors.New("no luck")),
		failing("not_converged: stalls", fmt.Errorf("%w: no progress", challenger.ErrNotConverged)),
		failing("not_applicable: declines", challenger.ErrNotApplicable),
		failing("failed: gives nothing", nil),
		distorted("failed: panics", func(*challenger.Problem, *challenger.Answer) { panic(mat.ErrSingular) }),
		distorted("failed: too few totals", func(_ *challenger.Problem, a *challenger.Answer) { a.Totals = []float64{1} }),
		distorted("not_converged: NaN", func(_ *challenger.Problem, a *challenger.Answer) { a.Contracts.Set(0, 0, math.NaN()) }),
		distorted("not_converged: huge", func(_ *challenger.Problem, a *challenger.Answer) { a.Contracts.Set(0, 0, 1e300) }),
		distorted("not_converged: no total", func(p *challenger.Problem, a *challenger.Answer) { a.Totals = unknown(p) }),
		distorted("ok: a total, and the rest not finite", func(p *challenger.Problem, a *challenger.Answer) {
			a.Totals, a.TrainingCurve = unknown(p), []Point{{X: 1, Y: math.Inf(1)}}
			a.Totals[0] = p.TotalsOf(a.Contracts)[0]
			a.Contracts.Set(0, 0, math.Inf(1))
		}),
		distorted("ok: exact", func(*challenger.Problem, *challenger.Answer) {}),
	)
	methods := mustRun(t, putBook(100, 150), Options{Methods: Methods()[1:], Paths: 1024}).Methods
	for _, m := range methods {
		if ok := m.Status == StatusOK; !strings.HasPrefix(m.Name, string(m.Status)) || ok != (m.Cause == "") || ok != (m.Liability != nil) {
			t.Errorf("%s: status %s, cause %q, liability error %v", m.Name, m.Status, m.Cause, m.Liability)
		}
	}
	if partial := methods[len(methods)-2]; partial.Delta != nil || partial.SCR != nil || partial.LiabilityFit != nil || partial.Segments != nil {
		t.Errorf("figures that were not given are scored: %+v", partial)
	}
	wantNear(t, "the SCR error of the contracts' own shares", *methods[len(methods)-1].SCR, 0, 0.01)
}

func TestAWorthlessBookHasNoErrors(t *testing.T) {
	book := putBook(100, 150)
	for i := range book.Contracts {
		book.Contracts[i].TermYears = 0
	}
	report := mustRun(t, book, Options{Paths: 64})
	if !report.Verdict.Passed {
		t.Errorf("verdict %+v", report.Verdict)
	}
	for _, m := range report.Methods {
		if m.Status == StatusFailed || m.Liability != nil && !(math.Abs(*m.Liability) <= 1e-3) {
			t.Errorf("%s: %s %s, errors %+v", m.Name, m.Status, m.Cause, m.Errors)
		}
	}
}

func TestBadOptionsAndInterruptionsAreErrors(t *testing.T) {
	for want, options := range map[string]Options{
		"guess": {Methods: []string{"guess"}}, "repeated": {Methods: []string{surrogateName, surrogateName}},
		"paths": {Paths: -1}, "abacus": {Kernel: "abacus"},
	} {
		if _, err := Run(t.Context(), putBook(100), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: error %v, want one with %q", options, err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Run(ctx, putBook(100), Options{Paths: 64, Progress: func(step string, _, _ int) {
		if step == surrogateName {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted method gave %v", err)
	}
}
