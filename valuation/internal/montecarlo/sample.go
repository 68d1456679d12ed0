package montecarlo

import (
	"context"
	"slices"

	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// Paths is the normals of several independent scramblings, kept in memory.
type Paths [][]float32

// NewPaths makes so many scramblings, each of so many paths.
func (s *Simulator) NewPaths(ctx context.Context, scramblings, paths int, seed uint64, workers int) (Paths, error) {
	all := make(Paths, scramblings)
	err := parallel.Each(ctx, workers, scramblings, func(i int) {
		all[i] = make([]float32, paths/kernel.Lanes*s.sampler.BlockLength())
		s.sampler.Fill(all[i], scramblingSeed(seed, i), 0)
	})
	return all, err
}

// ScramblingsWorthTables returns the power of two from least to most at which
// growth tables take about half as long as so many contracts that run over them.
func (s *Simulator) ScramblingsWorthTables(contracts, least, most int) int {
	tableWork := s.Grid.Steps() * (len(s.Book.Indices) + len(s.Book.Funds))
	return PowerOfTwoNear(float64(contracts)*s.MeanWork[SampledSteps]/float64(2*tableWork), least, most)
}

// Sample is a list of contracts, each tied to one scrambling, so that the
// difference between two of its valuations has little noise.
type Sample struct {
	simulator *Simulator
	paths     Paths
	groups    []sampleGroup
	size      int
}

type sampleGroup struct {
	slots     []int
	contracts []int32
	plans     []contract.Plan
}

// NewSample plans the contracts. scramblings says which of paths each one runs on.
func (s *Simulator) NewSample(paths Paths, contracts []int32, scramblings []int) *Sample {
	sample := &Sample{simulator: s, paths: paths, groups: make([]sampleGroup, len(paths)), size: len(contracts)}
	for slot, scrambling := range scramblings {
		sample.groups[scrambling].slots = append(sample.groups[scrambling].slots, slot)
	}
	var plan contract.Plan
	for i := range sample.groups {
		group := &sample.groups[i]
		slices.SortFunc(group.slots, func(a, b int) int { return s.byPattern(contracts[a], contracts[b]) })
		for _, slot := range group.slots {
			s.Planner.Plan(&s.Book.Contracts[contracts[slot]], &plan)
			group.contracts, group.plans = append(group.contracts, contracts[slot]), append(group.plans, plan.Clone())
		}
	}
	return sample
}

// Value returns a row of the job's measures, per unit of size, for each contract of the list.
func (s *Sample) Value(ctx context.Context, job *Job, workers int) ([]float32, error) {
	return s.value(ctx, job, workers, func(w *worker, dst []float32, i int) {
		paths := len(s.paths[i]) / w.sampler.BlockLength() * kernel.Lanes
		w.addMeasures(dst, 1/float64(paths), job, s.groups[i].contracts, s.groups[i].plans, s.paths[i])
	})
}

// ValueOn is Value on other scramblings, of so many paths, which it makes as it goes.
func (s *Sample) ValueOn(ctx context.Context, job *Job, paths int, seed uint64, workers int) ([]float32, error) {
	return s.value(ctx, job, workers, func(w *worker, dst []float32, i int) {
		for normals := range w.slabs(scramblingSeed(seed, i), paths/kernel.Lanes) {
			w.addMeasures(dst, 1/float64(paths), job, s.groups[i].contracts, s.groups[i].plans, normals)
		}
	})
}

func (s *Sample) value(ctx context.Context, job *Job, workers int, addGroup func(w *worker, dst []float32, group int)) ([]float32, error) {
	measures := len(job.Measures)
	values := make([]float32, s.size*measures)
	err := watched(ctx, func(ctx watch) error {
		return parallel.Each(ctx, workers, len(s.groups), func(i int) {
			w := s.simulator.borrow(ctx)
			defer s.simulator.workers.Put(w)
			w.measures = resize(w.measures, len(s.groups[i].slots)*measures)
			clear(w.measures)
			addGroup(w, w.measures, i)
			for j, slot := range s.groups[i].slots {
				copy(values[slot*measures:], w.measures[j*measures:][:measures])
			}
		})
	})
	return values, err
}
