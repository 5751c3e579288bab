package record

import (
	"errors"
	"slices"
	"testing"
)

// hooks is a Sink made of functions, either of which may be nil.
type hooks struct{ full, poll func() error }

func (h *hooks) Full() error { return call(h.full) }
func (h *hooks) Poll() error { return call(h.poll) }

func call(hook func() error) error {
	if hook == nil {
		return nil
	}
	return hook()
}

func begin(sink Sink, inputs, room int) *Tape {
	t := new(Tape)
	t.Begin(sink, inputs, FirstOrder)
	t.From, t.Partial = make([]uint64, room), make([]float64, room)
	return t
}

// aborted returns the error with which f aborts its run, or nil.
func aborted(f func()) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = p.(Aborted).Err
		}
	}()
	f()
	return nil
}

func TestRowsAreNumberedByTheirLastEdge(t *testing.T) {
	tape := begin(&hooks{}, 2, 5)
	x, y := tape.First, tape.First+1
	if x == 0 || tape.Base != y+2 {
		t.Fatalf("the inputs start at %d and the rows at %d", x, tape.Base)
	}
	a := tape.Row2(x, 1, y, 2)
	b := tape.Row([]uint64{a | Varies, x, y}, []float64{3, 4, 5}, nil)
	if a != tape.Base+1 || b != tape.Base+4 {
		t.Errorf("the rows are %d and %d past the base, want 1 and 4", a-tape.Base, b-tape.Base)
	}
	if !slices.Equal(tape.From, []uint64{x, y | Last, a | Varies, x, y | Last}) || !slices.Equal(tape.Partial, []float64{1, 2, 3, 4, 5}) {
		t.Errorf("recorded %x and %v", tape.From, tape.Partial)
	}
	if !tape.Fits(0) || tape.Fits(1) {
		t.Error("the block should be just full")
	}
}

func TestSecondPartialsLieBesideTheirEdges(t *testing.T) {
	tape := begin(&hooks{}, 1, 3)
	tape.Second = make([]float64, 6)
	x := tape.First
	tape.Row([]uint64{x}, []float64{1}, nil)
	tape.Row([]uint64{x | Square, x | Cross}, []float64{1, 1}, []float64{5, 6, 7, 8})
	if !slices.Equal(tape.Second, []float64{0, 0, 5, 6, 7, 8}) {
		t.Errorf("got %v", tape.Second)
	}
}

func TestNumberingDoesNotDependOnBlocks(t *testing.T) {
	for _, room := range []int{3, 4, 7, 100} {
		sink := new(hooks)
		tape := begin(sink, 1, room)
		// The sink takes one edge a time, so Row may have to ask again.
		sink.full = func() error { tape.Advance(1); return nil }
		x, base := tape.First, tape.Base
		for i := range uint64(10) {
			if got := tape.Row([]uint64{x, x, x}, make([]float64, 3), nil); got != base+3*i+2 {
				t.Fatalf("room %d: row %d is %d past the base", room, i, got-base)
			}
		}
	}
}

func TestEarlierRunsLieBelowTheFirstInput(t *testing.T) {
	tape := begin(&hooks{}, 3, 2)
	last := tape.Row2(tape.First, 1, tape.First, 1)
	for _, inputs := range []int{0, 5, 0} {
		tape.End()
		tape.Begin(&hooks{}, inputs, Pattern)
		if tape.First <= last || tape.N != 0 || tape.Passive || tape.Detail != Pattern {
			t.Errorf("after the vertex %d, a run begins as %+v", last, tape)
		}
		last = tape.First + uint64(inputs)
	}
}

func TestSinkMayMuteTheTape(t *testing.T) {
	sink := new(hooks)
	tape := begin(sink, 1, 0)
	tape.Detail = SecondOrder
	sink.full = func() error { tape.SetPassive(); return nil }
	if v := tape.Row([]uint64{tape.First}, []float64{1}, nil); v != 0 || !tape.Passive || tape.Detail != FirstOrder {
		t.Errorf("got the vertex %d from %+v", v, tape)
	}
}

func TestPassesThatRecordNothingPoll(t *testing.T) {
	for name, prepare := range map[string]func(*Tape){"passive": (*Tape).SetPassive, "diagnose": func(t *Tape) { t.Detail = Diagnosis }} {
		polls := 0
		tape := begin(&hooks{
			full: func() error { return errors.New("asked for room") },
			poll: func() error { polls++; return nil },
		}, 1, 0)
		prepare(tape)
		for range 3*PollEvery + 10 {
			tape.Row([]uint64{tape.First}, []float64{1}, nil)
		}
		if polls != 3 {
			t.Errorf("%s: %d polls, want 3", name, polls)
		}
	}
}

func TestAbortCannotBeHidden(t *testing.T) {
	errFull := errors.New("full")
	tape := begin(&hooks{full: func() error { return errFull }}, 1, 0)
	row := func() { tape.Row([]uint64{tape.First}, []float64{1}, nil) }
	if err := aborted(row); err != errFull {
		t.Fatalf("got %v", err)
	}
	// The function has recovered and carries on.
	aborted(func() { tape.Abort(ErrStale) })
	if tape.Err != errFull {
		t.Errorf("the tape remembers %v, want the first error", tape.Err)
	}
	spin := func() {
		for range 2 * PollEvery {
			row()
		}
	}
	if err := aborted(spin); err != errFull {
		t.Errorf("carrying on gave %v", err)
	}

	tape.End()
	if err := aborted(spin); err != nil || tape.Err != nil {
		t.Errorf("after the run: got %v, and the tape remembers %v", err, tape.Err)
	}
}
