package product

import "github.com/intraval/intraval/valuation/internal/script"

// spread says over what a value differs. Each includes those before it.
type spread uint8

const (
	byNothing spread = iota
	byContract
	byStep
	byPath
)

// spreads has those of a program's variables and expressions.
type spreads struct {
	program   *script.Program
	variables []spread
	known     map[*script.Expr]spread
}

// spreadsOf finds the variables that differ by path: those that are given such a value anywhere, or any value under such a condition.
func spreadsOf(program *script.Program) *spreads {
	s := &spreads{program: program, variables: make([]spread, len(program.Variables))}
	for i := range s.variables {
		s.variables[i] = byStep
	}
	var widen func(statements []script.Statement, under spread)
	settled := false
	widen = func(statements []script.Statement, under spread) {
		for _, statement := range statements {
			within := max(under, s.of(statement.Value))
			if statement.Kind == script.Assign && within > s.variables[statement.Variable] {
				s.variables[statement.Variable], settled = within, false
			}
			widen(statement.Then, within)
			widen(statement.Else, within)
		}
	}
	for !settled {
		settled, s.known = true, map[*script.Expr]spread{}
		widen(program.Start, byNothing)
		widen(program.Step, byNothing)
	}
	return s
}

func (s *spreads) of(e *script.Expr) spread {
	result, isKnown := s.known[e]
	if isKnown {
		return result
	}
	switch e.Op {
	case script.Variable:
		result = s.variables[e.Index]
	case script.Cell, script.Joint, script.BookLapseRate, script.LapseStress:
		result = byContract
	case script.Time, script.Age, script.JointAge, script.Duration, script.Anniversary, script.Maturity,
		script.DeathRate, script.Every, script.FixedAnnuity:
		result = byStep
	case script.TodaysAccount, script.Return, script.Level, script.CurveAnnuity:
		result = byPath
	}
	for _, arg := range e.Args {
		result = max(result, s.of(arg))
	}
	s.known[e] = result
	return result
}

// needPaths reports whether any of some statements does something along the paths.
func (s *spreads) needPaths(statements ...script.Statement) (needed bool) {
	script.Walk(statements, func(statement *script.Statement) {
		needed = needed || statement.Kind == script.Pay || statement.Kind == script.Earn ||
			statement.Kind == script.Assign && s.variables[statement.Variable] == byPath || s.of(statement.Value) == byPath
	})
	return needed
}

// work returns about how many operations some statements take on each path.
func (s *spreads) work(statements []script.Statement) (total int) {
	var within func(e *script.Expr) int
	within = func(e *script.Expr) int {
		if len(e.Args) == 0 || s.of(e) != byPath {
			return 0
		}
		work := 1
		switch e.Op {
		case script.Div:
			work = 4
		case script.Exp, script.Log, script.PerStep, script.Every:
			work = 20
		case script.Pow:
			work = 60
		case script.Lookup, script.Interpolate:
			work = 4 * len(s.program.Tables[e.Index].Keys)
		}
		for _, arg := range e.Args {
			work += within(arg)
		}
		return work
	}
	script.Walk(statements, func(statement *script.Statement) { total += 1 + within(statement.Value) })
	return total
}
