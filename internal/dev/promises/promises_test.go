package promises

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/spf13/cobra"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantLost(t *testing.T, released, offered []string, want ...string) {
	t.Helper()
	if lost := Lost(released, offered); !slices.Equal(lost, want) {
		t.Errorf("lost %q, want %q", lost, want)
	}
}

func TestALostCommandOrFlagIsNoticed(t *testing.T) {
	tree := func(name, flag string) []string {
		root, child := &cobra.Command{Use: "tool"}, &cobra.Command{Use: name}
		child.Flags().Bool(flag, false, "")
		root.AddCommand(child)
		return Commands(root)
	}
	wantLost(t, tree("value", "book"), tree("value", "book"))
	wantLost(t, tree("value", "book"), tree("value", "file"), "flag tool value --book")
	wantLost(t, tree("value", "book")[:4], tree("price", "book"), "command tool value")
}

func TestALostFieldIsNoticed(t *testing.T) {
	type before struct {
		Value    float64 `json:"value"`
		StdError float64 `json:"std_error,omitempty"`
	}
	type after struct {
		Value    float64 `json:"value"`
		StdError float64 `json:"-"`
		Added    float64 `json:"added"`
	}
	type message[Figure any] struct {
		Deltas map[string]*Figure `json:"deltas"`
	}
	wantLost(t, MessageFields("m", message[before]{}), MessageFields("m", message[after]{}), "field m deltas.std_error")
}

func TestALostDeclarationIsNoticed(t *testing.T) {
	const source = "package p\ntype E struct{ A string `env:\"INTRAVAL_A\"` }\n" + `
const key credential = "INTRAVAL_KEY"
func f() {
	os.Getenv("INTRAVAL_B")
	counter("intraval_ticks_total", "Help.", "outcome")
	mux.Handle("GET /readyz", nil)
}`
	declared := func(program string) []string {
		// Neither a test nor a tool keeps a name alive.
		old := &fstest.MapFile{Data: []byte(source)}
		return must(Declared(fstest.MapFS{"p.go": {Data: []byte(program)}, "p_test.go": old, "internal/dev/p.go": old}))
	}
	for _, change := range []struct {
		from, to string
		lost     []string
	}{
		{"env:", "json:", []string{"variable INTRAVAL_A"}},
		{"os.Getenv", "print", []string{"variable INTRAVAL_B"}},
		{"credential", "string", []string{"variable INTRAVAL_KEY", "variable INTRAVAL_KEY_FILE"}},
		{"_total", "", []string{"metric intraval_ticks_total counter", "metric intraval_ticks_total{outcome}"}},
		{"counter", "gauge", []string{"metric intraval_ticks_total counter"}},
		{`"outcome"`, `"result"`, []string{"metric intraval_ticks_total{outcome}"}},
		{"mux.", "// mux.", []string{"route GET /readyz"}},
	} {
		wantLost(t, declared(source), declared(strings.Replace(source, change.from, change.to, 1)), change.lost...)
	}
}

func TestALostKeyIsNoticed(t *testing.T) {
	const book = "testdata/book.yaml"
	edited := func(to string) string {
		folder := t.TempDir()
		path := filepath.Join(folder, "book.yaml")
		if err := os.CopyFS(folder, os.DirFS("testdata")); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(strings.Replace(string(must(os.ReadFile(book))), ", scr: 0.006", to, 1)), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	wantLost(t, must(BookKeys(book)), must(BookKeys(edited(""))), "key tolerance.scr")
	if _, err := BookKeys(edited(", forgotten: 1")); err == nil || !strings.Contains(err.Error(), "forgotten") {
		t.Errorf("a key that the reader does not know gave %v", err)
	}
}

func TestTheBookUsesEveryKey(t *testing.T) {
	keys := must(BookKeys("testdata/book.yaml"))
	var source []byte
	for _, file := range must(filepath.Glob("../../../config/*.go")) {
		if !strings.HasSuffix(file, "_test.go") {
			source = append(source, must(os.ReadFile(file))...)
		}
	}
	asked := regexp.MustCompile(`\.(?:Optional|Required)\("(\w+)"\)`).FindAllSubmatch(source, -1)
	if len(asked) == 0 {
		t.Fatal("found no key in the reader's source")
	}
	for _, match := range asked {
		if !slices.ContainsFunc(keys, regexp.MustCompile(`[ .]`+string(match[1])+`$`).MatchString) {
			t.Errorf("add the key %s to testdata/book.yaml", match[1])
		}
	}
}
