package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/longtest"
)

func TestValidateNamesMistakes(t *testing.T) {
	book := writePutBook(t)
	for _, c := range []struct {
		flags string
		code  int
		want  string
	}{
		{"--methods surrogate,guess", exitUsage, `"guess": choose among surrogate, `},
		{"--methods=", exitUsage, "--methods is empty"},
		{"--methods idw --strict", exitUsage, "--strict judges"},
		{"--paths 0", exitUsage, "--paths must"},
		{"--paths 99999999", exitUsage, "--paths must"},
		{"--seed -1", exitUsage, "--seed"},
		{"--report=", exitUsage, "--report needs"},
		{"--report " + book, exitFailure, "being valued"},
	} {
		got := invoke(t.Context(), append([]string{"validate", "--book", book}, strings.Fields(c.flags)...)...)
		if got.code != c.code || got.stdout != "" || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%s: %+v, want exit %d, no result and %q", c.flags, got, c.code, c.want)
		}
	}
}

func TestLongAFailedVerdictSetsTheExitCodeOnlyIfStrict(t *testing.T) {
	longtest.Only(t)
	book := writePutBook(t)
	const name = "<script>alert(1)</script>"
	writeBeside(t, book, "contracts.csv", "id,segment,sex,age,term,account_value,living_benefit,living_base_type,living_base\na,"+name+",M,50,2,100,accumulation,return,110\n")
	page := filepath.Join(filepath.Dir(book), "page.html")
	// So few paths leave the reference far from the truth.
	args := []string{"validate", "--book", book, "--methods", "Surrogate", "--paths", "16", "--seed", "7"}

	lenient := mustInvoke(t, append(args, "--report", page)...)
	wantText(t, lenient.stdout, "FAIL: the surrogate is out of tolerance", "Run again with --paths", name)
	wantText(t, lenient.stderr, "[ 1/11]", "full Monte Carlo: crash\n", "surrogate\n")
	html, err := os.ReadFile(page)
	if err != nil || strings.Contains(string(html), "<script") {
		t.Errorf("the page has a script, or cannot be read: %v", err)
	}
	wantText(t, string(html), "&lt;script&gt;", "verdict failed", `class="scatter"`, `class="bars"`, "--methods surrogate --paths 16 --seed 7", "sha256:")

	strict := invoke(t.Context(), append(args, "--strict", "--format", "json")...)
	var got struct {
		Book, Kernel, Version string
		Seed, Paths           int
		Methods               []map[string]any
	}
	if err := json.Unmarshal([]byte(strict.stdout), &got); err != nil || strict.code != exitFailure || !strings.Contains(strict.stderr, "failed its validation") {
		t.Fatalf("%+v: %v", strict, err)
	}
	if got.Book != "puts" || got.Seed != 7 || got.Paths != 16 || got.Kernel == "" || got.Version == "" || got.Methods[0]["name"] != "surrogate" {
		t.Errorf("got %+v", got)
	}
	for _, key := range []string{"liability_error", "delta_error", "scr_error"} {
		if share, ok := got.Methods[0][key].(float64); !ok || share == 0 || share < -1 || share > 1 {
			t.Errorf("%s is %v", key, got.Methods[0][key])
		}
	}
}
