package tape_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// operands returns n Vars of every kind: scaled, recorded, constant and repeated.
func operands(x []tape.Var, n int) []tape.Var {
	return slices.Repeat([]tape.Var{x[0].Scale(2), x[0].Mul(x[1]), tape.Const(3), x[1]}, n)[:n]
}

// squaredSum returns (Σ (i+1)·v[i])² and its derivatives. Below the diagonal,
// where Custom2 must not look, the second partials are NaN.
func squaredSum(v []tape.Var) (value float64, partials, second []float64) {
	var sum float64
	for i := range v {
		sum += float64(i+1) * v[i].Value()
	}
	for i := range v {
		partials = append(partials, 2*sum*float64(i+1))
		second = append(second, slices.Repeat([]float64{nan}, i)...)
		for j := i; j < len(v); j++ {
			second = append(second, float64(2*(i+1)*(j+1)))
		}
	}
	return sum * sum, partials, second
}

func TestCustomMatchesTheOperationsItReplaces(t *testing.T) {
	for _, n := range []int{0, 1, 2, 4, 2*record.MaxRow + 1} {
		want := secondOrder(t, func(x []tape.Var) (sum tape.Var) {
			for i, v := range operands(x, n) {
				sum = sum.Add(v.Scale(float64(i + 1)))
			}
			return sum.Mul(sum)
		}, 2, -3)
		custom := func(x []tape.Var) tape.Var {
			v := operands(x, n)
			value, partials, _ := squaredSum(v)
			return tape.Custom(value, v, partials)
		}
		custom2 := func(x []tape.Var) tape.Var {
			v := operands(x, n)
			value, partials, second := squaredSum(v)
			return tape.Custom2(value, v, partials, second)
		}
		s := &sink{room: record.MaxRow}
		for _, f := range []tape.Func{custom, custom2} {
			for _, detail := range []record.Detail{record.FirstOrder, record.Pattern} {
				if got := s.jet(t, f, detail, 2, -3); got.value != want.value || !slices.Equal(got.grad, want.grad) {
					t.Errorf("%d operands, detail %d: got %v, want %v", n, detail, got, want)
				}
			}
		}
		if got := s.jet(t, custom2, record.SecondOrder, 2, -3); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%d operands, second order: got %v, want %v", n, got, want)
		}
	}
}

func TestCustomRefusesSecondOrder(t *testing.T) {
	_, err := newSink().record(func(x []tape.Var) tape.Var {
		defer func() { recover() }() // The refusal must outlast this.
		return tape.Custom(1, x, []float64{2})
	}, record.SecondOrder, 1)
	if message := fmt.Sprint(err); !strings.Contains(message, "custom_test.go:") || !strings.Contains(message, "Custom2") {
		t.Errorf("got the error %v, want one with the place and the cure", err)
	}

	// Of constants, it is a constant.
	secondOrder(t, func([]tape.Var) tape.Var { return tape.Custom(1, []tape.Var{tape.Const(1)}, []float64{2}) }, 1)
}
