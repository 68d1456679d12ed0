package regresslater

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/scenario"
	"github.com/intraval/intraval/valuation/internal/sobol"
)

// Years turns a book's paths at one market into a proxy's inputs: each year's
// sums of the drivers' normals, scaled to unit variance and made independent.
type Years struct {
	simulator *montecarlo.Simulator
	economy   *scenario.Economy
	drivers   int
	loadings  [][]float64 // by driver, then component
	whitening [][]float64 // by component, then driver
}

// NewYears leaves out the components that perfect correlations give no variance.
func NewYears(simulator *montecarlo.Simulator, market scenario.Market) *Years {
	const leastSize = 1e-4
	book := simulator.Book
	y := &Years{simulator: simulator, economy: scenario.NewEconomy(book, simulator.Grid, market, nil), drivers: scenario.Drivers(book)}
	loadings, sizes, _ := scenario.Components(scenario.DriverCorrelation(book, 1/float64(book.StepsPerYear)), slices.Repeat([]float64{1}, y.drivers))
	for component, size := range sizes {
		if size < leastSize {
			break
		}
		row := make([]float64, y.drivers)
		for driver := range row {
			row[driver] = loadings[driver][component] / (size * size)
		}
		y.whitening = append(y.whitening, row)
	}
	y.loadings = loadings
	return y
}

// Known returns the number of inputs that so many years fix.
func (y *Years) Known(years int) int { return min(years, y.simulator.Grid.Years) * len(y.whitening) }

// Inputs returns those of one path from Simulator.Draw.
func (y *Years) Inputs(path []float32) []float64 {
	inputs := make([]float64, 0, y.Known(y.simulator.Grid.Years))
	for year := range y.simulator.Grid.Years {
		inputs = y.appendWhitened(inputs, y.sums(path, year))
	}
	return inputs
}

func (y *Years) sums(path []float32, year int) []float64 {
	steps, sums := y.simulator.Grid.StepsPerYear, make([]float64, y.drivers)
	for i, normal := range path[year*steps*y.drivers:][:steps*y.drivers] {
		sums[i%y.drivers] += float64(normal) / math.Sqrt(float64(steps))
	}
	return sums
}

func (y *Years) appendWhitened(inputs, sums []float64) []float64 {
	for _, row := range y.whitening {
		inputs = append(inputs, floats.Dot(row, sums))
	}
	return inputs
}

// moments returns the mean of an index's risk-neutral log return in a year, and its slope in the year's normal.
func (y *Years) moments(year, index int) (mean, slope float64) {
	steps := y.simulator.Grid.StepsPerYear
	for step := year * steps; step < (year+1)*steps; step++ {
		moments := y.economy.Moments[step*len(y.simulator.Book.Indices)+index]
		mean, slope = mean+float64(moments.Mean), slope+float64(moments.Deviation)/math.Sqrt(float64(steps))
	}
	return mean, slope
}

// leastSlope is the volatility under which no normal can stand for a real-world return.
const leastSlope = 1e-4

// realWorld returns the risk-neutral normal that gives an index the real-world return of a draw.
func (y *Years) realWorld(year, index int, draw float64) float64 {
	mean, slope := y.moments(year, index)
	if slope < leastSlope {
		return draw
	}
	return (scenario.FirstYearLogReturn(y.simulator.Book.Indices[index].RealWorld, draw) - mean) / slope
}

// Unreachable names the indices whose real-world returns in the first years no path can give:
// they have no implied volatility, or are perfectly correlated with others that earn something else.
func (y *Years) Unreachable(years int) (names []string) {
	const tolerance = 1e-3
	for index, described := range y.simulator.Book.Indices {
		miss := 0.0
		for year := range min(years, y.simulator.Grid.Years) {
			for _, draw := range []float64{0, 1} {
				draws := y.correlated(slices.Repeat([]float64{draw}, len(y.whitening)))
				mean, slope := y.moments(year, index)
				reached := mean + slope*y.correlated(y.appendRealWorld(nil, year, slices.Clone(draws)))[index]
				miss = max(miss, math.Abs(reached-scenario.FirstYearLogReturn(described.RealWorld, draws[index])))
			}
		}
		if miss > tolerance {
			names = append(names, described.Name)
		}
	}
	return names
}

func (y *Years) correlated(independent []float64) []float64 {
	draws := make([]float64, y.drivers)
	for driver := range draws {
		draws[driver] = floats.Dot(y.loadings[driver][:len(independent)], independent)
	}
	return draws
}

// appendRealWorld appends a year's inputs for some real-world draws, which it overwrites.
func (y *Years) appendRealWorld(inputs []float64, year int, draws []float64) []float64 {
	for index := range y.simulator.Book.Indices {
		draws[index] = y.realWorld(year, index, draws[index])
	}
	return y.appendWhitened(inputs, draws)
}

// Scenarios returns the inputs of so many years for each of some real-world scenarios.
// Hull–White rates vary in them as on risk-neutral paths, unless they are held.
func (y *Years) Scenarios(count, years int, holdRates bool, seed uint64) [][]float64 {
	scenarios, block, independent := make([][]float64, count), make([]float32, y.Known(years)*kernel.Lanes), make([]float64, len(y.whitening))
	for i := range scenarios {
		if i%kernel.Lanes == 0 {
			sobol.Normals(y.simulator.Kernels, block, seed, i/kernel.Lanes)
		}
		for year := range min(years, y.simulator.Grid.Years) {
			for component := range independent {
				independent[component] = float64(block[(y.Known(year)+component)*kernel.Lanes+i%kernel.Lanes])
			}
			draws := y.correlated(independent)
			if holdRates {
				clear(draws[len(y.simulator.Book.Indices):])
			}
			scenarios[i] = y.appendRealWorld(scenarios[i], year, draws)
		}
	}
	return scenarios
}

// Widen spreads some paths' first years over the real-world scenarios and their tails, where the capital is decided.
// Later years stay risk-neutral, so a path's mean cash flow given its first years is still the value then.
func (y *Years) Widen(paths [][]float32, years int) {
	const margin = 1.4
	steps := y.simulator.Grid.StepsPerYear
	for year := range min(years, y.simulator.Grid.Years) {
		centres, spreads := make([]float64, y.drivers), slices.Repeat([]float64{margin}, y.drivers)
		for index := range y.simulator.Book.Indices {
			// The samples must cover the risk-neutral paths too, for today's value.
			shift := y.realWorld(year, index, 0)
			centres[index], spreads[index] = shift/2, margin*max(y.realWorld(year, index, 1)-shift, 1)+math.Abs(shift)/4
		}
		for _, path := range paths {
			sums, normals := y.sums(path, year), path[year*steps*y.drivers:][:steps*y.drivers]
			for i := range normals {
				driver := i % y.drivers
				normals[i] += float32((centres[driver] + (spreads[driver]-1)*sums[driver]) / math.Sqrt(float64(steps)))
			}
		}
	}
}
