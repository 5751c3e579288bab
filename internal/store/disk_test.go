package store

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/tapefold/tapefold/spill"
)

// A faultyFile is a real spill file with a fault put in its way.
type faultyFile struct {
	*os.File
	fault *fault
}

type fault struct {
	create error
	write  func(f *os.File, p []byte, offset int64) (int, error)
	read   func(f *os.File, p []byte, offset int64) (int, error)
}

func (f faultyFile) WriteAt(p []byte, offset int64) (int, error) {
	if f.fault.write != nil {
		return f.fault.write(f.File, p, offset)
	}
	return f.File.WriteAt(p, offset)
}

func (f faultyFile) ReadAt(p []byte, offset int64) (int, error) {
	if f.fault.read != nil {
		return f.fault.read(f.File, p, offset)
	}
	return f.File.ReadAt(p, offset)
}

func faultyDisk(t *testing.T, fault *fault) *Disk {
	d := tempDisk(t)
	d.create = func(dir string) (file, error) {
		if fault.create != nil {
			return nil, &fs.PathError{Op: "open", Path: dir, Err: fault.create}
		}
		f, err := createPrivate(dir)
		return faultyFile{f, fault}, err
	}
	return d
}

func checkError(t *testing.T, err, kind error, phrases ...string) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Fatalf("got the error %v, want %v", err, kind)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("the error %q does not say %q", err, phrase)
		}
	}
}

func TestDiskFaults(t *testing.T) {
	errNoSpace, errIO := errors.New("no space left on device"), errors.New("input/output error")
	for _, chunk := range []int{256, overlapChunk} {
		data := mixedBytes(20 * chunk)
		for _, test := range []struct {
			name   string
			fault  fault
			kind   error
			phrase string
		}{
			{"unwritable directory", fault{create: fs.ErrPermission}, spill.ErrDisk, "permission denied"},
			{"full disk", fault{write: func(f *os.File, p []byte, offset int64) (int, error) {
				if room := max(0, 3*chunk-int(offset)); room < len(p) {
					n, _ := f.WriteAt(p[:room], offset)
					return n, errNoSpace
				}
				return f.WriteAt(p, offset)
			}}, spill.ErrDisk, errNoSpace.Error()},
			{"lost write", fault{write: func(f *os.File, p []byte, offset int64) (int, error) {
				if offset == 0 {
					return len(p), nil
				}
				return f.WriteAt(p, offset)
			}}, spill.ErrCorrupt, "checksum"},
			{"failed read", fault{read: func(*os.File, []byte, int64) (int, error) { return 0, errIO }}, spill.ErrDisk, errIO.Error()},
			{"short read", fault{read: func(f *os.File, p []byte, offset int64) (int, error) {
				f.Truncate(offset + int64(len(p)) - 1)
				return f.ReadAt(p, offset)
			}}, spill.ErrCorrupt, "short read"},
			{"flipped bit", fault{read: func(f *os.File, p []byte, offset int64) (int, error) {
				n, err := f.ReadAt(p, offset)
				if offset == 0 {
					p[n/2] ^= 4
				}
				return n, err
			}}, spill.ErrCorrupt, "checksum"},
		} {
			t.Run(fmt.Sprint(test.name, "/", chunk), func(t *testing.T) {
				d := faultyDisk(t, &test.fault)
				s := tightStack(t, d, Config{Chunk: chunk, Quota: int64(2 * chunk), Floats: true})
				err := roundTrip(s, data)
				checkError(t, err, test.kind, test.phrase, d.settings.Dir)
				for _, later := range []error{s.Push(data[:1]), s.Rewind(), s.Pop(make([]byte, 1))} {
					if later != err {
						t.Errorf("a later call returned %v", later)
					}
				}
				if err := s.Reset(); err != nil || d.used.Load() != 0 {
					t.Errorf("Reset returned %v and left %d bytes on disk", err, d.used.Load())
				}
				test.fault = fault{}
				if err := roundTrip(s, data); err != nil {
					t.Errorf("with the cause gone: %v", err)
				}
			})
		}
	}
}

func TestEveryFlippedBitIsCaught(t *testing.T) {
	s := tightStack(t, tempDisk(t), Config{Chunk: 256, Floats: true})
	data := mixedBytes(5 * 256)
	if err := fill(s, data, 100); err != nil || s.Spilled() < 256 {
		t.Fatalf("spilled %d bytes: %v", s.Spilled(), err)
	}
	f, got := s.file.file, make([]byte, len(data))
	for bit := range 8 * s.Spilled() {
		flip := func() {
			var b [1]byte
			f.ReadAt(b[:], bit/8)
			b[0] ^= 1 << (bit % 8)
			f.WriteAt(b[:], bit/8)
		}
		flip()
		if err := errors.Join(s.Rewind(), drain(s, got, 100)); !errors.Is(err, spill.ErrCorrupt) {
			t.Fatalf("bit %d: got %v", bit, err)
		}
		flip()
		s.err = nil
	}
}

