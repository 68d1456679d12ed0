package script

import "slices"

// This file is the rules of a step, written in the tree's own terms.

var zero, one = Constant(0), Constant(1)

func share(x *Expr) *Expr { return Apply(Min, Apply(Max, x, zero), one) }

func set(index int, value *Expr) Statement { return Statement{Variable: index, Value: value} }

func scale(index int, factor *Expr) Statement { return set(index, Apply(Mul, variable(index), factor)) }

// assign is set for a script, which keeps the account from going below zero, and the lapses current.
func assign(index int, value *Expr) []Statement {
	switch {
	case index == Account && (value.Op != Max || !slices.ContainsFunc(value.Args, isZero)):
		value = Apply(Max, value, zero)
	case index == LapseRate:
		yearly := Apply(Min, Apply(Mul, share(variable(LapseRate)), Apply(LapseStress)), one)
		return []Statement{set(index, value), set(stayRate, Apply(PerStep, Apply(Sub, one, yearly)))}
	}
	return []Statement{set(index, value)}
}

func isZero(e *Expr) bool { return e.Op == Number && e.Number == 0 }

// flow is a cash flow of so much for each contract in force.
func flow(kind Kind, factors ...*Expr) []Statement {
	if slices.ContainsFunc(factors, isZero) {
		return nil
	}
	value := Apply(Mul, Apply(Mul, variable(Unlapsed), variable(Remaining)), variable(Alive))
	for _, factor := range factors {
		value = Apply(Mul, value, factor)
	}
	return []Statement{{Kind: kind, Value: value}}
}

var verbs = map[string]struct {
	arguments int
	form      string
	expand    func(args []*Expr) []Statement
}{
	"pay":  {1, "pay(amount)", func(args []*Expr) []Statement { return flow(Pay, args[0]) }},
	"earn": {1, "earn(amount)", func(args []*Expr) []Statement { return flow(Earn, args[0]) }},
	"charge": {2, "charge(rate, earned)", func(args []*Expr) []Statement {
		rate, earned := args[0], args[1]
		kept := Apply(Exp, Apply(Sub, zero, Apply(Mul, rate, stepYears)))
		if isZero(earned) {
			return []Statement{scale(Account, kept)}
		}
		return append(flow(Earn, Apply(Mul, Apply(Sub, one, kept), Apply(Div, earned, rate)), variable(Account)), scale(Account, kept))
	}},
	"die": {1, "die(cost)", func(args []*Expr) []Statement {
		return append(flow(Pay, Apply(DeathRate), args[0]), scale(Alive, Apply(Sub, one, Apply(DeathRate))))
	}},
	"leave": {2, "leave(share, cost)", func(args []*Expr) []Statement {
		return slices.Concat([]Statement{set(leaving, share(args[0]))}, flow(Pay, variable(leaving), args[1]),
			[]Statement{scale(Remaining, Apply(Sub, one, variable(leaving)))})
	}},
}

// opening gives every variable its first value.
func (p *parser) opening() []Statement {
	statements := append(assign(LapseRate, Apply(BookLapseRate)),
		set(Account, Apply(TodaysAccount)), set(leaving, zero), set(Alive, one), set(Unlapsed, one), set(Remaining, one))
	for index := FirstOwn; index < len(p.Variables); index++ {
		first := zero
		if column := p.column(p.Variables[index]); column >= 0 {
			first = &Expr{Op: Cell, Index: column}
		}
		statements = append(statements, set(index, first))
	}
	return statements
}

// wholeStep puts the returns before a script, and the lapses after it.
func wholeStep(script []Statement) []Statement {
	return slices.Concat([]Statement{scale(Account, Apply(Return))}, script, []Statement{scale(Unlapsed, variable(stayRate))})
}
