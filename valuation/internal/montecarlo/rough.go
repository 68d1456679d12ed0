package montecarlo

import (
	"context"
	"math/rand/v2"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// RoughSampleSize is the number of contracts on which ValueRoughly runs each job.
const RoughSampleSize = 96

// ValueRoughly runs each of so many jobs on a small sample and a few paths of
// its own, and returns all their measures, each a rough estimate for the book.
// An effort below one cuts the paths, and the repeats in a sample of a tiny book.
func (s *Simulator) ValueRoughly(ctx context.Context, jobs int, effort float64, seed uint64, workers int, job func(i int) *Job) ([]float64, error) {
	const workPerValuation = 5e5
	contracts := s.lineUp()
	paths := PowerOfTwoNear(effort*workPerValuation/(RoughSampleSize*s.MeanWork[SampledSteps]+float64(s.PathBytes())), kernel.Lanes, 512)

	size := RoughSampleSize
	if effort < 1 {
		size = min(size, 2*len(s.Valued))
	}
	var totals []float64
	err := watched(ctx, func(ctx watch) error {
		return parallel.Fold(ctx, workers, jobs,
			func(i int) []float64 {
				// The sample is systematic within one draw for the whole of the jobs,
				// so that together they cover the book evenly.
				offset := (float64(i) + rand.New(rand.NewPCG(seed, uint64(i))).Float64()) / float64(jobs)
				sample := contracts.sample(size, offset)
				return s.sumOver(ctx, sample.Contracts, job(i), sample.Sizes[0], scramblingSeed(seed, i), paths)
			},
			func(_ int, measures []float64) { totals = append(totals, measures...) })
	})
	return totals, err
}

func (s *Simulator) sumOver(ctx watch, contracts []int32, job *Job, weight float64, seed uint64, paths int) []float64 {
	sums := make([]float64, len(job.Measures))
	for i, value := range s.valueGroup(ctx, []*Job{job}, contracts, seed, 1, paths/kernel.Lanes)[0][0] {
		sums[i%len(sums)] += weight * float64(value)
	}
	return sums
}
