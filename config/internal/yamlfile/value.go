package yamlfile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/intraval/intraval/internal/base/spelling"
	"github.com/intraval/intraval/internal/base/table"
)

// Value is a place in a file. Reading an absent one gives a zero and no fault.
type Value struct {
	file *File
	node *yaml.Node
	path string // such as indices[0].close
}

func (v Value) at(node *yaml.Node) Value { return Value{v.file, node, v.path} }

// Present reports whether the file gives a value here.
func (v Value) Present() bool { return v.node != nil && !isNull(v.node) }

// IsMapping reports whether the value has keys.
func (v Value) IsMapping() bool { return v.node != nil && v.node.Kind == yaml.MappingNode }

// IsList reports whether the value is a list.
func (v Value) IsList() bool { return v.node != nil && v.node.Kind == yaml.SequenceNode }

// IsEmptyList reports whether the value is a list of nothing.
func (v Value) IsEmptyList() bool { return v.IsList() && len(v.node.Content) == 0 }

// IsEmptyMapping reports whether the value is a mapping without keys.
func (v Value) IsEmptyMapping() bool { return v.IsMapping() && len(v.node.Content) == 0 }

// Fail records a fault of this value, unless its key is absent.
func (v Value) Fail(format string, args ...any) {
	if v.node == nil {
		return
	}
	text := fmt.Sprintf(format, args...)
	if v.path != "" {
		text = v.path + ": " + text
	}
	v.file.faults = append(v.file.faults, fault{v.node, text})
}

func (v Value) mistyped(expected string) {
	found := table.Quote(v.node.Value)
	if v.IsList() {
		found = "a list"
	} else if v.IsMapping() {
		found = "keys and values"
	}
	v.Fail("expected %s, not %s", expected, found)
}

// List returns the items of a list that has at most limit.
func (v Value) List(limit int) []Value {
	switch {
	case !v.Present():
		return nil
	case !v.IsList():
		v.mistyped("a list")
		return nil
	case len(v.node.Content) > limit:
		v.Fail("the list has %d items, and the limit is %d", len(v.node.Content), limit)
		return nil
	}
	items := make([]Value, len(v.node.Content))
	for i, node := range v.node.Content {
		items[i] = Value{v.file, resolve(node), fmt.Sprintf("%s[%d]", v.path, i)}
		if !items[i].Present() {
			items[i].Fail("a value is needed")
		}
	}
	return items
}

// scalar returns a single value as it is written, so that the name 010 or no stays itself.
func (v Value) scalar(expected string) (string, bool) {
	if !v.Present() {
		return "", false
	}
	text := strings.TrimSpace(v.node.Value)
	if v.node.Kind != yaml.ScalarNode || text == "" {
		v.mistyped(expected)
		return "", false
	}
	if tag := v.node.ShortTag(); !strings.HasPrefix(tag, "!!") || tag == "!!binary" {
		v.Fail("the tag %s has no meaning here: write the value itself", table.Quote(tag))
		return "", false
	}
	return text, true
}

// Text reads a single value as text. It is empty only if absent or at fault.
func (v Value) Text() string {
	text, _ := v.scalar("text")
	return text
}

// Cell is Text for what may be blank on purpose, as "" or null.
func (v Value) Cell() string {
	switch {
	case v.node == nil:
	case isNull(v.node) && v.node.Value == "":
		v.Fail(`a value is needed; for a blank, write ""`)
	case v.node.Kind != yaml.ScalarNode || strings.TrimSpace(v.node.Value) != "":
		return v.Text()
	}
	return ""
}

// Choice reads one of the given words, in any case, and returns its meaning.
func Choice[T any](v Value, fallback T, meanings map[string]T) T {
	words := slices.Sorted(maps.Keys(meanings))
	text, ok := v.scalar(spelling.List(words, "or"))
	if !ok {
		return fallback
	}
	meaning, known := meanings[strings.ToLower(text)]
	if !known {
		v.Fail("unknown value %s: %s", table.Quote(text), spelling.Hint(text, words))
		return fallback
	}
	return meaning
}

// Bool reads true or false.
func (v Value) Bool(fallback bool) bool {
	return Choice(v, fallback, truths)
}

var truths = map[string]bool{"true": true, "false": false, "yes": true, "no": false}

// IsBool reports whether v is one of the words that Bool reads.
func (v Value) IsBool() bool {
	if !v.Present() {
		return false
	}
	_, isKnown := truths[strings.ToLower(v.node.Value)]
	return isKnown
}

// Range is what a number may be. NaN is in no range.
type Range struct {
	Low, High float64
	// AboveLow leaves Low itself out.
	AboveLow bool
	// Fraction marks a number that people are apt to write in percent.
	Fraction bool
}

func (r Range) holds(x float64) bool {
	return x <= r.High && (x > r.Low || x == r.Low && !r.AboveLow)
}

// Number reads a number, which may end in a percent sign.
func (v Value) Number(allowed Range) float64 { return v.NumberOr(0, allowed) }

// NumberOr is Number with a default.
func (v Value) NumberOr(fallback float64, allowed Range) float64 {
	text, ok := v.scalar("a number")
	if !ok {
		return fallback
	}
	digits, percent := strings.CutSuffix(strings.ReplaceAll(text, "_", ""), "%")
	if percent {
		digits = strings.TrimSpace(digits) + "e-2"
	}
	number, err := strconv.ParseFloat(digits, 64)
	switch {
	case err != nil || math.IsNaN(number) || math.IsInf(number, 0):
		v.mistyped("a number such as 1234.5")
	case allowed.holds(number):
		return number
	case allowed.Fraction && !percent && allowed.holds(number/100):
		v.Fail("%s is not between %g and %g: for %s percent, write %.10g", text, allowed.Low, allowed.High, text, number/100)
	case allowed.AboveLow:
		v.Fail("%s must be above %g and at most %g", text, allowed.Low, allowed.High)
	default:
		v.Fail("%s is not between %g and %g", text, allowed.Low, allowed.High)
	}
	return fallback
}

// DurationOr reads a span of time from low to high, such as 90s or 15m.
func (v Value) DurationOr(fallback, low, high time.Duration) time.Duration {
	const expected = "a duration with its unit, such as 90s, 15m or 2h"
	text, ok := v.scalar(expected)
	if !ok {
		return fallback
	}
	switch duration, err := time.ParseDuration(strings.ReplaceAll(text, " ", "")); {
	case err != nil:
		v.mistyped(expected)
	case duration < low || duration > high:
		v.Fail("%s is not between %v and %v", text, low, high)
	default:
		return duration
	}
	return fallback
}
