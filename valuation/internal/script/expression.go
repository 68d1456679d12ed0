package script

import (
	"cmp"
	"maps"
	"math"
	"math/big"
	"slices"

	"go.starlark.net/syntax"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/valuation/internal/model"
)

var stepYears = Apply(Div, Constant(1), Apply(StepsPerYear))

var givens = map[string]*Expr{
	"time": Apply(Time), "dt": stepYears, "age": Apply(Age), "joint_age": Apply(JointAge), "duration": Apply(Duration),
	"joint": Apply(Joint), "anniversary": Apply(Anniversary), "maturity": Apply(Maturity),
	"True": Constant(1), "False": Constant(0),
}

var functions = map[string]struct {
	op          Op
	least, most int // arguments
	form        string
}{
	"every":       {Every, 1, 1, "every(years)"},
	"level":       {Level, 1, 1, "level(column)"},
	"annuity":     {FixedAnnuity, 0, 1, "annuity() or annuity(rate)"},
	"interpolate": {Interpolate, 2, 2, "interpolate(table, key)"},
	"min":         {Min, 2, math.MaxInt, "min(a, b), with two or more values"},
	"max":         {Max, 2, math.MaxInt, "max(a, b), with two or more values"},
	"abs":         {Abs, 1, 1, "abs(x)"},
	"exp":         {Exp, 1, 1, "exp(x)"},
	"log":         {Log, 1, 1, "log(x)"},
	"pow":         {Pow, 2, 2, "pow(x, power)"},
}

func isReserved(name string) bool {
	_, isGiven := givens[name]
	_, isFunction := functions[name]
	_, isVerb := verbs[name]
	return isGiven || isFunction || isVerb
}

const noCommas = "write numbers with a decimal point, and no commas"

// otherWords are those of spreadsheets and of the portfolio.
var otherWords = map[string]string{
	"sqrt": "write pow(x, 0.5)", "ln": "write log(x)", "account_value": "write account",
	"term": "maturity is true in the last step", "sex": "to tell the sexes apart, give the product a column of codes",
}

func hint(name string, candidates []string) string {
	return cmp.Or(otherWords[name], spelling.Hint(name, candidates))
}

func (p *parser) expressions(list []syntax.Expr) (all []*Expr) {
	for _, e := range list {
		all = append(all, p.expression(e))
	}
	return all
}

func (p *parser) expression(expression syntax.Expr) *Expr {
	switch e := expression.(type) {
	case *syntax.Literal:
		return p.literal(e)
	case *syntax.Ident:
		return p.name(e)
	case *syntax.BinaryExpr:
		return p.binary(e)
	}
	if !p.deeper(expression) {
		return Constant(0)
	}
	defer func() { p.nesting-- }()
	switch e := expression.(type) {
	case *syntax.ParenExpr:
		return p.expression(e.X)
	case *syntax.UnaryExpr:
		return p.unary(e)
	case *syntax.CondExpr:
		return Apply(Choose, p.expressions([]syntax.Expr{e.Cond, e.True, e.False})...)
	case *syntax.IndexExpr:
		return &Expr{Op: Lookup, Index: p.tableNamed(e.X), Args: []*Expr{p.expression(e.Y)}}
	case *syntax.CallExpr:
		return p.call(e)
	case *syntax.Comprehension:
		return p.fail(syntax.Start(e), "there are no loops: for a list of values, declare a table")
	default:
		return p.fail(syntax.Start(e), "every value is a number: for a list of them, declare a table")
	}
}

func (p *parser) literal(e *syntax.Literal) *Expr {
	switch value := e.Value.(type) {
	case int64:
		if len(e.Raw) > 1 && value == 0 {
			return p.fail(e.TokenPos, "%s looks like the end of a number: %s", e.Raw, noCommas)
		}
		return Constant(float64(value))
	case float64:
		return Constant(value)
	case *big.Int:
		if nearest, _ := value.Float64(); isFinite(nearest) {
			return Constant(nearest)
		}
	}
	return p.fail(e.TokenPos, "every value is a number, and this is none: to tell contracts apart, give them a column of codes")
}

