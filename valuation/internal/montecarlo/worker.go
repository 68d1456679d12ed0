package montecarlo

import (
	"iter"
	"math"
	"slices"

	"github.com/intraval/intraval/valuation/internal/contract"
	"github.com/intraval/intraval/valuation/internal/kernel"
	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/parallel"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// tileLength is how much of a growth table is made at a time: little enough
// to stay in the processor's cache while many contracts run over it.
const tileLength = 64 << 10

// worker is one goroutine's scratch memory.
type worker struct {
	*Simulator
	watch
	pacer      parallel.Pacer
	policies   policies
	projection kernel.Projection
	touched    float64

	// dynamic says that some cash flows have a weight for each path, which takes the slower kernel.
	dynamic        bool
	dynamics       kernel.Dynamics
	rates          []float32
	rateRows       [kernel.RateRows * kernel.Lanes]float32 // of the latest step
	rateSources    [3 * kernel.Lanes]float32
	accrual, gross [kernel.Lanes]float32
	rateMoments    [2]kernel.Moments

	normals, returns, growth, refilled, blended, measures []float32
	plans, stressed, sampled, sampledStressed             []contract.Plan
	fundMoves                                             []float64
	passes                                                []pass
	blendHoldings                                         []kernel.Weight
	unmoved                                               []int
	steps                                                 []kernel.Step
	sums                                                  []sum
}

type sum struct{ benefits, fees float64 }

// resize returns a slice of that length with arbitrary contents.
func resize[T any](s []T, length int) []T { return slices.Grow(s[:0], length)[:length] }

func (w *worker) planAll(planner *contract.Planner, contracts []int32, plans []contract.Plan) []contract.Plan {
	plans = resize(plans, len(contracts))
	// The contracts lie far apart. This short loop waits for many of them at
	// once, where planning would wait for each in turn.
	for _, c := range contracts {
		w.touched += model.Size(&w.Book.Contracts[c]) + w.Book.Contracts[c].RiderFee
	}
	for i, c := range contracts {
		planner.Plan(&w.Book.Contracts[c], &plans[i])
	}
	return plans
}

func scramblingSeed(seed uint64, scrambling int) uint64 { return seed<<20 + uint64(scrambling) }

// slabs yields the normals of one scrambling's first blocks, a few megabytes at a time.
func (w *worker) slabs(seed uint64, blocks int) iter.Seq[[]float32] {
	const slabLength = 2 << 20
	return func(yield func([]float32) bool) {
		blocksPerSlab := max(1, slabLength/w.sampler.BlockLength())
		for first := 0; first < blocks; first += blocksPerSlab {
			w.normals = resize(w.normals, min(blocksPerSlab, blocks-first)*w.sampler.BlockLength())
			if w.sampler.Fill(w.normals, seed, first); !yield(w.normals) {
				return
			}
		}
	}
}

// addMeasures values contracts on some blocks of normals. To each one's row
// of dst it adds weight times the sums of its measures over those paths.
func (w *worker) addMeasures(dst []float32, weight float64, job *Job, contracts []int32, plans []contract.Plan, normals []float32) {
	starts, columns := job.columns()
	w.sums = resize(w.sums, len(contracts)*columns)
	clear(w.sums)
	w.Projections.Add(int64(len(w.sums) * len(normals) / w.sampler.BlockLength() * kernel.Lanes))
	plans = w.inDetail(job.Detail, plans, &w.sampled, normals)
	for i := range job.Cases {
		c, casePlans := &job.Cases[i], plans
		if planner := w.Planner.Under(c.Economy); planner != w.Planner {
			w.stressed = w.planAll(planner, contracts, w.stressed)
			casePlans = w.inDetail(job.Detail, w.stressed, &w.sampledStressed, normals)
		}
		w.runCase(w.sums[starts[i]:], columns, c, casePlans, normals)
	}
	for i, c := range contracts {
		sums := w.sums[i*columns:][:columns]
		w.requireFinite(c, sums)
		for m, terms := range job.Measures {
			measure := 0.0
			for _, term := range terms {
				value := sums[starts[term.Case]+term.Variant]
				measure += term.Benefits*value.benefits + term.Fees*value.fees
			}
			dst[i*len(job.Measures)+m] += float32(weight * measure)
		}
	}
}

// inDetail returns the plans themselves, or their samples in a buffer.
func (w *worker) inDetail(detail Detail, plans []contract.Plan, buffer *[]contract.Plan, normals []float32) []contract.Plan {
	if detail == EveryStep || w.Grid.StepsPerYear == 1 {
		return plans
	}
	// The last bits of a normal are as good as a draw of their own, and the same at every
	// market. The fraction of √2 spreads it evenly over the contracts.
	const scatter, contractTurn = 0x2c1b3c6d, 0x6a09e667
	phase := math.Float32bits(normals[0]) * scatter
	*buffer = resize(*buffer, len(plans))
	for i := range plans {
		plans[i].Sample(&(*buffer)[i], phase+uint32(i)*contractTurn)
	}
	return *buffer
}

func (w *worker) runCase(sums []sum, stride int, c *Case, plans []contract.Plan, normals []float32) {
	reach := reachOf(plans)
	if reach.steps() == 0 {
		return
	}
	w.moveFunds(c.Variants)
	blocksPerTile := max(1, tileLength/(reach.steps()*len(w.mixes)*kernel.Lanes))
	for tile := range slices.Chunk(normals, blocksPerTile*w.sampler.BlockLength()) {
		w.pacer.Yield()
		w.grow(c.Economy, tile, reach)
		for i := range plans {
			w.project(sums[i*stride:][:len(c.Variants)], &plans[i], c, reach.classic)
		}
	}
}

// reach is how many steps each of the two tables needs.
type reach struct{ classic, policies int }

func (r reach) steps() int { return max(r.classic, r.policies) }

func reachOf(plans []contract.Plan) (r reach) {
	for i := range plans {
		if plans[i].IsPolicy() {
			r.policies = max(r.policies, plans[i].StepCount)
		} else {
			r.classic = max(r.classic, plans[i].StepCount)
		}
	}
	return r
}

// moveFunds works out what each set of index levels does to each fund.
func (w *worker) moveFunds(variants []Variant) {
	w.fundMoves = w.fundMoves[:0]
	for _, variant := range variants {
		for fund := range w.Book.Funds {
			w.fundMoves = append(w.fundMoves, model.FundMove(&w.Book.Funds[fund], variant.Moves))
		}
	}
}

var ones = slices.Repeat([]float32{1}, kernel.Lanes)

// grow makes the table of each fund's cumulative growth, any of rates, and that of the policies.
func (w *worker) grow(economy *scenario.Economy, normals []float32, reach reach) {
	indices, stepLength, blocks := len(w.Book.Indices), len(w.mixes)*kernel.Lanes, len(normals)/w.sampler.BlockLength()
	w.returns = append(resize(w.returns, indices*kernel.Lanes), ones...)
	w.growth, w.rates = resize(w.growth, blocks*reach.classic*stepLength), w.rates[:0]
	if reach.policies > 0 {
		w.policies.Resize(blocks, reach.policies, len(w.mixes), indices)
	}
	at, stepNormals := 0, w.sampler.BlockLength()/w.Grid.Steps()
	for block := range blocks {
		copy(w.rateRows[:], fixedRates)
		for step := range reach.steps() {
			draws := normals[block*w.sampler.BlockLength()+step*stepNormals:]
			w.Kernels.Returns(w.returns[:indices*kernel.Lanes], draws, economy.Moments[step*indices:][:indices])
			if w.rateWalk != nil && step >= economy.FixedSteps {
				w.walkRates(economy, step, draws)
			}
			if step < reach.policies {
				w.growPolicies(block, step)
			}
			if step >= reach.classic {
				continue
			}
			if w.dynamic {
				w.rates = append(w.rates, w.rateRows[:]...)
			}
			for _, mix := range w.mixes {
				previous := ones
				if step > 0 {
					previous = w.growth[at-stepLength:]
				}
				w.Kernels.Compound(w.growth[at:], previous, w.returns, mix)
				at += kernel.Lanes
			}
		}
	}
}
