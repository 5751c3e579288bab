package adjoint

import (
	"cmp"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/store"
	"github.com/tapefold/tapefold/tape"
)

// Traits are what the generator has found out about a function.
type Traits struct {
	// Writes says that it writes memory that outlives it, so a forward sweep that
	// is repeated must run to its end. Remembers says that it may also go otherwise
	// for that, so none can be repeated.
	Writes, Remembers bool
	// Overwrites lists the inputs that it writes, and Retains says that it may keep one.
	Overwrites []int
	Retains    bool
	// ReadsAll says that it seems to read all the elements of its inputs. If it
	// does not, Light says that it may well take less time than reading them.
	ReadsAll, Light bool
	// MayCache says that it can decide to leave its scratch space as it is.
	MayCache bool
	// Matrices says that it calls rules whose zero factors do not win over Inf.
	Matrices bool
}

// A Sweep is one run of a function's compiled code.
type Sweep struct {
	// Top is the top of the stack, whenever the code does not have it in a variable.
	Top Cursor
	// Careful says that the reverse sweep must let a zero factor win over Inf and NaN.
	Careful bool

	due atomic.Bool
	chunk
	addresses
	*shadows
	call    *call
	stack   *store.Stack // nil if only the value is wanted
	chunks  int          // below the current one
	kept    [][]float64
	inputs  [][]float64
	refs    []Ref // of the inputs
	failure error // of the stack, at the turn
	faded   bool  // see Over
}

// A call is the state of Run, which is kept for the next.
type call struct {
	Traits
	tape   *record.Tape
	sweeps func(*Sweep) float64
	inputs [][]tape.Var

	first, again Sweep
	rewrite      func() error // forwardAgain, bound once
	timer        *time.Timer
	shadows
	scratch
	reserve  int64 // of the budget, for all but the stack
	partials [][]float64
	island   *island
}

// pollInterval is how long a sweep runs before it asks whether to go on.
const pollInterval = 2 * time.Millisecond

func newCall() *call {
	c := new(call)
	c.first.call, c.again.call, c.rewrite = c, c, c.forwardAgain
	c.first.shadows, c.again.shadows = &c.shadows, &c.shadows
	first, again := &c.first.due, &c.again.due
	c.timer = time.AfterFunc(pollInterval, func() { first.Store(true); again.Store(true) })
	return c
}

// valueCalls serves runs that want no derivative, which have no budget.
var valueCalls = sync.Pool{New: func() any { return newCall() }}

// isWasteful reports whether the row of a call, which has an entry for each input,
// may cost more than it saves. It would fill a row of a sparse Jacobian, and many
// calls that each read a few inputs would take quadratic time.
func (tr Traits) isWasteful(t *record.Tape, inputs int) bool {
	switch {
	case tr.ReadsAll:
		return false
	case t.Outputs > 1:
		return inputs > 10
	}
	return tr.Light && inputs > 64 && t.CompiledCalls > 4
}

// unaligned says whether the processor can read the stack's floats at any address.
var unaligned = runtime.GOARCH != "arm" && !strings.HasPrefix(runtime.GOARCH, "mips")

// Run returns the result of a function of the inputs, whose compiled code sweeps
// calls. It returns false, having done nothing, if the pass must record each operation.
func Run(traits Traits, sweeps func(*Sweep) float64, inputs ...[]tape.Var) (result tape.Var, ok bool) {
	t := tape.CompiledInputs(inputs)
	if t == nil {
		return result, false
	}
	count := 0
	for _, input := range inputs {
		count += len(input)
	}
	t.Notices.Generated = true
	t.CompiledCalls++
	switch {
	case t.Detail != record.FirstOrder || t.Interpret || !unaligned,
		traits.isWasteful(t, count),
		traits.Overwrites != nil && overlap(inputs):
		return result, false
	case t.Passive:
		c := valueCalls.Get().(*call)
		defer valueCalls.Put(c)
		defer c.end()
		c.begin(traits, t, sweeps, inputs)
		return c.value()
	case t.Host == nil:
		return result, false
	}
	c, _ := (*t.Host.Cache()).(*call)
	if c == nil {
		c = newCall()
		*t.Host.Cache() = c
	}
	defer c.end()
	c.begin(traits, t, sweeps, inputs)
	return c.gradient(count)
}

