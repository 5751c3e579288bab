//go:build !linux && !windows

package store

import "os"

// createPrivate returns a file in dir that no other process can open and that
// does not outlive this one.
func createPrivate(dir string) (*os.File, error) { return createUnlinked(dir) }
