package script

import (
	"math"
	"slices"
	"sort"

	"github.com/intraval/intraval/valuation/internal/model"
)

// Terms is all that a script can know of a contract, apart from the market.
type Terms struct {
	Cells []float64

	StepsPerYear int
	Elapsed      int // steps since the sale
	Last         int // the contract's last step

	AgeYears, JointAgeYears float64
	HasJoint                bool
	LapseRate, LapseStress  float64

	// Survivors has the chance that somebody is alive, from today to the last step and on while an annuity would pay.
	Survivors []float64
}

// Path is one future of the market. Step zero is today.
type Path interface {
	Account() float64 // today
	Return(step int) float64
	Level(index, step int) float64
	Annuity(step int) float64
}

// State is a contract at some step.
type State struct {
	Terms
	Path Path // nil if nothing asks for it
	Step int

	Variables      []float64
	Benefits, Fees float64 // so far, undiscounted
	// Failed says that some value has not been finite.
	Failed bool

	remembered []remembered
	annuities  []annuities
}

type remembered struct {
	value           float64
	isKnown, failed bool
}

// annuities is an annuity's price at one rate, in every step.
type annuities struct {
	rate   float64
	prices []float64
}

// Reset forgets all but the terms and the path, and keeps the memory.
func (s *State) Reset(p *Program) {
	s.Variables = slices.Grow(s.Variables[:0], len(p.Variables))[:len(p.Variables)]
	s.Step, s.Benefits, s.Fees, s.Failed, s.annuities = 0, 0, 0, false, s.annuities[:0]
	clear(s.remembered)
}

func isFinite(x float64) bool { return x-x == 0 }

// Checked returns a value, and notes if it is not finite.
func (s *State) Checked(x float64) float64 {
	if !isFinite(x) {
		s.Failed = true
	}
	return x
}

func (s *State) yearsAfter(start float64) float64 {
	return sixDecimals(start + float64(s.Step)/float64(s.StepsPerYear))
}

func sixDecimals(x float64) float64 { return math.RoundToEven(x*1e6) / 1e6 }

// AnnuityPrices sets prices to that of a life annuity in advance at each step, and returns them.
// growth is what one grows to in a year from a step.
func AnnuityPrices[F float32 | float64](prices []float64, survivors []F, stepsPerYear int, growth func(step int) float64) []float64 {
	prices = slices.Grow(prices[:0], len(survivors))[:len(survivors)]
	for step, alive := range slices.Backward(survivors) {
		prices[step] = 1
		if next := step + stepsPerYear; next < len(survivors) && alive > 0 {
			prices[step] += prices[next] * (float64(survivors[next]) / (float64(alive) * growth(step)))
		}
	}
	return prices
}

func (s *State) annuityAt(rate float64) float64 {
	const ratesKept = 4
	place := slices.IndexFunc(s.annuities, func(a annuities) bool { return a.rate == rate })
	if place < 0 {
		place = min(len(s.annuities), ratesKept-1)
		s.annuities = slices.Grow(s.annuities[:place], 1)[:place+1]
		a, growth := &s.annuities[place], math.Exp(rate)
		a.rate, a.prices = rate, AnnuityPrices(a.prices, s.Survivors, s.StepsPerYear, func(int) float64 { return growth })
	}
	return s.Checked(s.annuities[place].prices[s.Step])
}

// Value works an expression out.
type Value = func(*State) float64

// Action carries statements out.
type Action = func(*State)

// Evaluator turns a program's parts into functions of a State. Those of one evaluator may share a state.
type Evaluator struct {
	*Program
	// IsFixed, if set, says which expressions are the same in all of a contract's steps. They are worked out once.
	IsFixed func(*Expr) bool

	fixed int
}

// Action returns what some statements do.
func (v *Evaluator) Action(statements ...Statement) Action {
	var actions []Action
	for _, statement := range statements {
		value, index := v.Value(statement.Value), statement.Variable
		switch statement.Kind {
		case Assign:
			actions = append(actions, func(s *State) { s.Variables[index] = s.Checked(value(s)) })
		case Pay:
			actions = append(actions, func(s *State) { s.Benefits += s.Checked(value(s)) })
		case Earn:
			actions = append(actions, func(s *State) { s.Fees += s.Checked(value(s)) })
		case If:
			then, otherwise := v.Action(statement.Then...), v.Action(statement.Else...)
			actions = append(actions, func(s *State) {
				if value(s) != 0 {
					then(s)
				} else {
					otherwise(s)
				}
			})
		}
	}
	if len(actions) == 1 {
		return actions[0]
	}
	return func(s *State) {
		for _, action := range actions {
			action(s)
		}
	}
}

