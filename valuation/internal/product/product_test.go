package product

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/machine"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/script"
)

// author writes random scripts whose values stay near one.
type author struct {
	*rand.Rand
	strings.Builder
}

func (a *author) pick(choices ...string) string { return choices[a.IntN(len(choices))] }

// fill replaces each E by an expression, C by a condition and N by a number.
func (a *author) fill(form string, depth int) string {
	var text strings.Builder
	for _, letter := range form {
		switch letter {
		case 'E':
			text.WriteString(a.expression(depth))
		case 'C':
			text.WriteString(a.fill(a.pick("E < E + N", "E >= N", "E > N and E <= N + 1", "not E > N or joint", "anniversary", "every(0.5)", "account == 0", "maturity"), depth-1))
		case 'N':
			fmt.Fprintf(&text, "%.4f", a.Float64())
		default:
			text.WriteRune(letter)
		}
	}
	return text.String()
}

func (a *author) expression(depth int) string {
	if depth <= 0 || a.IntN(4) == 0 {
		return a.fill(a.pick("u", "v", "w", "base", "account", "account", "N", "0", "1", "time", "level(index)", "(age - 70)", "(annuity() / annuity(0.03))", "lapse_rate"), 0)
	}
	return a.fill(a.pick(
		"(E + E)", "(E - E)", "(E * E)", "(E / (1 + abs(E)))", "(E / (C))", "min(E, E)", "max(E, E, N)", "(-E)", "(E if C else E)",
		"exp(min(E, 1))", "log(abs(E) + 0.1)", "pow(abs(E) + 0.1, N)", "pow(N + 1, min(E, 2))", "pow(E, 2)", "steps[E]", "interpolate(steps, E)",
	), depth-1)
}

func (a *author) block(indent string, statements int, verbs bool) {
	for range statements {
		forms := []string{"u = min(max(E, -3), 3)", "v = min(max(E, -3), 3)", "w += max(min(E, 1), -1) / 9", "base *= 1.01", "account = min(account + E / 4, 3)", "lapse_rate = min(E, 0.9)"}
		if verbs {
			forms = append(forms, "pay(E)", "earn(E)", "pay(u + v + w)", "leave(E / 9, E)", "charge(abs(E) + 0.1, N)")
		}
		if len(indent) > 3 || a.IntN(4) > 0 {
			a.WriteString(indent + a.fill(a.pick(forms...), 3) + "\n")
			continue
		}
		for _, head := range []string{"if C:", "elif C:", "else:"}[:1+a.IntN(3)] {
			a.WriteString(indent + a.fill(head, 2) + "\n")
			a.block(indent+"  ", 1+a.IntN(3), verbs)
		}
	}
}

func randomProduct(random *rand.Rand) *model.Product {
	start, step := author{Rand: random}, author{Rand: random}
	start.WriteString("u = 0.5\nv = 0\nw = 1\n")
	start.block("", 2, false)
	step.block("", 4, true)
	step.WriteString(step.fill("die(E)\n", 2))
	step.block("", 4, true)
	return &model.Product{
		Start: model.Script{Text: start.String()}, Step: model.Script{Text: step.String()},
		Columns: []model.Column{{Name: "base"}, {Name: "index", Kind: model.IndexColumn}},
		Tables:  []model.Table{{Name: "steps", Keys: []float64{-0.31, 0.43, 0.97, 1.57}, Values: []float64{1.1, -0.7, 0.2, 0.9}}},
	}
}

const (
	trialSteps   = 10
	trialAnnuity = 2.5
)

// trial is a contract on one block of random paths.
type trial struct {
	Table
	Today
	terms     script.Terms
	discounts []float32
	lane      int
}

func newTrial(random *rand.Rand) *trial {
	t := &trial{
		Today: Today{Account: random.Float64(), Shares: [][]float64{{1}, {0.3, 0.7}}[random.IntN(2)], Levels: []float64{0.9}},
		terms: script.Terms{
			Cells: []float64{random.Float64(), 0}, StepsPerYear: 4, Elapsed: random.IntN(9), Last: trialSteps,
			AgeYears: 69.123, HasJoint: random.IntN(2) == 0, LapseRate: 0.05, LapseStress: 1.05,
		},
	}
	t.Resize(1, trialSteps, 2, 1)
	for i := range t.Rows {
		t.Rows[i] = 1
	}
	for step := range trialSteps + 1 {
		t.terms.Survivors, t.discounts = append(t.terms.Survivors, 1-0.05*float64(step)), append(t.discounts, 0.99-0.01*float32(step))
		for lane := range machine.Lanes * min(step, 1) {
			for fund := range 2 {
				t.Row(0, t.Returns(fund), step)[lane] = 0.75 + random.Float32()/2
				t.Row(0, t.Growth(fund), step)[lane] = t.Row(0, t.Growth(fund), step-1)[lane] * t.Row(0, t.Returns(fund), step)[lane]
			}
			t.Row(0, t.Level(0), step)[lane] = 0.5 + random.Float32()
		}
	}
	return t
}

