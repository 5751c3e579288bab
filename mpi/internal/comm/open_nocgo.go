//go:build mpi && !cgo

package comm

import "errors"

// Open fails, since MPI is a C library.
func Open() (Comm, error) {
	return nil, errors.New("the build tag mpi needs cgo; install a C compiler, and build with CGO_ENABLED=1")
}
