//go:build integration && unix

package doccheck

import (
	"context"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/intraval/intraval/internal/dev/kafkatest"
)

var tutorials = []string{"docs/start/actuary.md", "docs/start/platform-engineer.md", "docs/concepts/worked-contract.md", "docs/guides/first-product.md"}

// Each line of a text block must be in the output of the sh block before it.
func TestTutorials(t *testing.T) {
	tools := t.TempDir()
	if log, err := exec.Command("go", "build", "-o", tools, repository+"/cmd/intraval").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, log)
	}
	pages := readPages(t, os.DirFS(repository))
	for _, name := range tutorials {
		t.Run(filepath.Base(name), func(t *testing.T) {
			blocks := pages[name].blocks
			outputs := runBlocks(t, tools, blocks)
			var output string
			checked := 0
			for i, b := range blocks {
				switch b.language {
				case "sh":
					output = outputs[i]
				case "text":
					for line := range strings.Lines(b.text) {
						checked++
						if !shows(output, line) {
							t.Errorf("the page shows %q, but the commands print:\n%s", line, output)
						}
					}
				}
			}
			if checked == 0 {
				t.Error("the page shows no output")
			}
		})
	}
}

func TestShows(t *testing.T) {
	for line, want := range map[string]bool{
		"Liability 70,629": true, "Liability 70,700  15": true, "removed 99.6%": true,
		"Liability 72,000": false, "Liability -70,629": false, "Benefits 70,629": false, "Delta 1": false, "15 removed": false,
	} {
		if got := shows("Liability   70,629   15\nremoved 99.5%\nDelta NaN\n", line); got != want {
			t.Errorf("%q: got %t", line, got)
		}
	}
}

// runBlocks runs the sh blocks in one shell, in an empty folder, and returns each block's output.
func runBlocks(t *testing.T, tools string, blocks []block) []string {
	t.Helper()
	const separator = "=== end of block ==="
	var script strings.Builder
	for _, b := range blocks {
		if b.language == "sh" {
			script.WriteString(b.text)
		}
		fmt.Fprintf(&script, "echo %q\n", separator)
	}
	// The reader's addresses become the test's own, so that nothing else on this machine is spoken to.
	broker := kafkatest.Start(t).Addr()
	addresses := strings.NewReplacer("localhost:9092", broker, "127.0.0.1:8080", freeAddress(t), "127.0.0.1:8081", freeAddress(t))

	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	shell := exec.CommandContext(ctx, "sh", "-e", "-c", addresses.Replace(script.String()))
	shell.Dir = t.TempDir()
	shell.Env = []string{"PATH=" + tools + string(os.PathListSeparator) + os.Getenv("PATH"), "INTRAVAL_BROKERS=" + broker}
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	shell.WaitDelay = time.Second
	output, err := shell.CombinedOutput()
	if err != nil {
		if shell.Process != nil {
			_ = syscall.Kill(-shell.Process.Pid, syscall.SIGKILL) // a service may be left in the background
		}
		log, _ := os.ReadFile(filepath.Join(shell.Dir, "service.log"))
		t.Fatalf("%v\n%s\n%s", err, output, log)
	}
	t.Logf("took %v of processor time", shell.ProcessState.UserTime()+shell.ProcessState.SystemTime())
	return strings.Split(string(output), separator)
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// shows reports whether some line of the output has the words of a line, in a row.
func shows(output, line string) bool {
	want := strings.Fields(line)
	for printed := range strings.Lines(output) {
		for got := strings.Fields(printed); len(got) >= len(want); got = got[1:] {
			if slices.EqualFunc(got[:len(want)], want, sameWord) {
				return true
			}
		}
	}
	return false
}

// sameWord allows numbers 1%, since kernels round differently.
func sameWord(got, want string) bool {
	return got == want || math.Abs(number(got)-number(want)) <= 0.01*math.Abs(number(want))
}

func number(word string) float64 {
	value, err := strconv.ParseFloat(strings.ReplaceAll(strings.TrimSuffix(word, "%"), ",", ""), 64)
	if err != nil {
		return math.NaN()
	}
	return value
}
