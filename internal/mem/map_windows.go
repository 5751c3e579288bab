package mem

import (
	"math"
	"unsafe"

	"golang.org/x/sys/windows"
)

func mapZeros(size int64) ([]byte, error) {
	if size > math.MaxInt {
		return nil, windows.ERROR_NOT_ENOUGH_MEMORY
	}
	addr, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_COMMIT|windows.MEM_RESERVE, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&addr)), size), nil
}

// unmap can fail only for a region that mapZeros did not return.
func unmap(region []byte) {
	_ = windows.VirtualFree(uintptr(unsafe.Pointer(&region[0])), 0, windows.MEM_RELEASE)
}
