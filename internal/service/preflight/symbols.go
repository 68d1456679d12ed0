package preflight

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"

	"github.com/intraval/intraval/config"
	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
	"github.com/intraval/intraval/internal/market/screen"
)

// symbols says, for each book, what would become of the last tick of each of its symbols.
func (c *check) symbols(latest map[string]screen.Tick) {
	spare := slices.DeleteFunc(slices.Sorted(maps.Keys(latest)), c.follows)
	for _, book := range c.Books {
		var details []string
		found, verdicts := 0, map[Verdict]bool{}
		for _, name := range slices.Sorted(maps.Keys(book.Symbols)) {
			verdict, detail := missing(name, book.Symbols[name].Kind, spare)
			if t, isFound := latest[name]; isFound {
				found++
				verdict, detail = screened(book, t)
			}
			verdicts[verdict], details = true, append(details, detail)
		}
		f := c.Add(OK, "book "+book.Name, "%d of its %s found in the feeds", found, counted(len(book.Symbols), "symbol"))
		switch f.Details = details; {
		case verdicts[Failed] || found == 0 && len(book.Symbols) > 0 && len(latest) > 0:
			f.Verdict = Failed
		case verdicts[Warning]:
			f.Verdict = Warning
		}
	}
}

func screened(book *config.Book, t screen.Tick) (Verdict, string) {
	switch verdict := screen.New(book).Offer(t); {
	case verdict.Outcome.Rejected():
		return Failed, fmt.Sprintf("%s, which would be rejected: %s", describeTick(t), verdict.Reason)
	case verdict.Outcome == screen.Held:
		return Warning, describeTick(t) + ", far from the book's value: check the close and the scale"
	case verdict.Outcome == screen.BeforeAsOf:
		return Warning, fmt.Sprintf("%s, which is before the book's as_of, %s", describeTick(t), book.AsOf.UTC().Format(time.RFC3339))
	}
	return OK, describeTick(t)
}

// missing fails a symbol only if it is surely misspelt. A quiet one is no fault,
// and a tenor's name is a letter away from its neighbours'.
func missing(name string, kind config.SymbolKind, spare []string) (Verdict, string) {
	if len(spare) == 0 {
		return Warning, name + " was not found"
	}
	key := spelling.Key(name)
	distance := func(other string) int {
		other = spelling.Key(other[:min(len(other), 100)])
		switch {
		case other == key:
			return 0
		case min(len(other), len(key)) >= 3 && (strings.Contains(other, key) || strings.Contains(key, other)):
			return 1
		}
		return levenshtein.ComputeDistance(key, other)
	}
	distances := map[string]int{}
	for _, other := range spare {
		distances[other] = distance(other)
	}
	nearest := slices.SortedStableFunc(slices.Values(spare), func(a, b string) int { return cmp.Compare(distances[a], distances[b]) })
	verdict := Warning
	if least := distances[nearest[0]]; least == 0 || kind == config.IndexSymbol && (least == 1 || spelling.Nearest(name, spare) != "") {
		verdict = Failed
	}
	nearest = nearest[:min(len(nearest), shownOfEach)]
	for i := range nearest {
		nearest[i] = table.Quote(nearest[i])
	}
	return verdict, fmt.Sprintf("%s was not found; the nearest in the feeds: %s", name, strings.Join(nearest, ", "))
}
