package gradient_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/tape"
)

// logShares sets y[i] to log(eᵃ/(eᵃ + eᵇ)) + 2·x[0], where a is x[i] and b the next.
// It adds up many small steps, so that the run has many blocks.
func logShares(y, x []tape.Var) {
	const steps = 300
	for range steps {
		for i := range y {
			a, b := tape.Exp(x[i]), tape.Exp(x[i+1])
			y[i] = y[i].Add(tape.Log(a.Div(a.Add(b))).Add(x[0].Scale(2)).Scale(1.0 / steps))
		}
	}
}

func TestPartialsOutOfRange(t *testing.T) {
	const n = 5
	total := func(x []tape.Var) tape.Var {
		y := make([]tape.Var, n-1)
		logShares(y, x)
		return tape.Sum(y)
	}
	for _, s := range []gradient.Settings{
		{}, {Mode: gradient.Global}, {Mode: gradient.Assignment}, {Mode: gradient.Adaptive}, {Mode: gradient.Block, Memory: 400 << 10},
		{Compression: &gradient.Compression{Constants: true}},
	} {
		t.Run(fmt.Sprint(s.Mode), func(t *testing.T) {
			e, err1 := gradient.New(total, &s)
			sum, err2 := gradient.NewSum([]tape.Func{total}, &s)
			j, err3 := gradient.NewJacobian(logShares, n-1, &s)
			if err1 != nil || err2 != nil || err3 != nil {
				t.Fatal(err1, err2, err3)
			}
			defer e.Close()
			defer sum.Close()
			defer j.Close()
			for _, x := range [][]float64{{1, 2, 0, 1, 3}, {1, 400, 401, 650, 2}, {-712, -711, -712, -400, 0}, {1, 2, 0, 1, 3}} {
				jac, hess, grad := mat.NewDense(n-1, n, nil), mat.NewDense(n, n, nil), make([]float64, n)
				for i := range n - 1 {
					p := 1 / (1 + math.Exp(x[i]-x[i+1]))
					row, sign := jac.RawRowView(i), mat.NewVecDense(n, nil)
					row[i], row[i+1] = p, -p
					row[0] += 2
					floats.Add(grad, row)
					sign.SetVec(i, 1)
					sign.SetVec(i+1, -1)
					hess.RankOne(hess, -p*(1-p), sign, sign)
				}
				for _, e := range []*gradient.Evaluator{e, sum} {
					got := append([]float64(nil), x...)
					if _, err := e.Gradient(got, got); err != nil || !floats.EqualApprox(got, grad, 1e-10) {
						t.Errorf("at %v: the gradient is %v (%v), want %v", x, got, err, grad)
					}
					got = []float64{0, 1, 0, 0, 0}
					if err := e.HessianVec(got, x, got); err != nil || !floats.EqualApprox(got, hess.RawRowView(1), 1e-10) {
						t.Errorf("at %v: the product is %v (%v), want %v", x, got, err, hess.RawRowView(1))
					}
					if h, err := e.Hessian(x); err != nil || !mat.EqualApprox(h, hess, 1e-10) {
						t.Errorf("at %v: the Hessian is %v (%v), want %v", x, h, err, hess)
					}
				}
				if got, err := j.Eval(make([]float64, n-1), x); err != nil || !mat.EqualApprox(got, jac, 1e-10) {
					t.Errorf("at %v: the Jacobian is %v (%v), want %v", x, got, err, jac)
				}
				got := make([]float64, n)
				if err := j.MulVecTrans(got, x, []float64{1, 1, 1, 1}); err != nil || !floats.EqualApprox(got, grad, 1e-10) {
					t.Errorf("at %v: the transposed product is %v (%v), want %v", x, got, err, grad)
				}
			}
		})
	}
}

