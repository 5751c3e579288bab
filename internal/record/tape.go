// Package record holds the active block: the rows of the extended Jacobian that
// a function has recorded and the engine has not yet taken.
//
// A row is a run of edges, each an operand's vertex number and the partial with
// respect to it. One counter numbers everything: the inputs come first, then one
// vertex that stands for all constants, and after that a row has the number of
// its last edge. The counter never goes back, so a vertex of an earlier run lies
// below the first input of this one.
package record

import "errors"

// The high bits of an edge's word describe the edge; the rest is the operand.
// Only detailed passes set the flags other than Last.
const (
	Last   uint64 = 1 << 63 // the edge ends its row
	Varies uint64 = 1 << 62 // the partial depends on the inputs
	Square uint64 = 1 << 61 // the row has a second partial in this operand alone
	Cross  uint64 = 1 << 60 // the row has a mixed partial in this operand and the one before

	Vertex = Cross - 1 // masks the operand
)

// MaxRow is the most edges in one row. Longer sums are chains of rows.
const MaxRow = 16

// CountRows returns the number of rows that end among the recorded words.
func CountRows(words []uint64) (rows int64) {
	for _, word := range words {
		rows += int64(word >> 63)
	}
	return rows
}

// Detail is what a pass needs to know about each operation.
type Detail uint8

const (
	// FirstOrder passes need first partials only. An operation with one active
	// operand records nothing, and generated code records a row per assignment.
	FirstOrder Detail = iota
	// Pattern passes record each nonlinear operation with its flags.
	Pattern
	// SecondOrder passes record second partials as well, where the tape has
	// room for them, and refuse an operation that has none.
	SecondOrder
	// Diagnosis passes record nothing. They look for the first NaN or Inf, and for
	// what may have lost a derivative.
	Diagnosis
)

// ErrStale reports a Var that does not belong to the run that uses it.
var ErrStale = errors.New("gradient: a tape.Var from an earlier run of the function, or from another evaluator, was used; " +
	"compute every Var anew from x, or keep its Value and wrap that in tape.Const")

// A Sink is the engine's side of a tape. An error from it aborts the run.
type Sink interface {
	// Full is called when a row does not fit. It takes rows from the tape,
	// gives it more room, or makes it passive.
	Full() error
	// Poll is called now and then while operations record nothing.
	Poll() error
}

// A Tape records one run of a function at a time.
type Tape struct {
	From    []uint64  // operand and flags of each edge; its length is the room in the block
	Partial []float64 // partial of each edge
	N       int       // edges recorded in the block
	Base    uint64    // vertex number of the block's first edge

	UntilPoll int  // operations that may record nothing before the next Poll
	Passive   bool // compute values only
	Outputs   int  // of the function

	// CompiledCalls counts the run's calls of functions that have compiled adjoints.
	// Overwritten says that one has left Vars in its inputs that look stale.
	CompiledCalls int
	Overwritten   bool

	Interpret bool   // a passive run must not use compiled code either
	Detail    Detail // FirstOrder whenever Passive is set

	// AnyOrder asks a SecondOrder pass for flags that hold at every order: a row is a
	// general function of each operand with Square, and at most linear in the others.
	AnyOrder bool

	// Second holds two numbers for each edge, valid as its flags say: the Square
	// and the Cross partial. It is nil where only the structure is wanted.
	Second []float64

	First uint64 // vertex number of the run's first input
	Sink  Sink
	Host  Host  // nil unless derivatives are being computed
	Err   error // why the run was aborted

	Outer *Tape // takes the rows of a nested tape

	Found   string  // the first NaN or Inf that a Diagnosis pass found
	Notices Notices // and what else it saw

	Doubts
}

// PollEvery is about a third of a millisecond of passive operations.
const PollEvery = 1 << 16

