package mem

import (
	"errors"
	"math"
	"sync"
	"testing"
)

func try(f func()) (err error) {
	defer Catch(&err)
	f()
	return nil
}

func TestBudgetIsHard(t *testing.T) {
	b := NewBudget(100)
	b.Reserve(60, "rows")
	err := try(func() { b.Reserve(41, "plans") })
	if e, ok := errors.AsType[*Shortage](err); !ok || *e != (Shortage{What: "plans", Need: 101}) {
		t.Fatalf("got %v", err)
	}
	if want := "no room for plans: it takes a budget of 101 B"; err.Error() != want {
		t.Errorf("got %q, want %q", err, want)
	}
	if b.Used() != 60 || b.Room() != 40 || b.Limit() != 100 {
		t.Errorf("after a refusal, %d bytes are used and %d free", b.Used(), b.Room())
	}
	if err := try(func() { b.Reserve(40, "plans") }); err != nil {
		t.Errorf("an exact fit: %v", err)
	}
}

func TestPartsShareTheirParent(t *testing.T) {
	whole := NewBudget(100)
	first, second := whole.Part(70), whole.Part(70)
	first.Reserve(60, "rows")
	for _, test := range []struct {
		part    *Budget
		n, need int64
	}{{first, 11, 71}, {second, 41, 101}} {
		err := try(func() { test.part.Reserve(test.n, "plans") })
		if e, ok := errors.AsType[*Shortage](err); !ok || e.Need != test.need {
			t.Errorf("%d more bytes: got %v, want a need of %d", test.n, err, test.need)
		}
	}
	if whole.Used() != 60 || first.Used() != 60 || second.Used() != 0 || second.TakePeak() != 0 {
		t.Errorf("the refusals left %d = %d + %d bytes in use", whole.Used(), first.Used(), second.Used())
	}
	second.Reserve(40, "plans")
	if first.Clear(); whole.Used() != 40 || whole.TakePeak() != 100 {
		t.Errorf("clearing one part left %d bytes in use, want 40", whole.Used())
	}
}

func TestCachesAreReclaimedOnlyAsNeeded(t *testing.T) {
	whole := NewBudget(100)
	cache, rows := whole.Part(100), whole.Part(100)
	cache.Reserve(90, "plans")
	whole.Reclaim = func() bool {
		n := min(30, cache.Used())
		cache.Release(n)
		return n > 0
	}
	if rows.Reserve(50, "rows"); cache.Used() != 30 || whole.Used() != 80 {
		t.Errorf("the cache holds %d bytes of %d, want 30 of 80", cache.Used(), whole.Used())
	}
	if err := try(func() { whole.Reserve(51, "rows") }); err == nil || whole.Used() != 50 {
		t.Errorf("got %v, with %d bytes in use", err, whole.Used())
	}
}

func TestTakePeak(t *testing.T) {
	b := NewBudget(100)
	b.Reserve(70, "rows")
	b.Release(50)
	if first, second := b.TakePeak(), b.TakePeak(); first != 70 || second != 20 {
		t.Errorf("got the peaks %d and %d, want 70 and 20", first, second)
	}
}

func TestCatch(t *testing.T) {
	errDisk := errors.New("disk")
	if err := try(func() { Fail(errDisk) }); err != errDisk {
		t.Errorf("got %v", err)
	}
	defer func() {
		if p := recover(); p != errDisk {
			t.Errorf("another panic came out as %v", p)
		}
	}()
	try(func() { panic(errDisk) })
}

func TestConcurrentUseStaysInsideTheBudget(t *testing.T) {
	b := NewBudget(3 * Cost[byte](mapFrom))
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for range 100 {
				try(func() { Free(b, Alloc[byte](b, mapFrom, "rows")) })
			}
		})
	}
	wg.Wait()
	if peak := b.TakePeak(); peak == 0 || peak > b.Limit() || b.Used() != 0 || len(b.mapped) != 0 {
		t.Errorf("the peak was %d of %d bytes, and %d are left in %d regions", peak, b.Limit(), b.Used(), len(b.mapped))
	}
}

func TestSizeString(t *testing.T) {
	for size, want := range map[Size]string{
		0: "0 B", 1023: "1023 B", 1024: "1 KiB", 1536: "1.5 KiB", 1000 << 10: "1000 KiB",
		32 << 20: "32 MiB", 256 << 20: "256 MiB", 3<<30 + 1<<28: "3.25 GiB", math.MaxInt64: "8 EiB",
	} {
		if got := size.String(); got != want {
			t.Errorf("%d bytes print as %q, want %q", int64(size), got, want)
		}
	}
}
