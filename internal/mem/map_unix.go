//go:build unix

package mem

import (
	"math"

	"golang.org/x/sys/unix"
)

func mapZeros(size int64) ([]byte, error) {
	if size > math.MaxInt {
		return nil, unix.ENOMEM
	}
	region, err := unix.Mmap(-1, 0, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err == nil {
		adviseHuge(region)
	}
	return region, err
}

// unmap can fail only for a region that mapZeros did not return.
func unmap(region []byte) { _ = unix.Munmap(region) }
