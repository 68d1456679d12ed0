package tick

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/go-faster/jx"
)

// field is a JSON field that means something to us. Among the names for one
// thing, the earlier takes precedence.
type field int

const (
	symbolField field = iota
	tickerField
	valueField
	priceField
	lastField
	midField
	bidField
	askField
	timeField
	timestampField
	tsField
	timezoneField
	timeZoneField
	tzField
	fieldCount
)

var fieldNames = [fieldCount]string{
	"symbol", "ticker", "value", "price", "last", "mid", "bid", "ask", "time", "timestamp", "ts",
	"timezone", "time_zone", "tz",
}

func (f field) isPrice() bool { return valueField <= f && f <= askField }

func fieldNamed(name []byte) (field, bool) {
	for f, known := range &fieldNames {
		if len(name) == len(known) && name[0]|0x20 == known[0] && (string(name) == known || bytes.EqualFold(name, []byte(known))) {
			return field(f), true
		}
	}
	return 0, false
}

// fields holds the text of each field that is present and not null. Numbers
// stay text, so that nanoseconds since 1970 keep their last digit.
type fields [fieldCount]struct {
	text []byte
	kind jx.Type
}

func (found *fields) parse(decoder *jx.Decoder, payload []byte) error {
	decoder.ResetBytes(payload)
	if decoder.Next() != jx.Object {
		return errNoObject
	}
	if err := found.parseObject(decoder); err != nil {
		return err
	}
	if !errors.Is(decoder.Skip(), io.EOF) {
		return errTrailing
	}
	return nil
}

func (found *fields) parseObject(decoder *jx.Decoder) error {
	members, err := decoder.ObjIter()
	if err != nil {
		return syntaxError(err)
	}
	for members.Next() {
		kind := decoder.Next()
		if f, known := fieldNamed(members.Key()); known && kind != jx.Null {
			err = found.parseField(decoder, f, kind)
		} else if kind == jx.Object && string(members.Key()) == envelope {
			err = found.parseObject(decoder)
		} else {
			err = syntaxError(decoder.Skip())
		}
		if err != nil {
			return err
		}
	}
	return syntaxError(members.Err())
}

func (found *fields) parseField(decoder *jx.Decoder, f field, kind jx.Type) error {
	var text []byte
	var err error
	if kind == jx.String {
		text, err = decoder.StrBytes()
	} else {
		text, err = decoder.Raw()
	}
	if err != nil {
		return syntaxError(err)
	}
	return found.set(f, kind, bytes.TrimSpace(text))
}

func (found *fields) set(f field, kind jx.Type, text []byte) error {
	if f.isPrice() && (len(text) == 0 || len(text) == len("NaN") && bytes.EqualFold(text, []byte("NaN"))) {
		return nil
	}
	if found[f].kind != jx.Invalid && !bytes.Equal(found[f].text, text) {
		return fmt.Errorf("the field %q is given twice, with different values", fieldNames[f])
	}
	found[f].text, found[f].kind = text, kind
	return nil
}

func syntaxError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return errors.New("the JSON is cut short")
	default:
		return fmt.Errorf("the JSON is malformed: %w", err)
	}
}

// first returns the first field from one to another that is present.
func (found *fields) first(from, to field) (field, bool) {
	for f := from; f <= to; f++ {
		if found[f].kind != jx.Invalid {
			return f, true
		}
	}
	return 0, false
}

// inherit fills in the symbol, time and zone that a tick lacks from those of its batch.
func (found *fields) inherit(shared *fields) {
	for _, names := range [...][2]field{{symbolField, tickerField}, {timeField, tsField}, {timezoneField, tzField}} {
		if f, ok := found.first(names[0], names[1]); !ok || f <= tickerField && len(found[f].text) == 0 {
			copy(found[names[0]:names[1]+1], shared[names[0]:])
		}
	}
}

// symbol is empty, without an error, if the fields have none.
func (found *fields) symbol() (string, error) {
	f, ok := found.first(symbolField, tickerField)
	if !ok {
		return "", nil
	}
	if kind := found[f].kind; kind != jx.String && kind != jx.Number {
		return "", fmt.Errorf("the symbol %s is not text", excerpt(string(found[f].text)))
	}
	return symbolText(found[f].text)
}

func symbolText(symbol []byte) (string, error) {
	if !utf8.Valid(symbol) {
		return "", fmt.Errorf("the symbol %s is not UTF-8", excerpt(string(symbol)))
	}
	return string(symbol), nil
}

func (found *fields) value() (float64, Form, error) {
	var stated Number
	if f, ok := found.first(valueField, midField); ok {
		var err error
		if stated, err = found.number(f); err != nil {
			return 0, Form{}, err
		}
	}
	if stated.Present && found[bidField].kind == jx.Invalid {
		return stated.Value, Form{Fraction: stated.Fraction}, nil
	}
	bid, bidErr := found.number(bidField)
	ask, askErr := found.number(askField)
	if !stated.Present && (bidErr != nil || askErr != nil) {
		return 0, Form{}, cmp.Or(bidErr, askErr)
	}
	return Price(stated, bid, ask)
}

func (found *fields) number(f field) (Number, error) {
	if found[f].kind == jx.Invalid {
		return Number{}, nil
	}
	digits, percent := bytes.CutSuffix(found[f].text, []byte("%"))
	value, ok := parseDecimal(string(bytes.TrimSpace(digits)))
	if !ok {
		return Number{}, fmt.Errorf("the %s %s is not a finite decimal number", fieldNames[f], excerpt(string(found[f].text)))
	}
	if percent {
		value /= 100
	}
	return Number{Value: value, Present: true, Fraction: percent}, nil
}

func (found *fields) time(f field) (time.Time, error) {
	moment, err := ParseTime(string(found[f].text))
	z, zoned := found.first(timezoneField, tzField)
	if err != nil || !zoned || len(found[z].text) == 0 || !NeedsZone(string(found[f].text)) {
		return moment, err
	}
	zone, err := Zone(string(found[z].text))
	if err != nil {
		return time.Time{}, err
	}
	return InZone(moment, zone)
}

// parseDecimal is strconv.ParseFloat without Go's own spellings: hexadecimal,
// underscores, NaN and the infinities.
func parseDecimal(text string) (float64, bool) {
	for i := range len(text) {
		if c := text[i]; !isDigit(c) && c != '.' && c != '-' && c != '+' && c|0x20 != 'e' {
			return 0, false
		}
	}
	number, err := strconv.ParseFloat(text, 64)
	return number, err == nil && !math.IsInf(number, 0)
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// excerpt quotes as much of a text as suits an error message.
func excerpt(text string) string {
	const maxBytes = 40
	if len(text) > maxBytes {
		return strconv.Quote(text[:maxBytes]) + "..."
	}
	return strconv.Quote(text)
}
