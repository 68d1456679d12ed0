package service

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/dev/kafkatest"
	"github.com/intraval/intraval/internal/output/message"
	"github.com/intraval/intraval/internal/service/parts"
	"github.com/intraval/intraval/internal/service/supervisor"
	"github.com/intraval/intraval/producer"
	"github.com/intraval/intraval/valuation"
)

// writePuts writes a book whose contracts are European puts, the portfolio first.
func writePuts(t *testing.T, folder, name, asOf, more string, strikes ...int) string {
	rows := "id,sex,age,term,account_value,living_benefit,living_base_type,living_base\n"
	for i, strike := range strikes {
		rows += fmt.Sprintf("%d,M,50,3,100000,accumulation,return,%d\n", i, 1000*strike)
	}
	must(t, os.WriteFile(filepath.Join(folder, name+asOf+".csv"), []byte(rows), 0o600))
	path := filepath.Join(folder, name+".yaml")
	must(t, os.WriteFile(path+".new", fmt.Appendf(nil, `name: %s
as_of: %s
portfolio: %[1]s%[2]s.csv
mortality: none
step: annual
indices: [{name: IDX, close: 100, volatility: 0.2, real_world: {drift: 0.06, volatility: 0.2}}]
rates: 0.03
tolerance: {liability: 0.01, delta: 0.02, scr: 0.02}
%s`, name, asOf, more), 0o600))
	must(t, os.Rename(path+".new", path))
	return path
}

func putsAt(level float64, strikes ...int) (value float64) {
	normal, spread := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }, 0.2*math.Sqrt(3)
	for _, strike := range strikes {
		discounted := float64(strike) * math.Exp(-0.03*3)
		d := math.Log(level/discounted)/spread + spread/2
		value += 1000 * (discounted*normal(spread-d) - level*normal(-d))
	}
	return value
}

// startFiles runs some book files as the command does, rolling them when they change.
func startFiles(t *testing.T, broker *kafkatest.Broker, paths ...string) *fixture {
	files, err := config.BookFiles(paths)
	must(t, err)
	f := newFixture(t, broker)
	f.PollEvery, f.CheckpointEvery = 50*time.Millisecond, 100*time.Millisecond
	must(t, f.options.LoadBooks(files))
	return f.start()
}

func (f *fixture) awaitBook(book, what string, matches func(producer.Header) bool) {
	f.t.Helper()
	f.awaitAll(what, func(h producer.Header) bool { return h.Book == book && matches(h) })
}

// auditPuts holds each of a book's liabilities that is ok against the closed form for its own day.
func (f *fixture) auditPuts(book string, strikesByDay map[int][]int) {
	f.t.Helper()
	var kept producer.Header
	for _, m := range received[producer.Liabilities](f, liabilities) {
		if m.Book != book {
			continue
		}
		want := putsAt(map[bool]float64{true: m.Quotes["IDX"], false: 100}[len(m.Quotes) > 0], strikesByDay[m.AsOf.Day()-1]...)
		if m.Status == producer.StatusOK && !(math.Abs(m.Liability.Value/want-1) < 0.01) {
			f.t.Errorf("as of %v, at %v: %v is ok, and should be %v", m.AsOf, m.Quotes, m.Liability, want)
		}
		if m.Epoch >= kept.Epoch {
			if m.MarketTime.Before(kept.MarketTime) || m.AsOf.Before(kept.AsOf) {
				f.t.Errorf("%+v follows %+v", m.Header, kept)
			}
			kept = m.Header
		}
	}
}

func isOKAt(level float64) func(producer.Header) bool {
	return func(h producer.Header) bool { return h.Status == producer.StatusOK && h.Quotes["IDX"] == level }
}

func TestABookInPartsMovesAndRollsAsOne(t *testing.T) {
	t.Parallel()
	broker, folder, days := startBroker(t), t.TempDir(), map[int][]int{5: {90, 100, 110, 120, 130}, 6: {95, 105, 140, 150}}
	path := writePuts(t, folder, "puts", "2020-03-05", "parts: 3", days[5]...)
	first := startFiles(t, broker, path)
	first.send(tickAt(0, "IDX", 99))
	first.awaitBook("puts", "the first figures", isOKAt(99))

	second := startFiles(t, broker, path)
	kafkatest.Await(t, "a part on the second replica", func() bool {
		_, page := second.get("/metrics")
		return strings.Contains(page, "of-3\"} 1\n") && second.Ready() == nil
	})
	writePuts(t, folder, "puts", "2020-03-06", "parts: 3", days[6]...)
	first.send(tickAt(1, "IDX", 98))
	first.awaitBook("puts", "the next day's figures", func(h producer.Header) bool { return isOKAt(98)(h) && h.AsOf.Day() == 7 })

	first.stop()
	second.send(tickAt(2, "IDX", 97))
	second.awaitBook("puts", "the figures of one replica", isOKAt(97))
	second.auditPuts("puts", days)
	if slices.ContainsFunc(received[producer.Header](second, deltas), func(h producer.Header) bool { return h.Book != "puts" }) {
		t.Error("a part has published")
	}
}

