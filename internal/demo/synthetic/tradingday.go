package synthetic

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tickfile"
)

const (
	sessionOpen    = 13*time.Hour + 30*time.Minute // New York's, in summer, in UTC
	sessionSeconds = 6*3600 + 1800
	curveSeconds   = 15 // between the ticks of a volatility or a rate

	// At the bottom of the sell-off:
	indexFall      = 0.08 // of the first index, as a logarithm
	volatilityRise = 0.25 // as a share of the close
	rateFall       = 0.003

	dailyNoise = 0.01 // of the first index, around the sell-off's course
)

// TradingDay simulates the first weekday session after the book's as_of. The
// first index loses about 8% by early afternoon and regains a quarter of that;
// volatilities rise and rates fall with it, and other indices follow as far as
// they are correlated. Each index ticks once a second, and no position ticks.
func TradingDay(book *config.Book, seed uint64) []tickfile.Tick {
	d := newDice(seed)
	fall := noise(d)
	for second := range fall {
		fall[second] += indexFall * sellOff(float64(second)/sessionSeconds)
	}
	indexFalls := map[string][]float64{book.Indices[0].Symbol: fall}
	for i := 1; i < len(book.Indices); i++ {
		correlation := book.Correlation[0][i]
		reach := min(book.Indices[i].RealWorld.Volatility/max(book.Indices[0].RealWorld.Volatility, 0.01), 2)
		own := noise(d)
		for second := range own {
			own[second] = reach * (correlation*fall[second] + math.Sqrt(1-correlation*correlation)*own[second])
		}
		indexFalls[book.Indices[i].Symbol] = own
	}

	names := slices.Sorted(maps.Keys(book.Symbols))
	open := nextOpen(book.AsOf)
	var ticks []tickfile.Tick
	for second, fallNow := range fall {
		for _, name := range names {
			symbol := book.Symbols[name]
			var value float64
			switch {
			case symbol.Kind == config.IndexSymbol:
				value = symbol.Close * math.Exp(-indexFalls[name][second])
			case second%curveSeconds != 0, symbol.Kind == config.PositionSymbol:
				continue
			case symbol.Kind == config.VolatilitySymbol:
				value = symbol.Close * (1 + volatilityRise*fallNow/indexFall)
			default:
				value = symbol.Close - rateFall*fallNow/indexFall
			}
			ticks = append(ticks, tickfile.Tick{
				Symbol: name,
				Value:  sixDigits(min(max(value, symbol.Min), symbol.Max) / symbol.Scale),
				Time:   open.Add(time.Duration(second) * time.Second),
				Line:   len(ticks) + 1,
			})
		}
	}
	return ticks
}

// sellOff is the share of the deepest fall that is reached at a share of the session.
func sellOff(elapsed float64) float64 {
	ease := func(from, to float64) float64 {
		x := min(max((elapsed-from)/(to-from), 0), 1)
		return x * x * (3 - 2*x)
	}
	return 0.4*ease(0, 0.15) + 0.6*ease(0.25, 0.55) - 0.25*ease(0.65, 1)
}

// noise is a Brownian bridge from the open to the close, so that no seed can
// undo the sell-off.
func noise(d dice) []float64 {
	path := make([]float64, sessionSeconds+1)
	for second := 1; second < len(path); second++ {
		path[second] = path[second-1] + dailyNoise/math.Sqrt(sessionSeconds)*d.NormFloat64()
	}
	end := path[sessionSeconds]
	for second := range path {
		path[second] -= end * float64(second) / sessionSeconds
	}
	return path
}

func nextOpen(after time.Time) time.Time {
	open := after.UTC().Truncate(24 * time.Hour).Add(sessionOpen)
	for !open.After(after) || open.Weekday() == time.Saturday || open.Weekday() == time.Sunday {
		open = open.AddDate(0, 0, 1)
	}
	return open
}

func sixDigits(value float64) float64 {
	if value == 0 {
		return 0
	}
	unit := math.Pow(10, 5-math.Floor(math.Log10(math.Abs(value))))
	return math.Round(value*unit) / unit
}
