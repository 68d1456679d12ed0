package replication

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/intraval/intraval/valuation/internal/parallel"
)

// newton solves for an interior point's next move. With the misses eliminated, that
// is a weighted least-squares problem for each block, and a small system for the
// border: the ties and budgets, which span the blocks.
type newton struct {
	*interior
	ratio, dualMiss, pull variables // ratio is x / z
	primalMiss            []float64 // by row, then budget
	rowWeights, weighted  []float64
	tilt, slack           []float64 // by column: how long + short answers to long − short, and to a budget's price

	factors         []mat.Cholesky // by block
	border, through [][]float64    // its rows, and those solved through the blocks
	schur           mat.Cholesky

	dx, dz  variables
	dPrices []float64
}

func newNewton(s *interior) *newton {
	return &newton{
		interior: s, ratio: s.newVariables(), dualMiss: s.newVariables(), pull: s.newVariables(), dx: s.newVariables(), dz: s.newVariables(),
		primalMiss: slices.Clone(s.prices), dPrices: slices.Clone(s.prices), rowWeights: make([]float64, s.rows), weighted: make([]float64, s.rows),
		tilt: make([]float64, s.columns), slack: make([]float64, s.columns), factors: make([]mat.Cholesky, len(s.blocks)),
	}
}

func (n *newton) firstTie() int { return n.rows - len(n.ties) }

// measure sets how far the point is from the primal and the dual constraints.
func (n *newton) measure() {
	weights := floats.SubTo(make([]float64, n.columns), n.x.long, n.x.short)
	floats.SubTo(n.dualMiss.all, n.cost.all, n.z.all)
	for i, target := range n.targets {
		n.primalMiss[i] = target - n.x.under[i] + n.x.over[i]
		n.dualMiss.under[i] -= n.prices[i]
		n.dualMiss.over[i] += n.prices[i]
	}
	n.addFitted(n.primalMiss, -1, weights)
	worth := n.products(n.prices)
	for k, t := range n.ties {
		n.primalMiss[n.firstTie()+k] -= floats.Dot(t.coefficients, weights)
		floats.AddScaled(worth, n.prices[n.firstTie()+k], t.coefficients)
	}
	floats.Sub(n.dualMiss.long, worth)
	floats.Add(n.dualMiss.short, worth)
	for k, budget := range n.budgets {
		price := n.prices[n.rows+k]
		n.primalMiss[n.rows+k] = 1 - n.x.spare[k] - floats.Dot(budget, n.x.long) - floats.Dot(budget, n.x.short)
		floats.AddScaled(n.dualMiss.long, -price, budget)
		floats.AddScaled(n.dualMiss.short, -price, budget)
		n.dualMiss.spare[k] -= price
	}
}

// factorise raises the diagonal by the little that collinear columns need.
func factorise(factor *mat.Cholesky, a *mat.SymDense) bool {
	for jitter := 1e-13; jitter < 1e-4; jitter *= 100 {
		for i := range a.SymmetricDim() {
			a.SetSym(i, i, a.At(i, i)*(1+jitter))
		}
		if factor.Factorize(a) {
			return true
		}
	}
	return false
}

// solveInPlace ignores gonum's warning of a poor condition: near the optimum that is
// certain, and it harms no direction that matters.
func solveInPlace(factor *mat.Cholesky, values []float64) {
	v := mat.NewVecDense(len(values), values)
	_ = factor.SolveVecTo(v, v)
}

func (n *newton) solveBlocks(byColumn []float64) []float64 {
	for i := range n.factors {
		solveInPlace(&n.factors[i], byColumn[n.firstColumn[i]:n.firstColumn[i+1]])
	}
	return byColumn
}

