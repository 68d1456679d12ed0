package montecarlo

import (
	"slices"

	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// valueOnGiven is ValueBook on the user's paths. All contracts share them, so
// the error comes from the spread between batches of paths.
func (s *Simulator) valueOnGiven(ctx watch, jobs []*Job, run Run) ([]Totals, error) {
	count := min(max(len(run.Given)/kernel.Lanes, min(len(run.Given), 8)), 16)
	size, members := len(run.Given)/count, s.deal(1)[0]
	var batches []replicate
	err := parallel.Fold(ctx, run.Workers, count,
		func(batch int) replicate {
			w := s.borrow(ctx)
			defer s.workers.Put(w)
			values, weight := newReplicate(jobs, len(members)), float64(count)/float64(len(run.Given))
			// The paths left over count a little in every batch, so that in the mean all count alike.
			slabs := slices.Concat(slabsOf(run.Given[batch*size:][:size], weight), slabsOf(run.Given[count*size:], weight/float64(count)))
			for at := 0; at < len(members) && ctx.Err() == nil; at += chunkContracts {
				chunk := members[at:min(at+chunkContracts, len(members))]
				w.plans = w.planAll(s.Planner, chunk, w.plans)
				for _, slab := range slabs {
					for j, job := range jobs {
						w.addMeasures(values[j][at*len(job.Measures):], slab.weight, job, chunk, w.plans, slab.normals)
					}
				}
			}
			return values
		},
		func(batch int, values replicate) {
			if batches = append(batches, values); run.Progress != nil {
				run.Progress(float64(batch+1) / float64(count))
			}
		})
	if err != nil {
		return nil, err
	}
	totals := make([]Totals, len(jobs))
	for job := range jobs {
		totals[job] = s.sumGroup(members, batches, job, run.Visit)
	}
	return totals, nil
}

type slab struct {
	normals []float32
	weight  float64
}

// slabsOf lays paths out in blocks. Copies of the last path fill the last
// block, and a block of nothing else, with a negative weight, takes them out again.
func slabsOf(paths [][]float32, weight float64) []slab {
	if len(paths) == 0 {
		return nil
	}
	slabs := []slab{{inBlocks(paths), weight}}
	if filling := kernel.Pad(len(paths)) - len(paths); filling > 0 {
		slabs = append(slabs, slab{inBlocks(paths[len(paths)-1:]), -weight * float64(filling) / kernel.Lanes})
	}
	return slabs
}

func inBlocks(paths [][]float32) []float32 {
	rows := len(paths[0])
	normals := make([]float32, kernel.Pad(len(paths))*rows)
	for path := range kernel.Pad(len(paths)) {
		for row, z := range paths[min(path, len(paths)-1)] {
			normals[(path/kernel.Lanes*rows+row)*kernel.Lanes+path%kernel.Lanes] = z
		}
	}
	return normals
}
