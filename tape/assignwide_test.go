package tape_test

import (
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

func TestAssignTakesAnyNumberOfOperands(t *testing.T) {
	for _, n := range []int{5, 6, 7, 8, record.MaxRow, 2*record.MaxRow + 1} {
		for _, firstConstant := range []int{0, 1, 3, n} {
			d, want := make(numbers, n), make(numbers, n)
			for i := range firstConstant {
				d[i], want[i] = float64(i), float64(2*i)
			}
			var room int
			f := func(x []tape.Var) (v tape.Var) {
				x[1].Add(x[1]) // leaves the smaller block too full
				for i := range x {
					x[i] = x[i].Scale(2)
				}
				if firstConstant != n || room != 100 { // that one takes the quickest way
					x[0] = x[0].Scale(inf) // meets the partial 0
				}
				clear(x[firstConstant:])
				switch n {
				case 5:
					v, _ = tape.Assign5(7, x[0], d[0], x[1], d[1], x[2], d[2], x[3], d[3], x[4], d[4])
				case 6:
					v, _ = tape.Assign6(7, x[0], d[0], x[1], d[1], x[2], d[2], x[3], d[3], x[4], d[4], x[5], d[5])
				case 7:
					v, _ = tape.Assign7(7, x[0], d[0], x[1], d[1], x[2], d[2], x[3], d[3], x[4], d[4], x[5], d[5], x[6], d[6])
				default:
					v, _ = tape.Assign(7, x, d)
				}
				return v
			}
			for _, room = range []int{min(n, record.MaxRow), 100} {
				if got := (&sink{room: room}).jet(t, f, record.FirstOrder, make(numbers, n)...); got.value != 7 || !slices.Equal(got.grad, want) {
					t.Errorf("%d operands, room %d: got %v and %v, want 7 and %v", n, room, got.value, got.grad, want)
				}
			}
		}
	}
}

func TestFirstOrder(t *testing.T) {
	check := func(s *sink, detail record.Detail, want bool) {
		s.record(func(x []tape.Var) tape.Var {
			if got := tape.FirstOrder([]tape.Var{{}, x[0]}); got != want || tape.FirstOrder(make([]tape.Var, 2)) {
				t.Errorf("detail %d: got %t, want %t, and false for constants", detail, got, want)
			}
			return x[0]
		}, detail, 1)
	}
	for _, detail := range []record.Detail{record.FirstOrder, record.Pattern, record.SecondOrder, record.Diagnosis} {
		check(newSink(), detail, detail == record.FirstOrder)
	}
	check(new(sink), record.FirstOrder, false) // a pass for values
}
