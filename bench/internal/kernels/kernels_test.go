package kernels

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func evaluate(k Kernel, f func(jac, y, x []float64), x []float64) (jac, y []float64) {
	jac, y = slices.Repeat([]float64{math.NaN()}, k.M*k.N), make([]float64, k.M)
	f(jac, y, x)
	return jac, y
}

func TestJacobians(t *testing.T) {
	for _, k := range All {
		for _, x := range k.Points(20) {
			want, wantY := mat.NewDense(k.M, k.N, nil), make([]float64, k.M)
			fd.Jacobian(want, k.Func, x, &fd.JacobianSettings{Formula: fd.Central})
			k.Func(wantY, x)
			jac, y := evaluate(k, k.Jacobian, x)
			if !floats.EqualApprox(jac, want.RawMatrix().Data, 1e-7) || !floats.EqualApprox(y, wantY, 1e-13) {
				t.Fatalf("%s at %v: got %v and %v, want %v and %v", k.Name, x, y, jac, wantY, want.RawMatrix().Data)
			}
			if rough, _ := evaluate(k, k.Differences(), x); !floats.EqualApprox(rough, jac, 1e-5) {
				t.Fatalf("%s at %v: forward differences give %v, want %v", k.Name, x, rough, jac)
			}
			if k.ByHand == nil {
				continue
			}
			if hand, y := evaluate(k, k.ByHand, x); !floats.EqualApprox(hand, jac, 1e-13) || !floats.EqualApprox(y, wantY, 1e-13) {
				t.Fatalf("%s at %v: by hand %v and %v, want %v and %v", k.Name, x, y, hand, wantY, jac)
			}
		}
	}
}

func TestJacobiansDoNotAllocate(t *testing.T) {
	for _, k := range All {
		x := k.Points(1)[0]
		jac, y := evaluate(k, k.Jacobian, x)
		if n := testing.AllocsPerRun(10, func() { k.Jacobian(jac, y, x) }); n != 0 {
			t.Errorf("%s: %v allocations", k.Name, n)
		}
	}
}

// Roe's averages make the flux that of the left state alone when every wave
// runs to the right.
func TestRoeIsUpwind(t *testing.T) {
	q := []float64{1, 5, 0.2, -0.1, 15, 0.8, 4.4, 0.1, 0.3, 14}
	u, v, w, p, h := primitives(q[0], q[1], q[2], q[3], q[4])
	want, flux := []float64{q[1], q[1]*u + p, q[1] * v, q[1] * w, q[1] * h}, make([]float64, 5)
	if Roe(flux, q); !floats.EqualApprox(flux, want, 1e-13) {
		t.Errorf("got %v, want %v", flux, want)
	}
}

func TestNewtonFindsRoots(t *testing.T) {
	for _, k := range All[1:] {
		x := mat.NewVecDense(k.N, slices.Clone(k.typical))
		var residual float64
		for range 12 {
			jac, y := evaluate(k, k.Jacobian, x.RawVector().Data)
			var step mat.VecDense
			if err := step.SolveVec(mat.NewDense(k.M, k.N, jac), mat.NewVecDense(k.M, y)); err != nil {
				t.Fatalf("%s: %v", k.Name, err)
			}
			x.SubVec(x, &step)
			residual = floats.Norm(y, 2)
		}
		if !(residual < 1e-12) {
			t.Errorf("%s: residual %g at %v", k.Name, residual, x.RawVector().Data)
		}
	}
}

func TestPropaneIsSparse(t *testing.T) {
	k := All[2]
	jac, _ := evaluate(k, k.Jacobian, k.typical)
	if n := floats.Count(func(d float64) bool { return d != 0 }, jac); n != 53 {
		t.Errorf("%d entries, want 53", n)
	}
}

func BenchmarkJacobian(b *testing.B) {
	for _, k := range All {
		run := func(name string, f func(jac, y, x []float64)) {
			b.Run(k.Name+"/"+name, func(b *testing.B) {
				points := k.Points(64)
				jac, y := evaluate(k, f, points[0])
				for i := 0; b.Loop(); i++ {
					f(jac, y, points[i%64])
				}
			})
		}
		run("differences", k.Differences())
		run("generated", k.Jacobian)
		if k.ByHand != nil {
			run("hand", k.ByHand)
		}
	}
}
