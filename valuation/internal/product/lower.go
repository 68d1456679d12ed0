package product

import (
	"maps"
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/machine"
	"github.com/intraval/intraval/valuation/internal/script"
)

// The machine's first variables. The script's follow, and then those that the compiler makes up.
const (
	allBenefits uint32 = iota // over all runs
	allFees
	benefits
	fees
	faults // NaN once a value has not been finite
	lastUnits
	firstOfScript
)

// worthSkipping is the work from which a block is tested for paths that enter it.
const worthSkipping = 12

// lowering turns statements into blocks of the machine and, beside them, into what writes their tape.
type lowering struct {
	*builder // of the block under way
	product  *Product
	shape    shape

	spreads   *spreads
	evaluator *script.Evaluator
	variables uint32

	blocks  []machine.Block
	writing []write

	// under is the variable with the mask of the paths that have entered the statements at hand, or zero for all.
	under uint32
	// within has the masks of the conditions in an expression under which its part at hand counts.
	within []value

	parameters uint32 // the variable of the first
}

func lower(p *Product, s shape) (*machine.Program, writer) {
	l := &lowering{product: p, shape: s, variables: firstOfScript + uint32(len(p.Variables))}
	// The lowering makes expressions of its own, and another may be under way.
	l.spreads = &spreads{program: p.Program, variables: p.spreads.variables, known: maps.Clone(p.spreads.known)}
	l.evaluator = &script.Evaluator{Program: p.Program, IsFixed: func(e *script.Expr) bool { return l.spreads.of(e) <= byContract }}

	var w writer
	program := &machine.Program{Series: l.series(flowSeries) + 1}
	program.Start, w.start = l.part(func() {
		l.begin()
		l.statements(p.Start)
	})
	program.Step, w.step = l.part(func() {
		if l.statements(p.Step); s.traced {
			l.trace()
		}
	})
	loaded := prune([]uint32{benefits, fees, faults}, program.Start, program.Step)
	program.End, _ = l.part(func() { l.end(loaded) })
	program.Variables = int(l.variables)
	return program, w
}

// part returns the blocks that a function makes, and what writes their tape.
func (l *lowering) part(build func()) ([]machine.Block, []write) {
	outer, blocks, writing := l.builder, l.blocks, l.writing
	defer func() { l.builder, l.blocks, l.writing = outer, blocks, writing }()
	l.builder, l.blocks, l.writing = newBuilder(), nil, nil
	build()
	if block := l.finish(); len(block.Code) > 0 {
		l.blocks = append(l.blocks, block)
	}
	return l.blocks, l.writing
}

func (l *lowering) newVariable() uint32 {
	l.variables++
	return l.variables - 1
}

// word returns the next word of the tape, which a function is to write.
func (l *lowering) word(w write) value {
	if l.TapeWords++; w != nil {
		l.writing = append(l.writing, w)
	}
	return l.source(machine.Tape, uint32(l.TapeWords-1))
}

// begin reads the parameters, with which every tape starts.
func (l *lowering) begin() {
	l.parameters = l.variables
	for range parameterCount(l.product, l.shape.funds) {
		l.put(l.newVariable(), l.word(func(p *planning) { p.tape = append(p.tape, 0) }))
	}
	for _, variable := range []uint32{benefits, fees, faults} {
		l.put(variable, l.constant(0))
	}
	l.put(lastUnits, l.units())
}

func (l *lowering) parameter(place int) value { return l.get(l.parameters + uint32(place)) }

// series returns the number of one of those that follow the funds' and the levels'.
func (l *lowering) series(place int) int { return l.shape.funds + len(l.product.IndexColumns) + place }

func (l *lowering) row(series int) value { return l.source(machine.LoadRow, uint32(series)) }

// units is what the first holdings have grown to, left alone.
func (l *lowering) units() value {
	sum := l.do(machine.Mul, l.parameter(firstShare), l.row(0))
	for fund := 1; fund < l.shape.funds; fund++ {
		sum = l.do(machine.MulAdd, l.parameter(firstShare+fund), l.row(fund), sum)
	}
	return sum
}

// trace moves a step's cash flows to their series.
func (l *lowering) trace() {
	net, series := l.do(machine.Sub, l.get(benefits), l.get(fees)), l.series(flowSeries)
	l.emit(machine.Instruction{Op: machine.StoreRow, Number: uint32(series), A: l.do(machine.MulAdd, net, l.parameter(flowWeight), l.row(series))})
	l.check(net)
	l.put(benefits, l.constant(0))
	l.put(fees, l.constant(0))
}

// end adds a run to the sums. A variable that has overflowed spoils them.
func (l *lowering) end(loaded map[uint32]bool) {
	for i := range uint32(len(l.product.Variables)) {
		if loaded[firstOfScript+i] {
			l.check(l.get(firstOfScript + i))
		}
	}
	l.put(allBenefits, l.do(machine.Add, l.get(allBenefits), l.do(machine.Or, l.get(benefits), l.get(faults))))
	l.put(allFees, l.do(machine.Add, l.get(allFees), l.get(fees)))
}

// check notes if a value is not finite on a path where it counts.
func (l *lowering) check(x value) value {
	fault := l.do(machine.Sub, x, x)
	for _, mask := range l.within {
		fault = l.do(machine.And, mask, fault)
	}
	l.put(faults, l.do(machine.Or, l.get(faults), l.masked(fault)))
	return x
}

// masked is zero on the paths that have not entered the statements at hand.
func (l *lowering) masked(x value) value {
	if l.under == 0 {
		return x
	}
	return l.do(machine.And, l.get(l.under), x)
}

