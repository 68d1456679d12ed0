package machine

import "unsafe"

const (
	wordBytes      = 4
	rowBytes       = Lanes * wordBytes
	cacheLineBytes = 64
)

// NewRows returns rows of zeros that start on a cache line, so that no vector straddles two.
func NewRows(count int) []float32 {
	room := make([]float32, count*Lanes+cacheLineBytes/wordBytes)
	skipped := -uintptr(unsafe.Pointer(&room[0])) % cacheLineBytes / wordBytes
	return room[skipped:][: count*Lanes : count*Lanes]
}
