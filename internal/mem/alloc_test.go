package mem

import (
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"
)

func newBudget(t *testing.T, limit int64) *Budget {
	b := NewBudget(limit)
	t.Cleanup(b.Clear)
	return b
}

func testAlloc[T comparable](t *testing.T, ones T) {
	b := newBudget(t, 1<<30)
	edge := mapFrom / int(SizeOf[T]())
	for _, n := range []int{0, 1, edge - 1, edge, edge + 1, 100_001, 100_001} {
		s := Alloc[T](b, n, "rows")
		if len(s) != n || !slices.Equal(s, make([]T, n)) {
			t.Errorf("%d elements: got %d, or not zeros", n, len(s))
		}
		if size := int64(len(Bytes(s))); b.Used() != Cost[T](n) || b.Used() < size || b.Used() >= size+pageSize {
			t.Errorf("%d elements take %d bytes, and are charged %d", n, size, b.Used())
		}
		for i := range s {
			s[i] = ones
		}
		if Free(b, s[:0]); b.Used() != 0 || len(b.mapped) != 0 {
			t.Errorf("%d elements: Free left %d bytes in %d regions", n, b.Used(), len(b.mapped))
		}
	}
}

func TestAllocChargesWhatFreeReturns(t *testing.T) {
	testAlloc(t, byte(1))
	testAlloc(t, 1.0)
	testAlloc(t, [3]uint32{1, 1, 1}) // does not divide a page
}

func TestLargeBuffersLieOutsideTheHeap(t *testing.T) {
	if runtime.GOARCH == "wasm" || runtime.GOOS == "plan9" {
		t.Skip("this system cannot map memory")
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	Alloc[byte](newBudget(t, 1<<30), 64<<20, "rows")
	runtime.ReadMemStats(&after)
	if grown := after.TotalAlloc - before.TotalAlloc; grown > 1<<20 {
		t.Errorf("%d bytes came from the heap", grown)
	}
}

func TestRefusalByTheSystemIsAnError(t *testing.T) {
	if math.MaxInt == math.MaxInt32 {
		t.Skip("the system might grant any length that an int holds")
	}
	b := newBudget(t, math.MaxInt64)
	if err := try(func() { Alloc[byte](b, math.MaxInt/2, "rows") }); err == nil || b.Used() != 0 {
		t.Errorf("got %v, with %d bytes in use", err, b.Used())
	}
}

func TestHugeRequestsAreRefusedBeforeMemoryIsTaken(t *testing.T) {
	b := newBudget(t, 1<<20)
	b.Reserve(10, "plans")
	for _, n := range []int{1 << 17, math.MaxInt32, math.MaxInt / 16} {
		err := try(func() { Alloc[float64](b, n, "rows") })
		if e, ok := errors.AsType[*Shortage](err); !ok || e.Need <= b.Limit() || b.Used() != 10 {
			t.Errorf("%d elements: got %v, with %d bytes in use", n, err, b.Used())
		}
	}
}

func TestAppendKeepsContents(t *testing.T) {
	b := newBudget(t, 1<<20)
	var got, want []int64
	for i := range int64(20_000) {
		Append(b, &got, i, "rows")
		want = append(want, i)
	}
	if !slices.Equal(got, want) || b.Used() != Cost[int64](cap(got)) {
		t.Errorf("the contents differ, or %d bytes are charged for a capacity of %d", b.Used(), cap(got))
	}
	if Drop(b, &got); got != nil || b.Used() != 0 {
		t.Errorf("Drop left %d bytes in use", b.Used())
	}
}

func TestClone(t *testing.T) {
	b, s := newBudget(t, 100), []int32{1, 2, 3}
	clone := Clone(b, s, "rows")
	if clear(s); !slices.Equal(clone, []int32{1, 2, 3}) || b.Used() != 12 {
		t.Errorf("got %v, with %d bytes in use", clone, b.Used())
	}
}

func TestRefusedGrowLosesNothing(t *testing.T) {
	b := newBudget(t, 100)
	var s []byte
	copy(Grow(b, &s, 3, "rows"), "abc")
	if err := try(func() { Grow(b, &s, 98, "rows") }); err == nil || string(s) != "abc" || b.Used() != 3 {
		t.Errorf("got %v and %q, with %d bytes in use", err, s, b.Used())
	}
}

func TestFitNeverHoldsTwoBuffers(t *testing.T) {
	b := newBudget(t, 100)
	var s []byte
	for _, step := range []struct{ n, used int }{{60, 60}, {10, 60}, {60, 60}, {100, 100}} {
		if got := Fit(b, &s, step.n, "rows"); len(got) != step.n || len(s) != step.n || b.Used() != int64(step.used) {
			t.Errorf("Fit to %d: the length is %d, with %d bytes in use", step.n, len(s), b.Used())
		}
	}
	if err := try(func() { Fit(b, &s, 101, "rows") }); err == nil || s != nil || b.Used() != 0 {
		t.Errorf("got %v and %d elements, with %d bytes in use", err, len(s), b.Used())
	}
}

func TestClearFreesEverything(t *testing.T) {
	b := newBudget(t, 1<<20)
	for range 2 {
		b.Reserve(10, "plans")
		Alloc[byte](b, 900_000, "rows")
		if b.Clear(); b.Used() != 0 || len(b.mapped) != 0 {
			t.Errorf("Clear left %d bytes in %d regions", b.Used(), len(b.mapped))
		}
	}
}

func TestViewSharesMemory(t *testing.T) {
	floats := []float64{1, 2}
	words := View[uint64](Bytes(floats))
	words[1] = math.Float64bits(3)
	if len(words) != 2 || !slices.Equal(floats, []float64{1, 3}) || View[uint64](Bytes([]float64(nil))) != nil {
		t.Errorf("got %x and %v", words, floats)
	}
}
