package anchor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/surrogate"
)

// The numeric features. Contracts with like sensitivities move alike, whatever their riders.
const (
	deltaFeature = iota // first, so that samples are stratified by it
	liabilityFeature
	feesFeature
	gammaFeature
	vegaFeature
	rhoFeature
	lowShockFeature
	highShockFeature
	firstProbeFeature
)

// In a book with products the near probes follow, and some of each product's own traits. The indices' features come last.
const (
	firstNearFeature = firstProbeFeature + 2*measure.FarProbes
	firstOwnFeature  = firstProbeFeature + 2*len(measure.ProbeMoves)
	ownFeatures      = 4
)

type features struct {
	surrogate.Population
	simulator           *montecarlo.Simulator
	lowShock, highShock int
}

func newPopulation(simulator *montecarlo.Simulator, width, numeric int, features []float32) surrogate.Population {
	return surrogate.Population{
		Segments: simulator.Segments, SegmentCount: len(simulator.SegmentNames), Valued: simulator.Valued,
		Width: width, Numeric: numeric, Features: features,
	}
}

// newFeatures takes the two capital shocks whose losses are features.
func newFeatures(simulator *montecarlo.Simulator, lowShock, highShock int) *features {
	const categories = 2
	indices := len(simulator.Book.Indices)
	if indices == 1 {
		indices = 0
	}
	numeric := firstNearFeature + 2*indices
	if len(simulator.Book.Products) > 0 {
		numeric = firstOwnFeature + ownFeatures + 2*indices
	}
	width := numeric + categories
	f := &features{newPopulation(simulator, width, numeric, make([]float32, len(simulator.Sizes)*width)), simulator, lowShock, highShock}
	f.Indices = indices
	for _, i := range simulator.Valued {
		c, row := &simulator.Book.Contracts[i], f.row(int(i))[numeric:]
		row[0], row[1] = livingCategory(simulator.Book, c), float32(c.DeathBenefit)
	}
	return f
}

// livingCategory tells apart the living benefits that respond differently to a rally.
func livingCategory(book *model.Book, c *model.Contract) float32 {
	if c.LivingBenefit == model.NoLivingBenefit {
		return float32(-model.ProductNumber(book, c))
	}
	category := 4 * float32(c.LivingBenefit)
	if c.LivingBaseType == model.RatchetBase {
		category++
	}
	if c.RenewalTermYears > 0 {
		category += 2
	}
	return category
}

func (f *features) row(contract int) []float32 { return f.Features[contract*f.Width:][:f.Width] }

// record takes a contract's measures per unit of size.
func (f *features) record(q measure.Quantity, contract int, measures []float32) {
	row := f.row(contract)
	switch q {
	case measure.Deltas:
		row[liabilityFeature], row[feesFeature] = measures[measure.Liability], measures[measure.Fees]
		for index := range f.simulator.Book.Indices {
			row[deltaFeature] += measures[measure.Delta(index)]
			row[gammaFeature] += measures[measure.Gamma(index)]
		}
		for index := range f.Indices {
			row[f.Numeric-2*f.Indices+index] = measures[measure.Delta(index)]
		}
	case measure.Vegas:
		for _, vega := range measures {
			row[vegaFeature] += vega
		}
	case measure.Rho:
		row[rhoFeature] = measures[0]
	case measure.Probes:
		copy(row[firstProbeFeature:], measures)
	case measure.Losses:
		row[lowShockFeature], row[highShockFeature] = measures[f.lowShock], measures[f.highShock]
	}
}

func (f *features) recordShares(contract int) {
	book, shares := f.simulator.Book, f.row(contract)[f.Numeric-f.Indices:f.Numeric]
	c := &book.Contracts[contract]
	account := model.Account(c)
	if c.Policy != nil && account == 0 {
		// It may follow an index all the same.
		deltas, gross := f.row(contract)[f.Numeric-2*f.Indices:], math.SmallestNonzeroFloat64
		for index := range shares {
			gross += math.Abs(float64(deltas[index]))
		}
		for index := range shares {
			shares[index] = float32(math.Abs(float64(deltas[index])) / gross)
		}
	}
	for fund, amount := range c.Holdings {
		for index := range shares {
			if amount > 0 {
				shares[index] += float32(amount / account * book.Funds[fund].Mix[index])
			}
		}
	}
}

// recordTraits takes the first traits in which a product's policies differ. Products share
// these features, so each trait is centred and scaled among its own product's policies.
func (f *features) recordTraits(product *model.Product) {
	const farthest = 4 // standard deviations, so that one odd cell does not steer the fit
	contracts := f.simulator.Book.Contracts
	policies := slices.DeleteFunc(slices.Clone(f.Valued), func(c int32) bool { return contracts[c].Policy == nil || contracts[c].Policy.Product != product })
	values, feature := make([]float64, len(policies)), firstOwnFeature
	for _, trait := range model.Traits(product) {
		for i, c := range policies {
			values[i] = trait(&contracts[c])
		}
		mean, deviation := stat.PopMeanStdDev(values, nil)
		if varies := deviation > 1e-9*math.Abs(mean); !varies {
			continue
		}
		for i, c := range policies {
			f.row(int(c))[feature] = float32(min(max((values[i]-mean)/deviation, -farthest), farthest))
		}
		if feature++; feature == firstOwnFeature+ownFeatures {
			return
		}
	}
}

