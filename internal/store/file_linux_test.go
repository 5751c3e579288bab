package store

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tapefold/tapefold/spill"
)

// withoutRoot runs f on a thread for which file permissions hold, even if the
// process belongs to root. The thread ends with f.
func withoutRoot(f func() error) error {
	const nobody = 65534
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		if os.Geteuid() == 0 {
			unix.Setfsuid(nobody)
		}
		result <- f()
	}()
	return <-result
}

func TestReadOnlyDirectory(t *testing.T) {
	d := tempDisk(t)
	dir := d.settings.Dir
	if err := os.Chmod(dir, 0o500); err != nil {
		t.Fatal(err)
	}
	if withoutRoot(func() error { return os.WriteFile(dir+"/probe", nil, 0o600) }) == nil {
		t.Skip("this system does not enforce the permissions")
	}
	s, data := tightStack(t, d, Config{Chunk: 256}), randomBytes(2000)
	err := withoutRoot(func() error { return roundTrip(s, data) })
	checkError(t, err, spill.ErrDisk, dir, "Dir")
	checkError(t, err, fs.ErrPermission)
	if err := errors.Join(os.Chmod(dir, 0o700), roundTrip(s, data)); err != nil {
		t.Errorf("once the directory is writable: %v", err)
	}
}