// A call whose first result has a NaN runs the function again. Any of its runs may fail.
func TestFailureOfALaterRunLeavesTheSlices(t *testing.T) {
	const n = 5
	x, ones := []float64{-712, -711, -712, -400, 0}, []float64{1, 1, 1, 1, 1}
	var runsLeft int
	var fail func()
	shares := func(y, x []tape.Var) {
		runsLeft--
		if runsLeft == 0 {
			fail()
		}
		logShares(y, x)
	}
	total := func(x []tape.Var) tape.Var {
		y := make([]tape.Var, n-1)
		shares(y, x)
		return tape.Sum(y)
	}
	for _, s := range []gradient.Settings{{}, {Mode: gradient.Global}, {Mode: gradient.Assignment}, {Mode: gradient.Adaptive}, {Mode: gradient.Block, Memory: 400 << 10}} {
		e, err1 := gradient.New(total, &s)
		sum, err2 := gradient.NewSum([]tape.Func{total}, &s)
		j, err3 := gradient.NewJacobian(shares, n-1, &s)
		if err := errors.Join(err1, err2, err3); err != nil {
			t.Fatal(err)
		}
		noMatrix := func(m *sparse.CSR, err error) error {
			if m != nil && err != nil {
				t.Errorf("%v: a matrix came with the error %v", s.Mode, err)
			}
			return err
		}
		for name, call := range map[string]func(ctx context.Context, dst []float64) error{
			"Gradient":     func(ctx context.Context, dst []float64) error { _, err := e.GradientContext(ctx, dst, x); return err },
			"sum Gradient": func(ctx context.Context, dst []float64) error { _, err := sum.GradientContext(ctx, dst, x); return err },
			"HessianVec":   func(ctx context.Context, dst []float64) error { return e.HessianVecContext(ctx, dst, x, ones) },
			"Hessian":      func(ctx context.Context, _ []float64) error { return noMatrix(e.HessianContext(ctx, x)) },
			"Eval":         func(ctx context.Context, dst []float64) error { return noMatrix(j.EvalContext(ctx, dst[1:], x)) },
			"MulVec":       func(ctx context.Context, dst []float64) error { return j.MulVecContext(ctx, dst[1:], x, ones) },
			"MulVecTrans":  func(ctx context.Context, dst []float64) error { return j.MulVecTransContext(ctx, dst, x, ones[1:]) },
		} {
			for run := 1; ; run++ {
				ctx, cancel := context.WithCancel(t.Context())
				runsLeft, fail = run, cancel
				if run%2 == 1 {
					fail = func() { panic("no data") }
				}
				dst := slices.Clone(ones)
				err := call(ctx, dst)
				cancel()
				if err != nil && !slices.Equal(dst, ones) {
					t.Errorf("%v, %s: a failure in run %d left %v", s.Mode, name, run, dst)
				}
				if runsLeft > 0 {
					if err != nil || run <= 3 {
						t.Errorf("%v, %s: %d runs and the error %v, want at least 3 and none", s.Mode, name, run-runsLeft, err)
					}
					break
				}
			}
		}
		if err := errors.Join(e.Close(), sum.Close(), j.Close()); err != nil {
			t.Error(err)
		}
	}
}

// A bigJet is a value with its first two derivatives in one input, and for each
// the sum of the magnitudes of its terms. Its exponents have no practical limit.
type bigJet struct {
	value              float64
	d, dd, dAbs, ddAbs *big.Float
}

func bigProduct(factors ...*big.Float) *big.Float {
	p := big.NewFloat(1)
	for _, f := range factors {
		p.Mul(p, f)
	}
	return p
}

// chain returns the jet of a function of u and v with the partials p: u, v, uu, uv and vv.
func chain(value float64, u, v bigJet, p [5]*big.Float) bigJet {
	sum := func(p [5]*big.Float, ud, vd, udd, vdd *big.Float) (d, dd *big.Float) {
		d, dd = new(big.Float).Add(bigProduct(p[0], ud), bigProduct(p[1], vd)), new(big.Float)
		for _, term := range [][]*big.Float{{p[0], udd}, {p[1], vdd}, {p[2], ud, ud}, {p[3], ud, vd, big.NewFloat(2)}, {p[4], vd, vd}} {
			dd.Add(dd, bigProduct(term...))
		}
		return d, dd
	}
	j := bigJet{value: value}
	j.d, j.dd = sum(p, u.d, v.d, u.dd, v.dd)
	for i := range p {
		p[i] = new(big.Float).Abs(p[i])
	}
	j.dAbs, j.ddAbs = sum(p, u.dAbs, v.dAbs, u.ddAbs, v.ddAbs)
	return j
}

