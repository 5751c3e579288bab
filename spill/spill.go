// Package spill holds the settings that let an evaluator use the disk.
//
// A run with a wide state cannot be folded, so its reduced blocks are kept for
// one reverse sweep. They go to memory first, compressed where the budget is
// tight. When the budget is full, an evaluator without a spill gives up with
// gradient.ErrBudget; one whose Settings.Spill is set carries on in a
// temporary file:
//
//	&gradient.Settings{Memory: 32 << 20, Spill: &spill.Settings{}}
//
// The disk is touched only when memory runs out. No other user can open the
// file, and the operating system removes it when the process ends, however it
// ends. Every chunk in it is checksummed, so trouble with the disk gives an
// error that matches [ErrDisk], [ErrLimit] or [ErrCorrupt], never a wrong
// derivative, and the evaluator works again once the cause is gone.
//
// On many systems the temporary directory is a tmpfs, which is memory. Set
// [Settings.Dir] to a directory on a real disk there.
package spill

import "errors"

// Settings say where an evaluator may spill, and how much. The zero value is
// ready to use.
type Settings struct {
	// Dir is an existing directory for the spill files. The default is the
	// system's temporary directory.
	Dir string

	// Limit is the most bytes that one evaluator may have on disk at a time.
	// The default, 0, is no limit.
	Limit int64

	// Codec compresses what is kept, in memory and on disk. The default is S2.
	Codec Codec
}

// The ways in which spilling fails, for [errors.Is].
var (
	// ErrDisk means that a spill file could not be created, written or read.
	// The error also wraps the operating system's own.
	ErrDisk = errors.New("spill: disk failure")

	// ErrLimit means that the run needs more disk than Settings.Limit allows.
	ErrLimit = errors.New("spill: limit reached")

	// ErrCorrupt means that what was read back is not what was written.
	ErrCorrupt = errors.New("spill: damaged data")
)
