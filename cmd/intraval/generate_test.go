package main

import (
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/intraval/intraval/config"
)

func TestGenerateKeepsABookUnlessForced(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	for _, step := range []struct {
		flags     string
		refusal   string
		contracts int
	}{
		{"--contracts 3", "", 3},
		{"--contracts 5", "--force", 3},
		{"--contracts 0 --force", "from 1 to", 3},
		{"--contracts 5 --kind funds --force", "", 5},
		{"--contracts 40 --kind desk --force", "", 40},
	} {
		cmd := generateCommand()
		cmd.SetArgs(append(strings.Fields(step.flags), "--out", dir))
		cmd.SetOut(io.Discard)
		cmd.SetErr(io.Discard)
		if err := cmd.Execute(); (err == nil) != (step.refusal == "") || err != nil && !strings.Contains(err.Error(), step.refusal) {
			t.Fatalf("%s: %v", step.flags, err)
		}
		if book, err := config.LoadBook(filepath.Join(dir, "book.yaml")); err != nil || len(book.Contracts) != step.contracts {
			t.Fatalf("%s: not %d contracts: %v", step.flags, step.contracts, err)
		}
	}
}
