package valuation

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/hedge"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Desk sets a book's hedges against its Greeks. It needs no simulation, and is safe for concurrent use.
type Desk struct {
	book   *Book
	pricer *hedge.Pricer
}

// NewDesk takes a book that has passed Check.
func NewDesk(book *Book) *Desk { return &Desk{book, hedge.NewPricer(book)} }

// Hedging is what the desk holds, what that leaves, and what to hold instead.
type Hedging struct {
	Hedges []HedgeFigures // in the book's order

	// Net is the liability less the hedges and the indices' positions, and NetAtTarget the same were every target held.
	// Both are nil while an index's position is unknown, and the second if no hedge is adjustable.
	Net, NetAtTarget *NetGreeks
}

// HedgeFigures has a holding, and the figures of one unit of it.
type HedgeFigures struct {
	Units                                        float64
	Value, Delta1Pct, Gamma1Pct, Vega1Pt, Rho1Bp float64
	// TargetUnits is the whole holding to aim for. It is nil unless the hedge is adjustable and NetAtTarget is set.
	TargetUnits *Figure
}

// NetGreeks have the liability's own errors, since those of the hedges are exact.
type NetGreeks struct {
	Deltas1Pct, Gammas1Pct []Figure // by index
	Sensitivities
}

func (s *Sensitivities) addHedges(book *Book, market scenario.Market) (err error) {
	if len(book.Hedges) > 0 {
		s.HedgeKeyShares, err = hedge.NewPricer(book).KeyShares(market)
	}
	return err
}

// positionsAt returns the worth of the position in each index.
func positionsAt(book *Book, market Market, resolved scenario.Market) (amounts []float64, areKnown bool) {
	amounts = make([]float64, len(book.Indices))
	for i, index := range book.Indices {
		for _, symbol := range model.PositionSymbols(&index) {
			units, ticked := market.Quotes[symbol]
			if !ticked {
				return nil, false
			}
			amounts[i] += units * index.Close * resolved.Moves[i]
		}
	}
	return amounts, true
}

func unitsAt(book *Book, market Market) (units []float64) {
	for i := range book.Hedges {
		units = append(units, model.UnitsHeld(&book.Hedges[i], market.Quotes))
	}
	return units
}

// Hedging prices the hedges at a market, and sets them against the book's Greeks there.
func (d *Desk) Hedging(market Market, r *Revaluation, s *Sensitivities) (*Hedging, error) {
	if s == nil || len(s.HedgeKeyShares) != len(d.book.Hedges) || len(r.Indices) != len(d.book.Indices) {
		return nil, errors.New("hedging needs all of the book's Greeks")
	}
	resolved := scenario.NewMarket(d.book, market.Quotes)
	greeks, err := d.pricer.Greeks(resolved)
	if err != nil {
		return nil, err
	}
	h := &Hedging{Hedges: make([]HedgeFigures, len(greeks))}
	for i, units := range unitsAt(d.book, market) {
		g := &greeks[i]
		h.Hedges[i] = HedgeFigures{Units: units, Value: g.Value, Delta1Pct: g.Delta1Pct, Gamma1Pct: g.Gamma1Pct, Vega1Pt: g.Vega1Pt, Rho1Bp: g.Rho1Bp}
	}
	positions, areKnown := positionsAt(d.book, market, resolved)
	if !areKnown {
		return h, nil
	}
	fixed, adjustable := &NetGreeks{Sensitivities: *s}, []int(nil)
	for i, index := range r.Indices {
		index.Delta1Pct.Value -= positions[i] / 100
		fixed.Deltas1Pct, fixed.Gammas1Pct = append(fixed.Deltas1Pct, index.Delta1Pct), append(fixed.Gammas1Pct, index.Gamma1Pct)
	}
	fixed = fixed.clone()
	for i := range h.Hedges {
		if d.book.Hedges[i].Adjustable {
			adjustable = append(adjustable, i)
		} else {
			d.takeOff(fixed, h, i, h.Hedges[i].Units)
		}
	}
	if h.Net = fixed; adjustable == nil {
		return h, nil
	}
	h.NetAtTarget = fixed.clone()
	for j, target := range d.targets(fixed, h, adjustable) {
		figures := &h.Hedges[adjustable[j]]
		figures.TargetUnits = &target
		d.takeOff(h.Net, h, adjustable[j], figures.Units)
		d.takeOff(h.NetAtTarget, h, adjustable[j], target.Value)
	}
	return h, nil
}

func (n *NetGreeks) clone() *NetGreeks {
	other := &NetGreeks{slices.Clone(n.Deltas1Pct), slices.Clone(n.Gammas1Pct), n.Sensitivities}
	other.Vegas1Pt, other.KeyRates = slices.Clone(n.Vegas1Pt), slices.Clone(n.KeyRates)
	return other
}

// takeOff subtracts so many units of the hedge at some place.
func (d *Desk) takeOff(n *NetGreeks, h *Hedging, place int, units float64) {
	unit, index := &h.Hedges[place], d.book.Hedges[place].Index
	n.Deltas1Pct[index].Value -= units * unit.Delta1Pct
	n.Gammas1Pct[index].Value -= units * unit.Gamma1Pct
	n.Vegas1Pt[index].Value -= units * unit.Vega1Pt
	n.Rho1Bp.Value -= units * unit.Rho1Bp
	for point, share := range n.HedgeKeyShares[place] {
		n.KeyRates[point].Rho1Bp.Value -= units * unit.Rho1Bp * share
	}
}

// targets minimises the squares of the net deltas, the net vegas, a multiple of the net rho, and the net key rates.
func (d *Desk) targets(n *NetGreeks, h *Hedging, adjustable []int) (targets []Figure) {
	const rhoWeight = 5
	// An option far out of the money counts as having this delta, or it would be bought without limit.
	const leastDelta = 0.05
	indices := len(n.Deltas1Pct)
	figures := slices.Concat(n.Deltas1Pct, n.Vegas1Pt, []Figure{{rhoWeight * n.Rho1Bp.Value, rhoWeight * n.Rho1Bp.StdError}})
	for _, key := range n.KeyRates {
		figures = append(figures, key.Rho1Bp)
	}
	var risks, stdErrors []float64
	for _, f := range figures {
		risks, stdErrors = append(risks, f.Value), append(stdErrors, f.StdError)
	}
	unitRisks, floors := mat.NewDense(len(adjustable), len(figures), nil), make([]float64, len(adjustable))
	for j, place := range adjustable {
		unit, terms, row := &h.Hedges[place], &d.book.Hedges[place], unitRisks.RawRowView(j)
		row[terms.Index], row[indices+terms.Index], row[2*indices] = unit.Delta1Pct, unit.Vega1Pt, rhoWeight*unit.Rho1Bp
		if floats.ScaleTo(row[2*indices+1:], unit.Rho1Bp, n.HedgeKeyShares[place]); terms.Kind == Call || terms.Kind == Put {
			floors[j] = leastDelta * terms.Multiplier * d.book.Indices[terms.Index].Close / 100
		}
	}
	units, unitErrors := hedge.Targets(unitRisks, floors, risks, stdErrors)
	for j := range units {
		targets = append(targets, Figure{units[j], unitErrors[j]})
	}
	return targets
}
