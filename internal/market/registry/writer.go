package registry

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/go-faster/jx"
	"github.com/twmb/avro"
)

// Limits on what a record may expand to.
const (
	maxJSONBytes = 4 << 20
	maxDepth     = 32
)

var (
	errTooLarge = errors.New("as JSON it is larger than 4 MiB")
	errTooDeep  = fmt.Errorf("it is nested more than %d deep", maxDepth)
)

// writer writes the values of all formats in one way.
type writer struct {
	jx.Writer
	nullIsDefault bool
	avroFields    avro.ArrayRecord // kept for its memory
}

func (w *writer) reset() { w.Buf, w.nullIsDefault = w.Buf[:0], false }

// check is called before each value, which has so many lists and objects around it.
func (w *writer) check(depth int) error {
	switch {
	case len(w.Buf) > maxJSONBytes:
		return errTooLarge
	case depth > maxDepth:
		return errTooDeep
	}
	return nil
}

// next starts an element of a list.
func (w *writer) next() {
	if last := w.Buf[len(w.Buf)-1]; last != '[' && last != '{' {
		w.Comma()
	}
}

// member starts a member of an object.
func (w *writer) member(name string) {
	w.next()
	w.FieldStart(name)
}

// float writes the shortest decimal that gives the number back at its own
// precision, so that a float's 2750.1 does not become 2750.10009765625.
func (w *writer) float(number float64, bits int) {
	if math.IsNaN(number) || math.IsInf(number, 0) {
		w.Str(strconv.FormatFloat(number, 'g', -1, bits))
		return
	}
	w.Float(number, bits)
}

// decimal writes a big-endian integer in two's complement, times ten to the power of -scale.
func (w *writer) decimal(unscaled []byte, scale int) {
	const maxBytes = 64 // 154 digits
	switch size := len(unscaled); {
	case size > maxBytes:
		w.Str("a decimal of over 64 bytes")
		return
	case size > 8:
		number := new(big.Int).SetBytes(unscaled)
		if unscaled[0] >= 0x80 {
			number.Sub(number, new(big.Int).Lsh(big.NewInt(1), uint(8*size)))
		}
		w.Buf = number.Append(w.Buf, 10)
	default:
		var number int64
		for _, b := range unscaled {
			number = number<<8 | int64(b)
		}
		w.Int64(number << (64 - 8*size) >> (64 - 8*size))
	}
	if scale != 0 {
		w.RawStr("e")
		w.Int(-scale)
	}
}

func (w *writer) time(moment time.Time) {
	w.Buf = append(moment.UTC().AppendFormat(append(w.Buf, '"'), time.RFC3339Nano), '"')
}

// bytes writes an object, since as bare text they could pass for a number.
func (w *writer) bytes(data []byte) {
	w.RawStr(`{"base64":`)
	w.Base64(data)
	w.ObjEnd()
}
