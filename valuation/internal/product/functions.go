package product

import (
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/machine"
	"github.com/intraval/intraval/valuation/internal/model"
)

// The language's functions are made of the machine's few operations, so every back end gives the same bits.

const (
	// Adding rounder leaves a float32 no bits for a fraction.
	rounder      = 3 << 22
	exponentBias = 127
)

func (b *builder) abs(x value) value { return b.do(machine.And, x, b.bits(math.MaxInt32)) }

func (b *builder) clamp(x value, low, high float64) value {
	return b.do(machine.Min, b.constant(high), b.do(machine.Max, b.constant(low), x))
}

func (b *builder) round(x value) value {
	return b.do(machine.Sub, b.do(machine.Add, x, b.constant(rounder)), b.constant(rounder))
}

func (b *builder) divide(x, y value) value {
	return b.do(machine.AndNot, b.do(machine.Equal, y, b.constant(0)), b.do(machine.Div, x, y))
}

// polynomial starts with the constant.
func (b *builder) polynomial(x value, coefficients ...value) value {
	sum := coefficients[len(coefficients)-1]
	for _, coefficient := range slices.Backward(coefficients[:len(coefficients)-1]) {
		sum = b.do(machine.MulAdd, sum, x, coefficient)
	}
	return sum
}

func (b *builder) series(x value, coefficients ...float64) value {
	var constants []value
	for _, coefficient := range coefficients {
		constants = append(constants, b.constant(coefficient))
	}
	return b.polynomial(x, constants...)
}

// exp is a power of two, written straight into the exponent's bits, times the series of what is left.
// The bounds are where those bits give zero and infinity.
func (b *builder) exp(x value) value {
	const ln2High = 0.693359375 // few enough bits for its multiples to be exact
	x = b.clamp(x, -88, 88.7)
	biased := b.do(machine.MulAdd, x, b.constant(math.Log2E), b.constant(rounder+exponentBias))
	doublings := b.do(machine.Sub, biased, b.constant(rounder+exponentBias))
	rest := b.do(machine.MulAdd, doublings, b.constant(ln2High-math.Ln2), b.do(machine.MulAdd, doublings, b.constant(-ln2High), x))
	return b.do(machine.Mul, b.do(machine.ShiftLeft, biased), b.series(rest, 1, 1, 1./2, 1./6, 1./24, 1./120, 1./720, 1./5040))
}

// positiveLog splits off the exponent, and takes 2 atanh((m − 1) / (m + 1)) of a mantissa m near one. It gives about −88 for zero.
func (b *builder) positiveLog(x value) value {
	const mantissaBits, wholes = 1<<23 - 1, 1 << 23
	one := b.constant(1)
	exponent := b.do(machine.Sub, b.do(machine.Or, b.do(machine.ShiftRight, x), b.constant(wholes)), b.constant(wholes+exponentBias))
	m := b.do(machine.Or, b.do(machine.And, x, b.bits(mantissaBits)), one)
	isHigh := b.do(machine.Less, b.constant(math.Sqrt2), m)
	m = b.do(machine.Select, isHigh, b.do(machine.Mul, m, b.constant(0.5)), m)
	exponent = b.do(machine.Add, exponent, b.do(machine.And, isHigh, one))
	s := b.do(machine.Div, b.do(machine.Sub, m, one), b.do(machine.Add, m, one))
	return b.do(machine.MulAdd, exponent, b.constant(math.Ln2), b.do(machine.Mul, s, b.series(b.do(machine.Mul, s, s), 2, 2./3, 2./5, 2./7, 2./9)))
}

// log is NaN unless x is positive and finite, since a mask that is set reads as NaN.
func (b *builder) log(x value) value {
	isSound := b.do(machine.And, b.do(machine.Less, b.constant(0), x), b.do(machine.LessEqual, x, b.constant(math.MaxFloat32)))
	return b.do(machine.Or, b.positiveLog(x), b.not(isSound))
}

func (b *builder) pow(x, power value) value {
	zero, one := b.constant(0), b.constant(1)
	size := b.exp(b.do(machine.Mul, power, b.log(b.abs(x))))
	isWhole := func(y value) value { return b.do(machine.Equal, b.round(y), y) }
	isEven := isWhole(b.do(machine.Mul, power, b.constant(0.5)))
	ofNegative := b.do(machine.Or, b.do(machine.Select, isEven, size, b.do(machine.Sub, zero, size)), b.not(isWhole(power)))
	ofZero := b.do(machine.Select, b.do(machine.Equal, power, zero), one, b.do(machine.Less, power, zero))
	return b.do(machine.Select, b.do(machine.Equal, x, zero), ofZero, b.do(machine.Select, b.do(machine.Less, x, zero), ofNegative, size))
}

// perStep takes a yearly share from zero to one.
func (b *builder) perStep(yearly value, stepsPerYear int) value {
	switch stepsPerYear {
	case 1:
		return yearly
	case 4:
		return b.do(machine.Sqrt, b.do(machine.Sqrt, yearly))
	default:
		root := b.exp(b.do(machine.Mul, b.positiveLog(yearly), b.constant(1/float64(stepsPerYear))))
		return b.do(machine.And, b.do(machine.Less, b.constant(0), yearly), root)
	}
}

// every returns a mask.
func (b *builder) every(years, sinceSale value, stepsPerYear int) value {
	const tieBreak = 1e-4 // rounds a half up
	period := b.do(machine.Max, b.constant(1), b.round(b.do(machine.MulAdd, years, b.constant(float64(stepsPerYear)), b.constant(tieBreak))))
	return b.do(machine.Equal, b.do(machine.Mul, b.round(b.do(machine.Div, sinceSale, period)), period), sinceSale)
}

func (b *builder) lookUp(table *model.Table, key value) value {
	found := b.constant(table.Values[0])
	for i := 1; i < len(table.Keys); i++ {
		found = b.do(machine.Select, b.do(machine.LessEqual, b.constant(table.Keys[i]), key), b.constant(table.Values[i]), found)
	}
	return found
}

// interpolate takes the line of the last stretch that the key has reached, so that it is exact at the keys.
func (b *builder) interpolate(table *model.Table, key value) value {
	found := b.constant(table.Values[0])
	for i, from := range table.Keys {
		line := b.constant(table.Values[i])
		if i+1 < len(table.Keys) {
			slope := (table.Values[i+1] - table.Values[i]) / (table.Keys[i+1] - from)
			line = b.do(machine.MulAdd, b.do(machine.Sub, key, b.constant(from)), b.constant(slope), line)
		}
		found = b.do(machine.Select, b.do(machine.LessEqual, b.constant(from), key), line, found)
	}
	return found
}
