package main

import (
	"context"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/producer"
)

// putValues gives the Black–Scholes value of each contract in putPortfolio.
func putValues(level, volatility float64) [2]float64 {
	put := func(account, strike, years float64) float64 {
		spot, discounted, spread := account*level/100, strike*math.Exp(-0.03*years), volatility*math.Sqrt(years)
		d1 := math.Log(spot/discounted)/spread + spread/2
		return discounted*distuv.UnitNormal.CDF(spread-d1) - spot*distuv.UnitNormal.CDF(-d1)
	}
	return [2]float64{put(100000, 100000, 5), put(200000, 250000, 10)}
}

func putLiability(level, volatility float64) float64 {
	values := putValues(level, volatility)
	return values[0] + values[1]
}

func wantWithin1Pct(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 0.01*math.Abs(want)) {
		t.Errorf("%s is %g, want %g within 1%%", what, got, want)
	}
}

func TestValueMatchesBlackScholes(t *testing.T) {
	for _, method := range []producer.Method{producer.MethodMonteCarlo, producer.MethodSurrogate} {
		t.Run(string(method), func(t *testing.T) {
			book := writePutBook(t)
			out := writeBeside(t, book, "out.csv", "an earlier result")
			args := []string{"value", "--book", book, "--method", string(method),
				"--quote", "IDX=95", "--quote", "VOL=23", "--contracts", out, "--format", "json"}
			first := mustInvoke(t, args...)
			if again := mustInvoke(t, args...); again != first || first.stderr != "" {
				t.Errorf("want the same result twice and no log; got\n%+v\n%+v", first, again)
			}

			result := first.results(t)[0]
			if h := result.SCR.Header; h.Method != method || h.Quotes["VOL"] != 23 || h.Book != "puts" {
				t.Errorf("header %+v", h)
			}
			wantWithin1Pct(t, "the liability", result.Liabilities.Liability.Value, putLiability(95, 0.23))
			values, up, down := putValues(95, 0.23), putValues(95*1.01, 0.23), putValues(95*0.99, 0.23)
			wantWithin1Pct(t, "the delta", result.Deltas.Indices["IDX"].Delta1Pct.Value, (up[0]+up[1]-down[0]-down[1])/2)
			wantWithin1Pct(t, "the segment", result.Liabilities.Segments["group"].Liability.Value, values[1])

			rows := readCSVRows(t, out)
			if len(rows) != 3 || strings.Join(rows[0], ",") != "id,segment,liability,delta_1pct.IDX" || rows[2][0] != "'=b" || rows[2][1] != "group" {
				t.Fatalf("contracts %q", rows)
			}
			for i, row := range rows[1:] {
				for column, want := range map[int]float64{2: values[i], 3: (up[i] - down[i]) / 2} {
					got, err := strconv.ParseFloat(row[column], 64)
					if err != nil {
						t.Fatal(err)
					}
					wantWithin1Pct(t, rows[0][column]+" of "+row[0], got, want)
				}
			}
		})
	}
}

func readCSVRows(t *testing.T, path string) [][]string {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestMeasuresLeaveOutMessagesAndColumns(t *testing.T) {
	book := writePutBook(t)
	out := filepath.Join(t.TempDir(), "out.csv")
	for measures, column := range map[string]string{"liability": "liability", "deltas,scr": "delta_1pct.IDX"} {
		result := mustInvoke(t, "value", "--book", book, "--paths", "1024", "--measures", measures, "--contracts", out, "--format", "json").results(t)[0]
		only := measures == "liability"
		if (result.Liabilities != nil) != only || (result.Deltas == nil) != only || (result.SCR == nil) != only {
			t.Errorf("--measures %s gave %+v", measures, result)
		}
		if got, want := readCSVRows(t, out)[0], []string{"id", "segment", column}; !slices.Equal(got, want) {
			t.Errorf("--measures %s gave the columns %q, want %q", measures, got, want)
		}
	}
}

func TestValueAsTextSaysWhenPathsAreTooFew(t *testing.T) {
	book := writeBeside(t, writePutBook(t), "strict.yaml", putBook+"tolerance: {liability: 0.0000001}\n")
	wantText(t, mustInvoke(t, "value", "--book", book, "--paths", "256").stdout,
		"Status  degraded", "tolerance_exceeded", "segment retail", "IDX delta", "vega", "Rho", "SCR, at 99.5%")
}

func TestInterruptedValueLeavesNoPartialResult(t *testing.T) {
	book := writePutBook(t)
	out := writeBeside(t, book, "out.csv", "an earlier result")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if got, want := invoke(ctx, "value", "--book", book, "--contracts", out), (invocation{exitFailure, "", "intraval: interrupted\n"}); got != want {
		t.Errorf("%+v, want %+v", got, want)
	}
	if rows := readCSVRows(t, out); rows[0][0] != "an earlier result" {
		t.Errorf("the earlier file now holds %q", rows)
	}
	if entries, err := os.ReadDir(filepath.Dir(book)); err != nil || len(entries) != 3 {
		t.Errorf("the folder holds %v (%v), want the three files it had", entries, err)
	}
}

func TestContractsAreParquetWhenTheNameSaysSo(t *testing.T) {
	book := writePutBook(t)
	text, columnar := filepath.Join(t.TempDir(), "out.csv"), filepath.Join(t.TempDir(), "out.Parquet")
	for _, out := range []string{text, columnar} {
		mustInvoke(t, "value", "--book", book, "--paths", "1024", "--measures", "liability,deltas", "--contracts", out)
	}
	type row struct {
		ID        string  `parquet:"id"`
		Segment   string  `parquet:"segment"`
		Liability float64 `parquet:"liability"`
		Delta     float64 `parquet:"delta_1pct.IDX"`
	}
	rows, err := parquet.ReadFile[row](columnar)
	if err != nil || len(rows) != 2 {
		t.Fatalf("got %v, %v", rows, err)
	}
	for i, want := range readCSVRows(t, text)[1:] {
		want[0] = []string{"a", "=b"}[i] // no spreadsheet will take it for a formula here
		r := rows[i]
		if got := []string{r.ID, r.Segment, strconv.FormatFloat(r.Liability, 'g', 12, 64), strconv.FormatFloat(r.Delta, 'g', 12, 64)}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
