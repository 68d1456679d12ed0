package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/intraval/intraval/internal/dev/longtest"
	"github.com/intraval/intraval/internal/output/message"
)

// writePutsOn writes a book of one five-year put on an index.
func writePutsOn(t *testing.T, neighbour, name, index string, strike float64, more string) {
	writeBeside(t, neighbour, name+".csv", fmt.Sprintf("id,sex,age,term,account_value,living_benefit,living_base_type,living_base\na,M,50,5,100,accumulation,return,%g\n", strike))
	writeBeside(t, neighbour, name+".yaml", fmt.Sprintf(`name: %s
as_of: 2020-03-06
portfolio: %[1]s.csv
mortality: none
step: annual
rates: 0.03
indices: [{name: %s, close: 100, volatility: 0.2, real_world: {drift: 0.06, volatility: 0.2}%s}]
`, name, index, more))
}

func valueAsJSON(t *testing.T, args ...string) (set message.Set) {
	t.Helper()
	if err := json.Unmarshal([]byte(mustInvoke(t, append([]string{"value", "--format", "json", "--book"}, args...)...).stdout), &set); err != nil {
		t.Fatal(err)
	}
	return set
}

func TestLongATotalOfTwoIndicesAgreesWithClosedForms(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	folder := writePutBook(t)
	writePutsOn(t, folder, "us", "SPX", 130, ", position_symbol: HELD")
	writePutsOn(t, folder, "uk", "FTSE", 100, "")
	total := writeBeside(t, folder, "total.yaml", "name: company\ntotal_of: [us.yaml, uk.yaml]\ncorrelation: [[SPX, FTSE, 0.3]]\n")

	put := func(level, strike, years float64) float64 {
		spread, discounted := 0.2*math.Sqrt(years), strike*math.Exp(-0.03*years)
		d := math.Log(level/discounted)/spread + spread/2
		return discounted*distuv.UnitNormal.CDF(spread-d) - level*distuv.UnitNormal.CDF(-d)
	}
	const scenarios, tail, held = 1_000_000, 5000, -0.4
	type outcome struct{ sum, us float64 }
	random, bond := rand.New(rand.NewPCG(1, 1)), math.Exp(-0.03)
	gross, net := make([]outcome, scenarios), make([]float64, scenarios)
	for i := range gross {
		first := random.NormFloat64()
		spx, ftse := 100*math.Exp(0.04+0.2*first), 100*math.Exp(0.04+0.2*(0.3*first+math.Sqrt(0.91)*random.NormFloat64()))
		us := bond*put(spx, 130, 4) - put(100, 130, 5)
		gross[i] = outcome{us + bond*put(ftse, 100, 4) - put(100, 100, 5), us}
		net[i] = gross[i].sum - held*(bond*spx-100)
	}
	slices.SortFunc(gross, func(a, b outcome) int { return int(math.Copysign(1, b.sum-a.sum)) })
	slices.Sort(net)
	share := 0.0
	for _, o := range gross[tail-1000 : tail+1000] {
		share += o.us / 2000
	}

	for _, method := range []string{"monte-carlo", "surrogate"} {
		set := valueAsJSON(t, total, "--method", method, "--quote", "HELD="+fmt.Sprint(held))
		us, uk := set.SCR.Parts["us"], set.SCR.Parts["uk"]
		for _, check := range []struct {
			name                 string
			got, want, tolerance float64
		}{
			{"liability", set.Liabilities.Liability.Value, put(100, 130, 5) + put(100, 100, 5), 0.001},
			{"FTSE's delta", set.Deltas.Indices["FTSE"].Delta1Pct.Value, (put(101, 100, 5) - put(99, 100, 5)) / 2, 0.003},
			{"SCR", set.SCR.SCR.Value, gross[tail].sum, 0.01},
			{"net SCR", set.SCR.NetSCR.Value, net[scenarios-tail], 0.015},
			{"own SCR", uk.SCR.Value, bond*put(100*math.Exp(0.04-0.2*distuv.UnitNormal.Quantile(0.995)), 100, 4) - put(100, 100, 5), 0.005},
			{"share", us.Share.Value, share, 0.02},
			{"sum of the shares", us.Share.Value + uk.Share.Value, set.SCR.SCR.Value, 1e-9},
		} {
			if !(math.Abs(check.got/check.want-1) <= check.tolerance) {
				t.Errorf("%s: the %s is %v, want %v within %v", method, check.name, check.got, check.want, check.tolerance)
			}
		}
	}
}

