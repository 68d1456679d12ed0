// Package script is the product language. It parses a product's two scripts into a
// small tree, in which the verbs and the rules of a step have become assignments
// and cash flows, and it evaluates that tree along one path in float64.
package script

import "github.com/intraval/intraval/valuation/internal/model"

// Op is what an expression does with its arguments.
type Op uint8

// The operations. Conditions give 1 or 0, and take anything but 0 for true.
const (
	Number   Op = iota
	Variable    // at Index
	Cell        // of the column at Index

	// The same in all of a contract's steps.
	StepsPerYear
	Joint
	BookLapseRate
	LapseStress

	// The same on all paths.
	Time
	Age
	JointAge
	Duration
	Anniversary
	Maturity
	DeathRate    // the share that dies in this step
	Every        // so many years
	FixedAnnuity // at a rate

	// Of the market.
	TodaysAccount
	Return // of the holdings, gross, in this step
	Level  // of the index that the column at Index names
	CurveAnnuity

	Add
	Sub
	Mul
	Div // gives 0 for a divisor of 0
	Min
	Max
	Abs
	Exp
	Log
	Pow
	PerStep // a yearly factor's root
	Less
	LessEqual
	Equal
	Not
	And
	Or
	Choose      // the second argument if the first holds, and otherwise the third
	Lookup      // in the table at Index
	Interpolate // the same
)

// Expr is an expression. Several statements may share one.
type Expr struct {
	Op     Op
	Args   []*Expr
	Number float64
	Index  int
	At     Position // of a call that may be refused later
}

// Apply returns an operation on some arguments.
func Apply(op Op, args ...*Expr) *Expr { return &Expr{Op: op, Args: args} }

// Constant returns a number.
func Constant(x float64) *Expr { return &Expr{Number: x} }

func variable(index int) *Expr { return &Expr{Op: Variable, Index: index} }

// Kind is what a statement does with its value.
type Kind uint8

// The kinds of statement.
const (
	Assign Kind = iota // to Variable
	If
	Pay // Value is a cash flow of the share in force, before discounting
	Earn
)

// Statement is one of a script.
type Statement struct {
	Kind       Kind
	Variable   int
	Value      *Expr
	Then, Else []Statement
}

// The variables that every program has. The product of the last three is the share in force.
// They are apart so that each can be the same on all paths while another is not.
const (
	Account = iota
	LapseRate
	stayRate // the share that one step's lapses leave
	leaving  // in the leave that is under way
	Alive
	Unlapsed
	Remaining

	// FirstOwn is where the product's own variables start.
	FirstOwn
)

// Program is a product, parsed. Start gives every variable its first value.
type Program struct {
	*model.Product
	Variables   []string
	Start, Step []Statement
}

// Walk visits every statement, and then those within it.
func Walk(statements []Statement, visit func(*Statement)) {
	for i := range statements {
		visit(&statements[i])
		Walk(statements[i].Then, visit)
		Walk(statements[i].Else, visit)
	}
}

// Find visits every use of an operation in the program.
func (p *Program) Find(op Op, visit func(*Expr)) {
	var within func(*Expr)
	within = func(e *Expr) {
		if e.Op == op {
			visit(e)
		}
		for _, arg := range e.Args {
			within(arg)
		}
	}
	for _, statements := range [][]Statement{p.Start, p.Step} {
		Walk(statements, func(s *Statement) { within(s.Value) })
	}
}
