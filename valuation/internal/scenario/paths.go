package scenario

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/sobol"
)

// Sampler makes the correlated standard normals behind paths. Sobol points are
// most even in their first dimensions, so it spends those on what moves a path
// most: the principal components of its whole years, and of the drivers. A
// Brownian bridge fills in the steps within each year.
type Sampler struct {
	kernels *kernel.Set
	grid    Grid
	drivers int

	dimension [][]int             // of the Sobol point, by component of the drivers and of time
	yearly    [][][]kernel.Weight // by component of the drivers: the sum of each year's normals, from the point
	loadings  [][]kernel.Weight   // by driver: its normal, from the components' walks
}

// NewSampler returns the sampler for a book that has passed its checks.
func NewSampler(book *model.Book, grid Grid, kernels *kernel.Set) *Sampler {
	s := &Sampler{kernels: kernels, grid: grid, drivers: Drivers(book)}
	loadings, indexSizes, _ := Components(DriverCorrelation(book, 1/float64(grid.StepsPerYear)), driverScales(book))
	for _, loading := range loadings {
		s.loadings = append(s.loadings, mix(s.drivers, func(component int) (int, float64) {
			return component * grid.Steps(), loading[component]
		}))
	}

	timeSizes, share := evenComponents(grid)
	if len(book.Products) > 0 {
		timeSizes, share = earlyComponents(grid)
	}
	s.dimension = rankDimensions(indexSizes, timeSizes, grid.Steps())
	for _, dimensions := range s.dimension {
		years := make([][]kernel.Weight, grid.Years)
		for year := range years {
			years[year] = mix(grid.Years, func(time int) (int, float64) { return dimensions[time], share(year, time) })
		}
		s.yearly = append(s.yearly, years)
	}
	return s
}

// evenComponents returns the sizes of a random walk's principal components, which are
// sine waves, and each one's share in the sum of a year's normals.
func evenComponents(grid Grid) (sizes []float64, share func(year, component int) float64) {
	angle := func(component int) float64 { return float64(2*component+1) * math.Pi / float64(2*grid.Years+1) }
	for component := range grid.Years {
		sizes = append(sizes, 1/math.Sin(angle(component)/2))
	}
	amplitude := 2 * math.Sqrt(float64(grid.StepsPerYear)/float64(2*grid.Years+1))
	return sizes, func(year, component int) float64 { return amplitude * math.Cos((float64(year)+0.5)*angle(component)) }
}

// earlyComponents is evenComponents for a walk whose first years count most. Contracts for life stretch
// the grid to a century, while index credits turn on the next few quarters. Its sizes go on to the bridges'.
func earlyComponents(grid Grid) (sizes []float64, share func(year, component int) float64) {
	const fadingYears = 6
	weight := func(year int) float64 { return math.Exp(-float64(year) / fadingYears) }
	covariance := mat.NewSymDense(grid.Years, nil)
	for year := range grid.Years {
		for earlier := range year + 1 {
			covariance.SetSym(earlier, year, weight(year))
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	_ = eigen.Factorize(covariance, true) // it is positive definite
	eigen.VectorsTo(&vectors)
	for _, variance := range eigen.Values(nil) {
		sizes = append(sizes, math.Sqrt(max(variance, 0)))
	}
	for split := 1; split < grid.StepsPerYear; split++ {
		for year := range grid.Years {
			sizes = append(sizes, math.Sqrt((weight(year)-weight(year+1))/6)/float64(split))
		}
	}
	return sizes, func(year, component int) float64 {
		return math.Sqrt(float64(grid.StepsPerYear)) * vectors.At(year, component)
	}
}

func mix(count int, term func(i int) (row int, weight float64)) []kernel.Weight {
	weights := make([]kernel.Weight, count)
	for i := range weights {
		row, weight := term(i)
		weights[i] = kernel.Weight{Row: uint32(row), Value: float32(weight)}
	}
	return weights
}

// rankDimensions numbers the yearly components by falling size, and the bridges' after them.
func rankDimensions(indexSizes, timeSizes []float64, steps int) [][]int {
	type pair struct{ index, time int }
	size := func(p pair) float64 {
		if p.time >= len(timeSizes) {
			return -float64(p.time)
		}
		return indexSizes[p.index] * timeSizes[p.time]
	}
	var pairs []pair
	dimension := make([][]int, len(indexSizes))
	for index := range indexSizes {
		dimension[index] = make([]int, steps)
		for time := range steps {
			pairs = append(pairs, pair{index, time})
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(size(b), size(a)) })
	for rank, p := range pairs {
		dimension[p.index][p.time] = rank
	}
	return dimension
}

// BlockLength returns the number of normals in one block of paths.
func (s *Sampler) BlockLength() int { return s.grid.Steps() * s.drivers * kernel.Lanes }

// Fill sets dst to consecutive blocks of one scrambling, each by step, driver and lane.
func (s *Sampler) Fill(dst []float32, seed uint64, firstBlock int) {
	points, walks := make([]float32, s.BlockLength()), make([]float32, s.BlockLength())
	for block := firstBlock; len(dst) > 0; block, dst = block+1, dst[s.BlockLength():] {
		sobol.Normals(s.kernels, points, seed, block)
		for component, years := range s.yearly {
			for year, weights := range years {
				steps := walks[(component*s.grid.Steps()+year*s.grid.StepsPerYear)*kernel.Lanes:]
				s.kernels.Combine(steps, points, weights)
				s.bridge(steps, s.grid.StepsPerYear, points, s.dimension[component][year:])
			}
		}
		for step := range s.grid.Steps() {
			for driver, loading := range s.loadings {
				s.kernels.Combine(row(dst, step*s.drivers+driver), walks[step*kernel.Lanes:], loading)
			}
		}
	}
}

// bridge shares out the sum in the first row of steps over count rows of
// independent standard normals. Each split takes the dimension a grid's years
// further on, and bridge returns the dimensions from the last that it took.
func (s *Sampler) bridge(steps []float32, count int, points []float32, dimensions []int) []int {
	if count == 1 {
		return dimensions
	}
	dimensions = dimensions[s.grid.Years:]
	left, right := count/2, count-count/2
	sum, second := row(steps, 0), row(steps, left)
	copy(second, row(points, dimensions[0]))
	s.kernels.Axpby(second, float32(right)/float32(count), sum, float32(math.Sqrt(float64(left*right)/float64(count))))
	s.kernels.Axpby(sum, -1, second, 1)
	return s.bridge(steps[left*kernel.Lanes:], right, points, s.bridge(steps, left, points, dimensions))
}

func row(rows []float32, i int) []float32 { return rows[i*kernel.Lanes:][:kernel.Lanes] }
