package store

import (
	"os"

	"golang.org/x/sys/unix"
)

// createPrivate returns a file in dir that never has a name, so the kernel
// frees it with its last descriptor. O_EXCL forbids giving it one later.
func createPrivate(dir string) (*os.File, error) {
	if f, err := os.OpenFile(dir, os.O_RDWR|os.O_EXCL|unix.O_TMPFILE, 0o600); err == nil {
		return f, nil
	}
	// Not every file system has O_TMPFILE. Any other fault shows again here.
	return createUnlinked(dir)
}
