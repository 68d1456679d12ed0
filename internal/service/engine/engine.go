// Package engine keeps one book's figures current. It knows no Kafka.
//
// A [Loop] takes the newest quotes from a [Source], carries the latest revaluation
// to them over a bridge, and hands the [Edition] to a [Sink]. The [Valuer] works
// beside it: on revaluations, and on each slower [Job]. Those follow the newest
// edition on goroutines of their own, and their results come back on a channel.
// So one goroutine owns the book's state, and the others see only a copy of it, the [State].
package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// Codes of the warnings that the loop adds to those of its source.
const (
	WarningValuationFailed = "valuation_failed"
	WarningBookOutdated    = "book_outdated"
)

// ErrUnavailable is wrapped by a valuer's error that says nothing against the quotes, so that no others are tried in their place.
var ErrUnavailable = errors.New("the valuer is unavailable")

// Source has a book's newest quotes.
type Source interface {
	Take(now time.Time) Reading
	// News rings when Take has something new. A source in a backlog need not ring: the loop also looks by itself.
	News() <-chan struct{}
}

// Valuer makes figures of a market, for several goroutines at once. A *valuation.Engine is one.
type Valuer interface {
	Revalue(context.Context, valuation.Market) (*valuation.Revaluation, error)
	Sensitivities(context.Context, valuation.Market) (*valuation.Sensitivities, error)
	Capital(context.Context, valuation.Market) (*valuation.Capital, error)
	Changes(ctx context.Context, from valuation.Market, to []valuation.Market) ([]*valuation.Revaluation, error)
	SensitivityChanges(ctx context.Context, from valuation.Market, to []valuation.Market) ([]*valuation.Sensitivities, error)
	CapitalChanges(ctx context.Context, from valuation.Market, to []valuation.Market) ([]*valuation.Capital, error)
	Attribution(context.Context, valuation.Market) (*valuation.Attribution, error)
	Grid(ctx context.Context, market valuation.Market, moves []float64) ([][]valuation.GridPoint, error)
	Tune(context.Context) (valuation.Tuning, error)
	NeedsAnchor() bool
	Anchor(context.Context, valuation.Market) error
}

// Sink makes messages of figures. Only the loop's goroutine calls it.
type Sink interface {
	// Publish numbers and dates an edition, and sends its liabilities and deltas.
	Publish(*Edition, Slow) error
	// PublishSCR sends the capital of a published edition, or why there is none. It
	// reports whether the edition's sequence was spent, so that the message waits for the next.
	PublishSCR(e *Edition, capital *valuation.Capital, failure error) (waits bool, err error)
	// RepeatSCR sends an edition's bridged SCR, or else the last one, if that holds for it or a message is due.
	RepeatSCR(*Edition) error
}

// Reading is the quotes at one moment, with their warnings.
type Reading struct {
	Frame   message.Frame
	Since   time.Time // arrival of the oldest tick that is new in it, or zero
	ReadAt  time.Time // every tick written before this is in it
	Version int64     // rises with each change that deserves a message
}

// Edition is what goes out under one sequence, and does not change afterwards. A repeat
// shares its Revaluation with the edition before, as does one in which only positions are new.
type Edition struct {
	Reading
	Revaluation *valuation.Revaluation
	// Capital is the last SCR, bridged to these quotes. It is nil if that is at the same prices, or out of reach.
	Capital *valuation.Capital

	// base is the revaluation itself, which Revaluation may have been bridged from.
	base *valuation.Revaluation
	// model counts the valuer's changes, after which the same quotes give other figures.
	model int
	// tuned is the last tuning that the base's errors allow for, or nil.
	tuned *tuned
}

// IsBridged reports whether the liability and the deltas are.
func (e *Edition) IsBridged() bool { return e.Frame.Bridge.Sequence != 0 }

// Repeats reports whether valuing the edition would give what valuing another did. That may be nil.
func (e *Edition) Repeats(other *Edition) bool {
	return other != nil && e.model == other.model && SameQuotes(e.Frame.Market, other.Frame.Market)
}

// Valued is what a job has made of an edition.
type Valued[Figures any] struct {
	Figures Figures
	At      *Edition
}

// Slow is the jobs' latest figures, which every edition carries. Each is nil before its first.
type Slow struct {
	Sensitivities *Valued[*valuation.Sensitivities]
	Attribution   *Valued[*valuation.Attribution]
	Grid          *Valued[[][]valuation.GridPoint]
}

// State is a copy of what a loop knows, for other goroutines.
type State struct {
	Slow
	Latest   *Edition // nil before the first
	Capitals int64    // valued so far
	// Model rises whenever the same quotes would give other figures.
	Model int
	// Started says that the loop has tried for its first figures.
	Started bool
	// Idle says that no work on Latest is left that would change a figure.
	Idle bool
}

// SameQuotes reports whether two markets have the same quotes.
func SameQuotes(a, b valuation.Market) bool { return maps.Equal(a.Quotes, b.Quotes) }

// SamePrices reports whether two markets differ at most in positions, which change no gross figure.
func SamePrices(book *config.Book, a, b valuation.Market) bool {
	for name, symbol := range book.Symbols {
		first, inFirst := a.Quotes[name]
		second, inSecond := b.Quotes[name]
		if symbol.Kind != config.PositionSymbol && (first != second || inFirst != inSecond) {
			return false
		}
	}
	return true
}

// WithLateness adds a warning, unless there is one, if what is known of the ticks is older than a limit.
func WithLateness(warnings []producer.Warning, age, limit time.Duration) []producer.Warning {
	if age <= limit || slices.ContainsFunc(warnings, func(w producer.Warning) bool { return w.Code == message.WarningTicksBehind }) {
		return warnings
	}
	return append(slices.Clip(warnings), producer.Warning{
		Code: message.WarningTicksBehind, Message: fmt.Sprintf("ticks of the last %s may be missing from these figures", age.Round(time.Second)),
	})
}

// FailureWarning marks figures that stand in for ones that could not be valued.
func FailureWarning(err error) producer.Warning {
	return producer.Warning{Code: WarningValuationFailed, Message: "the latest quotes could not be valued: " + err.Error()}
}

// maxBookAge lets a book last over a weekend with a holiday on either side.
const maxBookAge = 5 * 24 * time.Hour

// ageNotices says so if the market has left a book's as_of days behind.
func ageNotices(asOf, marketTime time.Time) []producer.Warning {
	age := marketTime.Sub(asOf)
	if age <= maxBookAge {
		return nil
	}
	return []producer.Warning{{Code: WarningBookOutdated, Message: fmt.Sprintf(
		"as_of is %d days behind the ticks: the contracts and closes may be out of date", age/(24*time.Hour))}}
}
