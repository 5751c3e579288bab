package tape_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

var references = flag.String("partials", "testdata/partials.txt", "reference derivatives, from testdata/partials.py")

func TestValuesHaveTheBitsOfMath(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, f := range functions {
		points := awkwardPoints(f.operands)
		for range 100 {
			points = append(points, []float64{3 * rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}[:f.operands])
		}
		for _, x := range points {
			want := f.onFloat(x)
			check := func(pass string, s *sink, g tape.Func, detail record.Detail) {
				if got, err := s.record(g, detail, x...); err != nil || !sameBits(got, want) {
					t.Errorf("%s%v, %s: got %v (%v), want %v", name, x, pass, got, err, want)
				}
			}
			check("passive", &sink{}, f.onVar, record.FirstOrder)
			check("diagnosed", &sink{}, f.onVar, record.Diagnosis)
			check("first order", &sink{room: 8}, f.onVar, record.FirstOrder)
			check("second order", &sink{room: 8}, f.onVar, record.SecondOrder)
			check("first operand constant", &sink{room: 8}, holding(f.onVar, 0), record.SecondOrder)
			check("last operand constant", &sink{room: 8}, holding(f.onVar, f.operands-1), record.FirstOrder)
		}
	}
}

func TestWholePowersHaveTheBitsOfMath(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for n := -70.0; n <= 70; n++ {
		bases := []float64{0, negZero, inf, -inf, nan, 5e-324}
		for range 300 {
			// Powers of every size, and many at the ends of the normal range.
			exponent := []float64{2200*rng.Float64() - 1100, 1021 + 4*rng.Float64(), -1021 - 4*rng.Float64()}[rng.IntN(3)]
			bases = append(bases, math.Copysign(math.Exp2(exponent/n), rng.NormFloat64()))
		}
		for _, x := range bases {
			if got, want := tape.Pow(tape.Const(x), tape.Const(n)).Value(), math.Pow(x, n); !sameBits(got, want) {
				t.Errorf("Pow(%v, %v) = %v, want %v", x, n, got, want)
			}
		}
	}
}

func TestSecondResults(t *testing.T) {
	for _, x := range []float64{-2.5, -1.5, 0.3, 40} {
		_, wantSign := math.Lgamma(x)
		_, wantExp := math.Frexp(x)
		secondOrder(t, func(v []tape.Var) tape.Var {
			_, sign := tape.Lgamma(v[0])
			if _, exp := tape.Frexp(v[0]); sign != wantSign || exp != wantExp {
				t.Errorf("at %v: the sign of Gamma is %d and the exponent %d, want %d and %d", x, sign, exp, wantSign, wantExp)
			}
			return v[0]
		}, x)
	}
}

// errorScale returns the size against which the error of a partial is measured.
// That is its own size, except where it is a sum that crosses zero.
func errorScale(name string, x []float64, want float64) float64 {
	switch size := math.Abs(want); {
	case (name[0] == 'J' || name[0] == 'Y') && math.Abs(x[0]) > 0.5:
		return max(size, 1/math.Sqrt(math.Abs(x[0])))
	case name == "Pow" && x[0] > 1e-9 && x[0] < 1 && math.Abs(1+x[1]*math.Log(x[0])) < 0.5:
		return max(size, math.Pow(x[0], x[1]-1))
	default:
		return size
	}
}

func TestPartialsAreAccurate(t *testing.T) {
	text, err := os.ReadFile(*references)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		name, f := fields[0], functions[fields[0]]
		var numbers []float64
		for _, field := range fields[1:] {
			number, err := strconv.ParseFloat(field, 64)
			if err != nil {
				t.Fatal(err)
			}
			numbers = append(numbers, number)
		}
		x, want := numbers[:f.operands], numbers[f.operands:]

		j := secondOrder(t, f.onVar, x...)
		got := append(j.grad, j.hess[0])
		if f.operands == 2 {
			got = append(got, j.hess[1], j.hess[3])
		}
		for i := range want {
			if !within(got[i], want[i], 8, errorScale(name, x, want[i])) {
				t.Errorf("%s%v: partial %d is %v, want %v: %.3g ulps", name, x, i, got[i], want[i], math.Abs(got[i]/want[i]-1)*0x1p52)
			}
		}
	}
}

