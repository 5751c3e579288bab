package optadapter_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/internal/testkit/testfunc"
)

// fenced returns p, but fails the test at any evaluation outside the box.
func fenced(t *testing.T, p optimize.Problem, lower, upper []float64) optimize.Problem {
	check := func(x []float64) {
		for i, v := range x {
			if !(lower[i] <= v && v <= upper[i]) {
				t.Errorf("evaluated at x[%d] = %v, outside [%v, %v]", i, v, lower[i], upper[i])
			}
		}
	}
	return optimize.Problem{
		Func: func(x []float64) float64 { check(x); return p.Func(x) },
		Grad: func(grad, x []float64) { check(x); p.Grad(grad, x) },
	}
}

// randomBox returns bounds of every kind, near centre.
func randomBox(rng *rand.Rand, centre []float64) (lower, upper []float64) {
	for _, c := range centre {
		size := max(0.5, math.Abs(c))
		lo := c + size*(rng.Float64()-0.6)
		hi := lo + size*rng.Float64()
		switch rng.IntN(6) {
		case 0:
			lo = math.Inf(-1)
		case 1:
			hi = math.Inf(1)
		case 2:
			lo, hi = math.Inf(-1), math.Inf(1)
		case 3:
			hi = lo
		}
		lower, upper = append(lower, lo), append(upper, hi)
	}
	return lower, upper
}

// violation returns by how much x fails the first-order conditions in the box.
func violation(p optimize.Problem, x, lower, upper []float64) (worst float64) {
	grad := make([]float64, len(x))
	p.Grad(grad, x)
	for i, g := range grad {
		if g > 0 && x[i] > lower[i] || g < 0 && x[i] < upper[i] {
			worst = max(worst, math.Abs(g))
		}
	}
	return worst
}

// randomQuadratic returns a convex quadratic whose variables are all coupled.
func randomQuadratic(rng *rand.Rand, n int) optimize.Problem {
	a, b := mat.NewDense(n+2, n, nil), mat.NewVecDense(n+2, nil)
	a.Apply(func(_, j int, _ float64) float64 { return rng.NormFloat64() * float64(1+j%5) }, a)
	for i := range b.Len() {
		b.SetVec(i, 5*rng.NormFloat64())
	}
	residual := func(x []float64) *mat.VecDense {
		var r mat.VecDense
		r.MulVec(a, mat.NewVecDense(n, x))
		r.SubVec(&r, b)
		return &r
	}
	return optimize.Problem{
		Func: func(x []float64) float64 { r := residual(x); return mat.Dot(r, r) / 2 },
		Grad: func(grad, x []float64) { mat.NewVecDense(n, grad).MulVec(a.T(), residual(x)) },
	}
}

func TestFirstOrderConditionsOnQuadratics(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		rng := rand.New(rand.NewPCG(1, 1))
		for trial := range longOr(120, 30) {
			n := 1 + trial%30
			p, x0 := randomQuadratic(rng, n), make([]float64, n)
			lower, upper := randomBox(rng, x0)
			r, err := optimize.Minimize(fenced(t, p, lower, upper), x0, nil, method(lower, upper))
			mustConverge(t, r, err)
			if v := violation(p, r.X, lower, upper); v > 1e-4 {
				t.Errorf("trial %d: the projected gradient is %g", trial, v)
			}
		}
	})
}

func TestFirstOrderConditionsOnClassicProblems(t *testing.T) {
	// These have a minimum in every box.
	coercive := []string{"BrownAndDennis", "ExtendedPowellSingular", "ExtendedRosenbrock", "MinimalSurface",
		"PenaltyI", "PenaltyII", "Sphere", "Trigonometric", "VariablyDimensioned", "Watson", "Wood"}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		rng := rand.New(rand.NewPCG(2, 2))
		for _, p := range testfunc.All() {
			if !slices.Contains(coercive, p.Name) {
				continue
			}
			t.Run(p.Name, func(t *testing.T) {
				for range 8 {
					lower, upper := randomBox(rng, p.Start)
					r, err := optimize.Minimize(fenced(t, p.Gonum, lower, upper), p.Start, nil, method(lower, upper))
					mustConverge(t, r, err)
					if v := violation(p.Gonum, r.X, lower, upper); v > 1e-5*max(1, r.F) {
						t.Errorf("in %v to %v the projected gradient is %g at f = %g", lower, upper, v, r.F)
					}
				}
			})
		}
	})
}