func (p *parser) name(e *syntax.Ident) *Expr {
	index, column := slices.Index(p.Variables, e.Name), p.column(e.Name)
	switch {
	case index >= 0:
		p.isRead[e.Name] = true
		return variable(index)
	case givens[e.Name] != nil:
		return givens[e.Name]
	case column >= 0 && p.Columns[column].Kind == model.IndexColumn:
		return p.fail(e.NamePos, "%s names an index: write level(%[1]s)", e.Name)
	case column >= 0:
		return &Expr{Op: Cell, Index: column}
	case p.table(e.Name) >= 0:
		return p.fail(e.NamePos, "%s is a table: write %[1]s[key] or interpolate(%[1]s, key)", e.Name)
	case isReserved(e.Name):
		return p.fail(e.NamePos, "%s is no value: write %s", e.Name, functions[e.Name].form+verbs[e.Name].form)
	}
	if remedy := otherWords[e.Name]; remedy != "" {
		return p.fail(e.NamePos, "unknown name %s: %s", e.Name, remedy)
	}
	if nearest := spelling.Nearest(e.Name, p.names()); nearest != "" {
		return p.fail(e.NamePos, "unknown name %s: did you mean %s?", e.Name, nearest)
	}
	return p.fail(e.NamePos, "unknown name %s: it is never assigned; assign it, or list it under columns", e.Name)
}

func (p *parser) unary(e *syntax.UnaryExpr) *Expr {
	switch e.Op {
	case syntax.PLUS:
		return p.expression(e.X)
	case syntax.MINUS:
		return Apply(Sub, Constant(0), p.expression(e.X))
	case syntax.NOT:
		return Apply(Not, p.expression(e.X))
	default:
		return p.fail(e.OpPos, "there is no %s here: use - or not", e.Op)
	}
}

var (
	operators = map[syntax.Token]Op{
		syntax.PLUS: Add, syntax.MINUS: Sub, syntax.STAR: Mul, syntax.SLASH: Div,
		syntax.LT: Less, syntax.LE: LessEqual, syntax.EQL: Equal, syntax.AND: And, syntax.OR: Or,
	}
	remedies = map[syntax.Token]string{
		syntax.PERCENT: "for what recurs, write every(years); for 5%, write 0.05", syntax.CIRCUMFLEX: "write pow(a, b)",
		syntax.AMP: "write and", syntax.PIPE: "write or",
	}
)

func (p *parser) binary(e *syntax.BinaryExpr) *Expr {
	if e.Op == syntax.EQ {
		return p.fail(syntax.Start(e), "arguments have no names: give them in order")
	}
	x, y := p.expression(e.X), p.expression(e.Y)
	switch op, isKnown := operators[e.Op]; {
	case isKnown:
		return Apply(op, x, y)
	case e.Op == syntax.GT:
		return Apply(Less, y, x)
	case e.Op == syntax.GE:
		return Apply(LessEqual, y, x)
	case e.Op == syntax.NEQ:
		return Apply(Not, Apply(Equal, x, y))
	case remedies[e.Op] != "":
		return p.fail(e.OpPos, "there is no %s: %s", e.Op, remedies[e.Op])
	default:
		return p.fail(e.OpPos, "there is no %s: use + - * /, comparisons, and, or", e.Op)
	}
}

func calledName(call *syntax.CallExpr) string { return nameOf(call.Fn) }

func nameOf(e syntax.Expr) string {
	if name, isName := e.(*syntax.Ident); isName {
		return name.Name
	}
	return "this"
}

func (p *parser) call(e *syntax.CallExpr) *Expr {
	name, at := calledName(e), syntax.Start(e)
	function, isFunction := functions[name]
	switch _, isVerb := verbs[name]; {
	case isVerb:
		return p.fail(at, "%s gives no value: put it on a line of its own", name)
	case p.table(name) >= 0:
		return p.fail(at, "%s is a table: write %[1]s[key]", name)
	case !isFunction:
		return p.fail(at, "%s is no function: %s", name, hint(name, slices.Sorted(maps.Keys(functions))))
	case len(e.Args) < function.least || len(e.Args) > function.most:
		return p.fail(at, "write %s", function.form)
	case function.op == Level:
		column := p.column(nameOf(e.Args[0]))
		if column < 0 || p.Columns[column].Kind != model.IndexColumn {
			return p.fail(syntax.Start(e.Args[0]), "level takes the name of a column with kind: index")
		}
		return &Expr{Op: Level, Index: column}
	case function.op == Interpolate:
		return &Expr{Op: Interpolate, Index: p.tableNamed(e.Args[0]), Args: p.expressions(e.Args[1:])}
	case len(e.Args) == 0:
		return Apply(CurveAnnuity)
	}
	args := p.expressions(e.Args)
	for len(args) > 2 {
		args = append(args[2:], Apply(function.op, args[0], args[1]))
	}
	return &Expr{Op: function.op, Args: args, At: p.position(at)}
}

func (p *parser) tableNamed(e syntax.Expr) int {
	table := p.table(nameOf(e))
	if table < 0 {
		var names []string
		for _, t := range p.Tables {
			names = append(names, t.Name)
		}
		remedy := "declare it under tables"
		if names != nil {
			remedy = hint(nameOf(e), names)
		}
		p.fail(syntax.Start(e), "%s is no table: %s", nameOf(e), remedy)
	}
	return table
}
