// Package promises lists what users' scripts, books and dashboards may rely on,
// one line for each name, so that a test can tell when a released one is lost.
// .ci/promises does the same for the exported Go names.
package promises

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// Lost returns the released lines that are no longer offered.
func Lost(released, offered []string) []string {
	return slices.DeleteFunc(slices.Clone(released), func(line string) bool { return slices.Contains(offered, line) })
}

// Commands lists a command and those below it, with their flags and the words
// that a flag offers as a choice.
func Commands(command *cobra.Command) []string {
	path := command.CommandPath()
	lines := []string{"command " + path}
	for _, alias := range command.Aliases {
		lines = append(lines, "command "+strings.TrimSuffix(path, command.Name())+alias)
	}
	command.InitDefaultHelpFlag()
	command.InitDefaultVersionFlag()
	for _, flag := range visited(command.Flags().VisitAll) {
		lines = append(lines, "flag "+path+" --"+flag.Name)
		if flag.Shorthand != "" {
			lines = append(lines, "flag "+path+" -"+flag.Shorthand)
		}
		if words := strings.Split(flag.Value.Type(), "|"); len(words) > 1 {
			for _, word := range words {
				lines = append(lines, "flag "+path+" --"+flag.Name+"="+word)
			}
		}
	}
	for _, child := range command.Commands() {
		lines = append(lines, Commands(child)...)
	}
	return lines
}

func visited[T any](visitAll func(func(T))) (all []T) {
	visitAll(func(item T) { all = append(all, item) })
	return all
}
