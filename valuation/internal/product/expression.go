package product

import (
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/machine"
	"github.com/intraval/intraval/valuation/internal/script"
)

// folded returns an expression's value, if that is the same finite one for every contract.
func (l *lowering) folded(e *script.Expr) (x float64, isFolded bool) {
	if l.spreads.of(e) != byNothing {
		return 0, false
	}
	state := script.State{Terms: script.Terms{StepsPerYear: l.product.target.StepsPerYear}}
	x = state.Checked((&script.Evaluator{Program: l.product.Program}).Value(e)(&state))
	return x, !state.Failed
}

// number returns an expression's value on each path.
func (l *lowering) number(e *script.Expr) value {
	if x, isFolded := l.folded(e); isFolded {
		return l.constant(x)
	}
	if l.spreads.of(e) != byPath {
		return l.fromTape(e)
	}
	arg := func(i int) value { return l.number(e.Args[i]) }
	switch e.Op {
	case script.Add:
		return l.add(arg(0), arg(1))
	case script.Sub:
		return l.do(machine.Sub, arg(0), arg(1))
	case script.Mul:
		shared, own := l.factors(e)
		if x, isFolded := l.folded(shared); !isFolded || x != 1 {
			own = append(own, l.number(shared))
		}
		return l.multiply(own)
	case script.Div:
		// A true quotient, so that level(index) / start_level is exactly one when they are equal.
		if x, isFolded := l.folded(e.Args[1]); isFolded && float32(x) != 0 {
			return l.do(machine.Div, arg(0), arg(1))
		}
		return l.divide(arg(0), arg(1))
	case script.Min, script.Max:
		op, first := map[script.Op]machine.Op{script.Min: machine.Min, script.Max: machine.Max}[e.Op], 0
		if l.spreads.of(e.Args[1]) != byPath {
			first = 1 // a NaN in the second operand is kept
		}
		return l.do(op, arg(first), arg(1-first))
	case script.Abs:
		return l.abs(arg(0))
	case script.Exp:
		return l.check(l.exp(arg(0)))
	case script.Log:
		return l.check(l.log(arg(0)))
	case script.Pow:
		return l.check(l.power(e))
	case script.PerStep:
		return l.perStep(arg(0), l.product.target.StepsPerYear)
	case script.Choose:
		holds := l.mask(e.Args[0])
		return l.do(machine.Select, holds, l.where(holds, l.number, e.Args[1]), l.where(l.not(holds), l.number, e.Args[2]))
	case script.Lookup:
		return l.lookUp(&l.product.Tables[e.Index], arg(0))
	case script.Interpolate:
		return l.interpolate(&l.product.Tables[e.Index], arg(0))
	case script.Variable:
		return l.get(firstOfScript + uint32(e.Index))
	case script.TodaysAccount, script.Return, script.Level, script.CurveAnnuity:
		return l.market(e)
	default:
		return l.do(machine.And, l.mask(e), l.constant(1))
	}
}

// mask returns the paths on which an expression is true.
func (l *lowering) mask(e *script.Expr) value {
	if l.spreads.of(e) == byPath {
		switch e.Op {
		case script.Less:
			return l.do(machine.Less, l.number(e.Args[0]), l.number(e.Args[1]))
		case script.LessEqual:
			return l.do(machine.LessEqual, l.number(e.Args[0]), l.number(e.Args[1]))
		case script.Equal:
			return l.do(machine.Equal, l.number(e.Args[0]), l.number(e.Args[1]))
		case script.Not:
			return l.not(l.mask(e.Args[0]))
		case script.And:
			first := l.mask(e.Args[0])
			return l.do(machine.And, first, l.where(first, l.mask, e.Args[1]))
		case script.Or:
			first := l.mask(e.Args[0])
			return l.do(machine.Or, first, l.where(l.not(first), l.mask, e.Args[1]))
		case script.Every:
			sinceSale := l.word(func(p *planning) { p.tape = append(p.tape, math.Float32bits(float32(p.Elapsed+p.Step))) })
			return l.every(l.number(e.Args[0]), sinceSale, l.product.target.StepsPerYear)
		}
	}
	return l.do(machine.Less, l.constant(0), l.abs(l.number(e)))
}

// where lowers a part of an expression that counts only on some paths.
func (l *lowering) where(mask value, lower func(*script.Expr) value, e *script.Expr) value {
	l.within = append(l.within, mask)
	defer func() { l.within = l.within[:len(l.within)-1] }()
	return lower(e)
}

// factors splits a product into the part that all paths share, and the values of the others.
func (l *lowering) factors(e *script.Expr) (shared *script.Expr, own []value) {
	var all []*script.Expr
	var split func(e *script.Expr)
	split = func(e *script.Expr) {
		switch {
		case l.spreads.of(e) != byPath:
			all = append(all, e)
		case e.Op == script.Mul:
			split(e.Args[0])
			split(e.Args[1])
		default:
			own = append(own, l.number(e))
		}
	}
	if split(e); all == nil {
		return script.Constant(1), own
	}
	return joined(script.Mul, all), own
}

func (l *lowering) multiply(factors []value) value {
	product := factors[0]
	for _, factor := range factors[1:] {
		product = l.do(machine.Mul, product, factor)
	}
	return product
}

func (l *lowering) power(e *script.Expr) value {
	const mostFactors = 8
	base := l.number(e.Args[0])
	switch power, isFolded := l.folded(e.Args[1]); {
	case isFolded && power == 0.5:
		return l.do(machine.Sqrt, base)
	case isFolded && power >= 1 && power <= mostFactors && power == math.Trunc(power):
		return l.multiply(slices.Repeat([]value{base}, int(power)))
	default:
		return l.pow(base, l.number(e.Args[1]))
	}
}

func (l *lowering) market(e *script.Expr) value {
	switch {
	case e.Op == script.TodaysAccount:
		return l.parameter(todaysAccount)
	case e.Op == script.Level:
		place := l.shape.funds + slices.Index(l.product.IndexColumns, e.Index)
		return l.do(machine.Mul, l.parameter(firstShare+place), l.row(place))
	case e.Op == script.CurveAnnuity:
		return l.annuity()
	case l.shape.funds == 1:
		return l.row(0)
	default:
		units, before := l.units(), l.get(lastUnits)
		l.put(lastUnits, units)
		return l.do(machine.Div, units, before)
	}
}

// annuity leaves room on the tape for an AnnuityPrice, which Plan.Bind fills in.
func (l *lowering) annuity() value {
	words := make([]value, l.product.annuityWords())
	for i := range words {
		words[i] = l.word(nil)
	}
	l.writing = append(l.writing, func(p *planning) {
		p.tape = append(p.tape, make([]uint32, len(words))...)
		p.annuities = append(p.annuities, p.mark(len(words)))
	})
	if len(words) == 1 {
		return words[0]
	}
	x := l.clamp(l.do(machine.Mul, words[1], l.row(l.series(factorSeries))), -kernel.MaxScaledFactor, kernel.MaxScaledFactor)
	return l.do(machine.Mul, words[0], l.exp(l.do(machine.Mul, x, l.polynomial(x, words[2:]...))))
}

func (p *Product) annuityWords() int {
	if p.target.RatesVary {
		return 2 + kernel.RatioDegree
	}
	return 1
}
