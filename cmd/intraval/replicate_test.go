package main

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/intraval/intraval/valuation/replicate"
)

func TestReplicateNamesMistakes(t *testing.T) {
	book := writePutBook(t)
	for flags, want := range map[string]string{
		"--fit l2":                       "choose one of l1, lasso",
		"--paths 0":                      "--paths must",
		"--notional-limit -1":            "--notional-limit must",
		"--sensitivity-limit NaN":        "--sensitivity-limit must",
		"--fit lasso --notional-limit 5": "only to --fit l1",
	} {
		got := invoke(t.Context(), append([]string{"replicate", "--book", book}, strings.Fields(flags)...)...)
		if got.code != exitUsage || got.stdout != "" || !strings.Contains(got.stderr, want) {
			t.Errorf("%s: %+v, want wrong usage and %q", flags, got, want)
		}
	}
}

func TestReplicatePrintsHoldingsAndTests(t *testing.T) {
	args := []string{"replicate", "--book", writePutBook(t), "--paths", "64"}
	var result replicate.Result
	if err := json.Unmarshal([]byte(mustInvoke(t, append(args, "--fit", "lasso", "--format", "json")...).stdout), &result); err != nil {
		t.Fatal(err)
	}
	if !result.Passed || len(result.Holdings) == 0 || result.Holdings[0].Instrument != "put" {
		t.Errorf("%+v: want a put, and a pass", result)
	}
	limited := mustInvoke(t, append(args, "--notional-limit", "0.5")...)
	wantText(t, limited.stdout, "Holdings", "Validation test", "FAIL: the portfolio misses", "market-value test, severe crash: ")
	wantText(t, limited.stderr, "[2/4]", "l1 fit\n")
}