// lanePath is the path of the trial's current lane.
type lanePath struct{ *trial }

func (p lanePath) at(series, step int) float64 { return float64(p.Row(0, series, step)[p.lane]) }
func (p lanePath) Account() float64            { return p.Today.Account }
func (p lanePath) Annuity(int) float64         { return trialAnnuity }
func (p lanePath) Level(_, step int) float64   { return p.Levels[0] * p.at(p.Table.Level(0), step) }

func (p lanePath) Return(step int) float64 {
	before, after := 0.0, 0.0
	for fund, share := range p.Shares {
		before, after = before+share*p.at(p.Growth(fund), step-1), after+share*p.at(p.Growth(fund), step)
	}
	return after / before
}

// evaluate returns each lane's benefits less half its fees, in float64.
func (t *trial) evaluate(program *script.Program) (values []float64) {
	evaluator := script.Evaluator{Program: program}
	start, step := evaluator.Action(program.Start...), evaluator.Action(program.Step...)
	for t.lane = range machine.Lanes {
		s, value := &script.State{Terms: t.terms, Path: lanePath{t}}, 0.0
		s.Reset(program)
		for start(s); s.Step < trialSteps; s.Benefits, s.Fees = 0, 0 {
			s.Step++
			step(s)
			value += float64(t.discounts[s.Step-1]) * (s.Benefits - s.Fees/2)
		}
		values = append(values, value)
	}
	return values
}

// run is evaluate by compiled code.
func (t *trial) run(tb testing.TB, source *model.Product, kernelName string) (values []float64) {
	p, err := Compile(source, Target{KernelName: kernelName, StepsPerYear: 4})
	if err != nil {
		tb.Fatalf("%v in\n%s\n%s", err, source.Start.Text, source.Step.Text)
	}
	var plan Plan
	var runner Runner
	p.Plan(t.terms, len(t.Shares), &plan)
	runner.Bind(&plan, &t.Table, []int{0, 1}[:len(t.Shares)], t.discounts, func(int) AnnuityPrice { return AnnuityPrice{Central: trialAnnuity} })
	benefits, fees := runner.Run(&t.Today)
	for lane := range machine.Lanes {
		values = append(values, float64(benefits[lane])-float64(fees[lane])/2)
	}
	return values
}

// differing counts lanes. Rounding may take one to the other side of a condition.
func differing(got, want []float64) (lanes int) {
	for lane := range want {
		if isNear := math.Abs(got[lane]-want[lane]) <= 1e-4*(1+math.Abs(want[lane])); !isNear {
			lanes++
		}
	}
	return lanes
}

func TestAllBackEndsAgreeWithTheLanguageOnRandomScripts(t *testing.T) {
	for seed := range uint64(80) {
		random := rand.New(rand.NewPCG(seed, 15))
		source, trial := randomProduct(random), newTrial(random)
		program, err := script.Parse(source)
		if err != nil {
			t.Fatal(err)
		}
		plain := trial.run(t, source, "go")
		if want := trial.evaluate(program); differing(plain, want) > 1 {
			t.Fatalf("seed %d: got %v, want %v from\n%s\n%s", seed, plain, want, source.Start.Text, source.Step.Text)
		}
		for _, set := range kernel.Available() {
			if got := trial.run(t, source, set.Name); differing(got, plain) > 1 {
				t.Fatalf("seed %d: %s gives %v, and Go %v", seed, set.Name, got, plain)
			}
		}
	}
}

func TestAllBackEndsReportWhatIsNotFiniteOnlyWhereAPathMeetsIt(t *testing.T) {
	for step, fails := range map[string]bool{
		"x = log(level(index) - 1)\npay(1)":                      true,
		"pay(min(1, exp(1000 * level(index))))":                  true,
		"pay(1 if pow(1 - level(index), 0.5) > 0 else 2)":        true,
		"x = 1e9 * (x + account)\npay(0 if x > 1 else 1)":        true,
		"pay(log(1 - time))":                                     true,
		"if level(index) > 1: pay(log(level(index) - 1))":        false,
		"pay(log(level(index) - 1) if level(index) > 1 else 0)":  false,
		"pay(level(index) > 1 and log(level(index) - 1) > -0.9)": false,
		"if time < 1 and account > 0: pay(log(1 - time))":        false,
		"pay(account / (level(index) > 1))":                      false,
	} {
		source := &model.Product{OmitDeaths: true, Step: model.Script{Text: step}, Columns: []model.Column{{Name: "base"}, {Name: "index", Kind: model.IndexColumn}}}
		for _, set := range kernel.Available() {
			values := newTrial(rand.New(rand.NewPCG(1, 1))).run(t, source, set.Name)
			if failed := slices.ContainsFunc(values, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }); failed != fails {
				t.Errorf("%s, %q: got %v", set.Name, step, values)
			}
		}
	}
}
