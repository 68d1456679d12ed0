package capital

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/polynomial"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

const (
	fittingPoints                         = 8192
	fittingCorrelated, fittingIndependent = 1.2, 0.8

	// The scenarios come in independent batches, whose spread shows their error.
	scenarioBatches = 8
	batchSize       = 131072 / scenarioBatches

	// The scenarios that are revalued directly: around the quantile, and across the worst 1%.
	quantileNodes = 16
	tailNodes     = 8
)

// Proxy is the method for several sources of risk: least-squares Monte Carlo.
// A polynomial, fitted to rough losses, ranks the scenarios. The figures are
// the polynomial's, corrected by its misses in scenarios that are revalued directly.
type Proxy struct {
	Polynomial *polynomial.Polynomial // nil in a Joint
	Nodes      [][]float64            // the points that are revalued directly

	at      func(point []float64) float64 // the rough loss
	fitter  Fitter
	space   *Space
	figures estimate.Estimate // of the polynomial alone
}

// Fitter fits proxies for one book.
type Fitter struct {
	Space   *Space
	Kernels *kernel.Set
	Seed    uint64
}

// FittingShocks returns the scenarios whose rough losses Fit needs.
func (f Fitter) FittingShocks() []scenario.Shock { return f.Space.Shocks(f.fittingPoints()) }

// fittingPoints spreads wider than the copula, to reach the tail, and off its
// correlations, so that each source's own effect can be told.
func (f Fitter) fittingPoints() [][]float64 {
	return f.Space.draw(f.Kernels, fittingPoints, f.Seed<<8, fittingCorrelated, fittingIndependent)
}

// BoxPoints fills a box evenly out to the 0.1% quantiles, as Krah, Nikolić and Korn
// do. That suits a proxy which no direct revaluation will correct in the tail.
func (f Fitter) BoxPoints() [][]float64 {
	points, spread := f.fittingPoints(), distuv.Normal{Sigma: math.Hypot(fittingCorrelated, fittingIndependent)}
	edge := distuv.UnitNormal.Quantile(0.999)
	for _, point := range points {
		for i, draw := range point {
			point[i] = edge * (2*spread.CDF(draw) - 1)
		}
	}
	return points
}

// Fit fits a proxy to the losses under FittingShocks. Without nodes it chooses some.
func (f Fitter) Fit(losses []float64, nodes [][]float64) *Proxy {
	return f.Proxy(polynomial.Fit(f.fittingPoints(), losses), nodes)
}

// Accepts reports whether a stored polynomial and nodes can be of this book.
func (f Fitter) Accepts(fitted *polynomial.Polynomial, nodes [][]float64) bool {
	sources := len(f.Space.Names)
	return fitted.IsIn(sources) && len(nodes) == quantileNodes+tailNodes &&
		!slices.ContainsFunc(nodes, func(node []float64) bool { return len(node) != sources })
}

type outcome struct {
	point []float64
	loss  float64
}

func worstFirst(a, b outcome) int { return cmp.Compare(b.loss, a.loss) }

// batch returns one batch of scenarios, worst first.
func (f Fitter) batch(space *Space, lossAt func(point []float64) float64, number uint64) []outcome {
	outcomes := make([]outcome, 0, batchSize)
	for _, point := range space.draw(f.Kernels, batchSize, f.Seed<<8+1+number, 1, 0) {
		outcomes = append(outcomes, outcome{point, lossAt(point)})
	}
	slices.SortFunc(outcomes, worstFirst)
	return outcomes
}

// Proxy runs the scenarios through a polynomial.
func (f Fitter) Proxy(fitted *polynomial.Polynomial, nodes [][]float64) *Proxy {
	figures, worst := f.run(fitted.At)
	if nodes == nil {
		nodes = chooseNodes(worst)
	}
	return &Proxy{Polynomial: fitted, Nodes: nodes, at: fitted.At, fitter: f, space: f.Space, figures: figures}
}

// SCR returns that of any loss.
func (f Fitter) SCR(lossAt func(point []float64) float64) float64 {
	figures, _ := f.run(lossAt)
	return figures.Values[SCR]
}

