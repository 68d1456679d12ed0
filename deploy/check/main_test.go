package check

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const repository = "../.."

// The paths of the built programs.
var helm, intraval string

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	folder, err := os.MkdirTemp("", "intraval-check")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	intraval = filepath.Join(folder, "intraval")
	// GOFLAGS may turn optimisation off, which suits Helm but not a valuation.
	if _, err := try("env", "GOFLAGS=", "go", "build", "-C", repository, "-o", intraval, "./cmd/intraval"); err != nil {
		return err
	}
	if helm, err = try("go", "tool", "-n", "helm"); err != nil {
		return err
	}
	helm = strings.TrimSpace(helm)
	m.Run()
	return nil
}

// try returns a command's standard output. An error holds all that it printed.
func try(name string, args ...string) (string, error) {
	var stderr bytes.Buffer
	command := exec.Command(name, args...)
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s%s", command, err, output, &stderr)
	}
	return string(output), nil
}

func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	output, err := try(name, args...)
	must(t, err)
	return output
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func write(t *testing.T, path, content string) string {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
