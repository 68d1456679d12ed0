package valuation

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/intraval/intraval/valuation/internal/capital"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Total gives the figures of several books as one's. It asks all its parts at the very market that
// it is asked at, and holds no contract itself. Its methods may be called from several goroutines.
type Total struct {
	book   *Book
	parts  []part
	fitter capital.Fitter
	joint  atomic.Pointer[capital.Joint] // of the latest capital
}

type part struct {
	ask  Part
	book *Book
	// indices has the total's place of each of the part's.
	indices []int
}

// NewTotal takes a Part for each of the book's Parts. Those may share paths, so their errors add up in full.
//
// For a book without any, it takes engines that each hold some of its contracts, and each
// have a Seed of their own. Their errors are independent.
func NewTotal(book *Book, parts []Part, options Options) (*Total, error) {
	if len(parts) == 0 || len(book.Parts) > 0 && len(book.Parts) != len(parts) {
		return nil, fmt.Errorf("the total has %d books, and is given %d parts", len(book.Parts), len(parts))
	}
	space, spaceErr := capital.NewSpace(book)
	kernels, kernelErr := kernel.Select(options.Kernel)
	if err := errors.Join(spaceErr, kernelErr); err != nil {
		return nil, err
	}
	t := &Total{book: book, fitter: capital.Fitter{Space: space, Kernels: kernels, Seed: montecarlo.CapitalScenarios.Seed(options.Seed)}}
	for i, ask := range parts {
		p := part{ask: ask, book: book}
		if t.isOfBooks() {
			p.book = book.Parts[i]
		}
		own, err := capital.NewSpace(p.book)
		if err != nil {
			return nil, err
		}
		for place, name := range own.Names {
			if !slices.Contains(space.Names, name) {
				return nil, fmt.Errorf("the total lacks %s, which its part %s has", name, p.book.Name)
			} else if place < len(p.book.Indices) {
				p.indices = append(p.indices, slices.Index(space.Names, name))
			}
		}
		t.parts = append(t.parts, p)
	}
	return t, nil
}

func (t *Total) isOfBooks() bool { return len(t.book.Parts) > 0 }

// add adds a part's figure to a sum.
func (t *Total) add(sum *Figure, f Figure) {
	if sum.Value += f.Value; t.isOfBooks() {
		sum.StdError += f.StdError
	} else {
		sum.StdError = math.Hypot(sum.StdError, f.StdError)
	}
}

// ask puts a question to all parts at once, but for those that skip names.
func (t *Total) ask(ctx context.Context, q question, skip func(part int) bool) ([]answer, error) {
	if _, err := resolve(t.book, q.Market); err != nil {
		return nil, err
	}
	answers := make([]answer, len(t.parts))
	asking, ctx := errgroup.WithContext(ctx)
	for i, p := range t.parts {
		if skip != nil && skip(i) {
			continue
		}
		asking.Go(func() error {
			own := q
			own.Shocks = p.ownShocks(q.Shocks)
			text, err := encode(own)
			if err == nil {
				text, err = p.ask(ctx, text)
			}
			if err == nil {
				err = gob.NewDecoder(bytes.NewReader(text)).Decode(&answers[i])
			}
			if err != nil && t.isOfBooks() {
				err = fmt.Errorf("book %s: %w", p.book.Name, err)
			}
			return err
		})
	}
	return answers, asking.Wait()
}

func (p part) ownShocks(shocks []scenario.Shock) []scenario.Shock {
	own := slices.Clone(shocks)
	for i := range own {
		own[i].Indices = make([]float64, len(p.indices))
		for index, place := range p.indices {
			own[i].Indices[index] = shocks[i].Indices[place]
		}
	}
	return own
}

// Doubt is a figure of one book of a total whose error is beyond that book's own tolerance.
type Doubt struct {
	Book string
	// Figure is "liability", "delta" or "scr".
	Figure           string
	Error, Tolerance float64
}

func (p part) doubt(figure string, share, tolerance float64) []Doubt {
	if share <= tolerance {
		return nil
	}
	return []Doubt{{p.book.Name, figure, share, tolerance}}
}

// Revalue is as an Engine's.
func (t *Total) Revalue(ctx context.Context, market Market) (*Revaluation, error) {
	answers, err := t.ask(ctx, question{Subject: ofRevaluation, Market: market}, nil)
	if err != nil {
		return nil, err
	}
	r, size, grossDeltas := t.sumRevaluations(answers, 0), 0.0, make([]float64, len(t.book.Indices))
	for i, p := range t.parts {
		own := answers[i].Revaluations[0]
		size += answers[i].Size
		for index, gross := range answers[i].GrossDeltas {
			grossDeltas[p.indices[index]] += gross
		}
		if i == 0 || own.Model.AnchorTime.Before(r.Model.AnchorTime) {
			r.Model.AnchorTime = own.Model.AnchorTime
		}
		r.Model.RoughAnchor = r.Model.RoughAnchor || own.Model.RoughAnchor
		r.Model.FineTuneIterations = max(r.Model.FineTuneIterations, own.Model.FineTuneIterations)
		r.Model.ValidationError = max(r.Model.ValidationError, own.Model.ValidationError)
		if tolerance := p.book.Tolerance; t.isOfBooks() {
			r.Doubts = slices.Concat(r.Doubts, own.Doubts,
				p.doubt("liability", own.LiabilityError, tolerance.Liability), p.doubt("delta", own.DeltaError, tolerance.Delta))
		}
	}
	if r.judgeLiability(size); r.Indices != nil {
		r.judgeDeltas(t.book, scenario.NewMarket(t.book, market.Quotes), grossDeltas)
	}
	return r, nil
}

