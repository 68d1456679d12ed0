package config

import (
	"cmp"
	"fmt"
	"math"
	"time"
)

// SymbolKind says what a symbol's quotes stand for.
type SymbolKind string

// The kinds of symbol.
const (
	IndexSymbol      SymbolKind = "index"
	VolatilitySymbol SymbolKind = "volatility"
	RateSymbol       SymbolKind = "rate"
	// PositionSymbol quotes the units of an index or a hedge that the desk holds. Negative is short.
	PositionSymbol SymbolKind = "position"
)

// Symbol is a tick symbol that a book follows, with the limits that screen its
// ticks. Close, Min, Max and MaxJump apply to a quote times Scale. Where a
// symbol feeds several curve points, Scale and Close are those of the first.
type Symbol struct {
	Kind  SymbolKind
	Scale float64
	Close float64 // the book's own value; a position has none

	// Min and Max are allowed values themselves, but an index is never zero.
	Min, Max float64
	// MaxJump is a share of the last quote for an index, and a difference otherwise.
	MaxJump float64
	// MaxSpread is the widest gap between a bid and an ask, measured as MaxJump is.
	// Zero means the default of the kind.
	MaxSpread float64 `json:",omitzero"`
	// MaxFactor is the largest factor by which an index or a volatility moves at
	// once, however many ticks agree. Zero means the default of the kind.
	MaxFactor float64 `json:",omitzero"`

	// MaxAhead is how far a tick may be dated after its Kafka record.
	MaxAhead time.Duration
	// StaleAfter is the longest wait for a tick. Zero means no limit.
	StaleAfter time.Duration
}

// newSymbol returns a symbol with the default limits of its kind.
func newSymbol(kind SymbolKind, scale, closeValue float64) Symbol {
	s := Symbol{Kind: kind, Scale: scale, Close: closeValue, MaxAhead: time.Minute}
	switch kind {
	case IndexSymbol:
		s.Min, s.Max, s.MaxJump, s.StaleAfter = 0, math.MaxFloat64, 0.25, time.Minute
	case VolatilitySymbol:
		s.Min, s.Max, s.MaxJump = 0.001, 3, 0.5
	case RateSymbol:
		s.Min, s.Max, s.MaxJump = -0.05, 0.25, 0.02
	case PositionSymbol:
		s.Min, s.Max, s.MaxJump = limits.Low, limits.High, math.MaxFloat64
	}
	return s
}

// The limits that hold where a book sets none. They are not put in its Symbols, whose every value goes into the digest.
var (
	defaultSpreads = map[SymbolKind]float64{IndexSymbol: 0.05, VolatilitySymbol: 0.05, RateSymbol: 0.0025, PositionSymbol: math.MaxFloat64}
	// A slipped decimal is a factor of ten, give or take the market's own move.
	defaultFactors = map[SymbolKind]float64{IndexSymbol: 5, VolatilitySymbol: 7}
)

// WithDefaults returns s with its kind's default in place of a zero MaxSpread or MaxFactor.
func (s Symbol) WithDefaults() Symbol {
	s.MaxSpread, s.MaxFactor = cmp.Or(s.MaxSpread, defaultSpreads[s.Kind]), cmp.Or(s.MaxFactor, defaultFactors[s.Kind])
	return s
}

// tightened returns s with the stricter of each of two books' limits. Limits on values compare only at one scale.
func (s Symbol) tightened(other Symbol) Symbol {
	s.MaxAhead = min(s.MaxAhead, other.MaxAhead)
	s.StaleAfter = lowerLimit(s.StaleAfter, other.StaleAfter, math.MaxInt64)
	s.MaxFactor = lowerLimit(s.MaxFactor, other.MaxFactor, defaultFactors[s.Kind])
	if s.Scale == other.Scale {
		s.Min, s.Max, s.MaxJump = max(s.Min, other.Min), min(s.Max, other.Max), min(s.MaxJump, other.MaxJump)
		s.MaxSpread = lowerLimit(s.MaxSpread, other.MaxSpread, defaultSpreads[s.Kind])
	}
	return s
}

func lowerLimit[T cmp.Ordered](a, b, zeroMeans T) T {
	if cmp.Or(b, zeroMeans) < cmp.Or(a, zeroMeans) {
		return b
	}
	return a
}

// CheckBounds says why a quote, as the feed sends it, cannot be right.
func (s Symbol) CheckBounds(raw float64) error {
	value := raw * s.Scale
	// A quote on the bound must not fail because scaling rounded it.
	slack := math.Abs(value) * 1e-12
	var cause string
	switch {
	case math.IsNaN(value) || math.IsInf(value, 0):
		cause = "is not a finite number"
	case s.Kind == IndexSymbol && value <= 0:
		cause = "is not above 0"
	case value+slack < s.Min:
		cause = fmt.Sprintf("is below the minimum of %g", s.Min)
	case value-slack > s.Max:
		cause = fmt.Sprintf("is above the maximum of %g", s.Max)
	default:
		return nil
	}
	if s.Scale != 1 {
		return fmt.Errorf("%s %g, which is %.6g after scale, %s", s.Kind, raw, value, cause)
	}
	if (s.Kind == VolatilitySymbol || s.Kind == RateSymbol) && raw/100 >= s.Min && raw/100 <= s.Max {
		cause += " (for quotes in percent, give the curve point scale: 0.01)"
	}
	return fmt.Errorf("%s %g %s", s.Kind, raw, cause)
}