func TestBooksOnTheSamePathsAddTheirErrorsInFull(t *testing.T) {
	t.Parallel()
	folder := writePutBook(t)
	for _, name := range []string{"one", "two", "three"} {
		writePutsOn(t, folder, name, "SPX", 110, "")
	}
	writeBeside(t, folder, "pair.yaml", "name: pair\ntotal_of: [one.yaml, two.yaml]\n")
	total := writeBeside(t, folder, "total.yaml", "name: company\ntotal_of: [pair.yaml, three.yaml]\n")
	one, all := valueAsJSON(t, strings.Replace(total, "total.", "one.", 1), "--paths", "1024"), valueAsJSON(t, total, "--paths", "1024")
	for name, ratio := range map[string]float64{
		"liability":         all.Liabilities.Liability.Value / one.Liabilities.Liability.Value,
		"liability's error": all.Liabilities.Liability.StdError / one.Liabilities.Liability.StdError,
		"rho's error":       all.Deltas.Rho1Bp.StdError / one.Deltas.Rho1Bp.StdError,
		"SCR":               all.SCR.SCR.Value / one.SCR.SCR.Value,
		"SCR's error":       all.SCR.SCR.StdError / one.SCR.SCR.StdError,
		"pair's share":      1.5 * all.SCR.Parts["pair"].Share.Value / one.SCR.SCR.Value,
	} {
		if !(math.Abs(ratio-3) < 0.001) {
			t.Errorf("the %s is %v times one book's, want 3", name, ratio)
		}
	}
	for _, args := range [][]string{{"validate"}, {"explain", "--contract", "a"}, {"value", "--contracts", total + ".csv"}} {
		if got := invoke(t.Context(), append(args, "--book", total)...); got.code != exitFailure || !strings.Contains(got.stderr, "is a total") {
			t.Errorf("%v: %+v", args, got)
		}
	}
}

func TestLongTheDemoOfATotalShowsItAlone(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	folder := writePutBook(t)
	writePutsOn(t, folder, "one", "SPX", 110, "")
	writePutsOn(t, folder, "two", "SPX", 120, "")
	shown := mustInvoke(t, "demo", "--speed", "0", "--format", "json",
		"--book", writeBeside(t, folder, "total.yaml", "name: company\ntotal_of: [one.yaml, two.yaml]\n"),
		"--ticks", writeBeside(t, folder, "day.csv", "time,symbol,value\n2020-03-09T14:00:00Z,SPX,99\n")).stdout
	if all := strings.Count(shown, `"book":`); all == 0 || all != strings.Count(shown, `"book":"company"`) {
		t.Errorf("the demo showed %s", shown)
	}
}

func TestATotalOfTotalsIsThatOfAllTheirBooks(t *testing.T) {
	t.Parallel()
	folder := writePutBook(t)
	writePutsOn(t, folder, "low", "SPX", 90, ", position_symbol: HELD")
	writePutsOn(t, folder, "high", "SPX", 130, "}]\nhedges: [{name: floor, kind: put, term: 2, strike: 90, units: 0.5")
	writePutsOn(t, folder, "uk", "FTSE", 100, "")
	writeBeside(t, folder, "us.yaml", "name: us\ntotal_of: [low.yaml, high.yaml]\n")
	total := func(books string) string {
		return writeBeside(t, folder, "total.yaml", "name: company\ntotal_of: ["+books+"]\ncorrelation: [[SPX, FTSE, 0.3]]\n")
	}
	flat := valueAsJSON(t, total("low.yaml, high.yaml, uk.yaml"), "--quote", "HELD=-0.2").SCR
	nested := valueAsJSON(t, total("us.yaml, uk.yaml"), "--quote", "HELD=-0.2").SCR
	for name, pair := range map[string][2]float64{
		"SCR":     {nested.SCR.Value, flat.SCR.Value},
		"net SCR": {nested.NetSCR.Value, flat.NetSCR.Value},
		"share":   {nested.Parts["us"].Share.Value, flat.Parts["low"].Share.Value + flat.Parts["high"].Share.Value},
	} {
		if !(math.Abs(pair[0]/pair[1]-1) < 1e-6) {
			t.Errorf("the %s is %v through a total, and %v without", name, pair[0], pair[1])
		}
	}
	if shown := mustInvoke(t, "value", "--measures", "deltas", "--book", total("us.yaml, uk.yaml")).stdout; !strings.Contains(shown, "floor") || strings.Contains(shown, "arget") {
		t.Errorf("want the hedges without a column of targets, got\n%s", shown)
	}
}

func TestLongATotalTakesATickBetweenItsBooksCloses(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	folder := writePutBook(t)
	writePutsOn(t, folder, "us", "SPX", 110, "")
	writePutsOn(t, folder, "jp", "NKY", 110, "")
	early, err := os.ReadFile(strings.Replace(folder, "book.yaml", "jp.yaml", 1))
	if err != nil {
		t.Fatal(err)
	}
	writeBeside(t, folder, "jp.yaml", strings.Replace(string(early), "2020-03-06", "2020-03-06T15:00:00+09:00", 1))
	shown := mustInvoke(t, "replay", "--measures", "liability", "--format", "json",
		"--book", writeBeside(t, folder, "total.yaml", "name: company\ntotal_of: [us.yaml, jp.yaml]\ncorrelation: [[SPX, NKY, 0.5]]\n"),
		"--ticks", writeBeside(t, folder, "day.csv", "time,symbol,value\n2020-03-06T15:00:00Z,SPX,98\n2020-03-06T15:00:00Z,NKY,99\n")).stdout
	if !strings.Contains(shown, `"quotes":{"NKY":99}`) {
		t.Errorf("want only the tick that follows its own book's close, got %s", shown)
	}
}
