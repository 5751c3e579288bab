package linalg

import (
	"slices"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// An aside takes over a tape for a while, so that the engine sees nothing of what
// is recorded. A function that runs then can still use the Vars it has captured,
// since they point to the same tape. It is the tape's sink meanwhile.
type aside struct {
	Pass
	other  record.Tape // the state that the tape is not in
	charge *workspace  // for what is recorded
}

// asideFirst is beyond the vertex numbers of any run.
const asideFirst = record.Vertex / 2

// begin starts a run on n inputs, which lasts until resume.
func (a *aside) begin(p Pass, n int) {
	t := p.tape()
	a.Pass, a.other = p, *t
	*t = record.Tape{Base: max(asideFirst, t.Base+uint64(t.N))}
	t.Begin(a, n, record.FirstOrder)
	t.UntilPoll, t.Interpret = a.other.UntilPoll, a.other.Interpret
}

// resume gives the tape back. It must be deferred, for a run that is aborted.
func (a *aside) resume() {
	t := a.tape()
	a.other.UntilPoll = t.UntilPoll
	a.swap()
	if err := a.other.Err; err != nil && t.Err == nil {
		t.Err = err
		t.SetPassive()
	}
}

func (a *aside) swap() {
	t := a.tape()
	*t, a.other = a.other, *t
}

func (a *aside) Poll() error {
	a.swap()
	defer a.swap()
	if sink := a.tape().Sink; sink != nil {
		return sink.Poll()
	}
	return nil
}

// edgeBytes is what an edge takes: on the tape, in the copy made as it grows, and in a jacobian's sweeps.
const edgeBytes = 16 + 8 + 24

func (a *aside) Full() error {
	t := a.tape()
	more := max(2*record.MaxRow, len(t.From)/2)
	if !a.take(edgeBytes * int64(more)) {
		t.SetPassive()
		return nil
	}
	t.From = slices.Concat(t.From, make([]uint64, more))
	t.Partial = slices.Concat(t.Partial, make([]float64, more))
	if more < 1<<12 {
		return nil
	}
	return a.Poll()
}

func (a *aside) take(bytes int64) bool {
	a.swap()
	defer a.swap()
	return a.charge.take(bytes)
}

// Suspend stops the recording of the pass until the function that it returns is
// called, which must be deferred.
func (p Pass) Suspend() (resume func()) {
	if !p.Records() {
		return func() {}
	}
	a := new(aside)
	a.begin(p, 0)
	p.tape().SetPassive()
	return a.resume
}

// values returns the residual at x, and records nothing.
func (p Pass) values(x []float64, residual tape.VectorFunc) []float64 {
	defer p.Suspend()()
	r := make([]tape.Var, len(x))
	residual(r, Constants(x))
	return Values(r)
}