// Every shorter path must give what the full one, tested above, gives.
func TestAllPathsAgree(t *testing.T) {
	same := func(a, b float64) bool { return a == b || sameBits(a, b) }
	for name, f := range functions {
		for _, x := range awkwardPoints(f.operands) {
			want := secondOrder(t, f.onVar, x...)
			for _, detail := range recordingDetails {
				if got := careful(t, f.onVar, detail, x...); !slices.EqualFunc(got.grad, want.grad, same) {
					t.Errorf("%s%v, detail %d: the gradient is %v, want %v", name, x, detail, got.grad, want.grad)
				}
				if f.operands != 2 {
					continue
				}
				for held, free := range []int{1, 0} {
					got := careful(t, holding(f.onVar, held), detail, x...)
					if got.depends[held] || !same(got.grad[free], want.grad[free]) ||
						detail == record.SecondOrder && !same(got.hess[3*free], want.hess[3*free]) {
						t.Errorf("%s%v, detail %d, operand %d constant: got %v, want part of %v", name, x, detail, held, got, want)
					}
				}
			}
		}
	}
}

// Differences are crude, but they cover the functions that have no table.
func TestSlopesMatchDifferences(t *testing.T) {
	const h = 1e-6
	for name, f := range functions {
		for _, point := range [][]float64{{0.37, 1.21, -0.6}, {-0.83, -0.22, 2}, {7.3, 2.2, 1}} {
			x := point[:f.operands]
			if math.IsNaN(f.onFloat(x)) {
				continue
			}
			for i, got := range firstOrder(t, f.onVar, x...).grad {
				up, down := slices.Clone(x), slices.Clone(x)
				up[i] += h
				down[i] -= h
				want := (f.onFloat(up) - f.onFloat(down)) / (2 * h)
				if !math.IsNaN(want) && !(math.Abs(got-want) <= 1e-7*(1+math.Abs(want))) {
					t.Errorf("%s%v: partial %d is %v, want %v", name, x, i, got, want)
				}
			}
		}
	}
}

func structureOf(j jet) string {
	const names = "uvw"
	var partials []string
	n := len(j.grad)
	for i := range n {
		if j.depends[i] {
			partials = append(partials, names[i:i+1])
		}
	}
	for k, bends := range j.bends {
		if row, col := k/n, k%n; bends && row <= col {
			partials = append(partials, string([]byte{names[row], names[col]}))
		}
	}
	return strings.Join(partials, " ")
}

func TestStructureIsExact(t *testing.T) {
	for name, f := range functions {
		x := make([]float64, f.operands)
		if got := structureOf(secondOrder(t, f.onVar, x...)); got != f.structure {
			t.Errorf("%s has the partials %q, want %q", name, got, f.structure)
		}
		for i := range x {
			want := slices.DeleteFunc(strings.Fields(f.structure), func(partial string) bool {
				return strings.Contains(partial, "uvw"[i:i+1])
			})
			if got := structureOf(secondOrder(t, holding(f.onVar, i), x...)); got != strings.Join(want, " ") {
				t.Errorf("%s with operand %d constant has the partials %q, want %q", name, i, got, want)
			}
		}
	}
}

func TestStructureDoesNotDependOnThePoint(t *testing.T) {
	for name, f := range functions {
		for _, detail := range recordingDetails {
			var want []uint64
			for _, x := range awkwardPoints(f.operands) {
				s := &sink{room: 8}
				s.jet(t, f.onVar, detail, x...)
				if want == nil {
					want = s.from
				}
				if !slices.Equal(s.from, want) {
					t.Errorf("%s%v, detail %d: recorded %x, but elsewhere %x", name, x, detail, s.from, want)
				}
			}
		}
	}
}

func TestPartialsThatVaryAreFlagged(t *testing.T) {
	for name, f := range functions {
		a, b := newSink(), newSink()
		a.jet(t, f.onVar, record.Pattern, []float64{0.37, 1.21, -0.6}[:f.operands]...)
		b.jet(t, f.onVar, record.Pattern, []float64{-7.3, -9.2, 1}[:f.operands]...)
		for k, word := range a.from {
			if word&record.Varies == 0 && a.partial[k] != b.partial[k] {
				t.Errorf("%s: edge %d is flagged as constant, but has the partials %v and %v", name, k, a.partial[k], b.partial[k])
			}
		}
	}
}
