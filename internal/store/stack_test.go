package store

import (
	"bytes"
	"errors"
	"runtime"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/spill"
)

var codecs = []spill.Codec{spill.S2, spill.Zstd, spill.None}

// tightStack returns a stack whose budget is just what it was promised, and
// checks at the end of the test that it gives all of it back.
func tightStack(t testing.TB, d *Disk, c Config) *Stack {
	c.What = "the test's bytes"
	b := mem.NewBudget(c.Quota + Overhead(c, d != nil))
	s := NewStack(b, d, c)
	t.Cleanup(func() {
		if err := s.Close(); err != nil || b.Used() != 0 {
			t.Errorf("Close returned %v and left %d bytes of the budget in use", err, b.Used())
		}
	})
	return s
}

func tempDisk(t testing.TB) *Disk { return NewDisk(spill.Settings{Dir: t.TempDir()}) }

// fill pushes data in pieces of the given size, and rewinds.
func fill(s *Stack, data []byte, piece int) error {
	for ; len(data) > 0; data = data[min(piece, len(data)):] {
		if err := s.Push(data[:min(piece, len(data))]); err != nil {
			return err
		}
	}
	return s.Rewind()
}

// drain pops all of dst in pieces of the given size.
func drain(s *Stack, dst []byte, piece int) error {
	for end := len(dst); end > 0; end -= piece {
		if err := s.Pop(dst[max(0, end-piece):end]); err != nil {
			return err
		}
	}
	return nil
}

var errDiffers = errors.New("popped other bytes than were pushed")

// roundTrip resets s, sends data through it, and compares.
func roundTrip(s *Stack, data []byte) error {
	if err := s.Reset(); err != nil {
		return err
	}
	if err := fill(s, data, 10_000); err != nil {
		return err
	}
	got := make([]byte, len(data))
	if err := drain(s, got, 7_001); err != nil {
		return err
	}
	if !bytes.Equal(got, data) {
		return errDiffers
	}
	return nil
}

func TestStackReturnsWhatWasPushed(t *testing.T) {
	sources := map[int][]byte{}
	chunks := []int{256, 264, 4096, overlapChunk, 3 * overlapChunk}
	for _, chunk := range chunks {
		sources[chunk] = mixedBytes(12 * chunk)
	}
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		c := Config{
			Chunk:  rapid.SampledFrom(chunks).Draw(t, "chunk"),
			Floats: rapid.Bool().Draw(t, "floats"),
			Codec:  rapid.SampledFrom(codecs).Draw(t, "codec"),
		}
		c.Quota = int64(rapid.IntRange(0, 60).Draw(t, "quarters of quota") * c.Chunk / 4)
		b := mem.NewBudget(c.Quota + Overhead(c, true))
		disk := NewDisk(spill.Settings{Dir: dir})
		s := NewStack(b, disk, c)
		defer s.Close()

		for range 2 {
			data := sources[c.Chunk]
			data = data[rapid.IntRange(0, len(data)/8).Draw(t, "skipped words")*8:]
			piece := rapid.SampledFrom([]int{13, c.Chunk - 1, c.Chunk, 5 * c.Chunk / 2})
			for rest := data; len(rest) > 0; {
				s.SetCompress(rapid.Bool().Draw(t, "compress"))
				n := min(len(rest), piece.Draw(t, "push"))
				if err := s.Push(rest[:n]); err != nil {
					t.Fatal(err)
				}
				rest = rest[n:]
			}
			// The first reading stops half-way.
			for _, from := range []int{len(data) / 2, 0} {
				got := make([]byte, len(data)-from)
				if err := errors.Join(s.Rewind(), drain(s, got, piece.Draw(t, "pop"))); err != nil {
					t.Fatal(err)
				}
				if !bytes.Equal(got, data[from:]) {
					t.Fatal(errDiffers)
				}
			}
			if s.Held() > c.Quota || s.Spilled() != disk.used.Load() {
				t.Fatalf("holds %d bytes of %d, and reports %d on disk of %d", s.Held(), c.Quota, s.Spilled(), disk.used.Load())
			}
			if err := s.Reset(); err != nil || s.Held() != 0 || s.Spilled() != 0 || disk.used.Load() != 0 {
				t.Fatalf("Reset returned %v and left %d bytes held, %d spilled", err, s.Held(), disk.used.Load())
			}
		}
		if err := s.Close(); err != nil || b.Used() != 0 {
			t.Fatalf("Close returned %v and left %d bytes in use", err, b.Used())
		}
	})
}

