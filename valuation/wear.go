package valuation

import (
	"math"

	"github.com/intraval/intraval/valuation/internal/anchor"
	"github.com/intraval/intraval/valuation/internal/measure"
)

// strain is how much of its tolerance a figure's error has used. It is zero
// while the anchor's own error is most of it, since then nothing would help.
func strain(relativeError, tolerance, stdError, anchorStdError float64) float64 {
	if stdError <= math.Sqrt2*anchorStdError {
		return 0
	}
	return relativeError / tolerance
}

func (e *Engine) strainOfDeltas(b *basis, r *Revaluation) float64 {
	tolerance, anchored := e.simulator.Book.Tolerance, b.Totals[measure.Deltas].Measures
	worst := strain(r.LiabilityError, tolerance.Liability, r.Liability.StdError, figureAt(anchored, measure.Liability).StdError)
	for index, deltas := range r.Indices {
		relative := relativeError(deltas.Delta1Pct, deltas.DeltaScale)
		worst = max(worst, strain(relative, tolerance.Delta, deltas.Delta1Pct.StdError, figureAt(anchored, measure.Delta(index)).StdError))
	}
	return worst
}

// strainOfAnchor is how much of the tolerances an anchor's own errors use.
func (e *Engine) strainOfAnchor(a *anchor.Anchor) float64 {
	tolerance, totals := e.simulator.Book.Tolerance, a.Totals[measure.Deltas]
	r := newRevaluation(e.simulator, totals)
	r.setDeltas(e.simulator, a.Market, totals, a.GrossDeltas)
	scrError := relativeError(Figure(a.SCR), scaleOf(Figure(a.SCR), 0, measure.NegligibleValue*e.simulator.TotalSize))
	return max(r.LiabilityError/tolerance.Liability, r.DeltaError/tolerance.Delta, scrError/tolerance.SCR)
}

// wear follows a strain under one anchor, and chooses between the two cures:
// refining the sample, which is cheap and removes the noise of its paths, and
// a new anchor for what refining leaves.
type wear struct {
	latest        float64
	afterRefining float64 // the first strain since
	justRefined   bool
}

const (
	strainToRefine = 0.25
	strainToAnchor = 0.5
	// strainToSpendMore is that of a frugal anchor itself.
	strainToSpendMore = 0.35

	// regrowth is how far a strain must rise again before refining is repeated.
	regrowth = 1.5
)

func (w *wear) note(strain float64) {
	if w.latest = strain; w.justRefined {
		w.afterRefining, w.justRefined = strain, false
	}
}

func (w *wear) refined() { w.justRefined = true }

func (w *wear) needsRefining() bool {
	return !w.justRefined && w.latest > max(strainToRefine, regrowth*w.afterRefining)
}

func (w *wear) needsAnchor() bool {
	return w.afterRefining > strainToAnchor || w.latest > 1 && !w.needsRefining()
}
