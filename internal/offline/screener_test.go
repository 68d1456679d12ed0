package offline

import (
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/market/screen"
	"github.com/intraval/intraval/internal/market/tickfile"
	"github.com/intraval/intraval/internal/output/message"
)

func loadBook(t *testing.T, path string) *config.Book {
	t.Helper()
	book, err := config.LoadBook(path)
	if err != nil {
		t.Fatal(err)
	}
	return book
}

// screenFile replays a file without valuing anything, and returns each result's time and quotes.
func screenFile(t *testing.T, book *config.Book, path string) (results []string, log string) {
	t.Helper()
	ticks, bad, err := tickfile.Read(path, tickfile.Options{Followed: slices.Collect(maps.Keys(book.Symbols))})
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	s := newScreener(book, slog.New(slog.NewTextHandler(&text, nil)))
	s.reportBadRows(bad)
	err = Replay{Ticks: ticks}.walk(t.Context(), s, func(_ tickfile.Tick, frame message.Frame) error {
		results = append(results, fmt.Sprint(frame.Market.Time.Format("2006-01-02 15:04:05.9 "), frame.Market.Quotes))
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return results, text.String()
}

func TestAwkwardFilesGiveTheRightQuotes(t *testing.T) {
	book := loadBook(t, "testdata/book.yaml")
	for file, want := range map[string]struct {
		log     string
		results []string // each on a day of March 2020
	}{
		"empty-side.jsonl": {"out_of_bounds=5", []string{
			"09 13:31:00 map[VIX:22]", "09 13:33:00 map[UST10Y:1.2 VIX:22]", "09 13:35:00 map[IDX:99 UST10Y:1.2 VIX:22]"}},
		"other-units.jsonl":     {"in other units", nil},
		"percent.csv":           {"accepted=2", []string{"09 00:00:00 map[UST10Y:0.55]", "10 00:00:00 map[UST10Y:0.76]"}},
		"venues.jsonl":          {"old=4", []string{"09 13:31:00.1 map[IDX:99]", "09 13:31:00.1 map[IDX:98.8]", "09 13:31:00.2 map[IDX:98.4]"}},
		"one-wrong-date.jsonl":  {"line=2", []string{"09 13:31:00 map[IDX:99]", "09 13:32:00 map[IDX:98]", "09 13:33:00 map[IDX:97]"}},
		"time-of-day.csv":       {"accepted=3", []string{"09 09:35:00 map[IDX:98.5]", "09 15:40:00 map[IDX:97.5]", "10 00:00:00 map[IDX:96.5]"}},
		"zone.csv":              {"accepted=2", []string{"09 13:31:00 map[IDX:98]", "09 20:00:00 map[IDX:97]"}},
		"nan-beside-last.jsonl": {"accepted=1", []string{"09 13:33:00 map[IDX:98]"}},
		"download.csv":          {"accepted=2", []string{"09 00:00:00 map[IDX:92.4]", "10 00:00:00 map[IDX:97]"}},
		"series.csv":            {"accepted=2", []string{"09 00:00:00 map[UST10Y:0.55]", "11 00:00:00 map[UST10Y:0.81]"}},
	} {
		results, log := screenFile(t, book, filepath.Join("testdata", file))
		if !slices.EqualFunc(results, want.results, func(got, want string) bool { return got == "2020-03-"+want }) || !strings.Contains(log, want.log) {
			t.Errorf("%s: got %q, want %q, and %q in the log:\n%s", file, results, want.results, want.log, log)
		}
	}
}

func TestABookCanAllowOtherUnitsAndWideSpreads(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata")); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile("testdata/book.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"book.yaml": string(text) + "screening:\n  IDX: {max_factor: 20, max_spread: 0.5}\n",
		"ticks.csv": "time,symbol,bid,ask\n2020-03-09,IDX,9,11\n2020-03-10,IDX,9,11\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	results, log := screenFile(t, loadBook(t, filepath.Join(dir, "book.yaml")), filepath.Join(dir, "ticks.csv"))
	if !slices.Contains(results, "2020-03-10 00:00:00 map[IDX:10]") {
		t.Errorf("got %q\n%s", results, log)
	}
}

func TestRealDaysHaveNoTickHeldOrRejected(t *testing.T) {
	folder := os.Getenv("INTRAVAL_TEST_DATA")
	if folder == "" {
		t.Skip("set INTRAVAL_TEST_DATA to the folder of reference books to run this test")
	}
	for _, name := range []string{"2008-crisis", "2020-03-09"} {
		path := filepath.Join(folder, "data", "market", name)
		book := loadBook(t, path+".yaml")
		ticks, bad, err := tickfile.Read(path+".csv", tickfile.Options{})
		if err != nil || len(bad) > 0 || len(ticks) < 300 {
			t.Fatalf("%s: %d ticks, bad rows %v, %v", name, len(ticks), bad, err)
		}
		board := screen.New(book)
		for _, tick := range ticks {
			verdict := board.Offer(screen.Tick{Symbol: tick.Symbol, Value: tick.Value, Time: tick.Time, Form: tick.Form})
			if _, followed := book.Symbols[tick.Symbol]; followed && verdict.Outcome != screen.Accepted {
				t.Errorf("%s, line %d: %s %s", name, tick.Line, verdict.Outcome, verdict.Reason)
			}
		}
	}
}
