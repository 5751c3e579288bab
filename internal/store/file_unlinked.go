//go:build !windows

package store

import "os"

// createUnlinked creates a file for its owner alone, under a name that is not
// in use, and removes the name before anything is written.
func createUnlinked(dir string) (*os.File, error) {
	f, err := os.CreateTemp(dir, filePrefix)
	if err != nil {
		return nil, err
	}
	if err := os.Remove(f.Name()); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}
