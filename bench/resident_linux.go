package main

import (
	"fmt"
	"os"
	"strings"
	"syscall"
)

// watchResident returns a function that reports how far the peak resident
// memory has since risen above what is resident now, or -1 if it cannot tell.
func watchResident() (added func() int64) {
	// This resets the peak. Where it fails, an earlier peak can only overstate.
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0)
	before, err := statusBytes("VmRSS")
	return func() int64 {
		peak, peakErr := statusBytes("VmHWM")
		if err != nil || peakErr != nil {
			return -1
		}
		return max(0, peak-before)
	}
}

// limitProcess makes the operating system refuse this process more than the
// given bytes of writable memory, beyond what it has now.
func limitProcess(bytes int64) error {
	now, err := statusBytes("VmData")
	if err != nil {
		return err
	}
	limit := uint64(now + bytes)
	return syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: limit, Max: limit})
}

// statusBytes returns a size from the kernel's account of this process.
func statusBytes(key string) (int64, error) {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(status), key+":")
	var kib int64
	if _, err := fmt.Sscan(rest, &kib); err != nil {
		return 0, fmt.Errorf("reading %s: %w", key, err)
	}
	return kib << 10, nil
}
