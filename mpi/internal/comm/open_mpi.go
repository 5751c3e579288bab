//go:build mpi

package comm

/*
#cgo !mpicc pkg-config: mpi-c
#include <mpi.h>

// MPI's handles and constants are macros, which differ between implementations.

static int started(void) {
	int yes;
	MPI_Initialized(&yes);
	return yes;
}

static void start(int *rank, int *size) {
	int level;
	MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &level);
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	MPI_Comm_size(MPI_COMM_WORLD, size);
}

typedef struct { MPI_Request handle; } request;

static void start_send(request *r, void *data, int n, int to, int tag) {
	MPI_Isend(data, n, MPI_BYTE, to, tag, MPI_COMM_WORLD, &r->handle);
}

static void start_receive(request *r, void *data, int n, int from, int tag) {
	MPI_Irecv(data, n, MPI_BYTE, from < 0 ? MPI_ANY_SOURCE : from, tag, MPI_COMM_WORLD, &r->handle);
}

static void start_broadcast(request *r, void *data, int n) {
	MPI_Ibcast(data, n, MPI_BYTE, 0, MPI_COMM_WORLD, &r->handle);
}

static int finished(request *r, int *sender) {
	int yes;
	MPI_Status status;
	MPI_Test(&r->handle, &yes, &status);
	if (yes) *sender = status.MPI_SOURCE;
	return yes;
}
*/
import "C"

import (
	"errors"
	"runtime"
	"slices"
	"time"
	"unsafe"
)

// A system is a Comm on the system's MPI. One goroutine, locked to its thread, makes all
// calls. It starts transfers and polls them, so that several can be under way, and so that
// a rank that waits leaves its core to others.
type system struct {
	rank, size int
	transfers  chan *transfer
	closed     chan struct{}
}

// A transfer is one send, receive or broadcast.
type transfer struct {
	start   func(*C.request)
	request *C.request
	sender  chan int
}

const (
	maxPiece = 1 << 30 // bytes in one transfer, since MPI counts in C ints

	// Polls follow each other at once for a while, and then ever more slowly.
	spinFor  = 200 * time.Microsecond
	maxPause = time.Millisecond
)

// Open starts MPI, which a process can do once.
func Open() (Comm, error) {
	if C.started() != 0 {
		return nil, errors.New("MPI has been started before, and can start only once in a process")
	}
	s := &system{transfers: make(chan *transfer), closed: make(chan struct{})}
	ready := make(chan struct{})
	go func() {
		runtime.LockOSThread()
		var rank, size C.int
		C.start(&rank, &size)
		s.rank, s.size = int(rank), int(size)
		close(ready)
		s.poll()
		C.MPI_Finalize()
		close(s.closed)
	}()
	<-ready
	return s, nil
}

// poll runs transfers until their channel is closed.
func (s *system) poll() {
	var pending []*transfer
	var changed time.Time
	for {
		var again <-chan time.Time
		switch quiet := time.Since(changed); {
		case len(pending) == 0:
		case quiet < spinFor:
			again = time.After(0)
		default:
			again = time.After(min(quiet/8, maxPause))
		}
		select {
		case t, open := <-s.transfers:
			if !open {
				return
			}
			t.start(t.request)
			pending, changed = append(pending, t), time.Now()
		case <-again:
		}
		pending = slices.DeleteFunc(pending, func(t *transfer) bool {
			var sender C.int
			if C.finished(t.request, &sender) == 0 {
				return false
			}
			t.sender <- int(sender)
			changed = time.Now()
			return true
		})
	}
}

// move transfers data piece by piece, and returns the sender of what it received.
func (s *system) move(data []byte, start func(r *C.request, piece unsafe.Pointer, n C.int)) (sender int) {
	var pinner runtime.Pinner // MPI keeps the address between calls.
	defer pinner.Unpin()
	for piece := range slices.Chunk(data, maxPiece) {
		pinner.Pin(&piece[0])
		t := &transfer{request: new(C.request), sender: make(chan int, 1)}
		t.start = func(r *C.request) { start(r, unsafe.Pointer(&piece[0]), C.int(len(piece))) }
		s.transfers <- t
		sender = <-t.sender
	}
	return sender
}

func (s *system) Rank() int { return s.rank }
func (s *system) Size() int { return s.size }

func (s *system) Send(to int, tag Tag, data []byte) {
	s.move(data, func(r *C.request, p unsafe.Pointer, n C.int) { C.start_send(r, p, n, C.int(to), C.int(tag)) })
}

func (s *system) Receive(from int, tag Tag, data []byte) int {
	return s.move(data, func(r *C.request, p unsafe.Pointer, n C.int) { C.start_receive(r, p, n, C.int(from), C.int(tag)) })
}

func (s *system) Broadcast(data []byte) {
	s.move(data, func(r *C.request, p unsafe.Pointer, n C.int) { C.start_broadcast(r, p, n) })
}

func (s *system) Close() {
	close(s.transfers)
	<-s.closed
}