// Each program mixes exponentials of all sizes, and returns the logarithm of its last value.
func TestRandomProgramsOfExtremeValues(t *testing.T) {
	n, zero := big.NewFloat, new(big.Float)
	over := func(x float64) *big.Float { return new(big.Float).Quo(n(1), n(x)) }
	type operation struct {
		onVars   func(u, v tape.Var) tape.Var
		partials func(u, v, f float64) [5]*big.Float
	}
	power := func(c float64) operation {
		return operation{func(u, _ tape.Var) tape.Var { return tape.Pow(u, tape.Const(c)) }, func(u, _, f float64) [5]*big.Float {
			return [5]*big.Float{bigProduct(n(c), n(f), over(u)), zero, bigProduct(n(c*(c-1)), n(f), over(u), over(u)), zero, zero}
		}}
	}
	root := power(0.5)
	root.onVars = func(u, _ tape.Var) tape.Var { return tape.Sqrt(u) }
	operations := []operation{
		{tape.Var.Add, func(_, _, _ float64) [5]*big.Float { return [5]*big.Float{n(1), n(1), zero, zero, zero} }},
		{tape.Var.Mul, func(u, v, _ float64) [5]*big.Float { return [5]*big.Float{n(v), n(u), zero, n(1), zero} }},
		{tape.Var.Div, func(_, v, f float64) [5]*big.Float {
			return [5]*big.Float{over(v), bigProduct(n(-f), over(v)), zero, bigProduct(over(-v), over(v)), bigProduct(n(2*f), over(v), over(v))}
		}},
		power(-1.5), power(2), root,
	}
	programs := uint64(600)
	if *long {
		programs = 30_000
	}
	for seed := range programs {
		r := rand.New(rand.NewPCG(seed, 12))
		x, size := make([]float64, 3), []float64{100, 200, 345}[seed%3]
		var jets []bigJet
		for i := range x {
			x[i] = size * (2*r.Float64() - 1)
			e := n(math.Exp(x[i]))
			jets = append(jets, bigJet{math.Exp(x[i]), e, e, e, e}) // every input moves at once
		}
		var steps []func(v []tape.Var) tape.Var
		for len(steps) < 6 {
			op, i, j := operations[r.IntN(len(operations))], max(r.IntN(len(jets)), r.IntN(len(jets))), r.IntN(len(jets))
			u, v := jets[i], jets[j]
			if f := op.onVars(tape.Const(u.value), tape.Const(v.value)).Value(); 1e-150 < f && f < 1e150 {
				jets = append(jets, chain(f, u, v, op.partials(u.value, v.value, f)))
				steps = append(steps, func(v []tape.Var) tape.Var { return op.onVars(v[i], v[j]) })
			}
		}
		last := jets[len(jets)-1]
		want := chain(0, last, last, [5]*big.Float{over(last.value), zero, bigProduct(over(-last.value), over(last.value)), zero, zero})

		mode := []gradient.Mode{gradient.Auto, gradient.Global, gradient.Assignment, gradient.Block}[seed%4]
		e, _ := gradient.New(func(x []tape.Var) tape.Var {
			v := []tape.Var{tape.Exp(x[0]), tape.Exp(x[1]), tape.Exp(x[2])}
			for _, step := range steps {
				v = append(v, step(v))
			}
			return tape.Log(v[len(v)-1])
		}, &gradient.Settings{Mode: mode, Memory: 1 << 20, Workers: 1})
		grad, product := make([]float64, 3), make([]float64, 3)
		_, err := e.Gradient(grad, x)
		if err := errors.Join(err, e.HessianVec(product, x, []float64{1, 1, 1}), e.Close()); err != nil {
			t.Fatal(err)
		}
		for order, c := range []struct {
			got        float64
			want, size *big.Float
		}{{floats.Sum(grad), want.d, want.dAbs}, {floats.Sum(product), want.dd, want.ddAbs}} {
			w, _ := c.want.Float64()
			if size, _ := c.size.Float64(); !(math.Abs(c.got-w) <= 1e-12*size) {
				t.Errorf("seed %d, %v: derivative %d is %v, want %v", seed, mode, order+1, c.got, w)
			}
		}
	}
}
