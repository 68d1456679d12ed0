package bridge

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/valuation"
)

// Distances are in bumps. They are wide, since a narrow difference of simulations is noisy.
var bumps = map[config.SymbolKind]float64{config.IndexSymbol: 0.02, config.VolatilitySymbol: 0.02, config.RateSymbol: 0.002}

// input is a symbol that moves figures.
type input struct {
	name string
	config.Symbol
}

// inputsAt lists the symbols in which a market has slopes, and the others that move figures. Those have not
// ticked, and feed points with different values in the book, which their first tick will make jump.
func inputsAt(book *config.Book, market valuation.Market) (inputs []input, others []string) {
	points := slices.Clone(book.Rates)
	for _, index := range book.Indices {
		points = append(points, index.Volatility...)
	}
	for _, name := range slices.Sorted(maps.Keys(book.Symbols)) {
		symbol := book.Symbols[name]
		differs := func(p valuation.CurvePoint) bool {
			return p.Symbol == name && p.Value/p.Scale != symbol.Close/symbol.Scale
		}
		if _, ticked := market.Quotes[name]; !ticked && slices.ContainsFunc(points, differs) {
			others = append(others, name)
		} else if bumps[symbol.Kind] > 0 {
			inputs = append(inputs, input{name, symbol})
		}
	}
	return inputs, others
}

func (in input) place(market valuation.Market) float64 {
	value := in.Close
	if quote, ticked := market.Quotes[in.name]; ticked {
		value = quote * in.Scale
	}
	if in.Kind == config.IndexSymbol {
		value = math.Log(value / in.Close)
	}
	return value / bumps[in.Kind]
}

func (in input) quote(place float64) float64 {
	value := place * bumps[in.Kind]
	if in.Kind == config.IndexSymbol {
		value = in.Close * math.Exp(value)
	}
	return value / in.Scale
}

// Slopes is a parabola for each figure in each input. It does not change.
type Slopes struct {
	inputs []input
	others []string
	// askedAt is the centre, but for a volatility that has less than a bump below it.
	askedAt, centre []float64
	figures         []parabolas
}

// parabolas are one figure's, by input.
type parabolas struct {
	slopes, bends, stdErrors []float64
	// size is about what a bump in any direction does to the figure.
	size float64
}

// Changes estimates how figures move from one market to each of some others.
type Changes[Figures any] func(ctx context.Context, from valuation.Market, to []valuation.Market) ([]*Figures, error)

// Measure bumps each input up and down from a market.
func (k *Kind[Figures]) Measure(ctx context.Context, book *config.Book, market valuation.Market, changes Changes[Figures]) (*Slopes, error) {
	s := &Slopes{}
	s.inputs, s.others = inputsAt(book, market)
	s.askedAt, s.centre = s.placeOf(market), s.placeOf(market)
	from := valuation.Market{Quotes: map[string]float64{}}
	for i, in := range s.inputs {
		if in.Kind == config.VolatilitySymbol {
			s.centre[i] = max(s.centre[i], 1)
		}
		from.Quotes[in.name] = in.quote(s.centre[i])
	}
	var to []valuation.Market
	for i, in := range s.inputs {
		for _, side := range []float64{1, -1} {
			to = append(to, valuation.Market{Quotes: maps.Clone(from.Quotes)})
			to[len(to)-1].Quotes[in.name] = in.quote(s.centre[i] + side)
		}
	}
	moved, err := changes(ctx, from, to)
	if err != nil {
		return nil, err
	}
	for sides := range slices.Chunk(moved, 2) {
		up, down := k.list(sides[0]), k.list(sides[1])
		s.figures = slices.Grow(s.figures, len(up))[:len(up)]
		for i := range up {
			p := &s.figures[i]
			p.slopes, p.bends = append(p.slopes, (up[i].Value-down[i].Value)/2), append(p.bends, up[i].Value+down[i].Value)
			p.stdErrors = append(p.stdErrors, (up[i].StdError+down[i].StdError)/2)
			p.size = floats.Norm(p.slopes, 2) + floats.Norm(p.bends, 2)
			if isFinite := p.size+floats.Sum(p.stdErrors) < math.Inf(1); !isFinite {
				return nil, errors.New("a slope is not finite")
			}
		}
	}
	return s, nil
}

func (s *Slopes) placeOf(market valuation.Market) []float64 {
	place := make([]float64, len(s.inputs))
	for i, in := range s.inputs {
		place[i] = in.place(market)
	}
	return place
}

// has reports whether the slopes are in all that has moved a market.
func (s *Slopes) has(market valuation.Market) bool {
	return !slices.ContainsFunc(s.others, func(name string) bool {
		_, ticked := market.Quotes[name]
		return ticked
	})
}

// Serve reports whether slopes of this kind need not be measured again for a market. They may be nil.
func (k *Kind[Figures]) Serve(s *Slopes, market valuation.Market) bool {
	return s != nil && s.has(market) && floats.Distance(s.placeOf(market), s.askedAt, 2) <= k.drift
}

// span is a way between two markets.
type span struct {
	steps, middle []float64 // by input; the middle is from the centre
	// length is that of the steps. remoteness is about how far they lie from the centre.
	length, remoteness float64
}

func (s *Slopes) span(from, to valuation.Market) span {
	start, steps := s.placeOf(from), s.placeOf(to)
	floats.Sub(steps, start)
	floats.Sub(start, s.centre)
	length := floats.Norm(steps, 2)
	remoteness := floats.Norm(start, 2) + length/2
	floats.AddScaled(start, 0.5, steps)
	return span{steps, start, length, remoteness}
}

// along returns a figure's change over a span, and a first guess at its error: that of the slopes and
// bends, and a share of the figure's size for what parabolas lack, which grows away from their centre.
func (p *parabolas) along(s span) (change, guess float64) {
	const lackAtCentre, lackPerBump = 0.005, 0.05
	variance := 0.0
	for i, step := range s.steps {
		change += step * (p.slopes[i] + p.bends[i]*s.middle[i])
		variance += step * step * p.stdErrors[i] * p.stdErrors[i] * (1 + s.middle[i]*s.middle[i])
	}
	return change, math.Hypot(math.Sqrt(variance), p.size*s.length*(lackAtCentre+lackPerBump*s.remoteness))
}
