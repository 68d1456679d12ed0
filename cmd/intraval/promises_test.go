package main

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/intraval/intraval/internal/dev/promises"
	"github.com/intraval/intraval/producer"
)

var recordPromises = flag.Bool("record-promises", false, "add all that is offered now to the list of what is released")

func TestNothingReleasedIsLost(t *testing.T) {
	const (
		repository = "../../"
		list       = repository + "internal/dev/promises/released.txt"
	)
	checked := func(lines []string, err error) []string {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return lines
	}
	root := rootCommand()
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	offered := slices.Concat(
		promises.Commands(root),
		checked(promises.Declared(os.DirFS(repository))),
		checked(promises.BookKeys(repository+"internal/dev/promises/testdata/book.yaml")),
		promises.MessageFields("liabilities", producer.Liabilities{}),
		promises.MessageFields("deltas", producer.Deltas{}),
		promises.MessageFields("scr", producer.SCR{}),
		checked(promises.SchemaFields("tick", repository+"docs/schemas/tick.json")),
		checked(promises.SchemaFields("rejected", repository+"docs/schemas/rejected-headers.json")),
	)

	text, err := os.ReadFile(list)
	released := checked(strings.Split(strings.TrimSpace(string(text)), "\n"), err)
	if lost := promises.Lost(released, offered); len(lost) > 0 {
		t.Fatalf("a release offers these, so they must stay:\n%s", strings.Join(lost, "\n"))
	}
	if *recordPromises {
		slices.Sort(offered)
		checked(nil, os.WriteFile(list, []byte(strings.Join(slices.Compact(offered), "\n")+"\n"), 0o644))
	}
}

func TestVersionNamesTheRelease(t *testing.T) {
	release = "v1.2.3"
	t.Cleanup(func() { release = "" })
	wantText(t, mustInvoke(t, "version").stdout, "intraval v1.2.3 (")
}