// Begin starts a run on n inputs. The tape has no room until its sink gives it some.
// It does not poll: nothing is there yet to catch an abort.
func (t *Tape) Begin(sink Sink, n int, detail Detail) {
	first := t.Base + uint64(t.N) + 1 // vertex 0 is what passive operations return
	*t = Tape{Sink: sink, Detail: detail, First: first, Base: first + uint64(n) + 1, UntilPoll: PollEvery}
}

// Nested returns a tape for the rest of t's run that passes its rows on to t. It
// never has room and is always detailed, so no operation takes a short cut on it.
func (t *Tape) Nested() *Tape {
	return &Tape{Outer: t, Detail: max(t.Detail, Pattern), First: t.First, Sink: t.Sink, Host: t.Host, UntilPoll: PollEvery}
}

// SetPassive makes the rest of the run passive.
func (t *Tape) SetPassive() {
	t.From, t.Partial, t.Second = nil, nil, nil
	t.Passive, t.Detail = true, FirstOrder
}

// End ends the run. Vars that outlive it can still compute values.
func (t *Tape) End() {
	t.SetPassive()
	t.Sink, t.Host, t.Outer, t.Err = nil, nil, nil, nil
}

// Advance drops the first n edges of the block from the count.
func (t *Tape) Advance(n int) {
	t.Base += uint64(n)
	t.N -= n
}

// Fits reports whether the block has room for n more edges.
func (t *Tape) Fits(n int) bool { return t.N+n <= len(t.From) }

// Row2 records a row of two edges, which must fit, and returns its vertex.
func (t *Tape) Row2(a uint64, da float64, b uint64, db float64) uint64 {
	n := t.N + 1
	from, partial := t.From, t.Partial
	from[n], from[n-1] = b|Last, a
	partial[n], partial[n-1] = db, da
	t.N = n + 1
	return t.Base + uint64(n)
}

// Row records a row of 1 to MaxRow edges and returns its vertex, or 0 if the
// tape is passive. second, unless nil, has two numbers per edge.
func (t *Tape) Row(from []uint64, partial, second []float64) uint64 {
	for !t.Fits(len(from)) {
		if t.Passive || t.Detail == Diagnosis {
			t.Skip()
			return 0
		}
		if t.Outer != nil {
			return t.Outer.nestedRow(from, partial, second)
		}
		t.check(t.Sink.Full())
	}
	for i, word := range from {
		t.From[t.N+i], t.Partial[t.N+i] = word, partial[i]
	}
	if t.Second != nil {
		copy(t.Second[2*t.N:], second)
	}
	t.N += len(from)
	t.From[t.N-1] |= Last
	return t.Base + uint64(t.N-1)
}

// nestedRow is Row without the flags that this pass has no use for.
func (t *Tape) nestedRow(from []uint64, partial, second []float64) uint64 {
	for i := 0; t.Detail == FirstOrder && i < len(from); i++ {
		from[i] &= Vertex
	}
	return t.Row(from, partial, second)
}

// Skip counts an operation that recorded nothing.
func (t *Tape) Skip() {
	t.UntilPoll--
	if t.UntilPoll < 0 {
		t.poll()
	}
}

// SkipIfPassive is Skip for the fast path of an operation. It counts the operation and
// returns true only if the tape is passive and no Poll is due.
func (t *Tape) SkipIfPassive() bool {
	if t.Passive && t.UntilPoll > 0 {
		t.UntilPoll--
		return true
	}
	return false
}

//go:noinline
func (t *Tape) poll() {
	t.UntilPoll = PollEvery
	if t.Sink != nil {
		t.check(t.Err)
		t.check(t.Sink.Poll())
	}
}

// Aborted is the panic that unwinds the function when its run cannot go on.
type Aborted struct{ Err error }

func (a Aborted) Error() string { return a.Err.Error() }

// Abort ends the run with err. The tape remembers it, so a function that
// recovers the panic cannot hide it.
func (t *Tape) Abort(err error) {
	if t.Sink != nil && t.Err == nil {
		t.Err = err
		t.SetPassive()
	}
	panic(Aborted{err})
}

func (t *Tape) check(err error) {
	if err != nil {
		t.Abort(err)
	}
}
