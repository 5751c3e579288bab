package leastsq

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/sparse"
)

var solvers = []Solver{QR, Iterative}

// defaults fills in s, and counts the iterations.
func defaults(s Settings, iterations *int) Settings {
	s.LossScale, s.Tolerance, s.MaxIterations = 1, 1e-9, 2000
	s.OnIteration = func(int, []float64, float64, float64) error { *iterations++; return nil }
	return s
}

func solve(t rapid.TB, model Model, m int, x0 []float64, s Settings) (r *Result, iterations int) {
	t.Helper()
	s.Box.Dim = len(x0)
	r, err := Solve(context.Background(), model, m, x0, defaults(s, &iterations))
	if err != nil {
		t.Fatal(err)
	}
	return r, iterations
}

func converged(r *Result) bool { return r.Stop == stop.Tolerance || r.Stop == stop.Rounding }

func TestClassics(t *testing.T) {
	for _, p := range classics {
		for _, solver := range solvers {
			r, iterations := solve(t, p.f, p.m, p.start, Settings{Solver: solver})
			if !converged(r) || !(math.Abs(r.Cost-p.cost) <= 1e-5*p.cost+1e-20) {
				t.Errorf("%s, solver %d: stop %d after %d iterations at cost %g, want %g", p.name, solver, r.Stop, iterations, r.Cost, p.cost)
			}
		}
	}
}

