package script

import (
	"math"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation/internal/model"
)

func productWith(start, step string) *model.Product {
	return &model.Product{
		Name: "trial", File: "trial.yaml", Start: model.Script{Text: start, Line: 5, Column: 3}, Step: model.Script{Text: step, Line: 10, Column: 3},
		Columns: []model.Column{{Name: "base"}, {Name: "index", Kind: model.IndexColumn}},
		Tables:  []model.Table{{Name: "payout", Keys: []float64{60, 70}, Values: []float64{4, 6}}},
	}
}

var faults = map[string]string{
	"pay(1)":                      "trial.yaml:10:3: step has no die",
	"die(0)\npay(bsae)":           "trial.yaml:11:7: unknown name bsae: did you mean base?",
	"die(0)\nbse = account":       "11:3: bse is assigned, but never used: did you mean base?",
	"die(max(base, 100,000))":     "no commas",
	"die(1,05)":                   "no commas",
	"die(1 + 5%)":                 "write 0.05",
	"die(sqrt(2))":                "pow(x, 0.5)",
	"die(if(1, 2, 3))":            "a if condition else b",
	"if 1: pass\nelse if 2: pass": "write elif",
	"if 1 AND 2: pass":            "lower case",
	"die(1 <> 2)":                 "write !=",
	"die(bonus)":                  "bonus: it is never assigned",
	"die(0)\nfor x in y: pass":    "11:3: there are no loops",
	"die(0)\nwhile 1: pass":       "there are no loops",
	"if joint:\n  die(0)":         "11:5: die must stand outside any if",
	"die(0)\ndie(1)":              "a die already",
	"die(base ** 2)":              "pow(a, b)",
	"die(0)\nage = 3":             "age is given",
	"die(0)\nif base = 1: pass":   "compare with ==",
	"die(index)":                  "write level(index)",
	"die(level(base))":            "kind: index",
	"die(payout)":                 "payout[key]",
	"die(payuot[age])":            "did you mean",
	"die(mx(1, 2))":               "mx is no function",
	"die(0)\nleave(1)":            "write leave(share, cost)",
	"die(0)\nx = pay(1)":          "gives no value",
	"die('a')":                    "every value is a number",
	"die(0)\nbase":                "this does nothing",
	"die(0)\ndef f(): pass":       "a statement is",
	"die(" + nested(40) + ")":     "nested more than 32",
	strings.Repeat("#\n", 40_000): "at most 65536 bytes",
}

func nested(depth int) string { return strings.Repeat("(", depth) + "1" + strings.Repeat(")", depth) }

func TestAFaultNamesItsPlaceAndARemedy(t *testing.T) {
	for step, want := range faults {
		if _, err := Parse(productWith("", step)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", step, err, want)
		}
	}
	if _, err := Parse(productWith("pay(1)", "die(0)")); err == nil || !strings.Contains(err.Error(), "5:3: start makes no cash flows") {
		t.Error(err)
	}
}

// flat is a market in which nothing moves.
type flat struct{}

func (flat) Account() float64       { return 100 }
func (flat) Return(int) float64     { return 1 }
func (flat) Level(int, int) float64 { return 50 }
func (flat) Annuity(int) float64    { return 12 }

// firstStep takes a quarter, in which a tenth die, up to an anniversary.
func firstStep(p *Program) *State {
	s := &State{Path: flat{}, Terms: Terms{
		Cells: []float64{120, 0}, StepsPerYear: 4, Elapsed: 7, Last: 1, AgeYears: 64.75, LapseStress: 1,
		Survivors: []float64{1, 0.9, 0.8, 0.7, 0.6, 0.45},
	}}
	evaluator := Evaluator{Program: p}
	s.Reset(p)
	evaluator.Action(p.Start...)(s)
	s.Step++
	evaluator.Action(p.Step...)(s)
	return s
}

func TestWhatAStepPays(t *testing.T) {
	for step, want := range map[string]float64{
		"pay(base / 0 + 2 * -3 + (1 < 2) + (3 and 4) + (not 5))":    -4,
		"pay(payout[0] + payout[69.9] + payout[70])":                14,
		"pay(interpolate(payout, age) + interpolate(payout, 99))":   11,
		"pay(anniversary + every(2) + every(3) + maturity + joint)": 3,
		"pay(time + dt + duration + (age >= 65))":                   3.5,
		"pay(level(index) + annuity() + annuity(0))":                63.5,
		"account -= 150\npay(account - 1)":                          -1,
		"leave(0.25, 8)\nleave(7, 4)\npay(1000)":                    5,
		"charge(0.04, 0.01)\npay(account)":                          100*math.Exp(-0.01) - 25*(1-math.Exp(-0.01)),
		"die(30)\npay(10)":                                          12,
		"if base < 100: pay(1)\nelif later == 0: pay(2)\nlater = 1": 2,
	} {
		product := productWith("", step)
		product.OmitDeaths = !strings.Contains(step, "die")
		program, err := Parse(product)
		if err != nil {
			t.Fatal(err)
		}
		s := firstStep(program)
		if isRight := math.Abs(s.Benefits-s.Fees-want) < 1e-12 && !s.Failed; !isRight {
			t.Errorf("%q: got %g, want %g", step, s.Benefits-s.Fees, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for step := range faults {
		f.Add("x = level(index)", step[:min(len(step), 200)])
	}
	f.Add("", "die(annuity(base) * every(0))\nif account > 1: leave(log(time), payout[age])")
	f.Fuzz(func(t *testing.T, start, step string) {
		program, err := Parse(productWith(start, step))
		if err != nil {
			if !strings.HasPrefix(err.Error(), "trial.yaml:") {
				t.Errorf("a fault without its place: %v", err)
			}
			return
		}
		if s := firstStep(program); s.Variables[Account] < 0 {
			t.Errorf("the account is %g", s.Variables[Account])
		}
	})
}
