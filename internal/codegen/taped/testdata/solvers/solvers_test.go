package solvers

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/differences"
	"github.com/tapefold/tapefold/tape"
)

type pair struct {
	plain func([]float64) float64
	taped tape.Func
}

var point = []float64{1, 2, 3}

func evaluator(t *testing.T, f tape.Func, mode gradient.Mode) *gradient.Evaluator {
	e, err := gradient.New(f, &gradient.Settings{Mode: mode})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { e.Close() })
	return e
}

func (p pair) check(t *testing.T) {
	for _, mode := range []gradient.Mode{gradient.Auto, gradient.Global, gradient.Assignment, gradient.Adaptive, gradient.Block} {
		e := evaluator(t, p.taped, mode)
		if checked, err := differences.Compare(rand.New(rand.NewPCG(1, uint64(mode))), e, p.plain, point); err != nil || !checked {
			t.Fatalf("in mode %v: checked %t, %v", mode, checked, err)
		}
		value, err := e.Value(point)
		recorded, _ := e.Gradient(make([]float64, 3), point)
		if want := p.plain(point); err != nil || math.Abs(value-want) > 1e-14*math.Abs(want) || recorded != value {
			t.Fatalf("the values are %v and %v (%v), want %v", value, recorded, err, want)
		}
	}
}

func TestAgainstDifferences(t *testing.T) {
	for name, p := range pairs {
		t.Run(name, p.check)
	}
}

func TestExactDerivatives(t *testing.T) {
	slope := func(f func([]float64) float64) float64 { // one-sided
		return (4*f([]float64{1 + 1e-5, 2, 3}) - 3*f(point) - f([]float64{1 + 2e-5, 2, 3})) / 2e-5
	}
	for name, c := range map[string]struct {
		f                        tape.Func
		i                        int
		first, second, tolerance float64
	}{
		"cube root by bisection": {CubeRootTape, 0, 2.0 / 3, -4.0 / 9, 1e-15},
		"Heron from its answer":  {HeronTape, 0, 1, -0.5, 1e-15},
		"an empty range":         {emptyRangeTape, 0, math.E, math.E, 1e-15},
		"a knot":                 {splineAtAKnotTape, 1, table.PredictDerivative(2), (table.PredictDerivative(2+1e-8) - table.PredictDerivative(2)) / 1e-8, 1e-6},
		"a weight of zero":       {zeroWeightTape, 0, slope(zeroWeight), math.NaN(), 1e-8},
	} {
		e, g := evaluator(t, c.f, gradient.Auto), make([]float64, 3)
		_, err := e.Gradient(g, point)
		h, err2 := e.Hessian(point)
		if err = errors.Join(err, err2); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if second := h.At(c.i, c.i); !(math.Abs(g[c.i]-c.first) <= c.tolerance) || math.Abs(second-c.second) > c.tolerance || math.IsNaN(second) {
			t.Errorf("%s: got %v and %v, want %v and %v", name, g[c.i], second, c.first, c.second)
		}
	}
}

// TestErrors wants each to point to a line whose comment is part of it.
func TestErrors(t *testing.T) {
	source, err := os.ReadFile("implicit.go")
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range []tape.Func{unconvergedTape, byproductTape, multipleRootTape, destroyedTape} {
		g := []float64{7, 7, 7}
		_, err := evaluator(t, f, gradient.Auto).Gradient(g, point)
		at, line := regexp.MustCompile(`implicit\.go:(\d+): `).FindStringSubmatch(fmt.Sprint(err)), 0
		if !errors.Is(err, gradient.ErrNoDerivative) || at == nil || g[0] != 7 {
			t.Fatalf("got %v and %v", g, err)
		}
		fmt.Sscan(at[1], &line)
		if _, want, ok := strings.Cut(strings.Split(string(source), "\n")[line-1], "// "); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v", err)
		}
	}
}

func TestWhatIsCompiled(t *testing.T) {
	for _, name := range []string{"CubeRoot", "Heron", "Covariance", "SplineFittedBeforehand", "Integral", "Orbit"} {
		e := evaluator(t, pairs[name].taped, gradient.Auto)
		if _, err := e.Gradient(make([]float64, 3), point); err != nil || e.Stats().Strategy != gradient.Compiled {
			t.Errorf("%s: the strategy is %v (%v)", name, e.Stats().Strategy, err)
		}
	}
}

func TestSolverIsNotRecorded(t *testing.T) {
	e := evaluator(t, ClosureTape, gradient.Global)
	if _, err := e.Gradient(make([]float64, 3), point); err != nil || e.Stats().Operations > 20 {
		t.Errorf("100 bisections record %d rows (%v)", e.Stats().Operations, err)
	}
}

func newRegression() *regression {
	m := &regression{k: mat.NewSymDense(2, nil), noise: new(mat.Cholesky), y: mat.NewVecDense(2, []float64{1, -2})}
	m.noise.Factorize(mat.NewSymDense(2, []float64{2, 1, 1, 3}))
	m.basis.Factorize(mat.NewDense(3, 2, []float64{1, 2, 3, 5, -1, 1}))
	m.lu.Factorize(mat.NewDense(2, 2, []float64{1, 2, 3, 5}))
	return m
}

func TestFactorizationsInAReceiver(t *testing.T) {
	plain, taped := newRegression(), newRegression()
	pair{plain.cost, taped.costTape}.check(t)
	if !mat.Equal(plain.k, taped.k) || !mat.Equal(&plain.alpha, &taped.alpha) || plain.chol.LogDet() != taped.chol.LogDet() {
		t.Error("the receiver is not left as the plain method leaves it")
	}
	taped.cached(point)
	_, err := evaluator(t, taped.cachedTape, gradient.Auto).Gradient(make([]float64, 3), point)
	if err == nil || !strings.Contains(err.Error(), "m.chol is read before this call has set it") {
		t.Errorf("a cached factorisation gives %v", err)
	}
}
