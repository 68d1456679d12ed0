package tick

import (
	"errors"
	"fmt"
	"math"
)

// Form is what screening needs to know of how a value was stated.
type Form struct {
	// Paired says that the value is the middle of Bid and Ask.
	Paired   bool
	Bid, Ask float64
	// Fraction says that the value came with its unit, as 0.55% does, and is now
	// a plain fraction, to which a book's scale must not be applied again.
	Fraction bool
}

// Number is a value or a side as its source states it. The zero Number is absent.
type Number struct {
	Value    float64
	Present  bool
	Fraction bool // as in Form
}

// IsPlaceholder reports whether feeds send this number where they have no price.
func IsPlaceholder(number float64) bool { return number == 0 || number == -1 }

var errNoValue = errors.New("there is no value, no price, and no pair of bid and ask; null and NaN count as absent")

// Price chooses between a stated value and the middle of two sides.
func Price(stated, bid, ask Number) (float64, Form, error) {
	paired, middle := bid.Present && ask.Present, bid.Value/2+ask.Value/2
	// A last price of 0 beside a live market means that nothing has traded. A value
	// that its producer took from the sides is no better than they are.
	fromSides := paired && (IsPlaceholder(stated.Value) || math.Abs(stated.Value-middle) <= 1e-9*math.Abs(middle))
	switch {
	case stated.Present && !fromSides:
		return stated.Value, Form{Fraction: stated.Fraction}, nil
	case !paired:
		return 0, Form{}, errNoValue
	case bid.Value > ask.Value && IsPlaceholder(ask.Value):
		return 0, Form{}, fmt.Errorf("the ask is empty: it is %v, beside a bid of %v", ask.Value, bid.Value)
	case bid.Value > ask.Value:
		return 0, Form{}, fmt.Errorf("the bid %v is above the ask %v", bid.Value, ask.Value)
	case bid.Fraction != ask.Fraction:
		return 0, Form{}, errors.New("only one of the bid and the ask has a unit")
	case stated.Present && !IsPlaceholder(stated.Value):
		middle = stated.Value
	}
	return middle, Form{Paired: true, Bid: bid.Value, Ask: ask.Value, Fraction: bid.Fraction}, nil
}
