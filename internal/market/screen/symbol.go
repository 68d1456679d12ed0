package screen

import (
	"fmt"
	"math"
	"time"

	"github.com/intraval/intraval/config"
)

// MinLeap is the gap between two quotes from which the later one's date is doubted.
const MinLeap = 30 * time.Minute

const (
	// overrulingRun is how many agreeing ticks overrule one mis-dated tick.
	overrulingRun = 3
	// Venues' delays and clocks may differ by this much, so a quote that leads
	// other ticks by no more has not leapt ahead.
	maxLateness = 5 * time.Minute
	// Several quotes in a row can be overruled only if they began with a leap
	// in time, and only by leapRun ticks that carry on from where it started.
	minLeapSeconds = int64(MinLeap / time.Second)
	leapRun        = 10
	// A real market may move by this factor between two ticks, or by this many
	// jump limits where those are differences. A slipped decimal is a factor of ten.
	maxRealStep = 3
	// slack keeps a move of exactly a limit from failing by rounding.
	slack = 1 + 1e-12
)

// Quote is a symbol's unscaled value at a time. The zero Quote stands for none.
type Quote struct {
	Value float64
	Time  time.Time
}

func (q Quote) exists() bool { return !q.Time.IsZero() }

func (q Quote) same(other Quote) bool { return q.Value == other.Value && q.Time.Equal(other.Time) }

// SymbolState is what a board remembers of one symbol.
type SymbolState struct {
	Quote   Quote
	Arrival time.Time // of the last usable tick

	Held        Quote
	HeldDissent int // ticks near the quote that came after Held but are dated before it

	// Floor is the newest tick time known before the quote came. Ticks that are
	// delivered again lie at or before it, while ticks that a mis-dated quote
	// blocks lie after it: that is how the two are told apart.
	Floor time.Time
	// LeapFrom and LeapTo bound the latest long gap between two quotes.
	LeapFrom, LeapTo time.Time

	Run       Quote // the last of the agreeing ticks that dispute the quote's date
	RunLength int
	Overruled Quote // remembered so that it does no harm when delivered again
}

type symbol struct {
	asOf                 time.Time
	limits               config.Symbol
	maxSpread, maxFactor float64 // zero for no factor
	SymbolState
}

func (s *symbol) offer(tick Quote) Verdict {
	switch {
	case tick.same(s.Quote):
		return Verdict{Outcome: Duplicate}
	case tick.same(s.Overruled):
		return Verdict{Outcome: Old}
	case tick.Time.Before(s.Quote.Time):
		return s.offerOld(tick)
	case s.Held.exists():
		return s.settleHeld(tick)
	case s.lacksLevel(), s.near(s.level(), tick.Value):
		s.accept(tick)
		return Verdict{Outcome: Accepted}
	default:
		s.hold(tick)
		return Verdict{Outcome: Held}
	}
}

// lacksLevel reports whether only the bounds apply, for want of a level to measure a
// jump from: a book states no position, and its rates may be assumptions far from the market.
func (s *symbol) lacksLevel() bool {
	return !s.Quote.exists() && (s.limits.Kind == config.RateSymbol || s.limits.Kind == config.PositionSymbol)
}

// settleHeld weighs a tick against both the quote and the held tick.
func (s *symbol) settleHeld(tick Quote) Verdict {
	level, held := s.level(), s.Held
	later, possible := tick.Time.After(held.Time), !s.slipped(level, held.Value)
	nearLevel, nearHeld := s.near(level, tick.Value), s.near(held.Value, tick.Value)
	if nearLevel && nearHeld {
		nearHeld = later && possible && math.Abs(tick.Value-held.Value) < math.Abs(tick.Value-level)
	}

	var verdict Verdict
	switch {
	case tick.same(held), nearHeld && tick.Time.Equal(held.Time):
		verdict.Outcome = Duplicate
	case nearHeld && later && possible:
		s.confirmHeld(&verdict)
		s.accept(tick)
	case nearLevel:
		// A tick from before the jump says nothing against it, but a run of
		// them shows that the jump's date is wrong.
		s.HeldDissent++
		if !tick.Time.Before(held.Time) || s.HeldDissent >= overrulingRun {
			s.dropHeld(&verdict, tick)
		}
		s.accept(tick)
	case later && possible && s.continues(level, held.Value, tick.Value):
		s.confirmHeld(&verdict)
		s.hold(tick)
		verdict.Outcome = Held
	default:
		// Holding the newcomer instead means that a wrong held tick, whether in
		// value or in date, cannot stand in the way of a real jump.
		s.dropHeld(&verdict, tick)
		s.hold(tick)
		verdict.Outcome = Held
	}
	return verdict
}

