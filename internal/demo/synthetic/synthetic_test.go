package synthetic

import (
	"math"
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

var classicDraws = map[string]func(dice, *valuation.Contract){
	"paper": drawPaper, "hedged": drawPaper, "riders": drawRiders, "seasoned": drawSeasoned, "funds": drawFunds,
}

func inMemory(k kind, contracts int, seed uint64) *valuation.Book {
	book, d := k.emptyBook(), newDice(seed)
	for i := range contracts {
		book.Contracts = append(book.Contracts, classicContract(classicDraws[k.name], d, i, make([]float64, len(book.Funds))))
	}
	return book
}

func TestFilesLoadAsTheBookInMemory(t *testing.T) {
	const contracts = 5000
	for _, k := range kinds {
		if k.name == "desk" {
			continue
		}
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

func TestDeskBookIsMixed(t *testing.T) {
	const contracts = 5000
	book := writeAndLoad(t, "desk", contracts, 7)
	if want := deskAssumptions(); !reflect.DeepEqual([]any{book.Indices, book.Funds, book.Improvement, book.StepsPerYear},
		[]any{want.Indices, want.Funds, want.Improvement, 4}) || len(book.Notes)+len(book.Warnings) > 0 {
		t.Errorf("the assumptions differ, or: %v, %v", book.Notes, book.Warnings)
	}
	shares, want := map[string]float64{}, map[string]float64{"joint": 0.45 / 3, "for life": 0.45, "fixed": 0.75 / 5}
	for _, product := range deskProducts {
		want[product.name] = product.share
	}
	for _, c := range book.Contracts {
		for name, is := range map[string]bool{
			c.Policy.Product.Name: true, "joint": c.Policy.HasJoint, "for life": c.Policy.ForLife, "fixed": c.Holdings[0] > 0,
		} {
			if is {
				shares[name] += 1.0 / contracts
			}
		}
	}
	for name, share := range want {
		if !(math.Abs(shares[name]-share) < 4*math.Sqrt(share*(1-share)/contracts)) {
			t.Errorf("%s: %.3f of the contracts, not %.3f", name, shares[name], share)
		}
	}
}

func TestUnknownKindsAndSizesAreRefused(t *testing.T) {
	for name, contracts := range map[string]int{"papers": 1, "paper": 0, "desk": MaxContracts + 1} {
		if _, err := Files(name, contracts); err == nil {
			t.Errorf("%d of %s: no error", contracts, name)
		}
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

func BenchmarkLoadMillionContracts(b *testing.B) { benchmarkLoad(b, "funds", 1_000_000) }

func BenchmarkLoadDeskBook(b *testing.B) { benchmarkLoad(b, "desk", 100_000) }

func benchmarkLoad(b *testing.B, kindName string, contracts int) {
	path, err := Write(b.TempDir(), kindName, contracts, 1)
	b.ReportAllocs()
	for err == nil && b.Loop() {
		_, err = config.LoadBook(path)
	}
	if err != nil {
		b.Fatal(err)
	}
}
