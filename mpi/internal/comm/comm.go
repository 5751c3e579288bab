// Package comm moves bytes between ranks: over the system's MPI with the build tag mpi,
// and otherwise between goroutines, which serves a world of one rank and the tests.
//
// No call returns an error. When MPI fails, it ends the whole job.
package comm

import "unsafe"

// A Comm is one rank's link to the others. Its calls block, and may overlap.
type Comm interface {
	Rank() int
	Size() int

	// Send may wait for the Receive that takes data. Messages from one rank to another
	// with one tag arrive in order.
	Send(to int, tag Tag, data []byte)

	// Receive fills data with a message of just that length, and returns its sender.
	Receive(from int, tag Tag, data []byte) (sender int)

	// Broadcast copies rank 0's data to that of every other rank. All ranks make the
	// same broadcasts, one at a time.
	Broadcast(data []byte)

	// Close may wait for the other ranks to close.
	Close()
}

// AnyRank receives from whichever rank sends first. It suits only short messages.
const AnyRank = -1

// A Tag keeps one kind of message apart from the others.
type Tag int

// The tags.
const (
	Control Tag = iota
	Data
)

// Bytes returns the memory of x. All ranks must have one byte order.
func Bytes(x []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}
