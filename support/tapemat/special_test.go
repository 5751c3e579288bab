package tapemat_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/internal/testkit/differences"
	"github.com/tapefold/tapefold/support/tapemat"
	"github.com/tapefold/tapefold/tape"
)

// These tests are at the points that random ones never hit. x is a 3×3 matrix.

var (
	identity = []float64{1, 0, 0, 0, 1, 0, 0, 0, 1}
	pairTied = []float64{2, 1, 1, 1, 2, 1, 1, 1, 2} // its eigenvalues are 1, 1 and 4
	rankTwo  = []float64{1, 2, 3, 4, 5, 6, 7, 8, 9}
	rankOne  = []float64{1, 2, 3, 2, 4, 6, 3, 6, 9}
	zero     = make([]float64, 9)
)

func square(x []tape.Var) *tapemat.Dense { return tapemat.NewDense(3, 3, x) }

func eigen(x []tape.Var) (values []tape.Var, vectors *tapemat.Dense) {
	var e tapemat.EigenSym
	e.Factorize(tapemat.NewSymDense(3, x), true)
	vectors = new(tapemat.Dense)
	e.VectorsTo(vectors)
	return e.Values(nil), vectors
}

func eigenvalues(x []tape.Var) []tape.Var {
	values, _ := eigen(x)
	return values
}

func singularValues(x []tape.Var) []tape.Var {
	var svd tapemat.SVD
	svd.Factorize(square(x), mat.SVDNone)
	return svd.Values(nil)
}

func sumOf(values []tape.Var, f func(tape.Var) tape.Var) (sum tape.Var) {
	for _, v := range values {
		sum = sum.Add(f(v))
	}
	return sum
}

func squared(v tape.Var) tape.Var { return v.Mul(v) }

func TestSpecialPoints(t *testing.T) {
	det := func(x []tape.Var) tape.Var { return tapemat.Det(square(x)) }
	exp := func(x []tape.Var) tape.Var {
		var e tapemat.Dense
		e.Exp(square(x))
		return e.At(0, 2).Add(tapemat.Sum(&e))
	}
	const first, both = "first derivatives", "first and second derivatives"
	for name, c := range map[string]struct {
		f    tape.Func
		x    []float64
		want string // or else an error with this text
	}{
		"determinant of rank 2": {det, rankTwo, both},
		"determinant of rank 1": {det, rankOne, both},
		"determinant of zero":   {det, zero, both},
		"exponential of zero":   {exp, zero, both},
		"exponential, scaled":   {func(x []tape.Var) tape.Var { return tape.Log(exp(x)) }, rankTwo, both},
		"Q and R of the identity": {func(x []tape.Var) tape.Var {
			var qr tapemat.QR
			var q, r tapemat.Dense
			qr.Factorize(square(x))
			qr.QTo(&q)
			qr.RTo(&r)
			return squared(r.At(0, 1).Add(r.At(0, 0))).Add(q.At(1, 1).Mul(r.At(1, 2)))
		}, identity, both},
		"trace of the exponential": {func(x []tape.Var) tape.Var { return sumOf(eigenvalues(x), tape.Exp) }, pairTied, first},
		"minimum at a tie": {func(x []tape.Var) tape.Var {
			return sumOf(eigenvalues(x)[:2], func(v tape.Var) tape.Var { return squared(v.AddConst(-1)) })
		}, pairTied, first},
		"a tie that stays": {func(x []tape.Var) tape.Var {
			return eigenvalues([]tape.Var{x[0], {}, {}, {}, x[0], {}, {}, {}, x[0]})[0]
		}, identity, first},
		"the distinct pair beside a tie": {func(x []tape.Var) tape.Var {
			values, vectors := eigen(x)
			return values[2].Mul(squared(vectors.At(0, 2)))
		}, pairTied, both},
		"nuclear norm of the identity": {func(x []tape.Var) tape.Var { return tape.Sum(singularValues(x)) }, identity, first},
		"squares of singular values":   {func(x []tape.Var) tape.Var { return sumOf(singularValues(x), squared) }, rankOne, first},
		"null vector": {func(x []tape.Var) tape.Var {
			var svd tapemat.SVD
			var v tapemat.Dense
			svd.Factorize(tapemat.NewDense(2, 3, x[:6]), mat.SVDFull)
			svd.VTo(&v)
			return v.At(0, 2).Div(v.At(2, 2))
		}, rankTwo, both},
		"a failure that is handled": {func(x []tape.Var) tape.Var {
			var inverse tapemat.Dense
			if inverse.Inverse(tapemat.NewDense(1, 1, []tape.Var{x[0].Scale(0)})) != nil {
				return squared(x[1])
			}
			return inverse.At(0, 0)
		}, rankOne, both},

		"one of a tie":     {func(x []tape.Var) tape.Var { return eigenvalues(x)[0] }, pairTied, "not a symmetric function"},
		"a singular value": {func(x []tape.Var) tape.Var { return singularValues(x)[2] }, rankTwo, "not a symmetric function"},
		"a tied vector": {func(x []tape.Var) tape.Var {
			_, vectors := eigen(x)
			return vectors.At(0, 0)
		}, pairTied, "eigenvectors whose values are tied"},
		"a failure that is ignored": {func(x []tape.Var) tape.Var {
			var inverse tapemat.Dense
			_ = inverse.Inverse(square(x))
			return inverse.At(0, 0)
		}, rankOne, "operation that failed"},
		"singular log-determinant": {func(x []tape.Var) tape.Var {
			logarithm, _ := tapemat.LogDet(square(x))
			return logarithm
		}, rankOne, "use Det"},
		"condition estimate": {func(x []tape.Var) tape.Var { return tapemat.Cond(square(x), tape.Const(1)) }, pairTied, "only estimates"},
	} {
		for _, mode := range []gradient.Mode{gradient.Auto, gradient.Assignment, gradient.Block} {
			e, err := gradient.New(c.f, &gradient.Settings{Mode: mode})
			if err != nil {
				t.Fatal(err)
			}
			defer e.Close()
			rng, v, g, hv := rand.New(rand.NewPCG(1, 2)), make([]float64, 9), make([]float64, 9), make([]float64, 9)
			for i := range v {
				v[i] = rng.NormFloat64()
			}
			want, _ := differences.Along(func(x []float64) float64 { return c.f(linalg.Constants(x)).Value() }, c.x, v)
			_, err = e.Gradient(g, c.x)
			second := e.HessianVec(hv, c.x, v)
			near := func(got []float64, want float64) bool {
				return math.Abs(floats.Dot(got, v)-want) < 1e-5*(1+math.Abs(want))
			}
			switch {
			case c.want != first && c.want != both:
				if !errors.Is(err, gradient.ErrNoDerivative) || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), "special_test.go:") {
					t.Errorf("%s, in mode %v: got %v and %v", name, mode, g, err)
				}
			case err != nil || !near(g, want[0]):
				t.Errorf("%s, in mode %v: the slope is %v (%v), want %v", name, mode, floats.Dot(g, v), err, want[0])
			case c.want == first && !errors.Is(second, gradient.ErrNoDerivative), c.want == both && (second != nil || !near(hv, want[1])):
				t.Errorf("%s, in mode %v: the curvature is %v (%v), want %v", name, mode, floats.Dot(hv, v), second, want[1])
			}
		}
	}
}