func TestATotalIsPublishedBesideItsBooks(t *testing.T) {
	t.Parallel()
	broker, folder := startBroker(t), t.TempDir()
	writePuts(t, folder, "low", "2020-03-05", "", 90, 95)
	writePuts(t, folder, "high", "2020-03-05", "parts: 2", 120, 130, 140)
	path := filepath.Join(folder, "company.yaml")
	must(t, os.WriteFile(path, []byte("name: company\ntotal_of: [low.yaml, high.yaml]\n"), 0o600))
	f := startFiles(t, broker, path)
	for second, level := range []float64{99, 98.9, 98.8} {
		f.send(tickAt(second, "IDX", level))
		for _, book := range []string{"company", "low", "high"} {
			f.awaitBook(book, book, isOKAt(level))
		}
	}

	// One book's new day is kept out of the total until the other's has come.
	writePuts(t, folder, "low", "2020-03-06", "", 80)
	f.awaitBook("low", "its new day", func(h producer.Header) bool { return h.AsOf.Day() == 7 })
	f.send(tickAt(3, "IDX", 92))
	f.awaitBook("company", "the old day", func(h producer.Header) bool {
		return h.AsOf.Day() == 6 && warns(h, supervisor.WarningRollFailed) && h.Quotes["IDX"] == 92
	})
	writePuts(t, folder, "high", "2020-03-06", "parts: 2", 150, 160)
	f.awaitBook("company", "the new day", func(h producer.Header) bool { return h.AsOf.Day() == 7 && isOKAt(92)(h) })
	f.auditPuts("company", map[int][]int{5: {90, 95, 120, 130, 140}, 6: {80, 150, 160}})

	for _, m := range received[producer.SCR](f, scr) {
		if sum := m.Parts["low"].Share.Value + m.Parts["high"].Share.Value; m.Book == "company" && !(math.Abs(sum/m.SCR.Value-1) < 1e-9) {
			t.Errorf("the shares add up to %v, and the SCR is %v", sum, m.SCR.Value)
		}
	}
}

func TestBooksOfTwoDaysStartAndTheirTotalsWait(t *testing.T) {
	t.Parallel()
	broker, folder := startBroker(t), t.TempDir()
	writePuts(t, folder, "low", "2020-03-06", "", 80)
	writePuts(t, folder, "high", "2020-03-05", "", 120)
	must(t, os.WriteFile(filepath.Join(folder, "company.yaml"), []byte("name: company\ntotal_of: [low.yaml, high.yaml]\n"), 0o600))
	must(t, os.WriteFile(filepath.Join(folder, "group.yaml"), []byte("name: group\ntotal_of: [company.yaml]\n"), 0o600))
	f := startFiles(t, broker, filepath.Join(folder, "group.yaml"))
	f.send(tickAt(0, "IDX", 99))
	f.awaitBook("low", "one day's book", isOKAt(99))
	f.awaitBook("high", "the other day's", isOKAt(99))
	if err := f.Ready(); err == nil || !strings.Contains(err.Error(), "2020-03-06 in low, but 2020-03-05 in high") {
		t.Errorf("readiness does not name the dates: %v", err)
	}
	if _, page := f.get("/metrics"); !strings.Contains(page, `intraval_roll_failed{book="company"} 1`) {
		t.Error("no metric tells of the total that waits")
	}

	writePuts(t, folder, "high", "2020-03-06", "", 150)
	for _, total := range []string{"company", "group"} {
		f.awaitBook(total, total, isOKAt(99))
		f.auditPuts(total, map[int][]int{6: {80, 150}})
	}
	kafkatest.Await(t, "readiness", func() bool { return f.Ready() == nil })
}

func TestAPartWaitsForThePortfolioOfItsBookFile(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	f := newFixture(t, startBroker(t))
	f.PollEvery = 50 * time.Millisecond
	must(t, f.options.LoadBooks([]string{writePuts(t, folder, "puts", "2020-03-05", "parts: 2", 90, 110)}))
	must(t, os.Remove(filepath.Join(folder, "puts2020-03-05.csv")))
	f.start().send(tickAt(0, "IDX", 99))
	kafkatest.Await(t, "the cause", func() bool {
		err := f.Ready()
		return err != nil && strings.Contains(err.Error(), "puts2020-03-05.csv")
	})
	writePuts(t, folder, "puts", "2020-03-06", "parts: 2", 120, 130)
	f.awaitBook("puts", "the newer book", isOKAt(99))
	f.auditPuts("puts", map[int][]int{6: {120, 130}})
}

func TestATotalIsStaleWhileItCannotHearAPart(t *testing.T) {
	t.Parallel()
	broker := startBroker(t)
	book, err := config.LoadOutline(writePuts(t, t.TempDir(), "puts", "2020-03-05", "parts: 2", 90, 110))
	must(t, err)
	f := newFixture(t, broker, book)
	f.LateAfter, f.Heartbeat = time.Second, 500*time.Millisecond
	f.start().send(tickAt(0, "IDX", 99))
	f.awaitBook("puts", "the first figures", isOKAt(99))

	f.exchange.Withdraw(book.PartName(2))
	f.send(tickAt(1, "IDX", 92))
	f.awaitBook("puts", "a stale message", func(h producer.Header) bool {
		return h.Status == producer.StatusStale && warns(h, message.WarningPartMissing)
	})

	other := *book
	other.Book, other.PortfolioDigest = &valuation.Book{Name: book.PartName(2)}, "sha256:yesterday"
	f.exchange.Offer(parts.NewServer(&other, nil, nil))
	f.awaitBook("puts", "the other book", func(h producer.Header) bool {
		return h.Status == producer.StatusStale && warns(h, message.WarningPartMismatch)
	})
	if slices.ContainsFunc(received[producer.Header](f, deltas), isOKAt(92)) {
		t.Error("the total was ok at quotes that a part never valued")
	}
}
