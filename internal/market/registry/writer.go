package registry

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/go-faster/jx"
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

func (w *writer) time(moment time.Time) {
	w.Buf = append(moment.UTC().AppendFormat(append(w.Buf, '"'), time.RFC3339Nano), '"')
}

// bytes writes an object, since as bare text they could pass for a number.
func (w *writer) bytes(data []byte) {
	w.RawStr(`{"base64":`)
	w.Base64(data)
	w.ObjEnd()
}
