package learning

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/intraval/intraval/valuation/internal/model"
	"github.com/intraval/intraval/valuation/internal/parallel"
)

// products numbers the combinations of riders as they are met.
type products map[product]float64

type product struct {
	living                      model.LivingBenefit
	livingBase, deathBase       model.BaseType
	renews, annuitises, settles bool
	scripted                    *model.Product
}

func (p products) of(c *model.Contract) float64 {
	key := product{c.LivingBenefit, c.LivingBaseType, c.DeathBenefit, c.RenewalTermYears > 0, c.HasAnnuityRate, c.SettleBalance, nil}
	if c.Policy != nil {
		key.scripted = c.Policy.Product
	}
	if _, seen := p[key]; !seen {
		p[key] = float64(len(p))
	}
	return p[key]
}

// describe returns some contracts' features: the thesis's, with shares of size in place
// of the premium, and the moneyness, fees and funds in which its contracts do not differ.
func describe(book *model.Book, contracts []int32) *mat.Dense {
	var features []float64
	known := products{}
	var traits []model.Trait
	for _, product := range book.Products {
		traits = append(traits, model.Traits(product)...)
	}
	for _, i := range contracts {
		c := &book.Contracts[i]
		size, account := model.UnitSize(c), model.Account(c)
		fee, mix := c.BaseFee, make([]float64, len(book.Indices))
		for fund, amount := range c.Holdings {
			if amount > 0 {
				fee += amount / account * book.Funds[fund].Fee
				floats.AddScaled(mix, amount/account, book.Funds[fund].Mix)
			}
		}
		features = append(features, known.of(c), float64(c.Sex), c.AgeYears, c.TermYears, math.Log1p(c.TermYears),
			account/size, c.DeathBase/size, c.LivingBase/size, c.WithdrawalBalance/size,
			c.RollupRate, c.WithdrawalRate, c.IncomeRatio, c.AnnuityRate, c.RenewalTermYears, fee, c.RiderFee)
		features = append(features, mix...)
		for _, trait := range traits {
			features = append(features, trait(c))
		}
	}
	return mat.NewDense(len(contracts), len(features)/len(contracts), features)
}

func rowsOf(m *mat.Dense, rows []int) *mat.Dense {
	chosen := mat.NewDense(len(rows), m.RawMatrix().Cols, nil)
	for i, row := range rows {
		chosen.SetRow(i, m.RawRowView(row))
	}
	return chosen
}

// noSpread is the rounding that may be left in a feature or a target that is the same for all.
const noSpread = 1e-12

// varying lists the features after the product in which a sample differs.
func varying(features *mat.Dense) (numeric []int) {
	for f := productFeature + 1; f < features.RawMatrix().Cols; f++ {
		if column := mat.Col(nil, f, features); floats.Max(column)-floats.Min(column) > noSpread {
			numeric = append(numeric, f)
		}
	}
	return numeric
}

// design restates features for a parametric model: a one, each number centred and
// divided by its range, and an indicator for each of the sample's products.
type design struct {
	numeric       []int
	means, ranges []float64
	places        map[float64]int // by product
}

func newDesign(features *mat.Dense) *design {
	d := &design{numeric: varying(features), places: map[float64]int{}}
	for _, f := range d.numeric {
		column := mat.Col(nil, f, features)
		d.means, d.ranges = append(d.means, stat.Mean(column, nil)), append(d.ranges, floats.Max(column)-floats.Min(column))
	}
	for _, product := range mat.Col(nil, productFeature, features) {
		if _, seen := d.places[product]; !seen {
			d.places[product] = d.width()
		}
	}
	return d
}

func (d *design) width() int { return 1 + len(d.numeric) + len(d.places) }

func (d *design) of(features *mat.Dense) *mat.Dense {
	x := mat.NewDense(features.RawMatrix().Rows, d.width(), nil)
	for i := range features.RawMatrix().Rows {
		from, to := features.RawRowView(i), x.RawRowView(i)
		to[0] = 1
		for j, f := range d.numeric {
			to[1+j] = (from[f] - d.means[j]) / d.ranges[j]
		}
		if place, seen := d.places[from[productFeature]]; seen {
			to[place] = 1
		}
	}
	return x
}

// scaling puts targets of different units on one footing, so that one model can fit them all.
type scaling struct{ means, spreads []float64 }

// scaledTargets centres the targets, and divides each by its standard deviation or by its range.
func (t *task) scaledTargets(byRange bool) (*mat.Dense, scaling) {
	var s scaling
	scaled := mat.DenseCopyOf(t.targets)
	for j := range scaled.RawMatrix().Cols {
		column := mat.Col(nil, j, scaled)
		mean, spread := stat.PopMeanStdDev(column, t.weights)
		if byRange {
			spread = floats.Max(column) - floats.Min(column)
		}
		floats.AddConst(-mean, column)
		if spread > noSpread {
			floats.Scale(1/spread, column)
		} else {
			spread = 0
			clear(column)
		}
		scaled.SetCol(j, column)
		s.means, s.spreads = append(s.means, mean), append(s.spreads, spread)
	}
	return scaled, s
}

func (s scaling) undo(values *mat.Dense) *mat.Dense {
	values.Apply(func(_, j int, value float64) float64 { return s.means[j] + s.spreads[j]*value }, values)
	return values
}

func (t *task) newPredictions() *mat.Dense {
	return mat.NewDense(t.queries.RawMatrix().Rows, t.targets.RawMatrix().Cols, nil)
}

// predict hands out blocks of the queries, each with its rows of the predictions.
func (t *task) predict(ctx context.Context, predictions *mat.Dense, fill func(queries, predictions *mat.Dense)) error {
	const blockRows = 2048
	rows := t.queries.RawMatrix().Rows
	return parallel.Each(ctx, t.workers, (rows+blockRows-1)/blockRows, func(i int) {
		block := func(m *mat.Dense) *mat.Dense {
			return m.Slice(i*blockRows, min((i+1)*blockRows, rows), 0, m.RawMatrix().Cols).(*mat.Dense)
		}
		fill(block(t.queries), block(predictions))
	})
}
