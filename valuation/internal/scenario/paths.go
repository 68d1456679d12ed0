package scenario

import (
	"cmp"
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/sobol"
)

// Sampler makes the correlated standard normals behind paths. Sobol points are
// most even in their first dimensions, so it spends those on what moves a path
// most: the principal components of its whole years, and of the indices. A
// Brownian bridge fills in the steps within each year.
type Sampler struct {
	kernels  *kernel.Set
	grid     Grid
	indices  int
	loadings [][]float64

	yearly    [][]float32 // each year's normal in terms of the principal components
	dimension [][]int     // of the Sobol point, by component of the indices and of time
}

// NewSampler returns the sampler for a book that has passed its checks.
func NewSampler(book *model.Book, grid Grid, kernels *kernel.Set) *Sampler {
	s := &Sampler{kernels: kernels, grid: grid, indices: len(book.Indices)}
	var scales, indexSizes []float64
	for _, index := range book.Indices {
		scales = append(scales, max(index.Volatility[len(index.Volatility)-1].Value, 0.02))
	}
	s.loadings, indexSizes, _ = Components(IndexCorrelation(book), scales)

	// The principal components of a random walk are sine waves, known in closed form.
	timeSizes := make([]float64, grid.Years)
	s.yearly = make([][]float32, grid.Years)
	for component := range grid.Years {
		angle := float64(2*component+1) * math.Pi / float64(2*grid.Years+1)
		timeSizes[component] = 1 / math.Sin(angle/2)
		for year := range grid.Years {
			weight := 2 / math.Sqrt(float64(2*grid.Years+1)) * math.Cos((float64(year)+0.5)*angle)
			s.yearly[year] = append(s.yearly[year], float32(weight))
		}
	}
	s.dimension = rankDimensions(indexSizes, timeSizes, grid.Steps())
	return s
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
func (s *Sampler) BlockLength() int { return s.grid.Steps() * s.indices * kernel.Lanes }

// Fill sets dst to consecutive blocks of one scrambling, each by step, index and lane.
func (s *Sampler) Fill(dst []float32, seed uint64, firstBlock int) {
	points := make([]float32, s.BlockLength())
	walk := make([]float32, s.grid.Steps()*kernel.Lanes)
	clear(dst)
	for block := firstBlock; len(dst) > 0; block, dst = block+1, dst[s.BlockLength():] {
		sobol.Normals(points, seed, block)
		for component, dimensions := range s.dimension {
			s.walk(walk, func(time int) []float32 { return row(points, dimensions[time]) })
			for step := range s.grid.Steps() {
				for index, loading := range s.loadings {
					s.kernels.Axpby(row(dst, step*s.indices+index), float32(loading[component]), row(walk, step), 1)
				}
			}
		}
	}
}

// walk sets each step's row to a standard normal increment of one Brownian motion.
func (s *Sampler) walk(steps []float32, point func(time int) []float32) {
	perYear, years := s.grid.StepsPerYear, s.grid.Years
	clear(steps)
	for year, weights := range s.yearly {
		first, split := year*perYear, 0
		for component, weight := range weights {
			s.kernels.Axpby(row(steps, first), weight*float32(math.Sqrt(float64(perYear))), point(component), 1)
		}
		// bridge shares out the sum in row start between start and the count-1 rows after it.
		var bridge func(start, count int)
		bridge = func(start, count int) {
			if count == 1 {
				return
			}
			left, right := count/2, count-count/2
			split++
			sum, second := row(steps, start), row(steps, start+left)
			s.kernels.Axpby(second, float32(right)/float32(count), sum, 0)
			s.kernels.Axpby(second, float32(math.Sqrt(float64(left*right)/float64(count))), point(split*years+year), 1)
			s.kernels.Axpby(sum, -1, second, 1)
			bridge(start, left)
			bridge(start+left, right)
		}
		bridge(first, perYear)
	}
}

func row(rows []float32, i int) []float32 { return rows[i*kernel.Lanes:][:kernel.Lanes] }
