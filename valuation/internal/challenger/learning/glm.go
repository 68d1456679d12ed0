package learning

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// logLinear is the Gaussian model with a log link, which the thesis prefers to the gamma one.
type logLinear struct {
	maxIterations int
	// balances moves the intercept so that the fit has the sample's total. Least squares
	// with this link do not, and missed the liability of a generated book by 10%.
	balances bool
}

// exponential is one target's fit: offset + scale × exp(coefficients · x).
type exponential struct {
	coefficients  *mat.VecDense
	offset, scale float64
	squares       float64 // the weighted error on the sample
}

const (
	// ridge settles features that depend on each other, and products that are worth nothing.
	ridge = 1e-6
	// maxOvershoot bounds a prediction, as a multiple of the sample's largest value,
	// lest one contract unlike all the sample decide the total.
	maxOvershoot = 10
)

func (g logLinear) learn(ctx context.Context, t *task) (*challenger.Answer, error) {
	d, columns := newDesign(t.features), t.targets.RawMatrix().Cols
	x, fits, errs := d.of(t.features), make([]exponential, columns), make([]error, columns)
	err := parallel.Each(ctx, t.workers, columns, func(j int) {
		fits[j], errs[j] = g.fitAnySign(ctx, x, mat.Col(nil, j, t.targets), t.weights)
	})
	if err := cmp.Or(err, cmp.Or(errs...)); err != nil {
		return nil, err
	}
	coefficients, negated, shifted := mat.NewDense(d.width(), columns, nil), 0, 0
	for j, fit := range fits {
		coefficients.SetCol(j, fit.coefficients.RawVector().Data)
		if fit.scale < 0 {
			negated++
		}
		if fit.offset != 0 {
			shifted++
		}
	}
	answer := &challenger.Answer{Contracts: t.newPredictions(), Notes: []string{
		"A Gaussian model with a log link for each measure at each market, with no interactions.",
		fmt.Sprintf("A log link gives only positive means. Of the %d models, %d were fitted to the negated values, whose mean was below zero. "+
			"Values of both signs were also tried with a shift that lifts the lowest to zero, which fitted better in %d.", columns, negated, shifted),
	}}
	if g.balances {
		answer.Notes = append(answer.Notes, "Each intercept was then moved so that the fit has the sample's total. The thesis does not do that.")
	}
	return answer, t.predict(ctx, answer.Contracts, func(queries, predictions *mat.Dense) {
		predictions.Mul(d.of(queries), coefficients)
		predictions.Apply(func(_, j int, link float64) float64 {
			return fits[j].offset + fits[j].scale*min(math.Exp(link), maxOvershoot)
		}, predictions)
	})
}

// fitAnySign turns the values so that their mean is positive. Gaussian errors allow some to
// stay negative, but no mean can follow them there, so it also tries them shifted.
func (g logLinear) fitAnySign(ctx context.Context, x *mat.Dense, values, weights []float64) (exponential, error) {
	low, high := floats.Min(values), floats.Max(values)
	if stat.Mean(values, weights) < 0 {
		low, high = high, low
	}
	plain, err := g.fit(ctx, x, values, weights, 0, high)
	if low*high >= 0 {
		return plain, err
	}
	if shifted, shiftedErr := g.fit(ctx, x, values, weights, low, high-low); shiftedErr == nil && (err != nil || shifted.squares < plain.squares) {
		return shifted, nil
	}
	return plain, err
}

// fit runs iteratively reweighted least squares, halving any step that overshoots.
func (g logLinear) fit(ctx context.Context, x *mat.Dense, values, weights []float64, offset, scale float64) (exponential, error) {
	const tolerance, maxHalvings = 1e-7, 40
	rows, width := x.Dims()
	beta, trial := mat.NewVecDense(width, nil), mat.NewVecDense(width, nil)
	if scale == 0 {
		return exponential{coefficients: beta, offset: offset}, nil
	}
	y, means := slices.Clone(values), mat.NewVecDense(rows, nil)
	for i := range y {
		y[i] = (y[i] - offset) / scale
	}
	// lossAt leaves the means that it finds.
	lossAt := func(beta *mat.VecDense) float64 {
		means.MulVec(x, beta)
		slopes := beta.RawVector().Data[1:]
		loss := ridge * floats.Dot(slopes, slopes)
		for i, weight := range weights {
			mean := math.Exp(means.AtVec(i))
			means.SetVec(i, mean)
			loss += weight * (y[i] - mean) * (y[i] - mean)
		}
		return loss
	}
	mean := max(stat.Mean(y, weights), noSpread)
	beta.SetVec(0, math.Log(mean))
	loss := lossAt(beta)
	for range g.maxIterations {
		step, err := scoringStep(x, y, weights, means, beta)
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return exponential{}, err
		}
		before := loss
		for halvings := range maxHalvings {
			trial.AddScaledVec(beta, math.Ldexp(1, -halvings), step)
			if trialLoss := lossAt(trial); trialLoss <= loss {
				beta, trial, loss = trial, beta, trialLoss
				break
			}
		}
		if before-loss <= tolerance*(loss+ridge) {
			if g.balances {
				lossAt(beta)
				beta.SetVec(0, beta.AtVec(0)+math.Log(mean/stat.Mean(means.RawVector().Data, weights)))
				loss = lossAt(beta)
			}
			return exponential{beta, offset, scale, loss * scale * scale}, nil
		}
	}
	return exponential{}, fmt.Errorf("%w: the deviance was still falling after %d iterations", challenger.ErrNotConverged, g.maxIterations)
}

// scoringStep solves the weighted least squares of one iteration.
func scoringStep(x *mat.Dense, y, weights []float64, means, beta *mat.VecDense) (*mat.VecDense, error) {
	rows, width := x.Dims()
	jacobian, residuals := mat.NewDense(rows, width, nil), mat.NewVecDense(rows, nil)
	for i, weight := range weights {
		root := math.Sqrt(weight)
		floats.ScaleTo(jacobian.RawRowView(i), root*means.AtVec(i), x.RawRowView(i))
		residuals.SetVec(i, root*(y[i]-means.AtVec(i)))
	}
	var information mat.SymDense
	var score, step mat.VecDense
	information.SymOuterK(1, jacobian.T())
	score.MulVec(jacobian.T(), residuals)
	for j := 1; j < width; j++ {
		information.SetSym(j, j, information.At(j, j)+ridge)
		score.SetVec(j, score.AtVec(j)-ridge*beta.AtVec(j))
	}
	var factors mat.Cholesky
	if !factors.Factorize(&information) || factors.SolveVecTo(&step, &score) != nil {
		return nil, fmt.Errorf("%w: the information matrix is singular", challenger.ErrNotConverged)
	}
	return &step, nil
}
