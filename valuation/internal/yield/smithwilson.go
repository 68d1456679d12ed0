package yield

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Wilson is a curve by Smith and Wilson's method. The price of one after t years is
// exp(−ultimate t) (1 + Σ weight H(t, date)), where H(t, u) = α min(t, u) − exp(−α max(t, u)) sinh(α min(t, u)).
type Wilson struct {
	ultimate, alpha float64
	dates           []float64
	sums            []sums // for the times up to each date, and for those after the last
}

// sums has the weights' sums over the dates before a time and over the rest, with which H takes no loop.
type sums struct{ datesBefore, sinhsBefore, after, decaysAfter float64 }

func (s *sums) at(alpha, years, growth float64) float64 {
	return alpha*(s.datesBefore+years*s.after) - s.sinhsBefore/growth - (growth-1/growth)/2*s.decaysAfter
}

// RateTimesTime returns the log of what one grows to in so many years.
func (w *Wilson) RateTimesTime(years float64) float64 {
	s := &w.sums[sort.SearchFloat64s(w.dates, years)]
	return w.ultimate*years - math.Log1p(s.at(w.alpha, years, math.Exp(min(w.alpha*years, 700))))
}

// Fitter fits curves to one set of instruments.
type Fitter struct {
	ultimate float64
	dates    []float64
	flows    *mat.Dense // by instrument and date, discounted at the ultimate rate
}

// Fitter takes the ultimate forward rate, annually compounded.
func (all Instruments) Fitter(ultimateRate float64) *Fitter {
	f := &Fitter{ultimate: math.Log1p(ultimateRate)}
	for _, p := range slices.Concat(all...) {
		f.dates = append(f.dates, p.Years)
	}
	slices.Sort(f.dates)
	f.dates = slices.Compact(f.dates)
	f.flows = mat.NewDense(len(all), len(f.dates), nil)
	discounts := f.exponentials(-f.ultimate)
	for i, payments := range all {
		date := 0
		for _, p := range payments {
			date += slices.Index(f.dates[date:], p.Years)
			f.flows.Set(i, date, p.Amount*discounts[date])
		}
	}
	return f
}

func (f *Fitter) exponentials(rate float64) []float64 {
	values := make([]float64, len(f.dates))
	for i, years := range f.dates {
		values[i] = math.Exp(rate * years)
	}
	return values
}

// sum sets all to the sums of a weight for each date.
func (f *Fitter) sum(all []sums, weights, growths []float64) {
	for i, weight := range weights {
		all[i+1].datesBefore = all[i].datesBefore + weight*f.dates[i]
		all[i+1].sinhsBefore = all[i].sinhsBefore + weight*(growths[i]-1/growths[i])/2
	}
	for i, weight := range slices.Backward(weights) {
		all[i].after, all[i].decaysAfter = all[i+1].after+weight, all[i+1].decaysAfter+weight/growths[i]
	}
}

// Fit returns the curve under which every instrument is worth one.
func (f *Fitter) Fit(alpha float64) (*Wilson, error) {
	count, _ := f.flows.Dims()
	w, growths := &Wilson{f.ultimate, alpha, f.dates, make([]sums, 1+len(f.dates))}, f.exponentials(alpha)
	system, shortfalls, row := mat.NewSymDense(count, nil), mat.NewVecDense(count, nil), make([]float64, len(f.dates))
	for i := range count {
		f.sum(w.sums, f.flows.RawRowView(i), growths)
		for date, years := range f.dates {
			row[date] = w.sums[date].at(alpha, years, growths[date])
		}
		for j := range i + 1 {
			system.SetSym(j, i, floats.Dot(row, f.flows.RawRowView(j)))
		}
		shortfalls.SetVec(i, 1-floats.Sum(f.flows.RawRowView(i)))
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(system) || cholesky.SolveVecTo(shortfalls, shortfalls) != nil {
		return nil, errors.New("no Smith–Wilson curve fits the quotes: some tenors are too close together")
	}
	mat.NewVecDense(len(row), row).MulVec(f.flows.T(), shortfalls)
	f.sum(w.sums, row, growths)
	for date, years := range f.dates {
		if isPositive := w.sums[date].at(alpha, years, growths[date]) > -1; !isPositive {
			return nil, fmt.Errorf("no curve fits the quotes at the tenor %.4g: a bond would be worth nothing", years)
		}
	}
	// Beyond the last date the bracket moves one way, towards this.
	if isPositive := alpha*w.sums[len(f.dates)].datesBefore > -1; !isPositive {
		return nil, fmt.Errorf("no curve follows from the quote at the tenor %g: later bonds would be worth nothing, at an alpha of %.4g", f.dates[len(f.dates)-1], alpha)
	}
	return w, nil
}

// Alpha returns EIOPA's: the least from 0.05 at which the forward intensity is within a
// basis point of the ultimate one, 40 years after the last tenor and at 60 years at the earliest.
func (f *Fitter) Alpha() (float64, error) {
	const least, stride, most, basisPoint, precision = 0.05, 0.05, 2, 1e-4, 1e-7
	var failure error
	// excess is the log of the gap in basis points, which is nearly straight in alpha.
	excess := func(alpha float64) float64 {
		w, err := f.Fit(alpha)
		if err != nil {
			failure = err
			return math.Inf(1)
		}
		years, last := max(f.dates[len(f.dates)-1]+40, 60), &w.sums[len(f.dates)]
		decayed := last.sinhsBefore * math.Exp(-alpha*years)
		return math.Log(math.Abs(alpha*decayed/(1+alpha*last.datesBefore-decayed)) / basisPoint)
	}
	low, high, atLow, atHigh := least, least, 0.0, excess(least)
	for ; atHigh > 0; atHigh = excess(high) {
		if low, atLow, high = high, atHigh, high+stride; high > most {
			return 0, cmp.Or(failure, errors.New("no alpha brings the curve to its ultimate rate"))
		}
	}
	for iteration := 0; high-low > precision && atHigh < -precision; iteration++ {
		next := (low + high) / 2
		if secant := high - atHigh*(high-low)/(atHigh-atLow); iteration < 8 && secant > low && secant < high {
			next = secant
		}
		if at := excess(next); at > precision {
			low, atLow = next, at
		} else {
			high, atHigh = next, at
		}
	}
	return high, nil
}