// prepare factorises the system at the current point, and reports whether it could.
func (n *newton) prepare(ctx context.Context) bool {
	n.measure()
	floats.DivTo(n.ratio.all, n.x.all, n.z.all)
	for i := range n.rowWeights {
		n.rowWeights[i] = 1 / (n.ratio.under[i] + n.ratio.over[i])
	}
	for j, long := range n.ratio.long {
		short := n.ratio.short[j]
		n.tilt[j], n.slack[j] = (long-short)/(long+short), 4*long*short/(long+short)
	}
	done := make([]bool, len(n.blocks))
	err := parallel.Each(ctx, n.workers, len(n.blocks), func(i int) {
		products := n.blocks[i].gram(n.rowWeights[n.firstRow[i]:n.firstRow[i+1]])
		for j := range n.blocks[i].columns {
			column := n.firstColumn[i] + j
			products.SetSym(j, j, products.At(j, j)+1/(n.ratio.long[column]+n.ratio.short[column]))
		}
		done[i] = factorise(&n.factors[i], products)
	})
	return err == nil && !slices.Contains(done, false) && n.prepareBorder()
}

func (n *newton) prepareBorder() bool {
	var diagonal []float64
	n.border, n.through = nil, nil
	for k, t := range n.ties {
		n.border, diagonal = append(n.border, t.coefficients), append(diagonal, 1/n.rowWeights[n.firstTie()+k])
	}
	for k, budget := range n.budgets {
		n.border = append(n.border, floats.MulTo(make([]float64, n.columns), budget, n.tilt))
		// No column is in two budgets, so they add nothing off the diagonal.
		diagonal = append(diagonal, n.ratio.spare[k]+floats.Dot(budget, floats.MulTo(make([]float64, n.columns), budget, n.slack)))
	}
	schur := mat.NewSymDense(len(n.border), nil)
	for k, row := range n.border {
		n.through = append(n.through, n.solveBlocks(slices.Clone(row)))
		for l, solved := range n.through {
			schur.SetSym(k, l, floats.Dot(row, solved))
		}
		schur.SetSym(k, k, schur.At(k, k)+diagonal[k])
	}
	return factorise(&n.schur, schur)
}

// direct sets the move that meets the constraints and takes each x × z to its aim, to first order.
func (n *newton) direct(aims []float64) {
	ratio, pull := n.ratio, n.pull
	for i, x := range n.x.all {
		pull.all[i] = n.dualMiss.all[i] + n.z.all[i] - aims[i]/x
	}
	wanted := n.dPrices // each row's miss, until it is turned into the change of its price
	for i := range n.rows {
		wanted[i] = n.primalMiss[i] + ratio.under[i]*pull.under[i] - ratio.over[i]*pull.over[i]
	}
	net, gross := n.products(floats.MulTo(n.weighted, n.rowWeights, wanted[:n.rows])), make([]float64, n.columns)
	for j := range net {
		net[j] -= (ratio.long[j]*pull.long[j] - ratio.short[j]*pull.short[j]) / (ratio.long[j] + ratio.short[j])
		gross[j] = -n.slack[j] * (pull.long[j] + pull.short[j]) / 2
	}
	for k, budget := range n.budgets {
		wanted[n.rows+k] = n.primalMiss[n.rows+k] + ratio.spare[k]*pull.spare[k] - floats.Dot(budget, gross)
	}

	n.solveBlocks(net)
	onBorder := wanted[n.firstTie():]
	for k, row := range n.border {
		onBorder[k] -= floats.Dot(row, net)
	}
	solveInPlace(&n.schur, onBorder)
	for k, solved := range n.through {
		floats.AddScaled(net, onBorder[k], solved)
	}
	n.addFitted(wanted, -1, net)
	floats.Mul(wanted[:n.firstTie()], n.rowWeights[:n.firstTie()])

	for k, budget := range n.budgets {
		n.dx.spare[k] = ratio.spare[k] * (n.dPrices[n.rows+k] - pull.spare[k])
		for j, share := range budget {
			gross[j] += n.slack[j] * share * n.dPrices[n.rows+k]
		}
	}
	for j := range net {
		gross[j] += n.tilt[j] * net[j]
		n.dx.long[j], n.dx.short[j] = (gross[j]+net[j])/2, (gross[j]-net[j])/2
	}
	for i, price := range n.dPrices[:n.rows] {
		n.dx.under[i], n.dx.over[i] = ratio.under[i]*(price-pull.under[i]), ratio.over[i]*(-price-pull.over[i])
	}
	for i, x := range n.x.all {
		n.dz.all[i] = (aims[i]-n.z.all[i]*n.dx.all[i])/x - n.z.all[i]
	}
}
