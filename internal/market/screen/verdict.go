package screen

// Outcome is what became of a tick.
type Outcome uint8

// The outcomes.
const (
	Accepted      Outcome = iota // it is now its symbol's quote
	Held                         // a jump, waiting for a later tick
	UnknownSymbol                // skipped: the book does not follow it
	BeforeAsOf                   // skipped: the book's close already reflects it
	Old                          // skipped: older than its symbol's quote
	Duplicate                    // skipped: it repeats the quote or the held tick
	OutOfBounds                  // rejected: no market has this value, or these sides
	DatedAhead                   // rejected: dated too far after its record
	Unconfirmed                  // rejected: a held tick that later ticks did not bear out

	// Outcomes is the number of outcomes, for arrays of counters.
	Outcomes = iota
)

var outcomeNames = [Outcomes]string{
	"accepted", "held", "unknown_symbol", "before_as_of", "old", "duplicate",
	"out_of_bounds", "dated_ahead", "unconfirmed",
}

// String returns a stable name, fit for a metric's label.
func (o Outcome) String() string { return outcomeNames[o] }

// Rejected reports whether the tick was wrong, rather than of no use.
func (o Outcome) Rejected() bool { return o >= OutOfBounds }

// Verdict is a board's answer to one tick.
//
// A symbol has at most one held tick. A caller that wants to pass rejected
// ticks on keeps the record of each symbol's latest Held tick, and looks at
// Dropped before it stores the next.
type Verdict struct {
	Outcome Outcome // never Unconfirmed, which is the outcome of a dropped tick
	Reason  string  // why the tick was rejected, if it was

	// Confirmed says that the symbol's held tick proved right. The tick that
	// showed this may be Held in its turn, in a market that keeps falling.
	Confirmed bool
	// Dropped says that the symbol's held tick is now rejected, for DroppedReason.
	Dropped       bool
	DroppedReason string

	// Overruled is the quote whose date this tick has shown to be wrong, if any.
	Overruled Quote
}

// Changed reports whether the board's quotes or held ticks have changed.
func (v Verdict) Changed() bool { return v.Outcome == Accepted || v.Outcome == Held }
