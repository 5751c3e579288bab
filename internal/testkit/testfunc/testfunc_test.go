package testfunc_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/testfunc"
)

var modes = []gradient.Mode{gradient.Auto, gradient.Adaptive, gradient.Assignment, gradient.Block, gradient.Global}

// points returns where to compare: the start, and points scattered around it and
// around each listed minimum, whose lengths may differ.
func points(p testfunc.Problem) [][]float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	centres := [][]float64{p.Start, p.Start, p.Start}
	for _, m := range p.Minima {
		centres = append(centres, m.X)
	}
	xs := [][]float64{p.Start}
	for _, centre := range centres {
		x := slices.Clone(centre)
		for i := range x {
			x[i] += 0.2 * (rng.Float64() - 0.5) * max(0.5, math.Abs(x[i]))
		}
		xs = append(xs, x)
	}
	return xs
}

// inEveryMode runs test on each problem that it applies to, in each mode, and
// returns the number of those problems.
func inEveryMode(t *testing.T, applies func(testfunc.Problem) bool, test func(*testing.T, testfunc.Problem, *gradient.Evaluator)) (count int) {
	for _, p := range testfunc.All() {
		if !applies(p) {
			continue
		}
		count++
		for _, mode := range modes {
			t.Run(p.Name+"/"+mode.String(), func(t *testing.T) {
				e, err := gradient.New(p.Func, &gradient.Settings{Mode: mode, Memory: 4 << 20})
				if err != nil {
					t.Fatal(err)
				}
				defer e.Close()
				test(t, p, e)
			})
		}
	}
	return count
}

// near reports whether got matches want entry by entry, but for rounding.
func near(got, want []float64) bool {
	floor := 1e-13 * floats.Norm(want, math.Inf(1))
	return floats.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= 1e-10*math.Abs(w)+floor })
}

func TestValues(t *testing.T) {
	inEveryMode(t, func(testfunc.Problem) bool { return true }, func(t *testing.T, p testfunc.Problem, e *gradient.Evaluator) {
		for _, x := range points(p) {
			got, err := e.Value(x)
			if want := p.Gonum.Func(x); err != nil || !near([]float64{got}, []float64{want}) {
				t.Errorf("at %v: got %v, %v; want %v", x, got, err, want)
			}
		}
	})
}

func hasGrad(p testfunc.Problem) bool { return p.Gonum.Grad != nil }

func TestGradients(t *testing.T) {
	count := inEveryMode(t, hasGrad, func(t *testing.T, p testfunc.Problem, e *gradient.Evaluator) {
		for _, x := range points(p) {
			got, want := make([]float64, len(x)), make([]float64, len(x))
			p.Gonum.Grad(want, x)
			f, err := e.Gradient(got, x)
			if err != nil {
				t.Fatal(err)
			}
			if !near(got, want) || !near([]float64{f}, []float64{p.Gonum.Func(x)}) {
				t.Errorf("at %v:\ngot  %v, %v\nwant %v, %v", x, f, got, p.Gonum.Func(x), want)
			}
		}
	})
	if count != 28 {
		t.Errorf("compared %d of gonum's 28 gradients", count)
	}
}

func TestHessians(t *testing.T) {
	hasHess := func(p testfunc.Problem) bool { return p.Gonum.Hess != nil }
	count := inEveryMode(t, hasHess, func(t *testing.T, p testfunc.Problem, e *gradient.Evaluator) {
		for _, x := range points(p) {
			if p.Name == "Beale" {
				// gonum v0.17.0 has x[1] for x[0] in this Hessian's residuals, so it is right only where they are equal.
				x = []float64{x[0], x[0]}
			}
			n := len(x)
			want := mat.NewSymDense(n, nil)
			p.Gonum.Hess(want, x)
			got, err := e.Hessian(x)
			if err != nil {
				t.Fatal(err)
			}
			if !near(mat.DenseCopyOf(got).RawMatrix().Data, mat.DenseCopyOf(want).RawMatrix().Data) {
				t.Errorf("Hessian at %v:\ngot\n%v\nwant\n%v", x, mat.Formatted(got), mat.Formatted(want))
			}

			v, product := make([]float64, n), make([]float64, n)
			for i := range v {
				v[i] = math.Cos(float64(3*i + 1))
			}
			var wantProduct mat.VecDense
			wantProduct.MulVec(want, mat.NewVecDense(n, v))
			if err := e.HessianVec(product, x, v); err != nil || !near(product, wantProduct.RawVector().Data) {
				t.Errorf("HessianVec at %v: got %v, %v; want %v", x, product, err, wantProduct.RawVector().Data)
			}
		}
	})
	if count != 6 {
		t.Errorf("compared %d of gonum's 6 Hessians", count)
	}
}

func TestHessiansAgainstDifferencesOfGradients(t *testing.T) {
	inEveryMode(t, hasGrad, func(t *testing.T, p testfunc.Problem, e *gradient.Evaluator) {
		x := points(p)[1]
		want := mat.NewDense(len(x), len(x), nil)
		fd.Jacobian(want, p.Gonum.Grad, x, &fd.JacobianSettings{Formula: fd.Central})
		got, err := e.Hessian(x)
		if err != nil {
			t.Fatal(err)
		}
		if !mat.EqualApprox(got, want, 1e-4) {
			t.Errorf("at %v:\ngot\n%v\nwant\n%v", x, mat.Formatted(got), mat.Formatted(want))
		}
	})
}