func TestMisplacedChunkIsCaught(t *testing.T) {
	// Uncompressed records all have one length, so each is sound in another's place.
	fault := fault{read: func(f *os.File, p []byte, offset int64) (int, error) { return f.ReadAt(p, min(offset, int64(len(p)))) }}
	s := tightStack(t, faultyDisk(t, &fault), Config{Chunk: 256, Codec: spill.None})
	checkError(t, roundTrip(s, randomBytes(2000)), spill.ErrCorrupt, "checksum")
}

func TestLimitCoversAllStacks(t *testing.T) {
	d := NewDisk(spill.Settings{Dir: t.TempDir(), Limit: 300_000})
	c := Config{Chunk: overlapChunk}
	first, second, data := tightStack(t, d, c), tightStack(t, d, c), randomBytes(200_000)
	if err := roundTrip(first, data); err != nil {
		t.Fatal(err)
	}
	checkError(t, roundTrip(second, data), spill.ErrLimit, "300000 bytes", "Limit")
	if total := first.Spilled() + second.Spilled(); total > 300_000 {
		t.Errorf("%d bytes on disk", total)
	}
	if err := errors.Join(first.Reset(), roundTrip(second, data)); err != nil {
		t.Errorf("with the space given back: %v", err)
	}
}

func TestDirectoryIsNeededOnlyToSpill(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "spill")
	s := tightStack(t, NewDisk(spill.Settings{Dir: dir}), Config{Chunk: 256, Quota: 4096})
	if err := roundTrip(s, randomBytes(2000)); err != nil {
		t.Errorf("a stream that fits in memory: %v", err)
	}
	data := randomBytes(10_000)
	checkError(t, roundTrip(s, data), fs.ErrNotExist, dir, "Dir")
	if err := os.WriteFile(dir, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	checkError(t, roundTrip(s, data), spill.ErrDisk, dir, "Dir")
	if err := errors.Join(os.Remove(dir), os.Mkdir(dir, 0o700), roundTrip(s, data)); err != nil {
		t.Errorf("once the directory exists: %v", err)
	}
}

func TestStacksInOneDirectoryDoNotCollide(t *testing.T) {
	d := tempDisk(t)
	var wg sync.WaitGroup
	for i := range 8 {
		s := tightStack(t, d, Config{Chunk: overlapChunk})
		wg.Go(func() {
			if err := roundTrip(s, randomBytes(200_000)[i:]); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
}

func TestFileIsPrivate(t *testing.T) {
	dir := t.TempDir()
	f, err := createPrivate(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	checkPrivate(t, f, dir)
}

func checkPrivate(t *testing.T, f *os.File, dir string) {
	if runtime.GOOS == "windows" {
		if other, err := os.Open(f.Name()); err == nil {
			other.Close()
			t.Error("the file can be opened again")
		}
		return
	}
	if info, err := f.Stat(); err != nil || info.Mode().Perm()&0o077 != 0 {
		t.Errorf("others have access: %v, %v", info, err)
	}
	checkEmpty(t, dir)
}

func checkEmpty(t *testing.T, dir string) {
	t.Helper()
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("the directory holds %v (%v)", left, err)
	}
}

// The test runs itself in a child, which spills and waits to be killed.
func TestFileDoesNotOutliveAKilledProcess(t *testing.T) {
	const dirVariable, ready = "STORE_TEST_SPILL_DIR", "spilled\n"
	if dir := os.Getenv(dirVariable); dir != "" {
		s := tightStack(t, NewDisk(spill.Settings{Dir: dir}), Config{Chunk: 4096})
		if err := fill(s, randomBytes(100_000), 1000); err != nil || s.Spilled() == 0 {
			t.Fatalf("spilled %d bytes: %v", s.Spilled(), err)
		}
		fmt.Print(ready)
		io.Copy(io.Discard, os.Stdin)
		return
	}

	dir := t.TempDir()
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), dirVariable+"="+dir)
	_, inErr := child.StdinPipe()
	out, outErr := child.StdoutPipe()
	if err := errors.Join(inErr, outErr, child.Start()); err != nil {
		t.Fatal(err)
	}
	line, _ := bufio.NewReader(out).ReadString('\n')
	child.Process.Kill()
	if err := child.Wait(); line != ready || err == nil {
		t.Fatalf("the child printed %q and ended with %v", line, err)
	}
	checkEmpty(t, dir)
}