// sumRevaluations adds up the nth of each answer.
func (t *Total) sumRevaluations(answers []answer, nth int) *Revaluation {
	r := &Revaluation{Segments: map[string]Figure{}}
	for i, p := range t.parts {
		own := answers[i].Revaluations[nth]
		t.add(&r.Liability, own.Liability)
		t.add(&r.Benefits, own.Benefits)
		t.add(&r.Fees, own.Fees)
		t.add(&r.TotalDelta1Pct, own.TotalDelta1Pct)
		for name, liability := range own.Segments {
			t.add(&liability, r.Segments[name])
			r.Segments[name] = liability
		}
		if own.Indices != nil && r.Indices == nil {
			r.Indices = make([]IndexDeltas, len(t.book.Indices))
		}
		for index, deltas := range own.Indices {
			t.add(&r.Indices[p.indices[index]].Delta1Pct, deltas.Delta1Pct)
			t.add(&r.Indices[p.indices[index]].Gamma1Pct, deltas.Gamma1Pct)
		}
	}
	return r
}

// Changes is as an Engine's.
func (t *Total) Changes(ctx context.Context, from Market, to []Market) (changes []*Revaluation, err error) {
	answers, err := t.ask(ctx, question{Subject: ofChanges, Market: from, To: to}, nil)
	for nth := 0; nth < len(to) && err == nil; nth++ {
		changes = append(changes, t.sumRevaluations(answers, nth))
	}
	return changes, err
}

// Sensitivities is as an Engine's.
func (t *Total) Sensitivities(ctx context.Context, market Market) (*Sensitivities, error) {
	answers, err := t.ask(ctx, question{Subject: ofSensitivities, Market: market}, nil)
	if err != nil {
		return nil, err
	}
	s := t.sumSensitivities(answers, 0)
	return s, s.addHedges(t.book, scenario.NewMarket(t.book, market.Quotes))
}

// SensitivityChanges is as an Engine's.
func (t *Total) SensitivityChanges(ctx context.Context, from Market, to []Market) (changes []*Sensitivities, err error) {
	answers, err := t.ask(ctx, question{Subject: ofSensitivityChanges, Market: from, To: to}, nil)
	for nth := 0; nth < len(to) && err == nil; nth++ {
		changes = append(changes, t.sumSensitivities(answers, nth))
	}
	return changes, err
}

func (t *Total) sumSensitivities(answers []answer, nth int) *Sensitivities {
	s := &Sensitivities{Vegas1Pt: make([]Figure, len(t.book.Indices))}
	for _, point := range t.book.Rates {
		s.KeyRates = append(s.KeyRates, KeyRate{TenorYears: point.TenorYears})
	}
	for i, p := range t.parts {
		own := answers[i].Sensitivities[nth]
		t.add(&s.Rho1Bp, own.Rho1Bp)
		for index, vega := range own.Vegas1Pt {
			t.add(&s.Vegas1Pt[p.indices[index]], vega)
		}
		for _, key := range own.KeyRates {
			place := slices.IndexFunc(s.KeyRates, func(other KeyRate) bool { return other.TenorYears == key.TenorYears })
			t.add(&s.KeyRates[place].Rho1Bp, key.Rho1Bp)
		}
	}
	return s
}

// Attribution is as an Engine's.
func (t *Total) Attribution(ctx context.Context, market Market) (*Attribution, error) {
	answers, err := t.ask(ctx, question{Subject: ofAttribution, Market: market}, nil)
	if err != nil {
		return nil, err
	}
	a := &Attribution{Indices: make([]IndexAttribution, len(t.book.Indices))}
	for i, p := range t.parts {
		own := answers[i].Attribution
		t.add(&a.CloseLiability, own.CloseLiability)
		t.add(&a.Change, own.Change)
		t.add(&a.Volatility, own.Volatility)
		t.add(&a.Rates, own.Rates)
		t.add(&a.Unexplained, own.Unexplained)
		for index, explained := range own.Indices {
			t.add(&a.Indices[p.indices[index]].Delta, explained.Delta)
			t.add(&a.Indices[p.indices[index]].Gamma, explained.Gamma)
		}
	}
	return a, nil
}

// Grid is as an Engine's.
func (t *Total) Grid(ctx context.Context, market Market, moves []float64) ([][]GridPoint, error) {
	grid := make([][]GridPoint, len(t.book.Indices))
	if len(moves) == 0 {
		return grid, nil
	}
	answers, err := t.ask(ctx, question{Subject: ofGrid, Market: market, Moves: moves}, nil)
	if err != nil {
		return nil, err
	}
	// A part stands still while an index that it lacks moves.
	still, err := t.ask(ctx, question{Subject: ofRevaluation, Market: market}, func(i int) bool { return len(t.parts[i].indices) == len(grid) })
	if err != nil {
		return nil, err
	}
	for index, moved := range scenario.NewMarket(t.book, market.Quotes).Moves {
		for nth, move := range moves {
			point := GridPoint{Move: move, Level: t.book.Indices[index].Close * moved * (1 + move)}
			for i, p := range t.parts {
				if own := slices.Index(p.indices, index); own < 0 {
					t.add(&point.Liability, still[i].Revaluations[0].Liability)
				} else {
					t.add(&point.Liability, answers[i].Grid[own][nth].Liability)
					t.add(&point.Delta1Pct, answers[i].Grid[own][nth].Delta1Pct)
				}
			}
			point.HedgeUnits = hedgeUnits(point.Delta1Pct, point.Level)
			grid[index] = append(grid[index], point)
		}
	}
	return grid, nil
}
