//go:build !windows

package store

import "testing"

func TestUnlinkedFileIsPrivate(t *testing.T) {
	dir := t.TempDir()
	f, err := createUnlinked(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	checkPrivate(t, f, dir)
}
