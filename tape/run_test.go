package tape_test

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// everyOperation returns the elementals and the operations on slices.
func everyOperation() map[string]function {
	ones := slices.Repeat(numbers{1}, 4)
	all := maps.Clone(functions)
	for name, f := range map[string]tape.Func{
		"Sum":     tape.Sum,
		"Linear":  func(x []tape.Var) tape.Var { return tape.Linear(ones[:2], x) },
		"Dot":     func(x []tape.Var) tape.Var { return tape.Dot(x[:1], x[1:]) },
		"Custom2": func(x []tape.Var) tape.Var { return tape.Custom2(1, x, ones[:2], ones) },
	} {
		all[name] = function{operands: 2, onVar: f, structure: "u v"}
	}
	for n, structure := range []string{"u", "u v", "u v w", "u v w x"} {
		all["Assign "+structure] = function{operands: n + 1, structure: structure, onVar: func(x []tape.Var) tape.Var {
			if v, ok := assign(1, x, ones); ok {
				return v
			}
			return tape.Sum(x)
		}}
	}
	return all
}

func TestStaleVarsAreRefused(t *testing.T) {
	var kept tape.Var
	keep := func(x []tape.Var) tape.Var { kept = tape.Sin(x[0]).Mul(x[0]); return kept }
	for origin, makeStale := range map[string]func(s *sink){
		"an earlier run":    func(s *sink) { s.record(keep, record.FirstOrder, 1) },
		"another evaluator": func(*sink) { newSink().record(keep, record.FirstOrder, 1) },
		"a passive run": func(s *sink) {
			s.room = 0
			s.record(keep, record.FirstOrder, 1)
			s.room = 16
		},
		"between runs": func(s *sink) {
			s.record(keep, record.FirstOrder, 1)
			kept = tape.Exp(kept).Add(kept)
		},
	} {
		for name, f := range everyOperation() {
			for i := range f.operands {
				if !slices.Contains([]byte(f.structure), "uvwx"[i]) {
					continue // Only the operand's value is used.
				}
				for _, detail := range recordingDetails {
					s := &sink{room: 16}
					makeStale(s)
					use := func(x []tape.Var) tape.Var { x[i] = kept; return f.onVar(x) }
					if _, err := s.record(use, detail, make(numbers, f.operands)...); !errors.Is(err, record.ErrStale) {
						t.Errorf("%s, detail %d, with operand %d from %s: got the error %v", name, detail, i, origin, err)
					}
				}
			}
		}
	}
}

func TestConstantsMayBeKept(t *testing.T) {
	s, kept := newSink(), tape.Const(1)
	for _, want := range []float64{2, 4, 8} {
		got := s.jet(t, func(x []tape.Var) tape.Var { kept = kept.Add(kept); return kept.Mul(x[0]) }, record.FirstOrder, 1)
		if got.grad[0] != want {
			t.Errorf("got the slope %v, want %v", got.grad[0], want)
		}
	}
}

func TestVarsComputeValuesAfterTheirRun(t *testing.T) {
	var kept tape.Var
	secondOrder(t, func(x []tape.Var) tape.Var { kept = x[0]; return kept }, 3)
	sum := kept
	for range 100_000 {
		sum = tape.Abs(sum).Add(kept)
	}
	if sum.Value() != 300_003 {
		t.Errorf("got %v, want 300003", sum)
	}
}

// A loop that records nothing must still reach the sink, or it could not be cancelled.
func TestLongLoopsPollTheSink(t *testing.T) {
	errCancelled := errors.New("cancelled")
	for _, name := range []string{"Add", "Mul", "Div", "Exp", "Sqrt", "Pow", "Max", "Sum", "Assign u", "Assign u v", "Assign u v w", "Assign u v w x"} {
		f := everyOperation()[name]
		for _, room := range []int{0, 256} {
			if room > 0 && f.operands > 1 {
				continue // These fill the block.
			}
			polls := 0
			s := &sink{room: room, poll: func() error {
				polls++
				if polls > 1 {
					return errCancelled
				}
				return nil
			}}
			_, err := s.record(func(x []tape.Var) tape.Var {
				for range 1 << 20 {
					f.onVar(x)
				}
				return x[0]
			}, record.FirstOrder, numbers{1, 1, 1, 1}[:f.operands]...)
			if err != errCancelled {
				t.Errorf("%s with room %d: got the error %v", name, room, err)
			}
		}
	}
}

func TestRunRecordsOutputsLast(t *testing.T) {
	s, x, y := newSink(), numbers{2, 5}, numbers{nan, nan, nan}
	dirty := slices.Repeat([]tape.Var{tape.Const(9)}, 5)
	s.tape.Begin(s, len(x), record.FirstOrder)
	tape.Run(&s.tape, func(y, x []tape.Var) {
		y[0], y[2] = x[0].Mul(x[1]), y[2].Add(x[1].Scale(3))
		x[0] = tape.Var{}
	}, dirty, y, x)
	s.Full()

	if !slices.Equal(y, numbers{10, 0, 15}) || !slices.Equal(x, numbers{2, 5}) {
		t.Errorf("y is %v and x is %v", y, x)
	}
	for _, want := range []numbers{{0, 3}, {0, 0}, {5, 2}} {
		if got := s.derive(2).grad; !slices.Equal(got, want) {
			t.Errorf("got the row %v, want %v", got, want)
		}
		s.from = s.from[:len(s.from)-1]
	}
}

func TestVertexNumbersPass32Bits(t *testing.T) {
	s := newSink()
	s.tape.Base = 1<<32 - 6
	got := s.jet(t, func(x []tape.Var) tape.Var { return x[0].Mul(x[1]).Mul(x[0]).Mul(x[1]) }, record.SecondOrder, 2, 3)
	if !slices.Equal(got.grad, numbers{36, 24}) || !slices.Equal(got.hess, numbers{18, 24, 24, 8}) {
		t.Errorf("got %v", got)
	}
}

func TestOperationsDoNotAllocate(t *testing.T) {
	for name, f := range everyOperation() {
		for _, detail := range recordingDetails {
			newSink().record(func(x []tape.Var) tape.Var {
				if n := testing.AllocsPerRun(5, func() { f.onVar(x) }); n != 0 {
					t.Errorf("%s, detail %d: %v allocations", name, detail, n)
				}
				return x[0]
			}, detail, numbers{0.5, 2, 3, 4}[:f.operands]...)
		}
	}
}