func TestFullDoesNotDependOnHistory(t *testing.T) {
	for _, codec := range codecs {
		s := tightStack(t, nil, Config{Chunk: overlapChunk, Quota: 300_000, Floats: true, Codec: codec})
		data := mixedBytes(1 << 20)
		fillUp := func() (pushed int, held int64) {
			s.Reset()
			for ; ; pushed += 1000 {
				if err := s.Push(data[pushed : pushed+1000]); mem.IsShortage(err) {
					return pushed, s.Held()
				} else if err != nil {
					t.Fatal(err)
				}
			}
		}
		pushed, held := fillUp()
		if held < 200_000 {
			t.Errorf("%v: full at %d bytes of a quota of 300000", codec, held)
		}
		if err := s.Rewind(); !mem.IsShortage(err) {
			t.Errorf("%v: Rewind of a stack that overflowed returned %v", codec, err)
		}
		if err := roundTrip(s, randomBytes(200_000)); err != nil {
			t.Fatal(err)
		}
		if pushed2, held2 := fillUp(); pushed2 != pushed || held2 != held {
			t.Errorf("%v: full after %d bytes with %d held, but at first after %d with %d", codec, pushed2, held2, pushed, held)
		}
	}
}

func TestQuotaIsACeiling(t *testing.T) {
	c := Config{Chunk: 4096, Quota: 1 << 40}
	s := tightStack(t, nil, c)
	if s.budget.Used() != 0 {
		t.Errorf("a new stack takes %d bytes", s.budget.Used())
	}
	s.SetCompress(false)
	if err := roundTrip(s, make([]byte, 1<<20)); err != nil {
		t.Fatal(err)
	}
	if used := s.budget.Used(); s.Held() < 1<<20-4096 || used > 1<<20*16/10 || s.stage != nil {
		t.Errorf("1 MiB stored plainly holds %d bytes and takes %d; staged: %t", s.Held(), used, s.stage != nil)
	}
}

func TestWarmAllocationsDoNotGrow(t *testing.T) {
	// S2 keeps its tables in a sync.Pool, which the race detector empties at random.
	s := tightStack(t, tempDisk(t), Config{Chunk: overlapChunk, Quota: 1 << 18, Codec: spill.None})
	allocs := func(n int) float64 {
		data := make([]byte, n)
		return testing.AllocsPerRun(3, func() {
			if err := errors.Join(s.Reset(), fill(s, data, 10_000), drain(s, data, 10_000)); err != nil {
				t.Fatal(err)
			}
		})
	}
	if short, long := allocs(1<<19), allocs(1<<23); long > short+10 {
		t.Errorf("%v allocations for 16 chunks, %v for 256", short, long)
	}
}

func TestIdleStackHasNoGoroutine(t *testing.T) {
	before := runtime.NumGoroutine()
	s := tightStack(t, tempDisk(t), Config{Chunk: overlapChunk, Floats: true, Codec: spill.Zstd})
	if err := fill(s, mixedBytes(1<<19), 10_000); err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(10 * time.Second); runtime.NumGoroutine() > before; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%d goroutines, and %d before", runtime.NumGoroutine(), before)
		}
	}
}

func TestStackSurvivesAnExceededBudget(t *testing.T) {
	c := Config{Chunk: overlapChunk, Quota: 1 << 17, Floats: true}
	data := mixedBytes(1 << 19)
	for short := int64(20_000); short < c.Quota+Overhead(c, true); short += 20_000 {
		s := tightStack(t, tempDisk(t), c)
		s.budget.Reserve(short, "something else")
		err := func() (err error) {
			defer mem.Catch(&err)
			return roundTrip(s, data)
		}()
		if _, ok := errors.AsType[*mem.Shortage](err); !ok {
			t.Errorf("%d bytes short: got %v", short, err)
		}
		s.budget.Release(short)
		if err := roundTrip(s, data); err != nil {
			t.Errorf("after being %d bytes short: %v", short, err)
		}
	}
}

func TestCallsOutOfOrder(t *testing.T) {
	s := tightStack(t, nil, Config{Chunk: 256, Quota: 4096})
	p := make([]byte, 600)
	for want, calls := range map[error]func() error{
		errNotRewound: func() error { return errors.Join(s.Push(p), s.Pop(p)) },
		errRewound:    func() error { return errors.Join(s.Push(p), s.Rewind(), s.Push(p[:1])) },
		errBottom:     func() error { return errors.Join(s.Push(p[1:]), s.Rewind(), s.Pop(p)) },
	} {
		if err := errors.Join(s.Reset(), calls()); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