// run returns the figures of a loss over all the scenarios, and the worst of those in order.
func (f Fitter) run(lossAt func(point []float64) float64) (figures estimate.Estimate, worst []outcome) {
	// A pilot batch finds the direction in which the tail lies.
	centre, pilot := make([]float64, len(f.Space.Names)), f.batch(f.Space, lossAt, scenarioBatches)[:batchSize/100]
	for _, o := range pilot {
		floats.AddScaled(centre, 1/float64(len(pilot)), o.point)
	}
	space := f.Space.facing(fd.Gradient(nil, lossAt, centre, nil))

	var batches [][]float64
	for batch := range uint64(scenarioBatches) {
		outcomes := f.batch(space, lossAt, batch)
		batches, worst = append(batches, tailFigures(outcomes, batchSize)), append(worst, outcomes[:batchSize/20]...)
	}
	slices.SortFunc(worst, worstFirst)
	figures = estimate.Mean(batches)
	figures.Values = tailFigures(worst, scenarioBatches*batchSize)
	return figures, worst
}

// tailFigures reads the figures off the worst of count outcomes, which are in order.
func tailFigures(worst []outcome, count int) []float64 {
	// The quantile is the mean of its near neighbours, which is steadier than any one of them.
	middle := (1 - QuantileConfidence) * float64(count)
	return []float64{
		SCR:               meanLoss(worst, 0.9*middle, 1.1*middle),
		ExpectedShortfall: meanLoss(worst, 0, (1-ShortfallConfidence)*float64(count)),
	}
}

// meanLoss averages between two ranks, which need not be whole.
func meanLoss(worst []outcome, from, to float64) float64 {
	sum := 0.0
	for rank := math.Floor(from); rank < to; rank++ {
		sum += worst[int(rank)].loss * (min(rank+1, to) - max(rank, from))
	}
	return sum / (to - from)
}

func chooseNodes(worst []outcome) (nodes [][]float64) {
	const count = scenarioBatches * batchSize
	middle := int(math.Round((1 - QuantileConfidence) * count))
	for _, o := range worst[middle-quantileNodes/2:][:quantileNodes] {
		nodes = append(nodes, slices.Clone(o.point))
	}
	for i := range tailNodes {
		nodes = append(nodes, slices.Clone(worst[int((float64(i)+0.5)/tailNodes*(1-ShortfallConfidence)*count)].point))
	}
	return nodes
}

// Shocks returns the scenarios whose losses Figures needs.
func (p *Proxy) Shocks() []scenario.Shock { return p.space.Shocks(p.Nodes) }

// Tails returns the places of the shocks with the lowest and the highest indices.
func (p *Proxy) Tails() (low, high int) {
	var levels []float64
	for _, node := range p.Nodes {
		levels = append(levels, floats.Sum(node[:p.space.indices]))
	}
	return floats.MinIdx(levels), floats.MaxIdx(levels)
}

// meanMiss returns how far the direct losses at some nodes lie above the polynomial.
// Its error takes in the losses' own, and the spread between the nodes.
func meanMiss(roughAt func([]float64) float64, nodes [][]float64, losses estimate.Estimate) estimate.Estimate {
	misses := slices.Clone(losses.Values)
	for i, node := range nodes {
		misses[i] -= roughAt(node)
	}
	mean := losses.Map(func(losses []float64) []float64 { return []float64{stat.Mean(losses, nil)} })
	mean.Values[0] = stat.Mean(misses, nil)
	mean.Deviations = append(mean.Deviations, []float64{stat.StdErr(stat.StdDev(misses, nil), float64(len(misses)))})
	return mean
}

// Figures returns the SCR and the expected shortfall: the polynomial's, plus its mean misses.
func (p *Proxy) Figures(losses estimate.Estimate) estimate.Estimate {
	atQuantile, inTail := losses.Cut(quantileNodes)
	return p.figures.Plus(estimate.Join(meanMiss(p.at, p.Nodes[:quantileNodes], atQuantile), meanMiss(p.at, p.Nodes[quantileNodes:], inTail)))
}
