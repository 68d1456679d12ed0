// Package montecarlo values contracts on simulated paths: the whole book, or a
// sample that is valued again and again on the same numbers. Values are per
// unit of size, and do not depend on the number of workers.
package montecarlo

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Simulator values the contracts of one book. It is safe for concurrent use.
type Simulator struct {
	Book    *model.Book
	Kernels *kernel.Set
	Planner *contract.Planner
	Grid    scenario.Grid
	// LastStep is the latest in which any contract has a cash flow, counted from one.
	LastStep int

	// Sizes and Segments have an entry for each contract. Segments indexes SegmentNames.
	Sizes        []float64
	Segments     []int32
	SegmentNames []string

	// Valued lists the contracts that have a size. It is never empty.
	Valued    []int32
	TotalSize float64

	// MeanWork is the mean time to project a contract along one path, in steps of one fund, by Detail.
	MeanWork [2]float64
	// LeastDetail is SampledSteps if the book has enough contracts for their noise to cancel.
	LeastDetail Detail

	// LapsesMayStop says that contract.MayStopLapsing holds for some contract.
	LapsesMayStop bool

	// RatesScaleGrowth says that rates scale every account alike and do nothing else, so that Variant.WithRates holds.
	RatesScaleGrowth bool

	// Projections counts those of one contract along one path, as the jobs ask for them.
	Projections atomic.Int64

	patterns []uint64 // by contract: equal for those whose plans take the same branches
	sampler  *scenario.Sampler
	rateWalk *rateWalk // nil if rates follow the curve
	workers  sync.Pool

	// One step's weights on the indices' returns and a row of ones: by fund after its fee, and by index after its dividends.
	mixes, levelMixes [][]kernel.Weight
}

// maxAnnuityYears is longer than any mortality table that a book may have.
const maxAnnuityYears = 151

// New returns the simulator for a book that has passed its checks.
func New(book *model.Book, kernels *kernel.Set) *Simulator {
	s := &Simulator{
		Book: book, Kernels: kernels, Planner: contract.NewPlanner(book, kernels.Name),
		Grid:  scenario.Grid{StepsPerYear: book.StepsPerYear},
		Sizes: make([]float64, len(book.Contracts)), Segments: make([]int32, len(book.Contracts)),
		patterns: make([]uint64, len(book.Contracts)),
	}
	s.surveyContracts()
	s.Grid.Years = max(s.LastStep-1, 0)/s.Grid.StepsPerYear + 1
	if len(s.Valued) == 0 {
		// A contract without guarantees or fees stands in, so that every figure is zero with no special case.
		s.Valued, s.Book = []int32{0}, standIn(book)
		s.Sizes[0], s.TotalSize = 1, 1
	}
	s.measureWork()
	s.sampler = scenario.NewSampler(book, s.Grid, kernels)
	s.RatesScaleGrowth = len(book.Products) == 0
	for _, fund := range book.Funds {
		s.mixes, s.RatesScaleGrowth = append(s.mixes, mixOf(book, &fund)), s.RatesScaleGrowth && !fund.Fixed
	}
	for index := range book.Indices {
		kept := math.Exp(-book.Indices[index].DividendYield / float64(book.StepsPerYear))
		s.levelMixes = append(s.levelMixes, []kernel.Weight{{Row: uint32(index), Value: float32(kept)}})
	}
	if rates, varies := scenario.RateModel(book); varies {
		s.rateWalk = newRateWalk(rates, s.Grid)
	}
	dynamic := s.rateWalk != nil || book.DynamicLapse != nil || s.LapsesMayStop
	s.workers.New = func() any { return &worker{Simulator: s, dynamic: dynamic} }
	return s
}

func mixOf(book *model.Book, fund *model.Fund) (mix []kernel.Weight) {
	kept := math.Exp(-fund.Fee / float64(book.StepsPerYear))
	if fund.Fixed {
		return []kernel.Weight{{Row: uint32(len(book.Indices)), Value: float32(kept * math.Pow(1+fund.Rate, 1/float64(book.StepsPerYear)))}}
	}
	for index, weight := range fund.Mix {
		if weight != 0 {
			mix = append(mix, kernel.Weight{Row: uint32(index), Value: float32(weight * kept)})
		}
	}
	return mix
}

