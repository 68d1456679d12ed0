package config

import (
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation"
)

// writeLargeBook mixes classic contracts, a product's and matured ones. It replaces old by new, for each such pair, in all files.
func writeLargeBook(t testing.TB, contracts, parts int, pairs ...string) (path string) {
	t.Helper()
	var rows strings.Builder
	rows.WriteString("id,sex,age,term,account_value,product,floor\n")
	for row := range contracts {
		fmt.Fprintf(&rows, "c%d,F,60,%d,%d,%s\n", row, (row+1)%30, 1000+row, []string{",", fmt.Sprint("floored,", row)}[row%2])
	}
	dir, change := t.TempDir(), strings.NewReplacer(pairs...)
	writeUnder(t, dir, "contracts.csv", change.Replace(rows.String()))
	writeUnder(t, dir, "floored.yaml", "name: floored\ndeaths: false\ncolumns: {floor: {kind: amount}}\nstep: pay(max(floor - account, 0))\n")
	return writeUnder(t, dir, "book.yaml", change.Replace(fmt.Sprintf(`{name: large, as_of: 2020-03-06, portfolio: contracts.csv, parts: %d,
mortality: makeham, products: [floored.yaml], fee_timing: anniversary, rates: 0.03, hedges: [{name: f, kind: future, term: 1}],
indices: [{name: SPX, close: 3000, volatility: 0.2, real_world: {drift: 0.06, volatility: 0.2}}]}`, parts)))
}

func TestPartsHoldEveryContractOnce(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {2, 2}, {11, 4}, {4096, 2}, {8195, 7}, {1001, 1000}} {
		contracts, count := size[0], size[1]
		path := writeLargeBook(t, contracts, count)
		whole, outline := mustLoad(t, LoadBook, path), mustLoad(t, LoadOutline, path)
		numbers, hands := make([]int, count), make([][]valuation.Contract, count)
		for i := range numbers {
			numbers[i] = count - i
		}
		for row, c := range whole.Contracts {
			place := (row + row/count) % count
			hands[place] = append(hands[place], c)
		}
		parts, err := outline.LoadParts(numbers...)
		if err != nil {
			t.Fatal(err)
		}
		for i, part := range parts {
			want, book, root := *whole, *whole.Book, math.Sqrt(float64(count))
			book.Name, book.Contracts, book.Hedges = fmt.Sprintf("large/%d-of-%d", numbers[i], count), hands[numbers[i]-1], nil
			book.Tolerance = valuation.Tolerance{Liability: 0.001 * root, Delta: 0.003 * root, SCR: 0.005 * root}
			want.Book, want.PartNumber, want.ContractCount = &book, numbers[i], len(book.Contracts)
			expectEqual(t, book.Name, part, &want)
		}
		if err := valuation.Check(parts[0].Book); err != nil {
			t.Error(err)
		}
		if count > 1 {
			whole.Contracts = nil
		}
		expectEqual(t, "outline", outline, whole)
	}
}

func TestPartsAreInNoDigest(t *testing.T) {
	plain, dealt := mustLoadChanged(t), mustLoadChanged(t, "step:", "parts: 1\nstep:")
	expectEqual(t, "digest and counts", []any{dealt.AssumptionsDigest, dealt.PartCount, plain.PartCount}, []any{plain.AssumptionsDigest, 1, 0})
}

func TestOutlineHasTheSameFaults(t *testing.T) {
	for want, pairs := range map[string][]string{
		`duplicate id "c3"`:                     {"c4500,", "c3,"},
		"line 4502":                             {"c4500,F", "c4500,X"},
		"Lee–Carter sensitivity times":          {"rates:", "lee_carter: {drift: -9, sensitivity: 1}, rates:"},
		"parts: expected a whole number":        {"parts: 3", "parts: 2.5"},
		"parts: 0 is not between 1 and 1000":    {"parts: 3", "parts: 0"},
		"parts: 1001 is not between 1 and 1000": {"parts: 3", "parts: 1001"},
	} {
		path := writeLargeBook(t, 5000, 3, pairs...)
		_, whole := LoadBook(path)
		if _, err := LoadOutline(path); err == nil || !strings.Contains(err.Error(), want) || fmt.Sprint(whole) != err.Error() {
			t.Errorf("got %v and %v, want %s", err, whole, want)
		}
	}
	if _, err := LoadOutline(writeLargeBook(t, 2, 3)); err == nil || !strings.Contains(err.Error(), "3 parts need as many contracts, and the portfolio has 2") {
		t.Errorf("got %v", err)
	}
}

func TestLoadPartsRefusals(t *testing.T) {
	outline := mustLoad(t, LoadOutline, writeLargeBook(t, 4, 2))
	expect := func(want string, numbers ...int) {
		t.Helper()
		if parts, err := outline.LoadParts(numbers...); err == nil || !strings.Contains(err.Error(), want) || parts != nil {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	expect("has no part 0", 0)
	expect("has no part 3", 1, 3)
	expect("large/2-of-2 is asked for twice", 2, 2)
	longer := "id,sex,age,term,account_value\n"
	for row := range 20 {
		longer += fmt.Sprint(row, ",F,60,1,1\n")
	}
	for _, content := range []string{longer, "half a hea", ""} {
		writeUnder(t, filepath.Dir(outline.Path), "contracts.csv", content)
		expect("the portfolio has changed since the book large was loaded", 1)
	}
}

// BenchmarkPartMemory reports what a book of eight parts leaves on the heap, for each of its contracts.
func BenchmarkPartMemory(b *testing.B) {
	const contracts = 200_000
	path := writeLargeBook(b, contracts, 8)
	outline := mustLoad(b, LoadOutline, path)
	heapBytes := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for _, c := range []struct {
		name string
		load func() (any, error)
	}{
		{"whole", func() (any, error) { return LoadBook(path) }},
		{"outline", func() (any, error) { return LoadOutline(path) }},
		{"two parts", func() (any, error) { return outline.LoadParts(1, 2) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			var kept any
			var err error
			before := heapBytes()
			for b.Loop() {
				if kept, err = c.load(); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric((heapBytes()-before)/contracts, "B/contract")
			runtime.KeepAlive(kept)
		})
	}
}
