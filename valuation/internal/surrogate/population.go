// Package surrogate estimates how a whole book has changed since its anchor
// from the changes of a few thousand contracts.
//
// A change per unit of exposure is fitted linearly in the anchor's features, and
// the network interpolates what remains between representatives. Holdout
// panels, which chose neither, then correct the total and measure its error.
package surrogate

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
)

// Population describes a book's contracts.
type Population struct {
	// Exposures has the amount of money to which each contract's changes are proportional.
	Exposures    []float64
	Segments     []int32
	SegmentCount int
	Valued       []int32 // the contracts with an exposure; at least one

	// Features has a row of Width for each contract: Numeric numbers, then categories.
	Features       []float32
	Width, Numeric int

	// Of a book with several indices, the numeric features end with two for each:
	// the contract's deltas, and then the shares of its account.
	Indices int
}

func (p *Population) features(contract int32) []float32 {
	return p.Features[int(contract)*p.Width:][:p.Width]
}

// rows returns a copy of each contract's features.
func (p *Population) rows(contracts []int32) (rows [][]float32) {
	for _, c := range contracts {
		rows = append(rows, slices.Clone(p.features(c)))
	}
	return rows
}

// Standardise gives each numeric feature a mean of zero and a spread of one,
// weighted by exposure.
func (p *Population) Standardise() {
	const minVariance = 1e-18 // of a feature that is the same for all
	total, sums, squares := 0.0, make([]float64, p.Numeric), make([]float64, p.Numeric)
	for _, c := range p.Valued {
		total += p.Exposures[c]
		for f, feature := range p.features(c)[:p.Numeric] {
			sums[f] += p.Exposures[c] * float64(feature)
			squares[f] += p.Exposures[c] * float64(feature) * float64(feature)
		}
	}
	means, scales := make([]float32, p.Numeric), make([]float32, p.Numeric)
	for f := range p.Numeric {
		mean := sums[f] / total
		means[f] = float32(mean)
		scales[f] = float32(1 / math.Sqrt(max(squares[f]/total-mean*mean, minVariance)))
	}
	for _, c := range p.Valued {
		features := p.features(c)
		for f := range p.Numeric {
			features[f] = (features[f] - means[f]) * scales[f]
		}
	}
}

// urn draws stratified samples in proportion to exposure.
type urn struct {
	order      []int32
	cumulative []float64
	random     *rand.Rand
}

// newUrn lines the contracts up so that neighbours are alike.
func newUrn(p *Population, seed uint64) *urn {
	u := &urn{order: slices.Clone(p.Valued), random: rand.New(rand.NewPCG(seed, 0x5a3))}
	slices.SortFunc(u.order, func(a, b int32) int {
		x, y := p.features(a), p.features(b)
		if byCategory := slices.Compare(x[p.Numeric:], y[p.Numeric:]); byCategory != 0 {
			return byCategory
		}
		return cmp.Or(cmp.Compare(x[0], y[0]), cmp.Compare(a, b))
	})
	total := 0.0
	for _, c := range u.order {
		total += p.Exposures[c]
		u.cumulative = append(u.cumulative, total)
	}
	return u
}

func (u *urn) total() float64 { return u.cumulative[len(u.cumulative)-1] }

// draw takes one contract from each of count strata of equal exposure.
func (u *urn) draw(count int) []int32 {
	drawn := make([]int32, count)
	for i := range drawn {
		at := (float64(i) + u.random.Float64()) / float64(count) * u.total()
		drawn[i] = u.order[min(sort.SearchFloat64s(u.cumulative, at), len(u.order)-1)]
	}
	return drawn
}