// Value returns an expression's function.
func (v *Evaluator) Value(e *Expr) Value {
	if len(e.Args) == 0 || v.IsFixed == nil || !v.IsFixed(e) {
		return v.operation(e)
	}
	value, place := (&Evaluator{Program: v.Program}).operation(e), v.fixed
	v.fixed++
	return func(s *State) float64 {
		if place >= len(s.remembered) {
			s.remembered = append(s.remembered, make([]remembered, place+1-len(s.remembered))...)
		}
		r := &s.remembered[place]
		if !r.isKnown {
			before := s.Failed
			s.Failed = false
			r.value = value(s)
			r.isKnown, r.failed, s.Failed = true, s.Failed, before
		}
		s.Failed = s.Failed || r.failed
		return r.value
	}
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (v *Evaluator) operation(e *Expr) Value {
	var args [3]Value
	for i, arg := range e.Args {
		args[i] = v.Value(arg)
	}
	a, b, c := args[0], args[1], args[2]
	switch e.Op {
	case Add:
		return func(s *State) float64 { return a(s) + b(s) }
	case Sub:
		return func(s *State) float64 { return a(s) - b(s) }
	case Mul:
		return func(s *State) float64 { return a(s) * b(s) }
	case Div:
		return func(s *State) float64 {
			if dividend, divisor := a(s), b(s); divisor != 0 {
				return dividend / divisor
			}
			return 0
		}
	case Min:
		return func(s *State) float64 { return min(a(s), b(s)) }
	case Max:
		return func(s *State) float64 { return max(a(s), b(s)) }
	case Abs:
		return func(s *State) float64 { return math.Abs(a(s)) }
	case Exp:
		return func(s *State) float64 { return s.Checked(math.Exp(a(s))) }
	case Log:
		return func(s *State) float64 { return s.Checked(math.Log(a(s))) }
	case Pow:
		return func(s *State) float64 { return s.Checked(math.Pow(a(s), b(s))) }
	case PerStep:
		return func(s *State) float64 { return math.Pow(a(s), 1/float64(s.StepsPerYear)) }
	case Less:
		return func(s *State) float64 { return truth(a(s) < b(s)) }
	case LessEqual:
		return func(s *State) float64 { return truth(a(s) <= b(s)) }
	case Equal:
		return func(s *State) float64 { return truth(a(s) == b(s)) }
	case Not:
		return func(s *State) float64 { return truth(a(s) == 0) }
	case And:
		return func(s *State) float64 { return truth(a(s) != 0 && b(s) != 0) }
	case Or:
		return func(s *State) float64 { return truth(a(s) != 0 || b(s) != 0) }
	case Choose:
		return func(s *State) float64 {
			if a(s) != 0 {
				return b(s)
			}
			return c(s)
		}
	case Lookup, Interpolate:
		table, interpolates := &v.Tables[e.Index], e.Op == Interpolate
		return func(s *State) float64 { return lookUp(table, a(s), interpolates) }
	case Every:
		return func(s *State) float64 {
			period := min(max(s.Checked(a(s))*float64(s.StepsPerYear)+0.5, 1), math.MaxInt32)
			return truth(period >= 1 && (s.Elapsed+s.Step)%int(period) == 0)
		}
	case FixedAnnuity:
		return func(s *State) float64 { return s.annuityAt(a(s)) }
	default:
		return leaf(e)
	}
}

func lookUp(table *model.Table, key float64, interpolates bool) float64 {
	above := sort.Search(len(table.Keys), func(i int) bool { return table.Keys[i] > key })
	if above == 0 || above == len(table.Keys) || !interpolates {
		return table.Values[max(above-1, 0)]
	}
	keys, values := table.Keys[above-1:], table.Values[above-1:]
	return values[0] + (values[1]-values[0])*(key-keys[0])/(keys[1]-keys[0])
}

func leaf(e *Expr) Value {
	number, index := e.Number, e.Index
	switch e.Op {
	case Number:
		return func(*State) float64 { return number }
	case Variable:
		return func(s *State) float64 { return s.Variables[index] }
	case Cell:
		return func(s *State) float64 { return s.Cells[index] }
	case Level:
		return func(s *State) float64 { return s.Path.Level(int(s.Cells[index]), s.Step) }
	default:
		return leaves[e.Op]
	}
}

var leaves = map[Op]Value{
	StepsPerYear:  func(s *State) float64 { return float64(s.StepsPerYear) },
	Joint:         func(s *State) float64 { return truth(s.HasJoint) },
	BookLapseRate: func(s *State) float64 { return s.LapseRate },
	LapseStress:   func(s *State) float64 { return s.LapseStress },
	Time:          func(s *State) float64 { return float64(s.Step) / float64(s.StepsPerYear) },
	Age:           func(s *State) float64 { return s.yearsAfter(s.AgeYears) },
	JointAge:      func(s *State) float64 { return truth(s.HasJoint) * s.yearsAfter(s.JointAgeYears) },
	Duration:      func(s *State) float64 { return sixDecimals(float64(s.Elapsed+s.Step) / float64(s.StepsPerYear)) },
	Anniversary:   func(s *State) float64 { return truth((s.Elapsed+s.Step)%s.StepsPerYear == 0) },
	Maturity:      func(s *State) float64 { return truth(s.Step == s.Last) },
	TodaysAccount: func(s *State) float64 { return s.Path.Account() },
	Return:        func(s *State) float64 { return s.Path.Return(s.Step) },
	CurveAnnuity:  func(s *State) float64 { return s.Path.Annuity(s.Step) },
	DeathRate: func(s *State) float64 {
		if before := s.Survivors[s.Step-1]; before > 0 {
			return 1 - s.Survivors[s.Step]/before
		}
		return 1
	},
}