// reach is how far the probes move a contract's value, per unit of size.
func (f *features) reach(contract int) float64 {
	row, reach := f.row(contract), 0.0
	for probe := firstProbeFeature; probe < firstNearFeature; probe += 2 {
		reach += math.Abs(float64(row[probe]-row[liabilityFeature])) + math.Abs(float64(row[probe+1]))
	}
	return reach + vegaReach*math.Abs(float64(row[vegaFeature]))
}

const (
	vegaReach  = 10   // points of volatility that count towards a contract's reach
	floorShare = 0.15 // of the mean reach, which every contract gets so that none is left out of the samples
)

// population restates the features per unit of exposure: a contract's size
// times its reach. Samples drawn by exposure spend little on contracts that
// hardly move, and the network sees the shape of a contract and not its scale.
func (f *features) population() *surrogate.Population {
	sizes, meanReach := f.simulator.Sizes, measure.NegligibleDelta
	for _, c := range f.Valued {
		meanReach += f.reach(int(c)) * sizes[c] / f.simulator.TotalSize
	}
	f.Exposures = make([]float64, len(sizes))
	for _, c := range f.Valued {
		f.Exposures[c] = sizes[c]
		f.expose(c, f.reach(int(c))+floorShare*meanReach)
	}
	if len(f.simulator.Book.Products) > 0 {
		f.favourNoisyProducts()
	}
	for _, c := range f.Valued {
		f.recordShares(int(c))
	}
	for _, product := range f.simulator.Book.Products {
		f.recordTraits(product)
	}
	f.Standardise()
	return &f.Population
}

// expose multiplies a contract's exposure, and keeps its features per unit of that.
func (f *features) expose(contract int32, factor float64) {
	f.Exposures[contract] *= factor
	for i := range f.Numeric {
		f.row(int(contract))[i] /= float32(factor)
	}
}

// favourNoisyProducts scales each product's exposure by its noise, as in Neyman's allocation. Most of
// a sample's error is the noise of its paths, and an index credit has many times that of a lifetime benefit.
func (f *features) favourNoisyProducts() {
	const floor = 0.1 // of the mean variance, since a quiet delta does not make the other figures quiet
	members := map[float32][]int32{}
	for _, c := range f.Valued {
		category := f.row(int(c))[f.Numeric]
		members[category] = append(members[category], c)
	}
	variances, sum, exposure := map[float32]float64{}, 0.0, 0.0
	for category, contracts := range members {
		if variance, ok := f.deltaNoise(contracts); ok {
			variances[category] = variance
		}
	}
	for _, c := range f.Valued {
		if variance, ok := variances[f.row(int(c))[f.Numeric]]; ok {
			sum, exposure = sum+f.Exposures[c]*variance, exposure+f.Exposures[c]
		}
	}
	if sum == 0 {
		return
	}
	for category, variance := range variances {
		factor := math.Sqrt((floor + variance*exposure/sum) / (floor + 1))
		for _, c := range members[category] {
			f.expose(c, factor)
		}
	}
}

// deltaNoise returns the variance of some contracts' deltas that their other sensitivities and
// their probes leave unexplained, if there are enough to tell. It costs no simulation.
func (f *features) deltaNoise(contracts []int32) (variance float64, ok bool) {
	const (
		terms       = 1 + firstOwnFeature
		least, most = 4 * terms, 4096
		ridge       = 1e-10 // for features that repeat one another
	)
	if len(contracts) < least {
		return 0, false
	}
	count, row, moments := min(len(contracts), most), make([]float64, terms), mat.NewSymDense(terms, nil)
	for i := range count {
		c := contracts[i*len(contracts)/count]
		// In reverse, so that the delta is last and the factor's last pivot is its residual.
		row[0] = 1
		for j, feature := range f.row(int(c))[:firstOwnFeature] {
			row[terms-1-j] = float64(feature)
		}
		moments.SymRankOne(moments, f.Exposures[c], mat.NewVecDense(terms, row))
	}
	exposure := moments.At(0, 0)
	for i := range terms {
		moments.SetSym(i, i, moments.At(i, i)*(1+ridge)+ridge*ridge*exposure)
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(moments) {
		return 0, false
	}
	pivot := cholesky.RawU().At(terms-1, terms-1)
	return pivot * pivot / exposure * float64(count) / float64(count-terms+1), true
}
