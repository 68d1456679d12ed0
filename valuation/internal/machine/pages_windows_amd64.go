package machine

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/windows"
)

// mapCode copies code to fresh pages, which become executable as they cease to be writable.
func mapCode(code []byte) ([]byte, error) {
	start, err := windows.VirtualAlloc(0, uintptr(len(code)), windows.MEM_RESERVE|windows.MEM_COMMIT, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	pages := unsafe.Slice(*(**byte)(unsafe.Pointer(&start)), len(code))
	copy(pages, code)
	if err := windows.VirtualProtect(start, uintptr(len(code)), windows.PAGE_EXECUTE_READ, new(uint32)); err != nil {
		return nil, errors.Join(err, unmapCode(pages))
	}
	return pages, nil
}

func unmapCode(pages []byte) error {
	return windows.VirtualFree(uintptr(unsafe.Pointer(&pages[0])), 0, windows.MEM_RELEASE)
}
