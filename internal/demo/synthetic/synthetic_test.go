package synthetic

import (
	"reflect"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/valuation"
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

func inMemory(k kind, contracts int, seed uint64) *valuation.Book {
	book, d := k.emptyBook(), newDice(seed)
	for i := range contracts {
		book.Contracts = append(book.Contracts, k.contract(d, i, make([]float64, len(book.Funds))))
	}
	return book
}

func TestFilesLoadAsTheBookInMemory(t *testing.T) {
	const contracts = 5000
	for _, k := range kinds {
		loaded := writeAndLoad(t, k.name, contracts, 7)
		drawn := inMemory(k, contracts, 7)
		if !reflect.DeepEqual(loaded.Book, drawn) || len(loaded.Notes)+len(loaded.Warnings) > 0 {
			t.Errorf("%s: the books differ, or: %v, %v", k.name, loaded.Notes, loaded.Warnings)
		}
		if reflect.DeepEqual(inMemory(k, contracts, 8), drawn) {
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
		board := screen.New(book)
		for _, tick := range TradingDay(book, seed) {
			if verdict := board.Offer(screen.Tick{Symbol: tick.Symbol, Value: tick.Value, Time: tick.Time}); verdict.Outcome != screen.Accepted {
				t.Fatalf("seed %d: %+v gave %+v", seed, tick, verdict)
			}
		}
		last, previous := board.Market().Quotes, board.Time()
		if !(last["US"] <= 0.95*3000 && last["VOL"] > 0.30 && last["RATE10Y"] < 0.017) || previous.Weekday() != time.Monday {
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
