package main

import "testing"

func TestExplain(t *testing.T) {
	book := writePutBook(t)
	args := func(more ...string) []string {
		return append([]string{"explain", "--book", book, "--contract", "a"}, more...)
	}
	// The put pays 30,000 after five years, at 3%.
	wantText(t, mustInvoke(t, args("--return", "0", "--crash", "-30%@2")...).stdout, "70,000", "Liability on this path: 25,821.24", "living_base 100000")
	prices := writeBeside(t, book, "prices.csv", "Year;idx\n0;1,0\n5;0,5\n")
	wantText(t, mustInvoke(t, args("--path", prices, "--format", "csv")...).stdout, "step,years,age,level.IDX,account,", "\n5,5,55,50,")
	wantText(t, mustInvoke(t, args("--quote", "IDX=50", "--format", "json")...).stdout, `"levels":[50]`, `"step_script":"die(0)`)

	for want, more := range map[string][]string{
		"no contract":           {"--contract", "c"},
		"such as 5%":            {"--return", "5"},
		"such as -30%@2":        {"--crash", "-0.3"},
		"no such symbol":        {"--quote", "SPX=1"},
		"no such index":         {"--path", writeBeside(t, book, "a.csv", "year,IDX,IDY\n1,100,100\n")},
		"must rise":             {"--path", writeBeside(t, book, "b.csv", "year,IDX\n2,100\n1,100\n")},
		"give levels":           {"--path", writeBeside(t, book, "c.csv", "year,IDX\n1,-0.1\n")},
		"needs the column year": {"--path", writeBeside(t, book, "d.csv", "month,IDX\n1,100\n")},
	} {
		got := invoke(t.Context(), args(more...)...)
		if wantText(t, got.stderr, want); got.code == 0 || got.stdout != "" {
			t.Errorf("%v: %+v", more, got)
		}
	}
}