func (c *call) begin(traits Traits, t *record.Tape, sweeps func(*Sweep) float64, inputs [][]tape.Var) {
	c.Traits, c.tape, c.sweeps, c.inputs = traits, t, sweeps, append(c.inputs[:0], inputs...)
}

// end lets go of the user's memory.
func (c *call) end() {
	clear(c.inputs)
	c.tape, c.sweeps = nil, nil
	c.first.forget()
	c.again.forget()
	c.scratch.forget()
}

func (s *Sweep) forget() {
	clear(s.kept)
	clear(s.inputs)
	s.kept, s.inputs, s.stack, s.chunk, s.Top = s.kept[:0], s.inputs[:0], nil, chunk{}, Cursor{}
}

// declined is the panic of [Sweep.Decline] where only the value is wanted.
type declined struct{}

// Decline gives the call up to the code that records, which can say what is wrong.
func (s *Sweep) Decline() {
	if s.IsValue() {
		panic(declined{})
	}
	s.call.tape.Abort(record.ErrRecordInstead)
}

func (c *call) value() (result tape.Var, ok bool) {
	defer func() {
		if p := recover(); p != nil && p != (declined{}) {
			panic(p)
		}
	}()
	s := &c.first
	s.addresses = addresses{}
	for _, input := range c.inputs {
		s.inputs = append(s.inputs, valuesOf(make([]float64, len(input)), input))
	}
	value := c.sweeps(s)
	if s.Due() {
		s.Poll()
	}
	c.overwrite(c.tape)
	return tape.CompiledValue(c.tape, value), true
}

func valuesOf(dst []float64, input []tape.Var) []float64 {
	switch { // A function may tell no slice from an empty one, as gonum's do with weights.
	case input == nil:
		return nil
	case len(input) == 0:
		return []float64{}
	}
	dst = dst[:len(input):len(input)]
	for i := range input {
		dst[i] = input[i].Value()
	}
	return dst
}

// overwrite gives the inputs that the function writes their new values, on a tape that is passive.
func (c *call) overwrite(t *record.Tape) {
	for _, k := range c.Overwrites {
		for i, v := range c.first.inputs[k] {
			c.inputs[k][i] = tape.CompiledValue(t, v)
		}
	}
}

// gradient runs the sweeps, and again if their adjoints need more room or more care.
func (c *call) gradient(inputs int) (tape.Var, bool) {
	t, again := c.tape, c.rewrite
	if c.Remembers {
		again = nil
	}
	limit := t.Host.Budget().Limit()
	c.reserve = max(c.reserve, limit/32+bookkeeping+int64(inputs)*24)
	c.first.Careful = false
	for {
		stack := t.Host.Lend(inputs+inputs/(record.MaxRow-1)+1, c.reserve, again)
		if stack == nil {
			return tape.Var{}, false
		}
		var value float64
		err := mem.Try(func() { value = c.sweep(stack) })
		short, _ := err.(*mem.Shortage)
		switch {
		case short != nil && short.What == what && !c.Remembers && c.reserve < limit:
			c.reserve = max(2*c.reserve, t.Host.Budget().Used()*3/2)
		case errors.Is(err, store.ErrDiffers) && c.Writes:
			t.Abort(record.ErrRecordInstead)
		case err != nil:
			c.reserve = 0
			t.Host.Return(err)
			t.Abort(err) // the tape keeps the error that Return has given it, if any
		case !c.hasNaN() || c.first.Careful && (!c.Matrices || math.IsNaN(value)):
			t.Host.Return(nil)
			return c.record(value), true
		case c.Remembers || c.first.Careful:
			t.Abort(record.ErrRecordInstead)
		default:
			c.first.Careful = true
		}
		t.Host.Return(nil)
	}
}

