package registry

import (
	"bytes"
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/go-faster/jx"
	"github.com/twmb/avro"
)

// Limits on what a record may hold, in any format.
const (
	MaxValues    = 250_000
	MaxDepth     = 32
	maxTextBytes = 8 << 20 // a long name may come with every value
)

// ErrTooManyValues is the answer to a record past MaxValues.
var ErrTooManyValues = errors.New("the record holds more than 250,000 values")

var (
	errTooLarge = errors.New("its names and values come to more than 8 MiB")
	errTooDeep  = fmt.Errorf("it is nested more than %d deep", MaxDepth)
)

// Value is one value of a record, in JSON's terms. In a slice, an object or a
// list is followed by all that it holds.
type Value struct {
	Name []byte // in its object
	// Text is without quotes or surrounding space. A field of proto3 that was not
	// sent, because it is missing or at its default, is a null with the default's text.
	Text []byte
	Kind jx.Type
	Size int // counts the value and all that it holds
}

// writer lists the values of all formats in one way.
type writer struct {
	values []Value
	text   []byte // when it grows, the values so far keep its old memory
	name   []byte // of the next value
	depth  int

	protobufFields int
	store          store
	avroFields     avro.ArrayRecord
}

func (w *writer) reset() {
	w.values, w.text, w.name, w.depth, w.protobufFields = w.values[:0], w.text[:0], nil, 0, 0
}

// check is called before each value.
func (w *writer) check() error {
	switch {
	case len(w.values) >= MaxValues:
		return ErrTooManyValues
	case len(w.text) > maxTextBytes:
		return errTooLarge
	case w.depth > MaxDepth:
		return errTooDeep
	}
	return nil
}

// member names the next value.
func (w *writer) member(name string) {
	w.text = append(w.text, name...)
	w.name = w.text[len(w.text)-len(name):]
}

// leaf adds a value whose text has been appended to w.text.
func (w *writer) leaf(kind jx.Type, extended []byte) {
	w.values = append(w.values, Value{Name: w.name, Text: extended[len(w.text):], Kind: kind, Size: 1})
	w.text, w.name = extended, nil
}

// open starts an object or a list, which lasts until close gets what it returns.
func (w *writer) open(kind jx.Type) (at int) {
	w.leaf(kind, w.text)
	w.depth++
	return len(w.values) - 1
}

func (w *writer) close(at int) {
	w.values[at].Size = len(w.values) - at
	w.depth--
}

func (w *writer) null(text string)   { w.leaf(jx.Null, append(w.text, text...)) }
func (w *writer) bool(value bool)    { w.leaf(jx.Bool, strconv.AppendBool(w.text, value)) }
func (w *writer) int(number int64)   { w.leaf(jx.Number, strconv.AppendInt(w.text, number, 10)) }
func (w *writer) uint(number uint64) { w.leaf(jx.Number, strconv.AppendUint(w.text, number, 10)) }
func (w *writer) string(text string) { w.leaf(jx.String, append(w.text, strings.TrimSpace(text)...)) }

// float writes the shortest decimal that gives the number back at its own
// precision, so that a float's 2750.1 does not become 2750.10009765625.
func (w *writer) float(number float64, bits int) {
	w.leaf(jx.Number, strconv.AppendFloat(w.text, number, 'g', -1, bits))
}

// decimal writes a big-endian integer in two's complement, times ten to the power of -scale.
func (w *writer) decimal(unscaled []byte, scale int) {
	const maxBytes = 64 // 154 digits
	var text []byte
	switch size := len(unscaled); {
	case size > maxBytes:
		w.string("a decimal of over 64 bytes")
		return
	case size > 8:
		number := new(big.Int).SetBytes(unscaled)
		if unscaled[0] >= 0x80 {
			number.Sub(number, new(big.Int).Lsh(big.NewInt(1), uint(8*size)))
		}
		text = number.Append(w.text, 10)
	default:
		var number int64
		for _, b := range unscaled {
			number = number<<8 | int64(b)
		}
		text = strconv.AppendInt(w.text, number<<(64-8*size)>>(64-8*size), 10)
	}
	if scale != 0 {
		text = strconv.AppendInt(append(text, 'e'), -int64(scale), 10)
	}
	w.leaf(jx.Number, text)
}

func (w *writer) time(moment time.Time) {
	w.leaf(jx.String, moment.UTC().AppendFormat(w.text, time.RFC3339Nano))
}

// bytes writes an object, since as bare text they could pass for a number.
func (w *writer) bytes(data []byte) {
	object := w.open(jx.Object)
	w.member("bytes")
	w.leaf(jx.String, append(w.text, bytes.TrimSpace(data)...))
	w.close(object)
}