// TestBands checks larger band matrices, and that their solves record no more than they store.
func TestBands(t *testing.T) {
	bands := func(n int) tape.Func {
		return func(x []tape.Var) tape.Var {
			general, symmetric, b := tapemat.NewBandDense(n, n, 2, 1, nil), tapemat.NewSymBandDense(n, 2, nil), tapemat.NewVecDense(n, nil)
			for i := range n {
				b.SetVec(i, x[i%9])
				for j := max(0, i-2); j <= i; j++ {
					v := tape.Sin(x[(i+2*j)%9].AddConst(float64(i))).AddConst(6 * float64(j/max(i, 1)+1/(i+1)))
					general.SetBand(i, j, v)
					symmetric.SetSymBand(i, j, v)
				}
			}
			var chol tapemat.BandCholesky
			var y, z tapemat.VecDense
			if !chol.Factorize(symmetric) || chol.SolveVecTo(&y, b) != nil || z.SolveVec(general.T(), &y) != nil {
				panic("no solution")
			}
			return tapemat.Dot(&z, b).Add(chol.LogDet()).Scale(1 / float64(n))
		}
	}
	var bytes []int64
	for _, n := range []int{30, 300} {
		f := bands(n)
		e, err := gradient.New(f, &gradient.Settings{Mode: gradient.Global})
		if err != nil {
			t.Fatal(err)
		}
		defer e.Close()
		plain := func(x []float64) float64 { return f(linalg.Constants(x)).Value() }
		if checked, err := differences.Compare(rand.New(rand.NewPCG(1, 2)), e, plain, rankTwo); err != nil || !checked {
			t.Errorf("n = %d: checked %t, %v", n, checked, err)
		}
		if _, err := e.Gradient(make([]float64, 9), rankTwo); err != nil {
			t.Fatal(err)
		}
		bytes = append(bytes, e.Stats().TapeBytes)
	}
	if bytes[1] > 11*bytes[0] {
		t.Errorf("ten times the size records %d bytes for %d", bytes[1], bytes[0])
	}
}

func TestLargeLUTransposed(t *testing.T) {
	const n = 20
	f := func(x []tape.Var) tape.Var {
		a, b := tapemat.NewDense(n, n, nil), tapemat.NewVecDense(n, nil)
		for k := range n * n {
			a.Set(k/n, k%n, tape.Sin(x[k%9].AddConst(float64(k*k))).Scale(0.2))
		}
		for i := range n {
			a.Set(i, (3*i+1)%n, x[i%9].AddConst(3))
			b.SetVec(i, x[i%9])
		}
		var lu tapemat.LU
		var y tapemat.VecDense
		lu.Factorize(a)
		if err := lu.SolveVecTo(&y, true, b); err != nil {
			panic(err)
		}
		return y.AtVec(3).Mul(y.AtVec(11))
	}
	e, err := gradient.New(f, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	plain := func(x []float64) float64 { return f(linalg.Constants(x)).Value() }
	if checked, err := differences.Compare(rand.New(rand.NewPCG(1, 2)), e, plain, rankTwo); err != nil || !checked {
		t.Errorf("checked %t, %v", checked, err)
	}
}
