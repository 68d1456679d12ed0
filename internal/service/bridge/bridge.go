// Package bridge answers a tick without a revaluation. It takes the latest one's figures and
// moves them along parabolas in the quotes. Each revaluation shows what the bridge would have
// missed, which sets the error that it adds, and so how far it may reach.
package bridge

import (
	"math"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/valuation"
)

// longest is the way, in bumps, beyond which no parabola is trusted, whatever the tolerance.
const longest = 1.5

// Bridge carries one kind of a book's figures. It serves one goroutine.
type Bridge[Figures any] struct {
	// Slopes may be replaced at any time. Without them the bridge reaches nowhere.
	Slopes *Slopes

	kind    *Kind[Figures]
	book    *config.Book
	base    *Figures
	market  valuation.Market
	records []record // by figure
}

// New returns a bridge that rests on nothing yet.
func (k *Kind[Figures]) New(book *config.Book) *Bridge[Figures] {
	return &Bridge[Figures]{kind: k, book: book}
}

// record weighs a figure's recent misses, each as a multiple of its guess.
type record struct{ weight, squares float64 }

// multiple returns what turns a guess into a standard error. It starts at one.
func (r record) multiple() float64 {
	const priorWeight, least = 0.5, 0.5
	return max(math.Sqrt((priorWeight+r.squares)/(priorWeight+r.weight)), least)
}

// note counts a miss by as much as it can tell: over a short way it is mostly the revaluations' own noise.
func (r *record) note(miss, guess, noise float64) {
	const forgetting, worstSquare = 0.1, 400
	expected := guess*guess + noise*noise
	if weight, square := guess*guess/expected, min(miss*miss/expected, worstSquare); weight > 0 && square >= 0 {
		kept := 1 - forgetting*weight
		r.weight, r.squares = kept*r.weight+weight, kept*r.squares+weight*square
	}
}

// Rest moves the bridge onto new figures, or takes it down if they are nil. It returns its worst miss of them, as a
// share of that figure's tolerance, if it would have been used there and the two valuations are alike but for the market.
func (b *Bridge[Figures]) Rest(figures *Figures, market valuation.Market) (miss float64, isMeasured bool) {
	// Fine-tuning moves a figure by about this share of its error. A new anchor or a refinement changes the error itself.
	const noiseShare, likeErrors = 0.25, 1.25
	defer func() { b.base, b.market = figures, market }()
	moved, guesses, used := b.carry(market)
	if figures == nil || moved == nil || used == 0 {
		return 0, false
	}
	before, after, limits := b.kind.list(b.base), b.kind.list(figures), b.kind.limits(b.book, figures)
	for i := range limits {
		if max(before[i].StdError, after[i].StdError) > likeErrors*min(before[i].StdError, after[i].StdError) {
			return 0, false
		}
	}
	for i := range after {
		gap := math.Abs(moved[i].Value - after[i].Value)
		if b.records[i].note(gap, guesses[i], noiseShare*after[i].StdError); i < len(limits) {
			miss = max(miss, gap/limits[i])
		}
	}
	return miss, used <= 1
}

// At returns the figures at a market, or nil if twice the bridge's error would pass half of a tolerance.
// used is the share of that reach which the market takes.
func (b *Bridge[Figures]) At(market valuation.Market) (figures *Figures, used float64) {
	moved, _, used := b.carry(market)
	if isWithin := used <= 1; !isWithin {
		return nil, math.Inf(1)
	}
	return b.kind.with(b.book, b.base, moved, market), used
}

func (b *Bridge[Figures]) carry(market valuation.Market) (moved []valuation.Figure, guesses []float64, used float64) {
	if b.base == nil || b.Slopes == nil || !b.Slopes.has(b.market) || !b.Slopes.has(market) {
		return nil, nil, math.Inf(1)
	}
	span := b.Slopes.span(b.market, market)
	if used = span.length / longest; used > 1 {
		return nil, nil, used
	}
	moved, limits := b.kind.list(b.base), b.kind.limits(b.book, b.base)
	if guesses = make([]float64, len(moved)); b.records == nil {
		b.records = make([]record, len(moved))
	}
	for i := range moved {
		var change float64
		change, guesses[i] = b.Slopes.figures[i].along(span)
		stdError := guesses[i] * b.records[i].multiple()
		moved[i] = valuation.Figure{Value: moved[i].Value + change, StdError: math.Hypot(moved[i].StdError, stdError)}
		if i < len(limits) {
			used = max(used, 2*stdError/(limits[i]/2))
		}
	}
	return moved, guesses, used
}