func TestKnownMinimaInBoxes(t *testing.T) {
	inf := math.Inf(1)
	slope := optimize.Problem{Func: floats.Sum, Grad: func(grad, _ []float64) { grad[0], grad[1] = 1, 1 }}
	root := curve(math.Sqrt, func(x float64) float64 { return 0.5 / math.Sqrt(x) })
	entropy := curve(func(x float64) float64 { return x * math.Log(x) }, func(x float64) float64 { return math.Log(x) + 1 })
	tests := []struct {
		name                   string
		p                      optimize.Problem
		x0, lower, upper, want []float64
	}{
		{"inactive", valley, valleyStart(), []float64{-2, -2}, []float64{2, 2}, []float64{1, 1}},
		{"infinite", valley, valleyStart(), []float64{-inf, -inf}, []float64{inf, inf}, []float64{1, 1}},
		{"active", valley, valleyStart(), []float64{-inf, -inf}, []float64{0.5, inf}, []float64{0.5, 0.25}},
		{"active with no force", valley, valleyStart(), []float64{-2, -2}, []float64{1, 1}, []float64{1, 1}},
		{"one fixed", valley, valleyStart(), []float64{3, -inf}, []float64{3, inf}, []float64{3, 9}},
		{"all fixed", valley, valleyStart(), []float64{3, 4}, []float64{3, 4}, []float64{3, 4}},
		{"infinite start", valley, []float64{inf, -inf}, []float64{-2, -2}, []float64{2, 2}, []float64{1, 1}},
		{"narrow", valley, valleyStart(), []float64{2, 0}, []float64{2 + 1e-13, 9}, []float64{2, 4}},
		{"corner", slope, []float64{0, 0}, []float64{-0.1, -1e6}, []float64{1, 1}, []float64{-0.1, -1e6}},
		{"infinite slope at the bound", root, []float64{4}, []float64{0}, []float64{9}, []float64{0}},
		{"NaN at the bound", entropy, []float64{0.9}, []float64{0}, []float64{1}, []float64{1 / math.E}},
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for _, test := range tests {
			t.Run(test.name, func(t *testing.T) {
				p := fenced(t, test.p, test.lower, test.upper)
				r, err := optimize.Minimize(p, test.x0, nil, method(test.lower, test.upper))
				mustConverge(t, r, err)
				if !floats.EqualApprox(r.X, test.want, 1e-7) {
					t.Errorf("ended at %v; want %v", r.X, test.want)
				}
			})
		}
	})
}

func TestBoundsOnOneSide(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for want, m := range map[float64]optimize.Method{2: method([]float64{2, 0}, nil), 0.5: method(nil, []float64{0.5, 9})} {
			r, err := optimize.Minimize(valley, valleyStart(), nil, m)
			mustConverge(t, r, err)
			if r.X[0] != want {
				t.Errorf("x[0] = %v; want exactly the bound %v", r.X[0], want)
			}
		}
	})
}

func TestInvalidBounds(t *testing.T) {
	tests := []struct {
		lower, upper []float64
		want         string
	}{
		{[]float64{0}, nil, "Lower has 1 bounds for 2"},
		{nil, []float64{1, 2, 3}, "Upper has 3 bounds for 2"},
		{[]float64{0, 2}, []float64{1, 1}, "x[1] cross"},
		{[]float64{math.NaN(), 0}, nil, "x[0] is NaN"},
		{[]float64{0, math.Inf(1)}, nil, "no finite value"},
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for _, test := range tests {
			r, err := optimize.Minimize(valley, valleyStart(), nil, method(test.lower, test.upper))
			mustMention(t, err, test.want)
			if r.FuncEvaluations > 0 {
				t.Errorf("%s: the function was evaluated", test.want)
			}
		}
	})
}
