package tape_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/num/hyperdual"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

type hyper = hyperdual.Number

// steps are operations that stay bounded and smooth, on Var and on gonum's hyperdual numbers.
var steps = []struct {
	onVar   func(a, b tape.Var) tape.Var
	onHyper func(a, b hyper) hyper
}{
	{tape.Var.Add, hyperdual.Add},
	{tape.Var.Sub, hyperdual.Sub},
	{func(a, b tape.Var) tape.Var { return a.Mul(tape.Sin(b)) }, func(a, b hyper) hyper { return hyperdual.Mul(a, hyperdual.Sin(b)) }},
	{func(a, _ tape.Var) tape.Var { return a.Neg() }, func(a, _ hyper) hyper { return hyperdual.Scale(-1, a) }},
	{func(a, _ tape.Var) tape.Var { return a.Scale(0.7).AddConst(0.3) },
		func(a, _ hyper) hyper { return hyperdual.Add(hyperdual.Scale(0.7, a), hyper{Real: 0.3}) }},
	{func(a, b tape.Var) tape.Var { return a.Div(tape.Cos(b).AddConst(2)) },
		func(a, b hyper) hyper {
			return hyperdual.Mul(a, hyperdual.Inv(hyperdual.Add(hyperdual.Cos(b), hyper{Real: 2})))
		}},
	{func(a, b tape.Var) tape.Var { return tape.Pow(tape.Exp(tape.Atan(a)), tape.Tanh(b)) },
		func(a, b hyper) hyper { return hyperdual.Exp(hyperdual.Mul(hyperdual.Atan(a), hyperdual.Tanh(b))) }},
	{func(a, b tape.Var) tape.Var { return tape.Hypot(a, tape.Sin(b).AddConst(2)) },
		func(a, b hyper) hyper {
			b = hyperdual.Add(hyperdual.Sin(b), hyper{Real: 2})
			return hyperdual.Sqrt(hyperdual.Add(hyperdual.Mul(a, a), hyperdual.Mul(b, b)))
		}},
	{func(a, b tape.Var) tape.Var { return tape.Atan2(a, tape.Cos(b).AddConst(2)).Scale(2) },
		func(a, b hyper) hyper {
			b = hyperdual.Add(hyperdual.Cos(b), hyper{Real: 2})
			return hyperdual.Scale(2, hyperdual.Atan(hyperdual.Mul(a, hyperdual.Inv(b))))
		}},
}

// runProgram runs the random program that seed names on the values v, and sums all that it makes.
func runProgram[T any](seed uint64, v []T, step func(k int) func(a, b T) T) (sum T) {
	rng := rand.New(rand.NewPCG(seed, 0))
	for range 30 {
		v = append(v, step(rng.IntN(len(steps)))(v[rng.IntN(len(v))], v[rng.IntN(len(v))]))
		sum = step(0)(sum, v[len(v)-1])
	}
	return sum
}

func TestRandomProgramsMatchHyperdualNumbers(t *testing.T) {
	const n, constant = 3, 0.8
	x := []float64{0.3, -1.1, 0.6}
	for seed := range uint64(200) {
		f := func(x []tape.Var) tape.Var {
			return runProgram(seed, append(x, tape.Const(constant)), func(k int) func(a, b tape.Var) tape.Var { return steps[k].onVar })
		}
		// Small blocks of many sizes make every operation meet a full one.
		s := &sink{room: 2 + int(seed%9)}
		first, second := s.jet(t, f, record.FirstOrder, x...), s.jet(t, f, record.SecondOrder, x...)
		for k := range n * n {
			v := []hyper{{Real: x[0]}, {Real: x[1]}, {Real: x[2]}, {Real: constant}}
			v[k/n].E1mag, v[k%n].E2mag = 1, 1
			h := runProgram(seed, v, func(k int) func(a, b hyper) hyper { return steps[k].onHyper })
			got := []float64{first.value, first.grad[k/n], second.grad[k/n], second.hess[k]}
			for i, want := range []float64{h.Real, h.E1mag, h.E1mag, h.E1E2mag} {
				if !(math.Abs(got[i]-want) <= 1e-11*(1+math.Abs(want))) {
					t.Fatalf("seed %d, entry %d: got %v, want %v", seed, k, got, h)
				}
			}
		}
	}
}

func TestOneActiveOperandRecordsNothing(t *testing.T) {
	s := newSink()
	j := s.jet(t, func(x []tape.Var) tape.Var {
		two := tape.Const(2)
		return tape.Pow(two.Mul(tape.Exp(x[0].Neg().Scale(3).AddConst(3))).Sub(two.Div(two)), two)
	}, record.FirstOrder, 1)
	if len(s.from) != 1 || j.grad[0] != -12 {
		t.Errorf("recorded %d edges and the slope %v, want only the output's, and -12", len(s.from), j.grad[0])
	}
}

func TestZeroVarIsTheConstantZero(t *testing.T) {
	if (tape.Var{}) != tape.Const(0) {
		t.Error("the zero Var differs from Const(0)")
	}
}

func TestString(t *testing.T) {
	for _, x := range []float64{0, 0.1, -3, 1e6, 123456789, 1e20, 1e21, 1e-4, 1e-7, inf, nan} {
		if got, want := fmt.Sprint(tape.Const(x)), fmt.Sprint(x); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
