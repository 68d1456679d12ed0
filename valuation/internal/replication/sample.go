package replication

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/intraval/intraval/valuation/internal/challenger"
	"github.com/intraval/intraval/valuation/internal/measure"
	"github.com/intraval/intraval/valuation/internal/montecarlo"
	"github.com/intraval/intraval/valuation/internal/parallel"
	"github.com/intraval/intraval/valuation/internal/scenario"
)

// Stress is a named move from the close.
type Stress struct {
	Name string
	Move scenario.Move
}

// FittedMarkets are those whose cash flows a portfolio is fitted to, the close first.
var FittedMarkets = []Stress{
	{"close", scenario.Move{}},
	{"equity -10%", scenario.Move{Index: -0.1}},
	{"equity -35%", scenario.Move{Index: -0.35}},
	{"equity +30%", scenario.Move{Index: 0.3}},
	{"volatility -5 points", scenario.Move{Volatility: -0.05}},
	{"volatility +5 points", scenario.Move{Volatility: 0.05}},
	{"rates -100 bp", scenario.Move{Rates: -0.01}},
	{"rates +100 bp", scenario.Move{Rates: 0.01}},
}

// Universe is a book at its close, with the instruments that may replicate it.
type Universe struct {
	*montecarlo.Simulator
	Close   scenario.Market
	dates   []date
	workers int
}

// NewUniverse chooses the candidates for a book.
func NewUniverse(s *montecarlo.Simulator, workers int) *Universe {
	u := &Universe{Simulator: s, Close: scenario.NewMarket(s.Book, nil), workers: workers}
	u.dates = candidates(s, u.Pricer(scenario.Move{}))
	return u
}

// Pricer returns that of the market after a move from the close.
func (u *Universe) Pricer(move scenario.Move) *Pricer {
	return NewPricer(u.Book, u.Grid, u.Close.After(move), nil)
}

// Candidates returns their number.
func (u *Universe) Candidates() (count int) {
	for _, d := range u.dates {
		count += len(d.candidates)
	}
	return count
}

// PathsFor returns the paths in each market, up to most, at which the regressions hold about so many numbers.
func (u *Universe) PathsFor(numbers float64, most int) int {
	return montecarlo.PowerOfTwoNear(numbers/float64(len(FittedMarkets)*u.Candidates()), 128, most)
}

// Sample is discounted cash flows on the same paths in each of FittedMarkets.
type Sample struct {
	*Universe
	paths  int
	blocks []block // by date
}

// block is a regression. Its rows are by market, then path.
type block struct {
	target  []float64
	columns [][]float64
}

// Simulate returns the cash flows of some contracts and of all candidates.
func (u *Universe) Simulate(ctx context.Context, of montecarlo.Selection, paths int, seed uint64) (*Sample, error) {
	s, normals := &Sample{Universe: u, paths: paths}, u.Draw(paths, seed)
	for _, d := range u.dates {
		b := block{target: make([]float64, paths*len(FittedMarkets))}
		for range d.candidates {
			b.columns = append(b.columns, make([]float64, len(b.target)))
		}
		s.blocks = append(s.blocks, b)
	}
	err := parallel.Each(ctx, u.workers, len(FittedMarkets), func(market int) {
		move := FittedMarkets[market].Move
		flows, err := u.CashFlows(ctx, u.Close.After(move), of, normals, 1)
		if err != nil {
			return // only the context's, which is reported below
		}
		pricer := u.Pricer(move)
		for path := range paths {
			history, row := pricer.economy.Walk(u.Book, normals[path]), market*paths+path
			for i, d := range u.dates {
				s.blocks[i].target[row] = floats.Sum(flows[path][d.firstStep : d.step+1])
				for j, candidate := range d.candidates {
					s.blocks[i].columns[j][row] = pricer.payoff(candidate, &history)
				}
			}
		}
	})
	return s, cmp.Or(err, ctx.Err())
}

func (s *Sample) mean(column []float64, market int) float64 {
	return floats.Sum(column[market*s.paths:][:s.paths]) / float64(s.paths)
}

// scale is the amount of which limits and errors are shares: the liability at the close, unless its dates all but cancel.
func (s *Sample) scale() float64 {
	net, gross := 0.0, 0.0
	for _, b := range s.blocks {
		value := s.mean(b.target, 0)
		net, gross = net+value, gross+math.Abs(value)
	}
	return challenger.Scale(net, gross, measure.NegligibleValue*s.TotalSize)
}

// Match compares a portfolio's cash flows with the book's in one market.
type Match struct {
	MovementError float64 // in the change of value from the close, as a share of the liability there
	Mismatch      float64 // the absolute differences by path and date, as a share of the book's absolute cash flows
}

// Compare returns a match for each of FittedMarkets.
func (s *Sample) Compare(portfolio []Holding) []Match {
	notionals := map[Instrument]float64{}
	for _, h := range portfolio {
		notionals[h.Instrument] += h.Notional
	}
	count := len(FittedMarkets)
	excess, missed, gross := make([]float64, count), make([]float64, count), make([]float64, count)
	for i, b := range s.blocks {
		difference := floats.ScaleTo(make([]float64, len(b.target)), -1, b.target)
		for j, candidate := range s.dates[i].candidates {
			floats.AddScaled(difference, notionals[candidate], b.columns[j])
			delete(notionals, candidate) // a candidate may be listed twice
		}
		for row, d := range difference {
			excess[row/s.paths] += d / float64(s.paths)
			missed[row/s.paths] += math.Abs(d) / float64(s.paths)
			gross[row/s.paths] += math.Abs(b.target[row]) / float64(s.paths)
		}
	}
	matches := make([]Match, count)
	for k := range matches {
		matches[k] = Match{(excess[k] - excess[0]) / s.scale(), missed[k] / max(gross[k], measure.NegligibleValue*s.TotalSize)}
	}
	return matches
}
