package synthetic

import (
	"reflect"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
)

func writeAndLoad(t testing.TB, kindName string, contracts int, seed uint64) *config.Book {
	t.Helper()
	path, err := Write(t.TempDir(), kindName, contracts, seed)
	if err != nil {
		t.Fatal(err)
	}
	book, err := config.LoadBook(path)
	if err != nil {
		t.Fatal(err)
	}
	return book
}

func TestFilesLoadAsTheBookInMemory(t *testing.T) {
	const contracts = 5000
	for _, k := range kinds {
		loaded := writeAndLoad(t, k.name, contracts, 7)
		drawn, err := Book(k.name, contracts, 7)
		if err != nil || !reflect.DeepEqual(loaded.Book, drawn) || len(loaded.Notes)+len(loaded.Warnings) > 0 {
			t.Errorf("%s: the books differ, or: %v, %v, %v", k.name, err, loaded.Notes, loaded.Warnings)
		}
		if other, _ := Book(k.name, contracts, 8); reflect.DeepEqual(other, drawn) {
			t.Errorf("%s: the seed changes nothing", k.name)
		}
	}
}

func TestUnknownKindsAndSizesAreRefused(t *testing.T) {
	if Check("papers", 1) == nil || Check("paper", 0) == nil || Check("paper", MaxContracts+1) == nil {
		t.Error("no error")
	}
}

func TestTradingDaySellsOffAndPassesScreening(t *testing.T) {
	book := writeAndLoad(t, "funds", 1, 1)
	for seed := range uint64(5) {
		last, previous := map[string]float64{}, book.AsOf
		for name, symbol := range book.Symbols {
			last[name] = symbol.Close
		}
		for _, tick := range TradingDay(book, seed) {
			symbol := book.Symbols[tick.Symbol]
			jump := tick.Value - last[tick.Symbol]
			if symbol.Kind == config.IndexSymbol {
				jump /= last[tick.Symbol]
			}
			if symbol.CheckBounds(tick.Value) != nil || max(jump, -jump) > symbol.MaxJump || tick.Time.Before(previous) {
				t.Fatalf("seed %d: %+v after %v at %v", seed, tick, last[tick.Symbol], previous)
			}
			last[tick.Symbol], previous = tick.Value, tick.Time
		}
		if last["US"] > 0.95*3000 || last["VOL"] <= 0.30 || last["RATE10Y"] >= 0.017 || previous.Weekday() != time.Monday {
			t.Errorf("seed %d: closes %v at %v", seed, last, previous)
		}
	}
}

func BenchmarkLoadMillionContracts(b *testing.B) {
	path, err := Write(b.TempDir(), "funds", 1_000_000, 1)
	b.ReportAllocs()
	for err == nil && b.Loop() {
		_, err = config.LoadBook(path)
	}
	if err != nil {
		b.Fatal(err)
	}
}
