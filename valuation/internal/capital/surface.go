package capital

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/polynomial"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Surface is a loss as a function of some sources of risk, well enough to rank scenarios.
// It is a sum of curves and a polynomial, so surfaces add up to one.
type Surface struct {
	Sources []string
	// Curves has, by source, the losses at a Curve's draws or nothing.
	Curves     [][]float64
	Polynomial *polynomial.Polynomial // may be nil
}

// SurfaceOf returns that of a book, from its method and the losses under the method's shocks.
func (s *Space) SurfaceOf(method Method, losses []float64) Surface {
	if proxy, isProxy := method.(*Proxy); isProxy {
		return Surface{Sources: s.Names, Polynomial: proxy.Polynomial}
	}
	return Surface{Sources: s.Names, Curves: [][]float64{losses}}
}

// Sum adds surfaces whose sources are all in this space.
func (s *Space) Sum(parts ...Surface) Surface {
	sum := Surface{Sources: s.Names, Curves: make([][]float64, len(s.Names))}
	for _, part := range parts {
		var places []int
		for _, name := range part.Sources {
			places = append(places, slices.Index(s.Names, name))
		}
		for i, curve := range part.Curves {
			if into := &sum.Curves[places[i]]; len(*into) == 0 {
				*into = slices.Clone(curve)
			} else if len(curve) > 0 {
				floats.Add(*into, curve)
			}
		}
		if part.Polynomial != nil {
			sum.Polynomial = sum.Polynomial.Plus(part.Polynomial, places, len(s.Names))
		}
	}
	return sum
}

func (s Surface) function() func(point []float64) float64 {
	splines := make([]func(float64) float64, len(s.Curves))
	for source, curve := range s.Curves {
		if len(curve) > 0 {
			splines[source] = spline(curve)
		}
	}
	return func(point []float64) (loss float64) {
		if s.Polynomial != nil {
			loss = s.Polynomial.At(point)
		}
		for source, at := range splines {
			if at != nil {
				loss += at(point[source])
			}
		}
		return loss
	}
}

// AlongCurve turns the losses under a Curve's own shocks into those under others.
func AlongCurve(losses estimate.Estimate, shocks []scenario.Shock) estimate.Estimate {
	return losses.Map(func(losses []float64) (along []float64) {
		at := spline(losses)
		for _, shock := range shocks {
			along = append(along, at(shock.Indices[0]))
		}
		return along
	})
}

// NearestNodes returns the place of the node that is most like each shock, or -1 where no shock at all is nearer.
func (p *Proxy) NearestNodes(shocks []scenario.Shock) (places []int) {
	for _, shock := range shocks {
		point := slices.Clone(shock.Indices)
		for _, factor := range p.space.Names[p.space.indices:] {
			point = append(point, *drawOf(&shock, factor))
		}
		nearest, least := -1, floats.Norm(point, 2)
		for place, node := range p.Nodes {
			if distance := floats.Distance(point, node, 2); distance < least {
				nearest, least = place, distance
			}
		}
		places = append(places, nearest)
	}
	return places
}

// Joint is the method for the sum of some parts' losses.
type Joint struct {
	Method
	// Shares takes each part's losses under the method's shocks. By Euler's rule,
	// a part's share is its expected loss where the sum is the SCR, so the shares add up to that.
	Shares func(losses []estimate.Estimate) []estimate.Estimate
}

// Joint ranks the same scenarios for all parts, by the sum of their surfaces.
func (f Fitter) Joint(parts []Surface) Joint {
	if len(f.Space.Names) == 1 {
		return Joint{Curve{}, curveShares}
	}
	p := &Proxy{fitter: f, space: f.Space, at: f.Space.Sum(parts...).function()}
	var worst []outcome
	p.figures, worst = f.run(p.at)
	p.Nodes = chooseNodes(worst)

	const middle = (1 - QuantileConfidence) * scenarioBatches * batchSize
	rough, ats := make([]estimate.Estimate, len(parts)), make([]func([]float64) float64, len(parts))
	for i, part := range parts {
		ats[i] = f.Space.Sum(part).function()
		rough[i] = expectedAt(p.figures.Values[SCR], ats[i], worst[int(math.Round(middle/4)):int(math.Round(4*middle))])
	}
	return Joint{p, func(losses []estimate.Estimate) (shares []estimate.Estimate) {
		for i, direct := range losses {
			atQuantile, _ := direct.Cut(quantileNodes)
			shares = append(shares, rough[i].Plus(meanMiss(ats[i], p.Nodes[:quantileNodes], atQuantile)))
		}
		return shares
	}}
}

// expectedAt regresses a part's loss on the sum's, over the scenarios around some level of that.
func expectedAt(level float64, partAt func([]float64) float64, around []outcome) estimate.Estimate {
	sums, own := make([]float64, len(around)), make([]float64, len(around))
	for i, o := range around {
		sums[i], own[i] = o.loss-level, partAt(o.point)
	}
	expected, slope := stat.Mean(own, nil), 0.0
	if sums[0] > sums[len(sums)-1] {
		expected, slope = stat.LinearRegression(sums, own, nil, false)
	}
	floats.AddScaled(own, -slope, sums)
	// The level is off the scenarios' centre, where the slope's error counts too.
	leverage := 1 + math.Pow(stat.Mean(sums, nil), 2)/cmp.Or(stat.Variance(sums, nil), 1)
	stdError := stat.StdDev(own, nil) * math.Sqrt(leverage/float64(len(own)))
	return estimate.Estimate{Values: []float64{expected}, Deviations: [][]float64{{stdError}}}
}

func curveShares(losses []estimate.Estimate) (shares []estimate.Estimate) {
	sum := make([]float64, len(curveDraws))
	for _, part := range losses {
		floats.Add(sum, part.Values)
	}
	// The SCR grows in proportion to the losses, so the offset is only the differences' rounding.
	weights, offset := Linearise(Curve{}, sum)
	for _, part := range losses {
		shares = append(shares, part.Map(func(values []float64) []float64 {
			return []float64{floats.Dot(weights, values) + offset/float64(len(losses))}
		}))
	}
	return shares
}
