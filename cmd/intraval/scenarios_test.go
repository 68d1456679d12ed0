package main

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/longtest"
)

func TestValueOnScenariosAveragesTheirPayoffs(t *testing.T) {
	book := writePutBook(t)
	monthlyReturns := []float64{0.995, 1.001, 1.01}
	var rows strings.Builder
	var want float64
	for _, gross := range monthlyReturns {
		rows.WriteString("1" + strings.Repeat(","+strconv.FormatFloat(gross, 'g', -1, 64), 120) + "\n")
		want += math.Exp(-0.03*5) * max(100000-100000*math.Pow(gross, 60), 0) / 3
		want += math.Exp(-0.03*10) * max(250000-200000*math.Pow(gross, 120), 0) / 3
	}
	writeBeside(t, book, "IDX.csv", rows.String())
	result := mustInvoke(t, "value", "--book", book, "--scenarios", filepath.Dir(book), "--format", "json").results(t)[0]
	if got := result.Liabilities.Liability.Value; !(math.Abs(got/want-1) < 1e-4) {
		t.Errorf("the liability is %g, want %g", got, want)
	}
}

func TestScenarioMistakesAreNamed(t *testing.T) {
	book := writePutBook(t)
	short := filepath.Dir(writeBeside(t, book, "IDX.csv", "1,1.01,0.99\n1,0.98,1.02\n"))
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{short, "--paths", "64"}, exitUsage, "--paths"},
		{[]string{short, "--method", "surrogate"}, exitUsage, "--method monte-carlo"},
		{[]string{""}, exitUsage, "needs a folder"},
		{[]string{filepath.Join(short, "absent")}, exitFailure, "absent"},
		{[]string{t.TempDir()}, exitFailure, "IDX.csv"},
		{[]string{short}, exitFailure, "months"},
	} {
		got := invoke(t.Context(), append([]string{"value", "--book", book, "--scenarios"}, c.args...)...)
		if got.code != c.code || got.stdout != "" || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%q: %+v, want exit %d, no result and %q", c.args, got, c.code, c.want)
		}
	}
}

func TestLongValueAgreesWithGanAndValdez(t *testing.T) {
	longtest.Only(t)
	data := os.Getenv("INTRAVAL_TEST_DATA")
	if data == "" {
		t.Skip("set INTRAVAL_TEST_DATA to compare with Gan and Valdez's published values")
	}
	shareOfSize := map[string]float64{
		"ABRP": 0.0003, "ABRU": 0.0003, "ABSU": 0.0003, "MBRP": 0.0003, "MBRU": 0.0003, "MBSU": 0.0003,
		"DBRP": 0.0003, "DBAB": 0.0003, "DBMB": 0.0003, "IBRP": 0.004, "IBRU": 0.004, "DBIB": 0.004,
	}
	// From an independent engine, for the products whose published values follow other rules.
	wantTotals := map[string]struct{ value, roundedTo float64 }{
		"DBRU": {277_200, 100}, "DBSU": {-95_000, 100}, "IBSU": {1_054_000, 1000},
		"WBRP": {617_500, 100}, "WBRU": {734_400, 100}, "WBSU": {570_400, 100}, "DBWB": {821_700, 100},
	}
	folder, out := filepath.Join(data, "data", "gan-valdez"), filepath.Join(t.TempDir(), "out.csv")
	mustInvoke(t, "value", "--book", filepath.Join(folder, "published340.yaml"),
		"--scenarios", filepath.Join(folder, "scenarios"), "--measures", "liability", "--contracts", out)
	ours, published := readCSVRows(t, out), readCSVRows(t, filepath.Join(folder, "published340.csv"))
	if len(ours) != 341 || len(published) != 341 {
		t.Fatalf("%d and %d rows, want a header and 340 contracts", len(ours), len(published))
	}

	totals := map[string]float64{}
	for row := 1; row < len(ours); row++ {
		id, product, got := ours[row][0], ours[row][1], numberAt(t, ours, row, "liability")
		if _, differs := wantTotals[product]; differs {
			totals[product] += got
			continue
		}
		size := numberAt(t, published, row, "gbAmt")
		for fund := 1; fund <= 10; fund++ {
			size += numberAt(t, published, row, "FundValue"+strconv.Itoa(fund))
		}
		if want := numberAt(t, published, row, "fmv"); !(math.Abs(got-want) <= shareOfSize[product]*size) {
			t.Errorf("%s contract %s is worth %.0f, published as %.0f: %.4f%% of its size apart", product, id, got, want, 100*(got-want)/size)
		}
	}
	for product, want := range wantTotals {
		if !(math.Abs(totals[product]-want.value) <= want.roundedTo/2) {
			t.Errorf("%s totals %.0f, which does not round to %.0f", product, totals[product], want.value)
		}
	}
}

func numberAt(t *testing.T, rows [][]string, row int, column string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(rows[row][slices.Index(rows[0], column)], 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}
