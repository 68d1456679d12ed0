// Package tick reads and writes the JSON form of a market tick, in the
// spellings that feeds use. Whether a tick's value is believable is a matter
// for package screen.
package tick

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/go-faster/jx"
)

// Tick is one observation of a symbol.
type Tick struct {
	Symbol string
	Value  float64
	Time   time.Time // in UTC
}

// Limits on a payload, checked before it is parsed.
const (
	MaxBytes = 1 << 20
	maxDepth = 32
)

// ErrTombstone is Decode's answer to a record without a payload, which
// deletes a key from a compacted topic and is no fault of the feed.
var ErrTombstone = errors.New("the record is a tombstone")

var (
	errTooLarge = errors.New("the record is larger than 1 MiB")
	errTooDeep  = fmt.Errorf("the JSON is nested more than %d deep", maxDepth)
	errNoObject = errors.New("the payload is not a JSON object")
	errTrailing = errors.New("text follows the JSON object")
	errNoSymbol = errors.New("there is no symbol, and the record has no key")
)

// Decode reads a tick from a record. The key stands in for a missing symbol,
// and recordTime for a missing time. If only the value or the time is at fault,
// the tick's Symbol is set beside the error.
func Decode(key, payload []byte, recordTime time.Time) (Tick, error) {
	if payload == nil {
		return Tick{}, ErrTombstone
	}
	if len(key)+len(payload) > MaxBytes {
		return Tick{}, errTooLarge
	}
	payload = unframe(payload)
	if nestedTooDeep(payload) {
		return Tick{}, errTooDeep
	}
	var found fields
	if err := found.parse(payload); err != nil {
		return Tick{}, err
	}

	var tick Tick
	var err error
	if tick.Symbol, err = found.symbol(key); err != nil {
		return Tick{}, err
	}
	if tick.Value, err = found.value(); err != nil {
		return Tick{Symbol: tick.Symbol}, err
	}
	if tick.Time, err = found.time(recordTime); err != nil {
		return Tick{Symbol: tick.Symbol}, err
	}
	return tick, nil
}

// Encode writes a tick in its plain spelling, leaving out a zero time.
func Encode(tick Tick) []byte {
	var w jx.Writer
	w.Buf = make([]byte, 0, 96)
	w.RawStr(`{"symbol":`)
	w.Str(tick.Symbol)
	w.RawStr(`,"value":`)
	w.Float64(tick.Value)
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
