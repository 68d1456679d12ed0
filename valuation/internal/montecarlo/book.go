package montecarlo

import (
	"context"
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/estimate"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

const (
	// Each group of contracts has scramblings of its own, so that the groups'
	// errors cancel. A group is large enough to pay for making its paths.
	// Groups start small, and grow once there are enough of them.
	smallGroup   = 64
	largeGroup   = 768
	enoughGroups = 128
	maxGroups    = 1024

	// A policy's step is several times the work of a classic contract's.
	largeGroupOfPolicies = 192

	// minScramblings gives a standard error enough degrees of freedom.
	minScramblings = 32

	chunkContracts = 1024
)

// Run says how to value a whole book.
type Run struct {
	Paths   int // for each contract, rounded up to fill whole blocks
	Seed    uint64
	Workers int

	// Given, if set, has the normals of the paths to use instead, a row for each.
	Given [][]float32

	// Visit, if set, is given each valued contract's measures per unit of size. Calls do not overlap.
	Visit    func(job, contract int, measures []float32)
	Progress func(share float64)
}

// Totals is a job's measures summed over the book.
type Totals struct {
	Measures estimate.Estimate
	Segments estimate.Estimate // the first measure, by segment
}

// Plus returns the sum of two independent totals.
func (t Totals) Plus(other Totals) Totals {
	return Totals{t.Measures.Plus(other.Measures), t.Segments.Plus(other.Segments)}
}

// ValueBook runs some jobs on every contract. They share the making of paths and plans.
func (s *Simulator) ValueBook(ctx context.Context, jobs []*Job, run Run) (totals []Totals, err error) {
	value := s.valueInGroups
	if run.Given != nil {
		value = s.valueOnGiven
	}
	err = watched(ctx, func(ctx watch) error {
		totals, err = value(ctx, jobs, run)
		return err
	})
	return totals, err
}

func (s *Simulator) valueInGroups(ctx watch, jobs []*Job, run Run) ([]Totals, error) {
	groups := s.groupCount()
	blocks := max(kernel.Pad(run.Paths)/kernel.Lanes, 2)
	replicates := 2
	for groups*(replicates-1) < minScramblings-1 && 2*replicates <= blocks {
		replicates *= 2
	}
	blocks = (blocks + replicates - 1) / replicates

	members := s.deal(groups)

	// With many groups one task takes all of a group's replicates, and plans it once.
	perTask := 1
	if groups >= enoughGroups {
		perTask = replicates
	}
	tasks := groups * replicates / perTask

	totals := make([]Totals, len(jobs))
	var values []replicate // of the group that is being folded, by replicate
	err := parallel.Fold(ctx, run.Workers, tasks,
		func(task int) []replicate {
			return s.valueGroup(ctx, jobs, members[task*perTask/replicates], scramblingSeed(run.Seed, task*perTask), perTask, blocks)
		},
		func(task int, done []replicate) {
			if values = append(values, done...); len(values) == replicates {
				for job := range jobs {
					totals[job] = totals[job].Plus(s.sumGroup(members[task*perTask/replicates], values, job, run.Visit))
				}
				values = nil
			}
			if run.Progress != nil {
				run.Progress(float64(task+1) / float64(tasks))
			}
		})
	return totals, err
}

func (s *Simulator) groupCount() int {
	count, large := len(s.Valued), largeGroup
	if len(s.Book.Products) > 0 {
		large = largeGroupOfPolicies
	}
	return max(1, min(count/smallGroup, enoughGroups), min(count/large, maxGroups))
}

// PathsWithin returns the power of two from least to most at which one valuation
// of the book, with the making of its paths, comes nearest to so much work.
func (s *Simulator) PathsWithin(work float64, detail Detail, least, most int) int {
	const workPerPathByte = 2
	perPath := float64(len(s.Valued))*s.MeanWork[detail] + float64(s.groupCount()*s.PathBytes()*workPerPathByte)
	return PowerOfTwoNear(work/perPath, least, most)
}

// PathsForTotal returns the paths for each contract at which the groups have about so many between them.
func (s *Simulator) PathsForTotal(total int) int { return total / s.groupCount() }

// PowerOfTwoNear returns the power of two from least to most that is nearest to x in ratio.
func PowerOfTwoNear(x float64, least, most int) int {
	power := least
	for 2*power <= most && float64(power)*math.Sqrt2 < x {
		power *= 2
	}
	return power
}

func (s *Simulator) deal(groups int) [][]int32 {
	members := make([][]int32, groups)
	for i, c := range s.Valued {
		members[i%groups] = append(members[i%groups], c)
	}
	for _, group := range members {
		slices.SortFunc(group, s.byPattern)
	}
	return members
}

// replicate is one estimate of some contracts' measures: by job, a row for each contract.
type replicate [][]float32

func newReplicate(jobs []*Job, contracts int) (r replicate) {
	for _, job := range jobs {
		r = append(r, make([]float32, contracts*len(job.Measures)))
	}
	return r
}

// valueGroup returns the members' measures on each of so many consecutive scramblings.
func (s *Simulator) valueGroup(ctx watch, jobs []*Job, members []int32, seed uint64, scramblings, blocks int) []replicate {
	w := s.borrow(ctx)
	defer s.workers.Put(w)
	values := make([]replicate, scramblings)
	for i := range values {
		values[i] = newReplicate(jobs, len(members))
	}
	at := 0
	for chunk := range slices.Chunk(members, chunkContracts) {
		w.plans = w.planAll(s.Planner, chunk, w.plans)
		for i := range values {
			for normals := range w.slabs(seed+uint64(i), blocks) {
				for j, job := range jobs {
					if ctx.Err() != nil {
						return values
					}
					w.addMeasures(values[i][j][at*len(job.Measures):], 1/float64(blocks*kernel.Lanes), job, chunk, w.plans, normals)
				}
			}
		}
		at += len(chunk)
	}
	return values
}

func (s *Simulator) sumGroup(members []int32, replicates []replicate, job int, visit func(job, contract int, measures []float32)) Totals {
	var byMeasure, bySegment [][]float64
	mean := make([]float32, len(replicates[0][job]))
	measures := len(mean) / len(members)
	for _, replicate := range replicates {
		values := replicate[job]
		sums, segments := make([]float64, measures), make([]float64, len(s.SegmentNames))
		for i, c := range members {
			for m, value := range values[i*measures:][:measures] {
				sums[m] += s.Sizes[c] * float64(value)
				mean[i*measures+m] += value / float32(len(replicates))
			}
			segments[s.Segments[c]] += s.Sizes[c] * float64(values[i*measures])
		}
		byMeasure, bySegment = append(byMeasure, sums), append(bySegment, segments)
	}
	if visit != nil {
		for i, c := range members {
			visit(job, int(c), mean[i*measures:][:measures])
		}
	}
	return Totals{estimate.Mean(byMeasure), estimate.Mean(bySegment)}
}
