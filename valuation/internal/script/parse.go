package script

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.starlark.net/syntax"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/valuation/internal/model"
)

// The limits of a product.
const (
	maxScriptBytes  = 64 << 10
	maxNesting      = 32
	maxVariables    = 256
	maxColumns      = 64
	maxTableEntries = 256
	maxFaults       = 20
)

// Position is a place in a product's file.
type Position struct {
	File         string
	Line, Column int
}

// Errorf returns a fault at this place.
func (p Position) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d:%d: %s", p.File, p.Line, p.Column, fmt.Sprintf(format, args...))
}

type parser struct {
	*Program
	file   string
	script *model.Script // being read
	faults []error

	nesting, branches, deaths int

	isRead     map[string]bool
	assignedAt map[string]Position
}

// Parse reads a product. Its error has a line for each of the first faults.
func Parse(product *model.Product) (*Program, error) {
	p := &parser{file: product.File, Program: &Program{Product: product, Variables: make([]string, FirstOwn)}}
	p.isRead, p.assignedAt = map[string]bool{}, map[string]Position{}
	p.Variables[Account], p.Variables[LapseRate] = "account", "lapse_rate"
	if p.file == "" {
		p.file = "product " + product.Name
	}
	p.checkDeclarations()
	start, step := p.syntaxOf(&product.Start), p.syntaxOf(&product.Step)
	if p.faults != nil {
		return nil, errors.Join(p.faults...)
	}
	if p.declare(slices.Concat(start, step)); len(p.Variables) > FirstOwn+maxVariables {
		return nil, fmt.Errorf("%s: the scripts assign more than %d variables", p.file, maxVariables)
	}
	p.script = &product.Start
	p.Start = append(p.opening(), p.statements(start)...)
	p.script = &product.Step
	p.Step = wholeStep(p.statements(step))
	if p.deaths == 0 && !product.OmitDeaths {
		p.fail(syntax.Position{Line: 1, Col: 1}, "step has no die: add die(0) where deaths happen, with what each costs, or set deaths: false")
	}
	if p.checkTargets(); p.faults != nil {
		return nil, errors.Join(p.faults...)
	}
	return p.Program, nil
}

// checkTargets finds assignments that were most likely meant for a column, and would otherwise do nothing.
func (p *parser) checkTargets() {
	meant := slices.Clone(p.Variables[:LapseRate+1])
	for _, column := range p.Columns {
		meant = append(meant, column.Name)
	}
	for _, name := range p.Variables[FirstOwn:] {
		if p.isRead[name] || p.column(name) >= 0 || strings.ContainsAny(name, "0123456789") || len(name) < 3 || p.faults != nil {
			continue
		}
		if nearest := spelling.Nearest(name, meant); nearest != "" {
			p.faults = append(p.faults, p.assignedAt[name].Errorf("%s is assigned, but never used: did you mean %s?", name, nearest))
		}
	}
}

func (p *parser) position(at syntax.Position) Position {
	return Position{p.file, max(p.script.Line, 1) + int(at.Line) - 1, max(p.script.Column, 1) + int(at.Col) - 1}
}

// fail returns an expression, so that reading can go on.
func (p *parser) fail(at syntax.Position, format string, args ...any) *Expr {
	if len(p.faults) < maxFaults {
		p.faults = append(p.faults, p.position(at).Errorf(format, args...))
	}
	return Constant(0)
}

var namePattern = regexp.MustCompile(`^[\pL_][\pL\d_]*$`)

