package backtest

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/internal/offline"
)

// sumUp fills in what depends on all the steps.
func (r *Result) sumUp(counts offline.TickCounts) {
	r.Summary = summarise(r.Steps)
	r.IndicesOnly = summarise(r.stepsWhere(func(s Step) bool { return !s.curvesMoved() }))
	r.VolatilityOrRates = summarise(r.stepsWhere(Step.curvesMoved))
	if r.Close.Hedges != nil {
		steps := slices.Clone(r.Steps)
		for i := range steps {
			steps[i].Amounts = *steps[i].DeltaOnly
		}
		r.DeltaOnly = new(summarise(steps))
	}
	r.DegradedSteps = len(r.stepsWhere(func(s Step) bool { return s.Degraded }))
	r.HeldSteps = len(r.stepsWhere(func(s Step) bool { return s.Held }))

	if r.DegradedSteps > 0 {
		r.warn("%d of %d steps rest on degraded figures: a tick was held, or an error was beyond the book's tolerance.", r.DegradedSteps, r.StepCount)
	}
	if r.HeldSteps > 0 {
		r.warn("%d of %d steps began or ended with a tick held. A jump counts only once it is confirmed, and its index is not traded until then.", r.HeldSteps, r.StepCount)
	}
	if counts.StillHeld > 0 {
		r.warn("Jumps still held when the file ends, and so missing from the profit and loss: %d.", counts.StillHeld)
	}
	if counts.Rejected > 0 {
		r.warn("Ticks rejected: %d. The log gives their lines.", counts.Rejected)
	}
	if counts.Unsorted {
		r.warn("The ticks are not in order of time. They were taken in the file's order, as if they had arrived so; sort the file.")
	}
}

func (r *Result) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *Result) stepsWhere(keep func(Step) bool) []Step {
	return slices.DeleteFunc(slices.Clone(r.Steps), func(s Step) bool { return !keep(s) })
}

func summarise(steps []Step) Summary {
	s := Summary{StepCount: len(steps)}
	var hedged, unhedged []float64
	moved := false
	for _, step := range steps {
		s.UnhedgedPnL += step.UnhedgedPnL
		s.HoldingsPnL += step.HoldingsPnL
		s.Costs += step.Costs
		s.HedgedPnL += step.HedgedPnL
		hedged, unhedged = append(hedged, step.HedgedPnL), append(unhedged, step.UnhedgedPnL)
		moved = moved || step.IndicesMoved || step.curvesMoved()
	}
	if len(steps) < 2 {
		s.VarianceRemovedReason = "a variance needs two steps, not " + strconv.Itoa(len(steps))
		return s
	}
	switch removed := 1 - stat.Variance(hedged, nil)/stat.Variance(unhedged, nil); {
	case !moved: // all that varies is the surrogate's error
		s.VarianceRemovedReason = "no quote moved"
	case math.IsNaN(removed) || math.IsInf(removed, 0):
		s.VarianceRemovedReason = "the unhedged profit and loss does not vary"
	default:
		s.VarianceRemoved = &removed
	}
	return s
}
