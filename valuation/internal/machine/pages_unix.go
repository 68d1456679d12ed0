//go:build linux || darwin

package machine

import (
	"errors"

	"golang.org/x/sys/unix"
)

// mapCode copies code to fresh pages, which become executable as they cease to be writable.
// On arm64 the system then brings the instruction cache up to date.
func mapCode(code []byte) ([]byte, error) {
	pages, err := unix.Mmap(-1, 0, len(code), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	copy(pages, code)
	if err := unix.Mprotect(pages, unix.PROT_READ|unix.PROT_EXEC); err != nil {
		return nil, errors.Join(err, unmapCode(pages))
	}
	return pages, nil
}

func unmapCode(pages []byte) error { return unix.Munmap(pages) }