func standIn(book *model.Book) *model.Book {
	other := *book
	other.Contracts = []model.Contract{{Holdings: slices.Repeat([]float64{1}, len(book.Funds)), TermYears: 1}}
	return &other
}

func (s *Simulator) surveyContracts() {
	segments := map[string]int32{}
	for i := range s.Book.Contracts {
		c := &s.Book.Contracts[i]
		segment, seen := segments[c.Segment]
		if !seen {
			segment = int32(len(segments))
			segments[c.Segment] = segment
			s.SegmentNames = append(s.SegmentNames, c.Segment)
		}
		s.Segments[i], s.Sizes[i] = segment, model.Size(c)
		if s.Sizes[i] == 0 {
			continue
		}
		s.Valued = append(s.Valued, int32(i))
		s.TotalSize += s.Sizes[i]
		s.patterns[i] = s.Planner.Pattern(c)
		s.LapsesMayStop = s.LapsesMayStop || contract.MayStopLapsing(s.Book, c)
		s.LastStep = max(s.LastStep, s.Planner.ScheduleOf(c).Last)
		if s.Planner.PricesAnnuities(c) {
			s.Grid.AnnuityYears = maxAnnuityYears
		}
	}
}

func (s *Simulator) measureWork() {
	const contractsToPlan, fundsPerStep, dynamicsWork, operationsPerStep = 1000, 3, 1.5, 10
	var plan, sampledPlan contract.Plan
	every, sampled, count := 1.0, 1.0, 0.0
	for i := 0; i < len(s.Valued); i += len(s.Valued)/contractsToPlan + 1 {
		s.Planner.Plan(&s.Book.Contracts[s.Valued[i]], &plan)
		if count++; plan.IsPolicy() {
			work := float64(plan.Script.Operations()) / operationsPerStep
			every, sampled = every+work, sampled+work
			continue
		}
		perStep := 1 + float64(len(plan.Holdings)-1)/fundsPerStep
		if _, ratesVary := scenario.RateModel(s.Book); ratesVary || plan.LapsesVary {
			perStep += dynamicsWork
		}
		every += perStep * float64(len(plan.Steps))
		plan.Sample(&sampledPlan, 0)
		sampled += perStep * float64(len(sampledPlan.Steps))
	}
	s.MeanWork = [...]float64{EveryStep: max(every/count, 1), SampledSteps: max(sampled/count, 1)}

	// Contracts of unequal size count as fewer.
	const enoughContracts = 300
	if norm := floats.Norm(s.Sizes, 2); s.TotalSize >= math.Sqrt(enoughContracts)*norm {
		s.LeastDetail = SampledSteps
	} else {
		s.MeanWork[SampledSteps] = s.MeanWork[EveryStep]
	}
}

// DetailFor returns SampledSteps where they save most of a long valuation on so many paths.
func (s *Simulator) DetailFor(paths int) Detail {
	const longWork = 6e9
	every := s.MeanWork[EveryStep]
	if every > 1.5*s.MeanWork[SampledSteps] && every*float64(len(s.Valued))*float64(paths) > longWork {
		return SampledSteps
	}
	return EveryStep
}

// byPattern orders contracts so that the processor predicts the kernel's branches.
func (s *Simulator) byPattern(a, b int32) int { return cmp.Compare(s.patterns[a], s.patterns[b]) }

// PathBytes returns the memory that one path's normals take.
func (s *Simulator) PathBytes() int { return 4 * s.sampler.BlockLength() / kernel.Lanes }

// Purpose keeps the paths of different valuations under one seed independent.
type Purpose uint64

// The purposes.
const (
	FullPaths Purpose = iota
	AnchorPaths
	SamplePaths
	RefiningPaths
	CapitalPaths
	CapitalScenarios
	ChallengerPaths
)

// Seed returns the seed for that purpose under a user's seed.
func (p Purpose) Seed(seed uint64) uint64 { return seed<<8 + uint64(p) }
