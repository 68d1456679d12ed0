package tick

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-faster/jx"
)

func missingError(key, path string, empty bool, t tree) error {
	if empty {
		return fmt.Errorf("%s is %q, which is null or empty here", key, path)
	}
	return fmt.Errorf("%s is %q, which is not among the fields %q", key, path, t.paths())
}

func bareListError(list tree) error {
	return fmt.Errorf("%w but a list: in the feeds file set %s", errNoObject, cmp.Or(nestedSettings(list, true), `each: "."`))
}

// explain adds to a tick's fault what the feeds file could do about it.
func (s *shape) explain(tick Tick, err error, found *fields, t tree) (Tick, error) {
	if errors.Is(err, errNoTime) {
		return tick, fmt.Errorf("%w among the fields %q", err, t.paths())
	}
	_, _, valueErr := found.value()
	stated, _ := found.first(valueField, askField)
	if kind := found[stated].kind; errors.Is(valueErr, errNoValue) || valueErr != nil && (kind == jx.Object || kind == jx.Array) {
		if settings := nestedSettings(t, s.each == ""); settings != "" {
			// A key that is no book's symbol would have the record skipped in silence.
			symbol, _ := found.symbol()
			return Tick{Symbol: symbol}, fmt.Errorf("the tick is nested where nothing looks: in the feeds file set %s", settings)
		}
	}
	if errors.Is(err, errNoValue) || errors.Is(err, ErrNoSymbol) {
		err = fmt.Errorf("%w; the fields are %q", err, t.paths())
	}
	return tick, err
}

// step is a name or an index on the way to a value.
type step struct {
	name   string
	inList bool
}

func joinSteps(steps []step) string {
	names := make([]string, len(steps))
	for i, s := range steps {
		names[i] = s.name
	}
	return strings.Join(names, ".")
}

// walk visits all within a tree, outside of Connect's schema and without naming
// its envelope, until visit returns false.
func (t tree) walk(steps []step, visit func([]step, tree) bool) bool {
	wrapped := len(steps) == 0 && t.unwrapped() != nil
	for index, child := range t.children() {
		next := step{name: string(child[0].Name)}
		if t.kind() == jx.Array {
			next = step{strconv.Itoa(index), true}
		}
		way := append(steps, next) //nolint:gocritic // siblings share the memory, one after another
		switch {
		case wrapped && next.name == "schema":
			continue
		case wrapped && next.name == envelope && child.isBranch():
			way = steps
		case !visit(way, child):
			return false
		}
		if !child.walk(way, visit) {
			return false
		}
	}
	return true
}

const maxPathBytes = 80

// paths lists the first leaves of a tree, for a message.
func (t tree) paths() (paths []string) {
	const maxPaths = 20
	t.walk(nil, func(steps []step, child tree) bool {
		if len(child) == 1 {
			path := joinSteps(steps)
			paths = append(paths, path[:min(len(path), maxPathBytes)])
		}
		return len(paths) < maxPaths
	})
	return paths
}

// spelt returns the names under which an object holds each part, in the usual spellings.
func (t tree) spelt() (names [partCount]string) {
	var byField [fieldCount]string
	for _, member := range t.children() {
		if f, known := fieldNamed(member[0].Name); known && (member.kind() == jx.String || member.kind() == jx.Number) {
			byField[f] = string(member[0].Name)
		}
	}
	for p, part := range parts {
		names[p] = cmp.Or(byField[part.from : part.to+1]...)
	}
	return names
}

// nestedSettings gives the lines of the feeds file that reach the first object
// with a price within t, or nothing if there is none.
func nestedSettings(t tree, mayBatch bool) string {
	var way []step
	var names [partCount]string
	t.walk(nil, func(steps []step, child tree) bool {
		if child.kind() != jx.Object || slices.Contains(steps, step{name: "before"}) { // Debezium's old row
			return true
		}
		if names = child.spelt(); names[valuePart] != "" || names[bidPart] != "" && names[askPart] != "" {
			way = slices.Clone(steps)
		}
		return way == nil
	})
	if way == nil {
		return ""
	}
	var settings []string
	set := func(key, path string) {
		if quoted := strconv.Quote(path); len(path) > maxPathBytes {
			path = excerpt(path)
		} else if !plainPath.MatchString(path) {
			path = quoted
		}
		settings = append(settings, key+": "+path)
	}
	// Prices in a list, with neither symbol nor time, are the levels of an order book.
	list := slices.IndexFunc(way, func(s step) bool { return s.inList })
	if mayBatch && (list == 0 || list > 0 && names[symbolPart]+names[timePart] != "") {
		set("each", cmp.Or(joinSteps(way[:list]), "."))
		way = way[list+1:]
	}
	for p, name := range names {
		if name != "" && len(way) > 0 {
			set(parts[p].key, joinSteps(way)+"."+name)
		}
	}
	return strings.Join(settings, ", ")
}

// plainPath matches paths that YAML takes without quotes.
var plainPath = regexp.MustCompile(`^\w[\w.-]*$`)
