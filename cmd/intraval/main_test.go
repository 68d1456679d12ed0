package main

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/schematest"
	"github.com/intraval/intraval/internal/output/message"
)

// Nobody dies and no fee is due, so each contract is a European put.
const (
	putBook = `name: puts
as_of: 2020-03-06
currency: USD
portfolio: contracts.csv
mortality: none
step: annual
indices:
  - name: IDX
    close: 100
    volatility: {value: 0.2, symbol: VOL, scale: 0.01}
    real_world: {drift: 0.06, volatility: 0.2}
rates: 0.03
`
	putPortfolio = `id,segment,sex,age,term,account_value,living_benefit,living_base_type,living_base
a,retail,M,50,5,100000,accumulation,return,100000
=b,group,F,60,10,200000,accumulation,return,250000
`
)

// writePutBook writes the book into a folder of its own and returns its path.
func writePutBook(t *testing.T) string {
	t.Helper()
	book := filepath.Join(t.TempDir(), "book.yaml")
	writeBeside(t, book, "contracts.csv", putPortfolio)
	return writeBeside(t, book, "book.yaml", putBook)
}

func writeBeside(t *testing.T, neighbour, name, content string) string {
	t.Helper()
	path := filepath.Join(filepath.Dir(neighbour), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

type invocation struct {
	code           int
	stdout, stderr string
}

func invoke(ctx context.Context, args ...string) invocation {
	var stdout, stderr strings.Builder
	code := execute(ctx, append([]string{}, args...), &stdout, &stderr)
	return invocation{code, stdout.String(), stderr.String()}
}

func mustInvoke(t *testing.T, args ...string) invocation {
	t.Helper()
	result := invoke(t.Context(), args...)
	if result.code != 0 {
		t.Fatalf("%v: exit %d\n%s", args, result.code, result.stderr)
	}
	return result
}

func (i invocation) results(t *testing.T) []message.Set {
	t.Helper()
	var sets []message.Set
	for line := range strings.Lines(i.stdout) {
		var set message.Set
		if err := json.Unmarshal([]byte(line), &set); err != nil {
			t.Fatalf("%v in %s", err, line)
		}
		sets = append(sets, set)
		var messages map[string]json.RawMessage
		if err := json.Unmarshal([]byte(line), &messages); err != nil {
			t.Fatal(err)
		}
		for key, m := range messages {
			if err := schematest.Check(strings.Replace(key, "liability", "liabilities", 1), m); err != nil {
				t.Errorf("%v in %s", err, m)
			}
		}
	}
	return sets
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in\n%s", part, text)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	book := writePutBook(t)
	folder := filepath.Dir(book)
	for _, c := range []struct {
		line string
		code int
		want string
	}{
		{"valeu", exitUsage, "value"},
		{"value", exitUsage, `"book"`},
		{"value --book BOOK extra", exitUsage, "extra"},
		{"value --book BOOK --fromat json", exitUsage, "--fromat"},
		{"value --book BOOK --format xml", exitUsage, "text, json"},
		{"value --book BOOK --method guess", exitUsage, "monte-carlo, surrogate"},
		{"value --book BOOK --measures gamma", exitUsage, "gamma"},
		{"value --book BOOK --measures=", exitUsage, "--measures"},
		{"value --book BOOK --paths 0", exitUsage, "--paths"},
		{"value --book BOOK --paths 64 --method surrogate", exitUsage, "--paths"},
		{"value --book BOOK --quote 95", exitUsage, "SYMBOL=VALUE"},
		{"value --book BOOK --quote IDX=9,5", exitUsage, "SYMBOL=VALUE"},
		{"value --book BOOK --quote IDX=95 --quote IDX=96", exitUsage, "twice"},
		{"value --book BOOK --measures scr --contracts DIR/out.csv", exitUsage, "--contracts"},
		{"replay --book BOOK", exitUsage, `"ticks"`},
		{"replay --book BOOK --ticks x --anchor never", exitUsage, "auto, open"},
		{"value --book DIR/absent.yaml", exitFailure, "absent.yaml"},
		{"value --book BOOK --quote ES=F=95", exitFailure, "ES=F: book puts follows no such symbol, only IDX, VOL"},
		{"value --book BOOK --quote IDX=0", exitFailure, "IDX"},
		{"value --book BOOK --quote IDX=NaN", exitFailure, "IDX"},
		{"value --book BOOK --quote VOL=400", exitFailure, "VOL"},
		{"value --book BOOK --contracts DIR/absent/out.csv", exitFailure, "out.csv"},
		{"value --book BOOK --contracts DIR/contracts.csv", exitFailure, "being valued"},
		{"value --book BOOK --contracts BOOK", exitFailure, "being valued"},
		{"replay --book BOOK --ticks DIR/absent.csv", exitFailure, "absent.csv"},
	} {
		args := strings.Fields(c.line)
		for i, arg := range args {
			args[i] = strings.NewReplacer("BOOK", book, "DIR", folder).Replace(arg)
		}
		got := invoke(t.Context(), args...)
		if got.code != c.code || got.stdout != "" || !strings.Contains(got.stderr, c.want) {
			t.Errorf("%s: %+v, want exit %d, no result and %q", c.line, got, c.code, c.want)
		}
	}
}

func TestEveryCommandHasHelp(t *testing.T) {
	overview := mustInvoke(t).stdout
	for _, command := range rootCommand().Commands() {
		wantText(t, overview, command.Name())
		wantText(t, mustInvoke(t, command.Name(), "--help").stdout, "intraval "+command.Name())
	}
}

func TestCommandsObeyTheKernelSetting(t *testing.T) {
	t.Setenv("INTRAVAL_KERNEL", "go")
	wantText(t, mustInvoke(t, "version").stdout, "intraval ", "go kernel")
	wantText(t, mustInvoke(t, "version", "--format", "json").stdout, `"kernel":"go"`)

	t.Setenv("INTRAVAL_KERNEL", "abacus")
	for _, args := range [][]string{{"version"}, {"value", "--book", "x"}, {"replay", "--book", "x", "--ticks", "x"}} {
		if got := invoke(t.Context(), args...); got.code != exitFailure || !strings.Contains(got.stderr, "INTRAVAL_KERNEL") {
			t.Errorf("%v with an unknown kernel: %+v", args, got)
		}
	}
}