func (p *parser) checkDeclarations() {
	fail := func(format string, args ...any) {
		p.faults = append(p.faults, fmt.Errorf("%s: %s", p.file, fmt.Sprintf(format, args...)))
	}
	if len(p.Columns) > maxColumns {
		fail("a product has at most %d columns", maxColumns)
		return
	}
	taken := map[string]bool{"account": true, "lapse_rate": true}
	declare := func(what, name string) {
		if _, err := new(syntax.FileOptions).ParseExpr("", name, 0); err != nil || !namePattern.MatchString(name) {
			fail("a script could not write the name of the %s %q: use letters, digits and _, and no keyword", what, name)
		} else if taken[name] || isReserved(name) {
			fail("the %s %s has the name of something else: choose another", what, name)
		}
		taken[name] = true
	}
	for _, column := range p.Columns {
		declare("column", column.Name)
	}
	for _, table := range p.Tables {
		declare("table", table.Name)
		sound := len(table.Keys) > 0 && len(table.Keys) <= maxTableEntries && len(table.Keys) == len(table.Values)
		for i, key := range table.Keys {
			sound = sound && isFinite(key) && isFinite(table.Values[i]) && (i == 0 || key > table.Keys[i-1])
		}
		if !sound {
			fail("the table %s needs 1 to %d rising keys, each with a number", table.Name, maxTableEntries)
		}
	}
}

// syntaxHints add a remedy to what Starlark's parser says.
var syntaxHints = []struct{ sign, hint string }{
	{"**", "write pow(a, b)"},
	{"does not associate", "write a < b and b < c"},
	{"got '=', want ':'", "compare with =="},
	{"got '&'", "write and"},
	{"'!'", "write not"},
	{"octal", noCommas},
	{"got if, want ':'", "write elif"},
	{"got if, want primary", "write a if condition else b"},
	{"got identifier, want ':'", "write and, or and not in lower case"},
	{"got '>', want primary", "write != or >="},
	{"want primary", "something is missing here; for 5%, write 0.05"},
	{"indent", "indent the lines of a block alike, with spaces"},
}

func (p *parser) syntaxOf(script *model.Script) []syntax.Stmt {
	if p.script = script; len(script.Text) > maxScriptBytes {
		p.fail(syntax.Position{Line: 1, Col: 1}, "a script has at most %d bytes", maxScriptBytes)
		return nil
	}
	file, err := new(syntax.FileOptions).Parse(p.file, script.Text, 0)
	if err == nil {
		return file.Stmts
	}
	fault, found := errors.AsType[syntax.Error](err)
	if !found {
		fault = syntax.Error{Pos: syntax.Position{Line: 1, Col: 1}, Msg: err.Error()}
	}
	for _, h := range syntaxHints {
		if strings.Contains(fault.Msg, h.sign) {
			fault.Msg += ": " + h.hint
			break
		}
	}
	p.fail(fault.Pos, "%s", fault.Msg)
	return nil
}

// declare lists the names that are assigned anywhere, since a variable may be read before that.
func (p *parser) declare(statements []syntax.Stmt) {
	for _, statement := range statements {
		switch s := statement.(type) {
		case *syntax.IfStmt:
			p.declare(s.True)
			p.declare(s.False)
		case *syntax.AssignStmt:
			if name, isName := s.LHS.(*syntax.Ident); isName && p.whyUnassignable(name.Name) == "" && !slices.Contains(p.Variables, name.Name) {
				p.Variables = append(p.Variables, name.Name)
			}
		}
	}
}

func (p *parser) whyUnassignable(name string) string {
	_, isGiven := givens[name]
	switch column := p.column(name); {
	case isGiven:
		return "is given"
	case isReserved(name):
		return "is a function or a verb"
	case p.table(name) >= 0:
		return "is a table"
	case column >= 0 && p.Columns[column].Kind == model.IndexColumn:
		return "names an index"
	}
	return ""
}

func (p *parser) column(name string) int {
	return slices.IndexFunc(p.Columns, func(c model.Column) bool { return c.Name == name })
}

func (p *parser) table(name string) int {
	return slices.IndexFunc(p.Tables, func(t model.Table) bool { return t.Name == name })
}