func decay(r, x []complex128) {
	for i, y := range []complex128{5.02, 3.01, 1.86, 1.09, 0.70, 0.39} {
		r[i] = x[0]*cmplx.Exp(-x[1]*number(i)) - y
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	for _, solver := range solvers {
		want, wantIterations := solve(t, analytic(decay), 6, []float64{1, 1}, Settings{Solver: solver})
		for _, u := range [][3]float64{{0x1p300, 0x1p-300, 1}, {1, 1, 0x1p600}, {0x1p-40, 1, 0x1p-600}} {
			got, iterations := solve(t, analytic(func(r, x []complex128) {
				decay(r, []complex128{x[0] * complex(1/u[0], 0), x[1] * complex(1/u[1], 0)})
				for i := range r {
					r[i] *= complex(u[2], 0)
				}
			}), 6, u[:2], Settings{Solver: solver})
			floats.Div(got.X, u[:2])
			floats.Div(got.StdErr, u[:2])
			if iterations != wantIterations || !floats.EqualApprox(got.X, want.X, 1e-10) || !floats.EqualApprox(got.StdErr, want.StdErr, 1e-10) {
				t.Errorf("units %g: %v ± %v in %d iterations, want %v ± %v in %d", u, got.X, got.StdErr, iterations, want.X, want.StdErr, wantIterations)
			}
		}
	}
}

func TestAwkwardFunctions(t *testing.T) {
	root := func(c float64) scalar {
		return func(x float64) (float64, float64) { return math.Sqrt(x) - c, 0.5 / math.Sqrt(x) }
	}
	for _, test := range []struct {
		name        string
		f           scalar
		start, want float64
		lower       []float64
		stop        stop.Reason // Tolerance stands for Rounding too
	}{
		{"step leaves the domain", func(x float64) (float64, float64) { return math.Log(x) + 9, 1 / x }, 100, math.Exp(-9), nil, stop.Tolerance},
		{"step overflows", func(x float64) (float64, float64) { return math.Exp(x) - 1e6, math.Exp(x) }, 0, math.Log(1e6), nil, stop.Tolerance},
		{"cost overflows", func(x float64) (float64, float64) { return math.Exp(x) - 2, math.Exp(x) }, 500, math.Ln2, nil, stop.Tolerance},
		{"tiny start", func(x float64) (float64, float64) { return x - 3, 1 }, 1e-200, 3, nil, stop.Tolerance},
		{"start at the minimum", func(x float64) (float64, float64) { return x - 3, 1 }, 3, 3, nil, stop.Tolerance},
		{"constant", func(float64) (float64, float64) { return 1, 0 }, 3, 3, nil, stop.Tolerance},
		{"double root", func(x float64) (float64, float64) { return x * x, 2 * x }, 1, 0, nil, stop.Tolerance},
		{"no root", func(x float64) (float64, float64) { return x*x + 1, 2 * x }, 1, 0, nil, stop.Tolerance},
		{"hidden rounding", func(x float64) (float64, float64) { return (1e4 + x) - 1e4 - 0.1, 1 }, 1, 0.1, nil, stop.Tolerance},
		{"single precision", func(x float64) (float64, float64) { return float64(float32(x)) - 0.1, 1 }, 1, 0.1, nil, stop.Tolerance},
		{"infinite slope at the final bound", root(-1), 4, 0, []float64{0}, stop.Tolerance},
		{"infinite slope at the first bound", root(2), 0, 4, []float64{0}, stop.Tolerance},
		{"edge of the domain", root(-1), 4, 0, nil, stop.Tolerance},
		{"slope undefined beyond a point", func(x float64) (float64, float64) { return x, 1 + 0*math.Sqrt(x-1) }, 4, 1, nil, stop.Undefined},
		{"wrong slope", func(x float64) (float64, float64) { return x, -1 }, 4, 4, nil, stop.Refuted},
		{"kink", func(x float64) (float64, float64) { return math.Abs(x-1) + 1, math.Copysign(1, x-1) }, 4, 1, nil, stop.Tolerance},
	} {
		for _, solver := range solvers {
			r, iterations := solve(t, test.f, 1, []float64{test.start}, Settings{Box: box.Box{Lower: test.lower}, Solver: solver})
			if converged(r) {
				r.Stop = stop.Tolerance
			}
			if r.Stop != test.stop || !(math.Abs(r.X[0]-test.want) < 1e-6*max(test.want, 0.1)) {
				t.Errorf("%s, solver %d: stop %d at %g after %d iterations, want stop %d at %g", test.name, solver, r.Stop, r.X[0], iterations, test.stop, test.want)
			}
		}
	}
}

// Random boxes, some with equal or infinite sides, around mildly nonlinear
// problems with correlated columns, some with too few residuals.
func TestFirstOrderConditions(t *testing.T) {
	for seed := range uint64(500) {
		rng := rand.New(rand.NewPCG(seed, 0))
		m, n := 1+rng.IntN(20), 1+rng.IntN(10)
		s := Settings{Solver: solvers[rng.IntN(2)], Loss: Loss(rng.IntN(4))}
		x0 := make([]float64, n)
		for j := range x0 {
			lo := rng.NormFloat64()
			x0[j] = lo + float64(rng.IntN(3))*rng.Float64()
			s.Box.Lower = append(s.Box.Lower, []float64{lo, lo, math.Inf(-1)}[rng.IntN(3)])
			s.Box.Upper = append(s.Box.Upper, []float64{x0[j], x0[j] + 2, math.Inf(1)}[rng.IntN(3)])
		}
		a, spread := make([]complex128, m*(n+1)), math.Pow(10, -2*rng.Float64())
		for k := range a {
			a[k] = complex(1+spread*rng.NormFloat64(), 0)
		}
		f := analytic(func(r, x []complex128) {
			for i := range r {
				r[i] = 5 * a[m*n+i]
				for j, v := range x {
					if real(v) < s.Box.Lower[j] || real(v) > s.Box.Upper[j] {
						t.Fatalf("x[%d] = %v is outside [%v, %v]", j, real(v), s.Box.Lower[j], s.Box.Upper[j])
					}
					r[i] += a[i*n+j] * (v + v*v*v/10)
				}
			}
		})
		r, iterations := solve(t, f, m, x0, s)
		psi, g := make([]float64, m), make([]float64, n)
		jacobian, _ := f.Jacobian(psi, r.X)
		for i := range psi {
			psi[i], _ = s.Loss.influence(psi[i])
		}
		jacobian.MulVecTrans(g, psi)
		for j, x := range r.X {
			if !converged(r) || g[j] > 1e-5 && x > s.Box.Lower[j] || g[j] < -1e-5 && x < s.Box.Upper[j] {
				t.Fatalf("seed %d: stop %d after %d iterations at %v, with gradient %v", seed, r.Stop, iterations, r.X, g)
			}
		}
	}
}

// convolution returns the n×n matrix that has the given kernel about its diagonal.
func convolution(n int, kernel ...float64) *sparse.CSR {
	rowPtr, col, val := []int{0}, []int{}, []float64{}
	for i := range n {
		for k, v := range kernel {
			if j := i + k - len(kernel)/2; j >= 0 && j < n {
				col, val = append(col, j), append(val, v)
			}
		}
		rowPtr = append(rowPtr, len(col))
	}
	a, err := sparse.NewCSR(n, n, rowPtr, col, val)
	if err != nil {
		panic(err)
	}
	return a
}

// Conjugate gradients alone would take millions of steps here.
func TestIllConditionedBand(t *testing.T) {
	const n = 3000
	r, iterations := solve(t, affine{convolution(n, -1, 2, -1), vec.Filled(n, 2)}, n, make([]float64, n), Settings{})
	for j, x := range r.X {
		if want := float64((j + 1) * (n - j)); !converged(r) || r.Solver != Iterative || iterations > 20 || !(math.Abs(x/want-1) < 1e-8) {
			t.Fatalf("stop %d after %d iterations with x[%d] = %v, want %v", r.Stop, iterations, j, x, want)
		}
	}
}

// Deblurring a noisy signal that cannot be negative puts most of it on the bound.
func TestManyActiveBounds(t *testing.T) {
	const n = 1000
	rng := rand.New(rand.NewPCG(7, 8))
	blur := affine{convolution(n, 0.07, 0.22, 0.51, 0.85, 1, 0.85, 0.51, 0.22, 0.07), make([]float64, n)}
	for i := range blur.y {
		blur.y[i] = max(0, math.Sin(float64(i)/20)) + 0.05*rng.NormFloat64()
	}
	r, iterations := solve(t, blur, n, make([]float64, n), Settings{Box: box.Box{Lower: make([]float64, n)}, Solver: Iterative})
	g := make([]float64, n)
	blur.a.MulVecTrans(g, r.Residuals)
	for j, x := range r.X {
		if !converged(r) || iterations > 20 || len(r.AtBound) < n/2 || x < 0 || g[j] < -1e-8 || x > 0 && g[j] > 1e-8 {
			t.Fatalf("stop %d after %d iterations with x[%d] = %v and gradient %v", r.Stop, iterations, j, x, g[j])
		}
	}
}

// failing is a Model whose second Jacobian fails.
type failing struct {
	analytic
	calls int
}

func (f *failing) Jacobian(r, x []float64) (*sparse.CSR, error) {
	f.calls++
	if f.calls == 2 {
		clear(r)
		return nil, errors.New("no Jacobian")
	}
	return f.analytic.Jacobian(r, x)
}

func TestBetterPointWithoutJacobianIsKept(t *testing.T) {
	start := []float64{1, 1}
	r, err := Solve(t.Context(), &failing{analytic: decay}, 6, start, defaults(Settings{Box: box.Box{Dim: 2}}, new(int)))
	before, after := make([]float64, 6), make([]float64, 6)
	analytic(decay).Residuals(before, start)
	analytic(decay).Residuals(after, r.X)
	if err == nil || r.Stop != stop.None || !slices.Equal(r.Residuals, after) || r.Cost >= floats.Dot(before, before) || !math.IsNaN(r.StdErr[0]) {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestLosses(t *testing.T) {
	for loss, rho := range map[Loss]func(u complex128) complex128{
		Squares: func(u complex128) complex128 { return u * u },
		Huber: func(u complex128) complex128 {
			if math.Abs(real(u)) <= 1 {
				return u * u
			}
			return 2*u*complex(math.Copysign(1, real(u)), 0) - 1
		},
		SoftL1: func(u complex128) complex128 { return 2 * (cmplx.Sqrt(1+u*u) - 1) },
		Cauchy: func(u complex128) complex128 { return cmplx.Log(1 + u*u) },
	} {
		for _, u := range []float64{-1e9, -3, -0.5, 0.01, 0.9, 1.1, 40} {
			const h = 1e-30
			want := rho(complex(u, h))
			root := loss.root(u)
			w, b := loss.quadratic(u, 0.1)
			psi, curvature := loss.influence(u)
			above, _ := loss.influence(u + 1e-6)
			below, _ := loss.influence(u - 1e-6)
			got := []float64{root * root / real(want), 2 * b * w * h / imag(want), 2 * psi * h / imag(want)}
			if !floats.EqualApprox(got, []float64{1, 1, 1}, 1e-10) || root*u < 0 || u > -10 && math.Abs((above-below)/2e-6-curvature) > 1e-7 {
				t.Errorf("loss %d at %g: ratios %v, root %v, curvature %v", loss, u, got, root, curvature)
			}
		}
	}
}