func (l *lowering) statements(statements []script.Statement) {
	for _, s := range statements {
		switch {
		case !l.spreads.needPaths(s):
			action := l.evaluator.Action(s)
			l.writing = append(l.writing, func(p *planning) { action(&p.State) })
		case s.Kind == script.Assign:
			variable, x := firstOfScript+uint32(s.Variable), l.number(s.Value)
			if l.under != 0 {
				x = l.do(machine.Select, l.get(l.under), x, l.get(variable))
			}
			l.put(variable, x)
		case s.Kind == script.Pay:
			l.flow(benefits, s.Value)
		case s.Kind == script.Earn:
			l.flow(fees, s.Value)
		default:
			l.branch(s)
		}
	}
}

// flow puts the factors that all paths share in one word, which Plan.Bind discounts.
func (l *lowering) flow(sum uint32, amount *script.Expr) {
	shared, own := l.factors(amount)
	if l.product.target.RatesVary {
		own = append([]value{l.row(l.series(discountSeries))}, own...)
	}
	weight := l.fromTape(shared)
	l.writing = append(l.writing, func(p *planning) { p.flows = append(p.flows, p.mark(1)) })
	if len(own) > 0 {
		weight = l.do(machine.Mul, weight, l.multiply(own))
	}
	l.put(sum, l.add(l.masked(weight), l.get(sum)))
}

func (l *lowering) branch(s script.Statement) {
	shared, own := l.conjuncts(s.Value)
	switch {
	// A condition that may fail must do so only for the paths that come here.
	case len(own) == 0 && (l.under == 0 || !mayFail(s.Value)):
		l.branchByTape(s)
	// In "if anniversary and account > 0", most steps need not look at the account.
	case len(own) > 0 && len(shared) > 0 && len(s.Else) == 0:
		s.Value = joined(script.And, own)
		l.branchByTape(script.Statement{Value: joined(script.And, shared), Then: []script.Statement{s}})
	default:
		holds, then, otherwise := l.mask(s.Value), l.newVariable(), l.newVariable()
		l.put(then, l.masked(holds))
		l.put(otherwise, l.masked(l.not(holds)))
		l.branchByMask(then, s.Then)
		l.branchByMask(otherwise, s.Else)
	}
}

// conjuncts splits a condition by whether its parts depend on the path, if their order cannot matter.
func (l *lowering) conjuncts(e *script.Expr) (shared, own []*script.Expr) {
	switch {
	case e.Op == script.And && !mayFail(e):
		shared, own = l.conjuncts(e.Args[0])
		moreShared, moreOwn := l.conjuncts(e.Args[1])
		return append(shared, moreShared...), append(own, moreOwn...)
	case l.spreads.of(e) == byPath:
		return nil, []*script.Expr{e}
	default:
		return []*script.Expr{e}, nil
	}
}

func joined(op script.Op, parts []*script.Expr) *script.Expr {
	whole := parts[0]
	for _, part := range parts[1:] {
		whole = script.Apply(op, whole, part)
	}
	return whole
}

func (l *lowering) endBlock(branch machine.Branch, then, otherwise []machine.Block) {
	l.Branch, l.Then, l.Else = branch, then, otherwise
	l.blocks, l.builder = append(l.blocks, l.finish()), newBuilder()
}

func (l *lowering) branchByTape(s script.Statement) {
	holds := l.evaluator.Value(s.Value)
	then, writeThen := l.part(func() { l.statements(s.Then) })
	otherwise, writeOtherwise := l.part(func() { l.statements(s.Else) })
	l.endBlock(machine.OnTape, then, otherwise)
	l.writing = append(l.writing, func(p *planning) {
		if holds(&p.State) != 0 {
			p.tape = append(p.tape, 1)
			p.run(writeThen)
		} else {
			p.tape = append(p.tape, 0)
			p.run(writeOtherwise)
		}
	})
}

func (l *lowering) branchByMask(mask uint32, statements []script.Statement) {
	outer := l.under
	defer func() { l.under = outer }()
	if l.under = mask; l.spreads.work(statements) < worthSkipping {
		l.statements(statements)
		return
	}
	then, writeThen := l.part(func() { l.statements(statements) })
	l.Mask = l.get(mask)
	l.endBlock(machine.OnMask, then, nil)
	l.writing = append(l.writing, func(p *planning) {
		p.tape = append(p.tape, 0)
		start := len(p.tape)
		p.run(writeThen)
		p.tape[start-1] = uint32(len(p.tape) - start)
	})
}

// mayFail reports whether an expression has a function that is not finite for some finite arguments.
func mayFail(e *script.Expr) bool {
	return e.Op == script.Exp || e.Op == script.Log || e.Op == script.Pow || e.Op == script.FixedAnnuity || slices.ContainsFunc(e.Args, mayFail)
}

// fromTape returns a value that is the same on all paths.
func (l *lowering) fromTape(e *script.Expr) value {
	evaluate := l.evaluator.Value(e)
	if l.under == 0 && len(l.within) == 0 || !mayFail(e) {
		return l.word(func(p *planning) { p.tape = append(p.tape, math.Float32bits(float32(evaluate(&p.State)))) })
	}
	// It may be on no path's way, so the paths decide whether it fails.
	return l.check(l.word(func(p *planning) {
		before := p.Failed
		x := evaluate(&p.State)
		if p.Failed {
			x = math.NaN()
		}
		p.tape, p.Failed = append(p.tape, math.Float32bits(float32(x))), before
	}))
}
