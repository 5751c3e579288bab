package tape_test

import (
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

func assign(value float64, v []tape.Var, d []float64) (tape.Var, bool) {
	switch len(v) {
	case 1:
		return tape.Assign1(value, v[0], d[0])
	case 2:
		return tape.Assign2(value, v[0], d[0], v[1], d[1])
	case 3:
		return tape.Assign3(value, v[0], d[0], v[1], d[1], v[2], d[2])
	}
	return tape.Assign4(value, v[0], d[0], v[1], d[1], v[2], d[2], v[3], d[3])
}

// eachMix calls test for one to four operands, with every subset of them as constants.
func eachMix(test func(n int, constant func(i int) bool)) {
	for n := 1; n <= 4; n++ {
		for mask := range 1 << n {
			test(n, func(i int) bool { return mask>>i&1 != 0 })
		}
	}
}

func TestAssignRecordsItsPartials(t *testing.T) {
	const value = 7
	for _, test := range []struct{ pending, d, want numbers }{
		{numbers{1, 2, 3, 4}, numbers{5, 6, 7, 8}, numbers{5, 12, 21, 32}},
		{numbers{inf, 0, 0, nan}, numbers{0, inf, nan, 0}, numbers{0, 0, 0, 0}},
		{numbers{1, 1, 1, 1}, numbers{inf, 2, -inf, nan}, numbers{inf, 2, -inf, nan}},
	} {
		eachMix(func(n int, constant func(int) bool) {
			want := slices.Clone(test.want[:n])
			f := func(x []tape.Var) tape.Var {
				x[0].Add(x[0]) // leaves the smaller blocks too full
				for i := range x {
					x[i] = x[i].Scale(test.pending[i])
					if constant(i) {
						x[i], want[i] = tape.Const(1), 0
					}
				}
				v, ok := assign(value, x, test.d)
				if !ok {
					t.Error("a first-order pass was refused")
				}
				return v
			}
			x := make(numbers, n)
			for room := 4; room <= 6; room++ {
				if got := (&sink{room: room}).jet(t, f, record.FirstOrder, x...); got.value != value || !slices.EqualFunc(got.grad, want, nearly) {
					t.Errorf("room %d: got %v and %v, want %v and %v", room, got.value, got.grad, value, want)
				}
			}
			if got, err := new(sink).record(f, record.FirstOrder, x...); got != value || err != nil {
				t.Errorf("passive: got %v, %v", got, err)
			}
		})
	}
}

func TestAssignDeclinesDetailedPasses(t *testing.T) {
	for _, detail := range []record.Detail{record.Pattern, record.SecondOrder, record.Diagnosis} {
		eachMix(func(n int, constant func(int) bool) {
			s := newSink()
			s.record(func(x []tape.Var) tape.Var {
				allConstant := true
				for i := range x {
					allConstant = allConstant && constant(i)
					if constant(i) {
						x[i] = tape.Const(1)
					}
				}
				if _, ok := assign(1, x, numbers{1, 2, 3, 4}); ok != allConstant || s.tape.N != 0 {
					t.Errorf("detail %d, %d operands: ok is %t, and %d edges were recorded", detail, n, ok, s.tape.N)
				}
				return x[0]
			}, detail, make(numbers, n)...)
		})
	}
}
