package tape_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

var (
	nan     = math.NaN()
	inf     = math.Inf(1)
	negZero = math.Copysign(0, -1)
)

// A sink is the simplest engine: it keeps every edge, and then carries dense
// derivatives forwards through them.
type sink struct {
	tape record.Tape
	room int          // edges per block; 0 makes the run passive
	poll func() error // may be nil

	from            []uint64
	partial, second []float64
}

func newSink() *sink { return &sink{room: 256} }

func (s *sink) Poll() error {
	if s.poll == nil {
		return nil
	}
	return s.poll()
}

func (s *sink) Full() error {
	t := &s.tape
	for _, word := range t.From[:t.N] {
		if word&record.Vertex < t.First {
			return record.ErrStale
		}
	}
	s.from = append(s.from, t.From[:t.N]...)
	s.partial = append(s.partial, t.Partial[:t.N]...)
	s.second = append(s.second, t.Second[:2*t.N]...)
	t.Advance(t.N)
	t.From, t.Partial, t.Second = make([]uint64, s.room), make([]float64, s.room), make([]float64, 2*s.room)
	return nil
}

// record runs f at x and returns its value, or the error that aborted it.
func (s *sink) record(f tape.Func, detail record.Detail, x ...float64) (value float64, err error) {
	t := &s.tape
	s.from, s.partial, s.second = nil, nil, nil
	t.Begin(s, len(x), detail)
	defer t.End()
	defer func() {
		switch p := recover().(type) {
		case nil:
		case record.Aborted:
			err = p.Err
		default:
			panic(p)
		}
	}()
	recording := s.room > 0 && detail != record.Diagnosis
	if recording {
		s.Full()
	} else if detail != record.Diagnosis {
		t.SetPassive()
	}
	y := []float64{0}
	tape.Run(t, func(y, x []tape.Var) { y[0] = f(x) }, make([]tape.Var, len(x)+1), y, x)
	err = t.Err
	if err == nil && recording {
		err = s.Full()
	}
	return y[0], err
}

// A jet is a value with its derivatives, and the structure of those.
type jet struct {
	value   float64
	grad    []float64
	hess    []float64 // row-major
	depends []bool    // the structure of grad
	bends   []bool    // the structure of hess
}

func newJet(n int) jet {
	return jet{grad: make([]float64, n), hess: make([]float64, n*n), depends: make([]bool, n), bends: make([]bool, n*n)}
}

// times is a product in which a zero factor wins.
func times(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

// addOuter adds c·∇a·∇bᵀ to the Hessian.
func (j jet) addOuter(c float64, a, b jet) {
	for k := range j.hess {
		row, col := k/len(j.grad), k%len(j.grad)
		j.hess[k] += times(times(c, a.grad[row]), b.grad[col])
		j.bends[k] = j.bends[k] || a.depends[row] && b.depends[col]
	}
}

// derive returns the derivatives of the last recorded row in the n inputs.
func (s *sink) derive(n int) jet {
	jets := make([]jet, n+1+len(s.from))
	for i := range n + 1 {
		jets[i] = newJet(n)
		if i < n {
			jets[i].grad[i], jets[i].depends[i] = 1, true
		}
	}
	row, before := newJet(n), jet{}
	for k, word := range s.from {
		operand := jets[word&record.Vertex-s.tape.First]
		for i := range row.grad {
			row.grad[i] += times(s.partial[k], operand.grad[i])
			row.depends[i] = row.depends[i] || operand.depends[i]
		}
		for i := range row.hess {
			row.hess[i] += times(s.partial[k], operand.hess[i])
			row.bends[i] = row.bends[i] || operand.bends[i]
		}
		if word&record.Square != 0 {
			row.addOuter(s.second[2*k], operand, operand)
		}
		if word&record.Cross != 0 {
			row.addOuter(s.second[2*k+1], operand, before)
			row.addOuter(s.second[2*k+1], before, operand)
		}
		before = operand
		if word&record.Last != 0 {
			jets[n+1+k], row = row, newJet(n)
		}
	}
	return jets[len(jets)-1]
}

func (s *sink) jet(t testing.TB, f tape.Func, detail record.Detail, x ...float64) jet {
	t.Helper()
	value, err := s.record(f, detail, x...)
	if err != nil {
		t.Fatal(err)
	}
	j := s.derive(len(x))
	j.value = value
	return j
}

// careful is jet as an evaluator does it: balanced, if the first try has a NaN.
func careful(t testing.TB, f tape.Func, detail record.Detail, x ...float64) jet {
	t.Helper()
	j := newSink().jet(t, f, detail, x...)
	if slices.ContainsFunc(j.grad, math.IsNaN) || detail == record.SecondOrder && slices.ContainsFunc(j.hess, math.IsNaN) {
		return newSink().jet(t, balanced(f), detail, x...)
	}
	return j
}

func balanced(f tape.Func) tape.Func {
	return func(x []tape.Var) tape.Var {
		var y [1]tape.Var
		tape.Balanced(func(y, x []tape.Var) { y[0] = f(x) })(y[:], x)
		return y[0]
	}
}

func firstOrder(t testing.TB, f tape.Func, x ...float64) jet {
	t.Helper()
	return careful(t, f, record.FirstOrder, x...)
}

func secondOrder(t testing.TB, f tape.Func, x ...float64) jet {
	t.Helper()
	return careful(t, f, record.SecondOrder, x...)
}

var recordingDetails = []record.Detail{record.FirstOrder, record.Pattern, record.SecondOrder}

// sameBits counts all NaNs as one.
func sameBits(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

// within reports whether got is want, give or take so many ulps of scale.
func within(got, want, ulps, scale float64) bool {
	if math.IsInf(want, 0) || math.IsNaN(want) {
		return sameBits(got, want)
	}
	return math.Abs(got-want) <= ulps*max(0x1p-52*math.Abs(scale), math.SmallestNonzeroFloat64)
}

func nearly(a, b float64) bool { return within(a, b, 4, b) }