// sweep returns the function's value, and leaves its partials in c.partials.
func (c *call) sweep(stack *store.Stack) float64 {
	c.shadows.reset(c.tape.Host.Budget())
	c.scratch.forget()
	s := &c.first
	s.begin(stack, nil)
	s.faded = false
	value := c.sweeps(s)
	mem.Check(s.failure)
	c.partials = c.partials[:0]
	for k, ref := range s.refs {
		c.partials = append(c.partials, s.Shadow(ref)[:len(c.inputs[k])])
	}
	c.doubtFaded()
	if c.scratch.isStale(s) {
		s.Decline()
	}
	return value
}

// begin prepares a forward sweep. If there are values of the inputs that are not written, it shares them.
func (s *Sweep) begin(stack *store.Stack, shared [][]float64) {
	c := s.call
	s.forget()
	s.stack, s.addresses, s.chunks, s.refs, s.failure = stack, addresses{}, 0, s.refs[:0], nil
	for k, input := range c.inputs {
		switch {
		case shared != nil && !slices.Contains(c.Overwrites, k):
			s.inputs = append(s.inputs, shared[k])
		case c.Retains:
			s.inputs = append(s.inputs, valuesOf(make([]float64, len(input)), input))
		default:
			s.inputs = append(s.inputs, valuesOf(s.Temp(len(input)), input))
		}
		s.refs = append(s.refs, s.Alloc(len(input)))
	}
	s.Top = s.open()
}

// forwardAgain writes the stack once more, while the reverse sweep waits.
func (c *call) forwardAgain() (err error) {
	defer func() {
		for _, k := range c.Overwrites {
			c.again.Release(c.again.inputs[k])
		}
		if p := recover(); p != nil && p != (enough{}) {
			panic(p)
		}
	}()
	c.again.begin(c.first.stack, c.first.inputs)
	c.sweeps(&c.again)
	return nil
}

func (c *call) hasNaN() bool {
	return slices.ContainsFunc(c.partials, func(partials []float64) bool {
		for _, d := range partials {
			if d != d {
				return true
			}
		}
		return false
	})
}

// record returns the result, as one row.
func (c *call) record(value float64) tape.Var {
	t := c.tape
	result, ok := tape.CompiledRow(t, value, c.inputs, c.partials)
	if !ok {
		t.Abort(record.ErrRecordInstead)
	}
	if c.Overwrites != nil {
		// Their derivatives are not known. If they are used after all, they look stale.
		c.overwrite(&record.Tape{Passive: true})
		t.Overwritten = true
	}
	return result
}

// IsValue reports whether only the function's value is wanted.
func (s *Sweep) IsValue() bool { return s.stack == nil }

// Input returns the values of the k-th input.
func (s *Sweep) Input(k int) []float64 { return s.inputs[k] }

// InputAt returns the address of the k-th input's adjoints.
func (s *Sweep) InputAt(k int) Ref { return s.refs[k] }

// Turn ends the forward sweep at top, and reports whether the reverse one is to
// follow, from Top.
func (s *Sweep) Turn(top Cursor) bool {
	s.seal(top)
	if s != &s.call.first {
		return false
	}
	s.call.scratch.compare()
	s.failure = s.stack.Rewind()
	if s.failure == nil {
		s.Top = s.previous()
	}
	return s.failure == nil
}

// Due reports whether it is time for Poll.
func (s *Sweep) Due() bool { return s.due.Load() }

// Poll ends the run if it has been cancelled, and reports progress.
func (s *Sweep) Poll() {
	t := s.call.tape
	if s.due.Load() {
		s.due.Store(false)
		s.call.timer.Reset(pollInterval)
	}
	var err error
	if s.IsValue() {
		err = t.Sink.Poll()
	} else {
		err = t.Host.Poll()
	}
	if err != nil {
		t.Abort(err)
	}
}

// Is reports whether an interface holds a T.
func Is[T any](v any) bool {
	_, ok := v.(T)
	return ok
}

// Order returns the indices of v, in the order in which sorting would leave its elements.
func Order(v []float64) []int {
	order := make([]int, len(v))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(v[i], v[j]) })
	return order
}
