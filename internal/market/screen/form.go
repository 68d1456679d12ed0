package screen

import (
	"fmt"
	"math"
	"strconv"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tick"
)

const (
	// A rate's side may really be 0 or -1, but only this near to the other side.
	maxPlaceholderSpread = 0.0005
	// A quote that is itself in other units gives way to ticks within this factor of the book's close.
	homeFactor = 1.5
)

func newSymbol(limits config.Symbol) *symbol {
	return &symbol{
		limits:    limits,
		maxSpread: limits.WithDefaults().MaxSpread,
		maxFactor: limits.WithDefaults().MaxFactor,
	}
}

// admit returns a tick's value in the feed's usual units, or says why it cannot be right.
func (s *symbol) admit(value float64, form tick.Form) (float64, error) {
	if form.Fraction {
		if err := s.checkFraction(); err != nil {
			return 0, err
		}
		value, form.Bid, form.Ask = s.unscale(value), s.unscale(form.Bid), s.unscale(form.Ask)
	}
	if form.Paired {
		if err := s.checkSides(form.Bid, form.Ask); err != nil {
			return 0, err
		}
	}
	if err := s.limits.CheckBounds(value); err != nil {
		return 0, err
	}
	// A single slipped decimal is held, so that messages tell of it.
	if level := s.level(); s.slipped(level, value) && factor(level, value) > 10*s.maxFactor {
		return 0, fmt.Errorf("%s %.10g %s", s.limits.Kind, value, s.otherUnits(level, value))
	}
	return value, nil
}

func (s *symbol) checkFraction() error {
	if kind := s.limits.Kind; kind == config.IndexSymbol || kind == config.PositionSymbol {
		return fmt.Errorf("a percentage is no %s: the value is in other units", kind)
	}
	if power := math.Log10(s.limits.Scale); !(math.Abs(power-math.Round(power)) < 1e-9) {
		return fmt.Errorf("the value has units of its own, and the scale %g is more than a change of units: send a bare number", s.limits.Scale)
	}
	return nil
}

// unscale rounds off the division's error, so that 0.55% is the very quote that 0.55 is.
func (s *symbol) unscale(fraction float64) float64 {
	value, _ := strconv.ParseFloat(strconv.FormatFloat(fraction/s.limits.Scale, 'g', 15, 64), 64)
	return value
}

func (s *symbol) checkSides(bid, ask float64) error {
	spread, empty := (ask-bid)*s.limits.Scale, bid <= 0
	switch s.limits.Kind {
	case config.IndexSymbol:
		spread = (ask - bid) / (bid/2 + ask/2)
	case config.RateSymbol, config.PositionSymbol:
		empty = (tick.IsPlaceholder(bid) || tick.IsPlaceholder(ask)) && spread > maxPlaceholderSpread*slack ||
			tick.IsPlaceholder(bid) && bid == ask && math.Abs(bid-s.level())*s.limits.Scale > maxPlaceholderSpread*slack
	}
	switch {
	case empty:
		return fmt.Errorf("a side is empty: the bid is %.10g and the ask %.10g", bid, ask)
	case !(spread <= s.maxSpread*slack):
		return fmt.Errorf("the spread between the bid %.10g and the ask %.10g is %.3g, above the max_spread of %g", bid, ask, spread, s.maxSpread)
	}
	return nil
}

// slipped reports whether a move is so large that only a change of units explains it.
func (s *symbol) slipped(from, to float64) bool {
	switch {
	case s.maxFactor == 0, factor(from, to) <= s.maxFactor*slack:
		return false
	case s.limits.Kind == config.IndexSymbol && s.withinJump(from, to):
		return false // the book allows it
	}
	return factor(s.limits.Close/s.limits.Scale, to) > homeFactor
}

func (s *symbol) otherUnits(from, to float64) string {
	return fmt.Sprintf("seems to be in other units: it is a factor of %.3g from %.10g, and max_factor is %g", factor(from, to), from, s.maxFactor)
}

func factor(from, to float64) float64 { return max(to/from, from/to) }
