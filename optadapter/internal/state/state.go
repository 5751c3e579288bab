// Package state keeps a run in a file, so that it can go on after being killed.
//
// The file is a list of named arrays of numbers. Each part of an optimizer describes its
// own state once, as a function of [Fields], and that one function serves for both saving
// and loading. docs/resuming.md gives the format. Later releases must open every version
// of it, so a field may be added, if its absence is allowed for, but never changed.
package state

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/tapefold/tapefold/optadapter/internal/box"
)

// A File is where one run is saved.
type File struct {
	name, path string // as given, and with links followed
	problem    string
	inputs     [3]float64 // checksums of the start and the bounds
}

// temporary follows the file's name, and precedes a random word, in that of a save under way.
const temporary = ".saving-"

// Open reads the file of a run, which is known by the words of problem, its start and its
// bounds. The Fields are nil if there is no file yet. It changes no saved run.
func Open(path, problem string, start []float64, bounds box.Box) (*File, *Fields, error) {
	bounds = bounds.Clone()
	f := &File{name: path, path: path, problem: problem, inputs: [...]float64{checksum(start), checksum(bounds.Lower), checksum(bounds.Upper)}}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		f.path = target
	}
	saved, err := f.load()
	if err != nil {
		return nil, nil, err
	}
	// A kill during a save leaves its temporary file behind.
	entries, err := os.ReadDir(filepath.Dir(f.path))
	if err != nil {
		return nil, nil, fmt.Errorf("optadapter: the state file needs a directory that exists: %w", err)
	}
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), filepath.Base(f.path)+temporary) {
			_ = os.Remove(filepath.Join(filepath.Dir(f.path), entry.Name())) // It does no harm if it stays.
		}
	}
	return f, saved, nil
}

func (f *File) load() (*Fields, error) {
	info, err := os.Stat(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, fmt.Errorf("optadapter: reading the state file: %w", err)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("optadapter: the state file %s is a directory or a device; name a file", f.name)
	}
	file, err := os.Open(f.path)
	if err != nil {
		return nil, fmt.Errorf("optadapter: reading the state file: %w", err)
	}
	defer file.Close()
	problem, saved, err := decode(file, info.Size())
	if err != nil {
		return nil, f.refuse(err.Error())
	}
	if problem != f.problem {
		return nil, f.Foreign(fmt.Sprintf("it holds %q, and this is %q", problem, f.problem))
	}
	var inputs [3]float64
	saved.Floats("inputs", inputs[:])
	switch {
	case saved.missing != "":
		return nil, f.Check(saved)
	case inputs[1] != f.inputs[1] || inputs[2] != f.inputs[2]:
		return nil, f.Foreign("the bounds differ")
	case inputs[0] != f.inputs[0]:
		return nil, f.Foreign("the starting point differs")
	}
	return saved, nil
}

func (f *File) refuse(why string) error {
	return fmt.Errorf("optadapter: the state file %s %s. It is left as it is: remove it to start afresh, or name another", f.name, why)
}

// Foreign returns the error for a file that another problem has saved.
func (f *File) Foreign(why string) error { return f.refuse("is from another problem: " + why) }

// Check returns an error if a field that was asked for could not be loaded.
func (f *File) Check(saved *Fields) error {
	if saved.missing == "" {
		return nil
	}
	return f.refuse(fmt.Sprintf("is damaged: its field %q is missing or invalid", saved.missing))
}

// Save replaces the file with the fields that describe names. At every moment, a power
// cut included, the file is either the old one or the new one.
func (f *File) Save(describe func(*Fields)) error {
	fields := &Fields{}
	fields.Floats("inputs", f.inputs[:])
	describe(fields)
	name := f.path + temporary + rand.Text()[:8]
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		err = errors.Join(encode(file, f.problem, fields.list), file.Sync(), file.Close())
	}
	if err == nil {
		err = os.Rename(name, f.path)
	}
	if err != nil {
		_ = os.Remove(name)
		return fmt.Errorf("optadapter: saving the run to %s: %w", f.name, err)
	}
	if dir, err := os.Open(filepath.Dir(f.path)); err == nil {
		_ = dir.Sync() // Some systems cannot, and then only the newest save is at risk.
		dir.Close()
	}
	return nil
}
