package mem

import (
	"fmt"
	"math/bits"
	"os"
	"runtime"
	"unsafe"
)

// mapFrom is the size from which a buffer is mapped outside the heap.
const mapFrom = 16 << 10

var pageSize = int64(os.Getpagesize())

// SizeOf returns the size of a T in bytes.
func SizeOf[T any]() int64 {
	var zero T
	return int64(unsafe.Sizeof(zero))
}

// Cost returns what [Alloc] charges for n elements.
func Cost[T any](n int) int64 {
	size := min(int64(n), 1<<62/max(1, SizeOf[T]())) * SizeOf[T]()
	if size < mapFrom {
		return size
	}
	return (size + pageSize - 1) &^ (pageSize - 1)
}

// Alloc returns n zero elements charged to b, or panics with a *[Shortage]
// that names what. T must hold no pointers: the collector may not see them.
// They are good only while b is reachable.
func Alloc[T any](b *Budget, n int, what string) []T {
	size := Cost[T](n)
	b.Reserve(size, what)
	if size < mapFrom {
		return make([]T, n)
	}
	region, err := mapZeros(size)
	if err != nil {
		b.Release(size)
		Fail(fmt.Errorf("the system refused %s for %s (lower the memory budget): %w", Size(size), what, err))
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.mapped == nil {
		b.mapped = make(map[*byte][]byte)
		runtime.AddCleanup(b, unmapAll, b.mapped)
	}
	b.mapped[&region[0]] = region
	return View[T](region)[:n:n]
}

// unmapAll is also the cleanup of a budget that is dropped. Its argument cannot reach
// the budget, whatever the budget's owner refers to.
func unmapAll(regions map[*byte][]byte) {
	for _, region := range regions {
		unmap(region)
	}
	clear(regions)
}

// Free gives back a slice from [Alloc], which must have its first capacity.
func Free[T any](b *Budget, s []T) {
	size := Cost[T](cap(s))
	if size >= mapFrom {
		first := &Bytes(s[:1])[0]
		b.mu.Lock()
		unmap(b.mapped[first])
		delete(b.mapped, first)
		b.mu.Unlock()
	}
	b.Release(size)
}

// Clone returns a copy of s that is charged to b.
func Clone[T any](b *Budget, s []T, what string) []T {
	if len(s) == 0 {
		return nil
	}
	return append(Alloc[T](b, len(s), what)[:0], s...)
}

// Fit sets the length of *s, a slice from [Alloc] or nil, to n. If it has to
// grow for that, its contents are lost.
func Fit[T any](b *Budget, s *[]T, n int, what string) []T {
	if n > cap(*s) {
		Drop(b, s)
		*s = Alloc[T](b, n, what)
	}
	*s = (*s)[:n]
	return *s
}

// Grow sets the length of *s, a slice from [Alloc] or nil, to n and keeps its
// contents. It leaves room for further growth.
func Grow[T any](b *Budget, s *[]T, n int, what string) []T {
	if n > cap(*s) {
		grown := Alloc[T](b, max(n, cap(*s)+cap(*s)/2), what)
		copy(grown, *s)
		Free(b, *s)
		*s = grown
	}
	*s = (*s)[:n]
	return *s
}

// Append adds v to *s, a slice from [Alloc] or nil.
func Append[T any](b *Budget, s *[]T, v T, what string) {
	n := len(*s)
	if n == cap(*s) {
		Grow(b, s, n+8, what)
	}
	*s = append((*s)[:n], v)
}

// Drop frees *s and sets it to nil.
func Drop[T any](b *Budget, s *[]T) {
	Free(b, *s)
	*s = nil
}

// Reuse empties *s, a slice from [Alloc] or nil, and sees that it can take n elements.
func Reuse[T any](b *Budget, s *[]T, n int, what string) []T {
	*s = (*s)[:0]
	*s = Grow(b, s, n, what)[:0]
	return *s
}

// PowerOfTwo rounds n down to a power of two between lo and hi.
func PowerOfTwo(n int64, lo, hi int) int {
	return 1 << (bits.Len64(uint64(min(max(n, int64(lo)), int64(hi)))) - 1)
}

// Bytes returns the memory of s, which must hold no pointers.
func Bytes[T any](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(SizeOf[T]()))
}

// View is the inverse of [Bytes]. The memory must be aligned for T.
func View[T any](p []byte) []T {
	n := len(p) / int(SizeOf[T]())
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&p[0])), n)
}
