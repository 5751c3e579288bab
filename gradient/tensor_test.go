package gradient_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/randprog"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/tape"
)

// describeEntries writes a constant entry as 01=2, and a variable one as 01.
func describeEntries(entries []gradient.TensorEntry) string {
	var words []string
	for _, e := range entries {
		word := strings.NewReplacer(" ", "", "[", "", "]", "").Replace(fmt.Sprint(e.Inputs))
		if e.Constant {
			word += fmt.Sprint("=", e.Value)
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func tensorOf(t testing.TB, f tape.VectorFunc, m int, x []float64, degree int, s *gradient.Settings) [][]gradient.TensorEntry {
	t.Helper()
	j, err := gradient.NewJacobian(f, m, s)
	if err != nil {
		t.Fatal(err)
	}
	defer j.Close()
	outputs, err := j.TensorPattern(x, degree)
	if err != nil {
		t.Fatal(err)
	}
	return outputs
}

// The thesis gives x₂ the slope 2 in itself, and goes through the example with
// x₁ + x₂² where its function has x₁ - x₂².
func TestThesisTensorsOfExample3_3(t *testing.T) {
	f := func(y, x []tape.Var) {
		y[0] = tape.Sin(x[0]).Sub(x[1])
		y[1] = x[0].Sub(x[1].Mul(x[1]))
	}
	for degree, want := range map[int][2]string{1: {"0 1=-1", "0=1 1"}, 2: {"00", "11=-2"}, 3: {"000", ""}} {
		for i, entries := range tensorOf(t, f, 2, []float64{0, 0}, degree, nil) {
			if got := describeEntries(entries); got != want[i] {
				t.Errorf("output %d, degree %d: got %q, want %q", i, degree, got, want[i])
			}
		}
	}
}

func TestTensorPatternsOfOperations(t *testing.T) {
	type vars = []tape.Var
	power := func(v tape.Var, c float64) tape.Var { return tape.Pow(v, tape.Const(c)) }
	const dense = "000 001 002 011 012 022 111 112 122 222"
	for i, test := range []struct {
		f      tape.Func
		degree int
		want   string
	}{
		{func(x vars) tape.Var { return power(x[0], 3) }, 3, "000=6"},
		{func(x vars) tape.Var { return power(x[0], 3) }, 4, ""},
		{func(x vars) tape.Var { return power(x[0], 3) }, 2, "00"},
		{func(x vars) tape.Var { return power(x[0].Scale(3).Sub(x[1]), 2) }, 2, "00=18 01=-6 11=2"},
		{func(x vars) tape.Var { return power(x[0], 0).Add(power(x[1], 1)) }, 1, "1=1"},
		{func(x vars) tape.Var { return power(x[0], 8) }, 8, "00000000=40320"},
		{func(x vars) tape.Var { return power(x[0], 9).Add(power(x[1], 100)) }, 8, "00000000 11111111"},
		{func(x vars) tape.Var { return power(x[0], -1).Add(power(x[1], 2.5)) }, 4, "0000 1111"},
		{func(x vars) tape.Var { return x[0].Div(x[1]) }, 3, "011 111"},
		{func(x vars) tape.Var { return x[0].Mul(x[1]).Div(tape.Const(4)) }, 2, "01=0.25"},
		{func(x vars) tape.Var { return tape.FMA(x[0], x[1], tape.Dot(x[1:], x[1:])) }, 2, "01=1 11=2 22=2"},
		{func(x vars) tape.Var { return tape.Exp(x[0]).Mul(x[1]).Mul(x[2]) }, 3, "000 001 002 012"},
		{func(x vars) tape.Var { return tape.Hypot(x[0], x[1]).Add(x[0].Mul(x[1]).Mul(x[2])) }, 3, "000 001 011 012=1 111"},
		{func(x vars) tape.Var { return tape.Abs(x[0].Mul(x[1])) }, 2, "01"},
		{func(x vars) tape.Var { return tape.Max(x[0].Mul(x[0]), x[1]).Mul(x[2]) }, 3, "002"},
		{func(x vars) tape.Var { return x[0].Mul(x[1]).Sub(x[1].Mul(x[0])) }, 2, "01=0"},
		{func(x vars) tape.Var { return tape.Custom(1, x, make([]float64, 3)) }, 3, dense},
		{func(x vars) tape.Var { return tape.Custom2(1, x, make([]float64, 3), make([]float64, 9)) }, 3, dense},
		{func(x vars) tape.Var { tape.Exp(tape.Sum(x)); return tape.Const(7) }, 1, ""},
	} {
		for _, x := range [][]float64{{0, 0, 0}, {1e200, -2, math.NaN()}} {
			got := describeEntries(tensorOf(t, func(y, x vars) { y[0] = test.f(x) }, 1, x, test.degree, nil)[0])
			if got != test.want {
				t.Errorf("case %d at %v: got %q, want %q", i, x, got, test.want)
			}
		}
	}
}

// An exactPolynomial maps the powers of the inputs to their coefficient.
type exactPolynomial map[[4]int]*big.Rat

func (p exactPolynomial) plus(q exactPolynomial) exactPolynomial {
	sum := maps.Clone(p)
	for powers, c := range q {
		sum.add(powers, c)
	}
	return sum
}

func (p exactPolynomial) add(powers [4]int, c *big.Rat) {
	if p[powers] != nil {
		c = new(big.Rat).Add(p[powers], c)
	}
	p[powers] = c
}

func (p exactPolynomial) times(q exactPolynomial) exactPolynomial {
	product := exactPolynomial{}
	for a, c := range p {
		for b, d := range q {
			product.add([4]int{a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]}, new(big.Rat).Mul(c, d))
		}
	}
	return product
}

func (p exactPolynomial) degree() (d int) {
	for a := range p {
		d = max(d, a[0]+a[1]+a[2]+a[3])
	}
	return d
}

// entries differentiates p in every way, and lists the results that are not zero.
func (p exactPolynomial) entries(degree int, taken ...int) (all []gradient.TensorEntry) {
	if len(p) == 0 {
		return nil
	}
	if len(taken) == degree {
		e := gradient.TensorEntry{Inputs: slices.Clone(taken), Constant: p.degree() == 0}
		if e.Constant {
			e.Value, _ = p[[4]int{}].Float64()
		}
		return []gradient.TensorEntry{e}
	}
	for i := slices.Max(append([]int{0}, taken...)); i < 4; i++ {
		slope := exactPolynomial{}
		for a, c := range p {
			if a[i] > 0 {
				factor := big.NewRat(int64(a[i]), 1)
				a[i]--
				slope.add(a, factor.Mul(factor, c))
			}
		}
		all = append(all, slope.entries(degree, append(taken, i)...)...)
	}
	return all
}

// randomPolynomials returns a program with positive coefficients, so that nothing
// cancels, and its outputs. With exponentials, it has the series of each up to the
// given degree of its operand, which has every entry that the exponential has.
func randomPolynomials(seed uint64, exponentials int) (tape.VectorFunc, []exactPolynomial) {
	r := rand.New(rand.NewPCG(seed, 18))
	number := func(c float64) exactPolynomial { return exactPolynomial{{}: new(big.Rat).SetFloat64(c)} }
	var exact []exactPolynomial
	for i := range 4 {
		var powers [4]int
		powers[i] = 1
		exact = append(exact, exactPolynomial{powers: big.NewRat(1, 1)})
	}
	var steps []func(v []tape.Var) tape.Var
	for len(steps) < 12 {
		i, j, c := r.IntN(len(exact)), r.IntN(len(exact)), float64(1+r.IntN(6))/2
		p, q := exact[i], exact[j]
		var step func(v []tape.Var) tape.Var
		switch op := r.IntN(7); {
		case op == 0:
			p, step = p.times(number(c)).plus(number(1)), func(v []tape.Var) tape.Var { return v[i].Scale(c).AddConst(1) }
		case op <= 2:
			p, step = p.plus(q.times(number(c))), func(v []tape.Var) tape.Var { return v[i].Add(v[j].Scale(c)) }
		case op <= 4 && p.degree()+q.degree() <= 7:
			p, step = p.times(q.times(number(c))), func(v []tape.Var) tape.Var { return v[i].Mul(v[j].Scale(c)) }
		case op == 5 && p.degree() <= 2:
			p, step = p.times(p).times(p), func(v []tape.Var) tape.Var { return tape.Pow(v[i], tape.Const(3)) }
		case op == 6 && exponentials > 0 && p.degree() <= 2:
			series := number(1)
			for k := exponentials; k > 0; k-- {
				series = number(1).plus(series.times(p).times(exactPolynomial{{}: big.NewRat(1, int64(k))}))
			}
			p, step = series, func(v []tape.Var) tape.Var { return tape.Exp(v[i]) }
		default:
			continue
		}
		exact, steps = append(exact, p), append(steps, step)
	}
	return func(y, x []tape.Var) {
		v := slices.Clone(x)
		for _, step := range steps {
			v = append(v, step(v))
		}
		copy(y, v[len(v)-len(y):])
	}, exact[len(exact)-5:]
}

func TestTensorPatternsMatchExactArithmetic(t *testing.T) {
	for seed := range uint64(120) {
		degree, exponentials := 1+int(seed%5), 0
		if seed >= 80 {
			exponentials = degree + 1
		}
		f, exact := randomPolynomials(seed, exponentials)
		mode := []gradient.Mode{gradient.Auto, gradient.Assignment, gradient.Block}[seed%3]
		for i, got := range tensorOf(t, f, len(exact), []float64{0, 1, -0.5, 0.1}, degree, &gradient.Settings{Mode: mode}) {
			same := func(a, b gradient.TensorEntry) bool {
				return slices.Equal(a.Inputs, b.Inputs) && a.Constant == b.Constant && math.Abs(a.Value-b.Value) <= 1e-14*b.Value
			}
			if want := exact[i].entries(degree); !slices.EqualFunc(got, want, same) {
				t.Errorf("seed %d, output %d, degree %d:\ngot  %s\nwant %s", seed, i, degree, describeEntries(got), describeEntries(want))
			}
		}
	}
}

// Long programs have many blocks, with values that live across them or are never used.
func TestTensorPatternsMatchSparsity(t *testing.T) {
	for seed := range uint64(30) {
		p := randprog.New(seed, randprog.Size{Inputs: 6, Outputs: 3, Registers: 12, Times: []int{3, 1500}[seed%2]})
		x, s := p.Point(seed), &gradient.Settings{Mode: []gradient.Mode{gradient.Auto, gradient.Assignment, gradient.Block}[seed%3], Memory: 4 << 20}
		j, _ := gradient.NewJacobian(p.Vector, p.Outputs, s)
		e, _ := gradient.New(p.Scalar, s)
		first, err1 := j.TensorPattern(x, 1)
		second, err2 := e.TensorPattern(x, 2)
		jacobian, err3 := j.Sparsity(x, gradient.Forward)
		hessian, err4 := e.Sparsity(x, gradient.Exact)
		if err := errors.Join(err1, err2, err3, err4); err != nil {
			t.Fatal(err)
		}
		oracle := p.Hessian(x)
		listed := map[[2]int]bool{}
		for _, entry := range second {
			row, col := entry.Inputs[0], entry.Inputs[1]
			listed[[2]int{row, col}], listed[[2]int{col, row}] = true, true
			if want := oracle[row*p.Inputs+col]; entry.Constant && math.Abs(entry.Value-want) > 1e-9*(1+math.Abs(want)) ||
				!slices.Contains(hessian.Pattern.Row(row), col) || !entry.Constant && slices.Contains(hessian.Constant.Row(row), col) {
				t.Errorf("seed %d: got %+v, where the Hessian has %v", seed, entry, want)
			}
		}
		for k, h := range oracle {
			if h != 0 && !listed[[2]int{k / p.Inputs, k % p.Inputs}] {
				t.Errorf("seed %d: entry %d of the Hessian is %v, and missing", seed, k, h)
			}
		}
		for i, entries := range first {
			var all, constant []int
			for _, entry := range entries {
				all = append(all, entry.Inputs[0])
				if entry.Constant {
					constant = append(constant, entry.Inputs[0])
				}
			}
			if !slices.Equal(all, jacobian.Pattern.Row(i)) || !slices.Equal(constant, jacobian.Constant.Row(i)) {
				t.Errorf("seed %d, output %d: got %s, want %v with the constants %v", seed, i, describeEntries(entries), jacobian.Pattern.Row(i), jacobian.Constant.Row(i))
			}
		}
		j.Close()
		e.Close()
	}
}

func TestTensorPatternsOfGeneratedCodeAndSums(t *testing.T) {
	p := workload.Rosenbrock(4)
	half := func(x []tape.Var) tape.Var { f := p.Func(x).Scale(0.5); clear(x); return f }
	byHand, _ := gradient.New(p.Func, nil)
	generated, _ := gradient.New(p.Generated().Func, nil)
	sum, _ := gradient.NewSum([]tape.Func{half, half}, nil)
	for name, e := range map[string]*gradient.Evaluator{"by hand": byHand, "generated": generated, "sum": sum} {
		defer e.Close()
		for degree, want := range map[int]string{3: "000 001=-400 111 112=-400 222 223=-400", 4: "0000=2400 1111=2400 2222=2400", 5: ""} {
			entries, err := e.TensorPattern(p.Start(), degree)
			if got := describeEntries(entries); err != nil || got != want {
				t.Errorf("%s, degree %d: got %q (%v), want %q", name, degree, got, err, want)
			}
			if _, err := e.Gradient(make([]float64, 4), p.Start()); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestTensorPatternOfALongRunKeepsToTheBudget(t *testing.T) {
	const budget = 1 << 20
	f := func(y, x []tape.Var) {
		for range 20_000 {
			for i := range y {
				y[i] = y[i].Add(x[i].Mul(x[i]).Mul(x[i+1]))
			}
		}
	}
	j, _ := gradient.NewJacobian(f, 2, &gradient.Settings{Memory: budget})
	defer j.Close()
	got, err := j.TensorPattern(make([]float64, 3), 3)
	want := [][]gradient.TensorEntry{{{Inputs: []int{0, 0, 1}, Constant: true, Value: 40_000}}, {{Inputs: []int{1, 1, 2}, Constant: true, Value: 40_000}}}
	if s := j.Stats(); err != nil || !reflect.DeepEqual(got, want) || s.PeakBytes > budget || s.TapeBytes < 4*budget {
		t.Errorf("got %v (%v), with %+v", got, err, s)
	}
}

func TestTensorPatternErrors(t *testing.T) {
	x := make([]float64, 5000)
	for name, f := range map[string]tape.Func{
		"general":    func(x []tape.Var) tape.Var { return tape.Exp(tape.Sum(x)) },
		"polynomial": func(x []tape.Var) tape.Var { return tape.Pow(tape.Sum(x), tape.Const(2)) },
	} {
		e, _ := gradient.New(f, &gradient.Settings{Memory: 16 << 20})
		defer e.Close()
		if _, err := e.TensorPattern(x, 2); !errors.Is(err, gradient.ErrBudget) || !strings.Contains(err.Error(), "about 1.25e+07 entries") {
			t.Errorf("%s: got %v, want ErrBudget with the size", name, err)
		}
		if peak := e.Stats().PeakBytes; peak > 8<<20 {
			t.Errorf("%s: it took %d bytes to refuse", name, peak)
		}
		for _, degree := range []int{-1, 0, gradient.MaxDegree + 1} {
			if _, err := e.TensorPattern(x, degree); err == nil || !strings.Contains(err.Error(), "from 1 to 8") {
				t.Errorf("degree %d: got %v", degree, err)
			}
		}
		if entries, err := e.TensorPattern(x, 1); err != nil || len(entries) != len(x) {
			t.Errorf("%s: after the errors, got %d entries (%v)", name, len(entries), err)
		}
	}

	ctx, cancel := context.WithCancel(t.Context())
	runs, p := 0, workload.Rosenbrock(len(x))
	e, _ := gradient.New(func(x []tape.Var) tape.Var {
		runs++
		if runs == 2 { // the one after the analysis
			cancel()
		}
		return p.Func(x)
	}, nil)
	defer e.Close()
	if _, err := e.TensorPatternContext(ctx, x, 3); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
}

func BenchmarkTensorPattern(b *testing.B) {
	for _, n := range []int{1000, 10_000, 100_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			p := workload.Rosenbrock(n)
			e, _ := gradient.New(p.Func, nil)
			defer e.Close()
			x := p.Start()
			for b.Loop() {
				x[0] += 1e-9
				if _, err := e.TensorPattern(x, 3); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