// offerOld skips a tick from before the quote, unless it completes a run that
// shows the quote's date to be wrong.
func (s *symbol) offerOld(tick Quote) Verdict {
	if s.Quote.Time.Sub(tick.Time) <= maxLateness || s.slipped(s.level(), tick.Value) {
		return Verdict{Outcome: Old}
	}
	needed := overrulingRun
	if !tick.Time.After(s.Floor) {
		if !tick.Time.After(s.LeapFrom) || tick.Time.Sub(s.LeapFrom) >= s.LeapTo.Sub(tick.Time) {
			return Verdict{Outcome: Old}
		}
		needed = leapRun
	}
	previous := s.Run
	switch {
	case tick.Time.Equal(previous.Time):
		return Verdict{Outcome: Old}
	case tick.Time.After(previous.Time) && s.RunLength > 0 && s.near(previous.Value, tick.Value):
		s.RunLength++
	default:
		s.RunLength = 1
	}
	s.Run = tick
	if s.RunLength < needed {
		return Verdict{Outcome: Old}
	}

	verdict := Verdict{Outcome: Accepted, Overruled: s.Quote}
	if s.Held.exists() {
		s.dropHeld(&verdict, tick)
	}
	s.SymbolState = SymbolState{Quote: tick, Floor: previous.Time, Overruled: s.Quote}
	return verdict
}

func (s *symbol) accept(tick Quote) {
	if tick.Time.After(s.Quote.Time) {
		switch {
		case s.RunLength > 0 && s.Run.Time.After(s.Floor):
			// The outgoing quote is in dispute, so its date is no floor.
			s.Floor = s.Run.Time
		case s.Quote.exists():
			s.Floor = s.Quote.Time
			if tick.Time.Unix()-s.Floor.Unix() >= minLeapSeconds {
				s.LeapFrom, s.LeapTo = s.Floor, tick.Time
			}
		}
	}
	s.Quote, s.Run, s.RunLength = tick, Quote{}, 0
}

func (s *symbol) hold(tick Quote) { s.Held, s.HeldDissent = tick, 0 }

func (s *symbol) confirmHeld(verdict *Verdict) {
	verdict.Confirmed = true
	if !s.Held.Time.Before(s.Quote.Time) {
		s.accept(s.Held)
	}
	s.hold(Quote{})
}

func (s *symbol) dropHeld(verdict *Verdict, by Quote) {
	verdict.Dropped = true
	verdict.DroppedReason = fmt.Sprintf("the jump from %.10g to %.10g at %s was not confirmed: %.10g followed, at %s",
		s.level(), s.Held.Value, stamp(s.Held.Time), by.Value, stamp(by.Time))
	if level := s.level(); s.slipped(level, s.Held.Value) {
		verdict.DroppedReason = fmt.Sprintf("the jump to %.10g at %s was not confirmed, and %s",
			s.Held.Value, stamp(s.Held.Time), s.otherUnits(level, s.Held.Value))
	}
	s.hold(Quote{})
}

// level is the unscaled value that jumps are measured from.
func (s *symbol) level() float64 {
	if s.Quote.exists() {
		return s.Quote.Value
	}
	return s.limits.Close / s.limits.Scale
}

// near reports whether a move between two unscaled values needs no confirming.
func (s *symbol) near(from, to float64) bool { return s.withinJump(from, to) && !s.slipped(from, to) }

func (s *symbol) withinJump(from, to float64) bool {
	if s.limits.Kind == config.IndexSymbol {
		return math.Abs(to-from) <= s.limits.MaxJump*math.Abs(from)*slack
	}
	return math.Abs((to-from)*s.limits.Scale) <= s.limits.MaxJump*slack
}

// continues reports whether three values look like a market that keeps moving
// one way, rather than like two errors.
func (s *symbol) continues(first, second, third float64) bool {
	return (second > first) == (third > second) && s.realStep(first, second) && s.realStep(second, third)
}

func (s *symbol) realStep(from, to float64) bool {
	if s.limits.Kind == config.IndexSymbol {
		return factor(from, to) <= maxRealStep
	}
	return math.Abs((to-from)*s.limits.Scale) <= maxRealStep*s.limits.MaxJump
}
