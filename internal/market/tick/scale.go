package tick

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// scale is a feed's factor on its prices.
type scale struct {
	factor   float64
	decimal  bool // the factor is ten to the power of exponent
	exponent int
}

func newScale(factor float64) scale {
	factor = cmp.Or(factor, 1)
	digits, exponent := splitDecimal(nil, factor)
	return scale{factor, string(digits) == "1", exponent}
}

// apply comes after the choice of a price, so that a placeholder of -1 is seen as one.
func (s scale) apply(tick *Tick) error {
	switch {
	case s.factor == 1, tick.Fraction && s.decimal:
		return nil
	case tick.Fraction:
		return fmt.Errorf("the value has its own unit, and the feed's scale of %v is not a power of ten", s.factor)
	}
	numbers := []*float64{&tick.Value, &tick.Ask, &tick.Bid}
	if tick.Bid == -1 && s.factor < 1 {
		numbers = numbers[:2] // screening must still know an empty side
	}
	for _, number := range numbers {
		scaled := s.times(*number)
		if math.IsInf(scaled, 0) || math.IsNaN(scaled) || scaled == 0 && *number != 0 {
			return errors.New("the value is out of range once the feed's scale is applied")
		}
		*number = scaled
	}
	return nil
}

// times moves the decimal point where it can, since 1e-9 has no exact float.
func (s scale) times(number float64) float64 {
	const maxExactExponent, maxExactWhole = 22, 1 << 53
	switch {
	case !s.decimal || number == 0:
		return number * s.factor
	case -maxExactExponent <= s.exponent && s.exponent < 0 && number == math.Trunc(number) && math.Abs(number) <= maxExactWhole:
		return number / math.Pow10(-s.exponent) // both are exact, so there is one rounding
	}
	var buffer [32]byte
	digits, exponent := splitDecimal(buffer[:0], number)
	scaled, _ := strconv.ParseFloat(string(strconv.AppendInt(append(digits, 'e'), int64(exponent+s.exponent), 10)), 64)
	return scaled // infinite if out of range
}

// splitDecimal returns 2.7501 and 3 for 2750.1.
func splitDecimal(buffer []byte, number float64) (digits []byte, exponent int) {
	digits, power, _ := bytes.Cut(strconv.AppendFloat(buffer, number, 'e', -1, 64), []byte("e"))
	exponent, _ = strconv.Atoi(string(power))
	return digits, exponent
}
