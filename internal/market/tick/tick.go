// Package tick reads market ticks from records, in the shapes and spellings that
// feeds use, and writes them as plain JSON. Package registry decodes Avro
// and Protobuf for it. Whether a tick's value is believable is a matter for
// package screen.
package tick

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"time"

	"github.com/go-faster/jx"

	"github.com/intraval/intraval/internal/market/registry"
)

// Tick is one observation of a symbol.
type Tick struct {
	Symbol string
	Value  float64
	Time   time.Time // in UTC
	Form
	// Undated says that the record's timestamp stands in for the tick's own time.
	Undated bool
}

// Limits on a payload, checked before it is parsed.
const (
	MaxBytes = 1 << 20
	maxDepth = registry.MaxDepth
)

// ErrTombstone is Decode's answer to a record without a payload, which
// deletes a key from a compacted topic and is no fault of the feed.
var ErrTombstone = errors.New("the record is a tombstone")

// ErrNoSymbol is Decode's answer to a tick that says nothing of its symbol.
var ErrNoSymbol = errors.New("there is no symbol, and the record has no key")

var (
	errTooLarge = errors.New("the record is larger than 1 MiB")
	errTooDeep  = fmt.Errorf("the JSON is nested more than %d deep", maxDepth)
	errNoObject = errors.New("the payload is not a JSON object")
	errTrailing = errors.New("text follows the JSON object")
)

var (
	pythonWords      = regexp.MustCompile(`NaN|Infinity`)
	stringsAndPython = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN|-?Infinity`)
)

// withoutPythonWords makes JSON of what Python writes for numbers that are not
// finite. NaN is its word for a missing number, and an infinity stays a fault.
func withoutPythonWords(payload []byte) []byte {
	return stringsAndPython.ReplaceAllFunc(payload, func(word []byte) []byte {
		switch word[0] {
		case '"':
			return word
		case 'N':
			return []byte("null")
		}
		return strconv.AppendQuote(nil, string(word))
	})
}

// Encode writes a tick in its plain spelling, leaving out a zero time.
func Encode(tick Tick) []byte {
	var w jx.Writer
	w.Buf = make([]byte, 0, 96)
	w.RawStr(`{"symbol":`)
	w.Str(tick.Symbol)
	number := func(name string, value float64) {
		w.RawStr(name)
		if tick.Fraction {
			w.Str(strconv.FormatFloat(100*value, 'g', 15, 64) + "%")
		} else {
			w.Float64(value)
		}
	}
	number(`,"value":`, tick.Value)
	if tick.Paired {
		number(`,"bid":`, tick.Bid)
		number(`,"ask":`, tick.Ask)
	}
	if !tick.Time.IsZero() {
		w.RawStr(`,"time":"`)
		w.Buf = append(tick.Time.UTC().AppendFormat(w.Buf, time.RFC3339Nano), '"')
	}
	return append(w.Buf, '}')
}

// unframe removes a schema registry's prefix (a zero byte and a four-byte
// schema number) and a byte order mark.
func unframe(payload []byte) []byte {
	const registryPrefixBytes = 5
	if len(payload) > registryPrefixBytes && payload[0] == 0 {
		payload = payload[registryPrefixBytes:]
	}
	return bytes.TrimPrefix(payload, []byte("\ufeff"))
}

func nestedTooDeep(payload []byte) bool {
	if bytes.Count(payload, []byte{'{'})+bytes.Count(payload, []byte{'['}) <= maxDepth {
		return false
	}
	depth, inString := 0, false
	for i := 0; i < len(payload); i++ {
		switch c := payload[i]; {
		case c == '"':
			inString = !inString
		case inString:
			if c == '\\' {
				i++
			}
		case c == '{' || c == '[':
			if depth++; depth > maxDepth {
				return true
			}
		case c == '}' || c == ']':
			depth--
		}
	}
	return false
}
