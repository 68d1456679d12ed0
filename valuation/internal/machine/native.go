package machine

import (
	"fmt"
	"runtime"
	"unsafe"
)

// longestCodeBytes is as far as arm64's branches reach.
const longestCodeBytes = 1 << 27

// native is a program in machine code. Its pages are freed once nothing refers to it.
type native struct {
	pages     []byte
	constants []float32
	spillRows int
}

func newNative(p *Program, t target) (*native, error) {
	l := lower(p, t)
	if l.here() >= longestCodeBytes {
		return nil, fmt.Errorf("a program has %d bytes of machine code, which is too many", l.here())
	}
	pages, err := mapCode(l.text())
	if err != nil {
		return nil, fmt.Errorf("the system gives no pages for machine code: %w", err)
	}
	rowsFor := func(vectors int) int { return (vectors*t.vectorBytes() + rowBytes - 1) / rowBytes }
	n := &native{pages: pages, constants: NewRows(rowsFor(len(l.constants))), spillRows: rowsFor(l.spills)}
	lanes := t.vectorBytes() / wordBytes
	for word, place := range l.constants {
		for lane := range lanes {
			n.constants[place*lanes+lane] = number(word)
		}
	}
	runtime.AddCleanup(n, func(pages []byte) { _ = unmapCode(pages) }, pages) // a failure only leaks them
	return n, nil
}

// run reports whether the run took the whole tape, and wanted no more.
func (n *native) run(f *Frame) bool {
	if len(f.spills) < n.spillRows*Lanes {
		f.spills = NewRows(n.spillRows)
	}
	tapeFits := enter(&n.pages[0], unsafe.SliceData(f.Tape), len(f.Tape), f.Steps, unsafe.SliceData(f.Table), unsafe.SliceData(f.Series),
		unsafe.SliceData(f.Variables), unsafe.SliceData(n.constants), unsafe.SliceData(f.spills))
	runtime.KeepAlive(n)
	return tapeFits
}
