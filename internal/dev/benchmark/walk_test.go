package benchmark

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/tick"
)

// A second of the walk is a minute of a nervous trading day, over which each kind
// of symbol moves by these standard deviations.
const (
	secondsPerDay   = 390
	dailyIndex      = 0.02
	dailyVolatility = 0.02
	dailyRate       = 0.0008
)

// walk moves a book's symbols at random, one tick for each in turn.
type walk struct {
	random  *rand.Rand
	symbols map[string]config.Symbol
	names   []string
	levels  map[string]float64 // after scale
	ticks   int
}

func newWalk(tb testing.TB, bookFile string) *walk {
	book, err := config.LoadBook(bookFile)
	must(tb, err)
	w := &walk{
		random: rand.New(rand.NewPCG(1, 1)), symbols: book.Symbols,
		names: slices.Sorted(maps.Keys(book.Symbols)), levels: map[string]float64{},
	}
	for name, symbol := range book.Symbols {
		w.levels[name] = symbol.Close
	}
	return w
}

// next returns an undated tick, an interval after the one before.
func (w *walk) next(interval time.Duration) tick.Tick {
	name := w.names[w.ticks%len(w.names)]
	w.ticks++
	shock := w.random.NormFloat64() * math.Sqrt(interval.Seconds()*float64(len(w.names))/secondsPerDay)
	w.move(name, dailyIndex*shock, dailyVolatility*shock, dailyRate*shock)
	return tick.Tick{Symbol: name, Value: w.levels[name] / w.symbols[name].Scale}
}

// gap moves every symbol at once: the indices by 3%, up or down.
func (w *walk) gap(direction float64) {
	for _, name := range w.names {
		w.move(name, 0.03*direction, -0.02*direction, 0.001*direction)
	}
}

// crash moves every symbol far, but within the default jump limits.
func (w *walk) crash() {
	for _, name := range w.names {
		w.move(name, -0.23, 0.25, -0.015)
	}
}

func (w *walk) move(name string, index, volatility, rate float64) {
	symbol, level := w.symbols[name], w.levels[name]
	switch symbol.Kind {
	case config.IndexSymbol:
		level *= 1 + index
	case config.VolatilitySymbol:
		level += volatility
	case config.RateSymbol:
		level += rate
	}
	w.levels[name] = min(max(level, symbol.Min), symbol.Max)
}