func (p *parser) names() []string {
	names := slices.Concat(p.Variables, slices.Sorted(maps.Keys(givens)))
	for _, column := range p.Columns {
		names = append(names, column.Name)
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// deeper reports whether one more level of nesting is allowed. If so, the caller must leave it.
func (p *parser) deeper(node syntax.Node) bool {
	if p.nesting == maxNesting {
		p.fail(syntax.Start(node), "this is nested more than %d deep: give a part of it a variable", maxNesting)
		return false
	}
	p.nesting++
	return true
}

func (p *parser) statements(list []syntax.Stmt) (statements []Statement) {
	for _, statement := range list {
		statements = append(statements, p.statement(statement)...)
	}
	return statements
}

func (p *parser) statement(statement syntax.Stmt) []Statement {
	switch s := statement.(type) {
	case *syntax.AssignStmt:
		return p.assignment(s)
	case *syntax.IfStmt:
		return p.branch(s)
	case *syntax.ExprStmt:
		return p.verb(s.X)
	case *syntax.ForStmt, *syntax.WhileStmt:
		p.fail(syntax.Start(s), "there are no loops: step already runs once for each step, and variables keep their values")
	case *syntax.BranchStmt:
		if s.Token != syntax.PASS {
			p.fail(s.TokenPos, "there are no loops, and so no %s", s.Token)
		}
	default:
		p.fail(syntax.Start(s), "a statement is an assignment, an if or a verb; to end a contract, write leave(1, 0)")
	}
	return nil
}

func (p *parser) branch(s *syntax.IfStmt) []Statement {
	branch := Statement{Kind: If, Value: p.expression(s.Cond)}
	if !p.deeper(s) {
		return nil
	}
	p.branches++
	branch.Then = p.statements(s.True)
	if len(s.False) > 0 && syntax.Start(s.False[0]) == s.ElsePos { // an elif is no deeper
		p.nesting--
		branch.Else = p.statements(s.False)
	} else {
		branch.Else = p.statements(s.False)
		p.nesting--
	}
	p.branches--
	return []Statement{branch}
}

var updates = map[syntax.Token]Op{syntax.PLUS_EQ: Add, syntax.MINUS_EQ: Sub, syntax.STAR_EQ: Mul, syntax.SLASH_EQ: Div}

func (p *parser) assignment(s *syntax.AssignStmt) []Statement {
	name, isName := s.LHS.(*syntax.Ident)
	if !isName {
		p.fail(syntax.Start(s), "assign to one name at a time")
		return nil
	}
	if why := p.whyUnassignable(name.Name); why != "" {
		p.fail(name.NamePos, "%s %s, so it cannot be assigned: choose another name", name.Name, why)
		return nil
	}
	p.assignedAt[name.Name] = p.position(name.NamePos)
	index, value := slices.Index(p.Variables, name.Name), p.expression(s.RHS)
	if op, isUpdate := updates[s.Op]; isUpdate {
		value = Apply(op, variable(index), value)
	} else if s.Op != syntax.EQ {
		p.fail(s.OpPos, "there is no %s: use =, +=, -=, *= or /=", s.Op)
	}
	return assign(index, value)
}

func (p *parser) verb(e syntax.Expr) []Statement {
	call, isCall := e.(*syntax.CallExpr)
	if !isCall {
		p.fail(syntax.Start(e), "this does nothing: assign it with =, or pass it to a verb")
		return nil
	}
	name, at := calledName(call), syntax.Start(call)
	verb, isVerb := verbs[name]
	if name == "die" {
		p.deaths++
	}
	switch _, isFunction := functions[name]; {
	case isFunction:
		p.fail(at, "the result of %s is not used: assign it with =", name)
	case !isVerb:
		p.fail(at, "%s is no verb: %s", name, hint(name, slices.Sorted(maps.Keys(verbs))))
	case p.script == &p.Product.Start:
		p.fail(at, "start makes no cash flows: move %s to step", name)
	case len(call.Args) != verb.arguments:
		p.fail(at, "write %s", verb.form)
	case name == "die" && p.OmitDeaths:
		p.fail(at, "deaths is false, so there can be no die: remove one of them")
	case name == "die" && p.branches > 0:
		p.fail(at, "die must stand outside any if, since people die in every step: write die(cost if condition else 0)")
	case name == "die" && p.deaths > 1:
		p.fail(at, "step has a die already: add the costs up in that one")
	default:
		return verb.expand(p.expressions(call.Args))
	}
	return nil
}
