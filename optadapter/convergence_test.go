package optadapter_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/internal/testkit/testfunc"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// misleading returns v with the slope that a special case might give it.
func misleading(v float64, x tape.Var, slope float64) tape.Var {
	return tape.Custom2(v, []tape.Var{x}, []float64{slope}, []float64{0})
}

// mixture is least at 1/6. At 0 it claims a slope of 3, where the true one is -2/3.
func mixture(w tape.Var) tape.Var {
	if w.Value() == 0 {
		return misleading(-2*math.Log(3), w, 3)
	}
	return tape.Log(w.Scale(2).AddConst(1)).Neg().Sub(tape.Log(w.Scale(-2).AddConst(3)).Scale(2))
}

func entropy(x []tape.Var) tape.Var {
	return sumOver(len(x), func(j int) tape.Var {
		if x[j].Value() <= 0 {
			return tape.Const(0)
		}
		return x[j].Mul(tape.Log(x[j]))
	})
}

func distanceFromOnes(x []tape.Var) tape.Var {
	return sumOver(len(x), func(j int) tape.Var { return sq(x[j].AddConst(-1)) })
}

// inUnits returns f of x/unit.
func inUnits(unit float64, f tape.Func) tape.Func {
	return func(x []tape.Var) tape.Var {
		for i := range x {
			x[i] = x[i].Scale(1 / unit)
		}
		return f(x)
	}
}

func scaled(by float64, x []float64) []float64 {
	if x == nil {
		return nil
	}
	return floats.ScaleTo(make([]float64, len(x)), by, x)
}

func TestGoesOnToTheMinimum(t *testing.T) {
	many := longOr(200, 40)
	rare := func(n, at int, v, others float64) []float64 { return slices.Insert(repeat(n-1, others), at, v) }
	tests := []struct {
		name                      string
		f                         tape.Func
		start, lower, upper, want []float64
	}{
		{"wrong slope on a bound", func(x []tape.Var) tape.Var { return mixture(x[0]) }, []float64{0.7}, []float64{0}, []float64{1}, []float64{1.0 / 6}},
		{"one such among many bounds", func(x []tape.Var) tape.Var { return tape.Sum(x).Sub(x[333]).Add(mixture(x[333])) },
			repeat(500, 0), repeat(500, 0), repeat(500, 1), rare(500, 333, 1.0/6, 0)},
		{"entropy", entropy, repeat(3, 9), repeat(3, 0), nil, repeat(3, 1/math.E)},
		{"entropy of many", entropy, repeat(many, 0), repeat(many, 0), nil, repeat(many, 1/math.E)},
		{"infinite slope on a bound", func(x []tape.Var) tape.Var { return x[0].Sub(tape.Sqrt(x[0]).Scale(2)) }, []float64{0}, []float64{0}, nil, []float64{1}},
		{"maximum", func(x []tape.Var) tape.Var { return sq(fall(1, sq(x[0])).AddConst(-math.Exp(-4))) }, []float64{0}, []float64{0}, nil, []float64{2}},
		{"saddle", func(x []tape.Var) tape.Var { return sq(x[0].Mul(x[1]).AddConst(-1)).Add(sq(sq(x[0]).Sub(sq(x[1])))) }, []float64{0, 0}, nil, nil, []float64{1, 1}},
		{"special value", func(x []tape.Var) tape.Var {
			if x[0].Value() == 0 {
				return tape.Const(1)
			}
			return distanceFromOnes(x)
		}, []float64{0}, nil, nil, []float64{1}},
		{"plateau", func(x []tape.Var) tape.Var { return sq(fall(1, x[0]).AddConst(-math.Exp(-1))) }, []float64{5000}, nil, nil, []float64{1}},
		{"kink", func(x []tape.Var) tape.Var { return tape.Abs(x[0].AddConst(-0.3)).AddConst(1) }, []float64{4}, nil, nil, []float64{0.3}},
		{"slanted kink", func(x []tape.Var) tape.Var {
			return tape.Abs(x[0].Sub(x[1].Scale(1.7))).Scale(10).Add(sq(x[0].AddConst(-1.7)))
		},
			[]float64{-3, 4}, nil, nil, []float64{1.7, 1}},
		{"least absolute deviations", func(x []tape.Var) tape.Var {
			y := []float64{1, 3, 9, 7, 9, 2, 13}
			return sumOver(len(y), func(j int) tape.Var { return tape.Abs(x[0].Add(x[1].Scale(float64(j))).AddConst(-y[j])) })
		}, []float64{0.1, 0.1}, nil, nil, []float64{1, 2}},
		{"lasso", func(x []tape.Var) tape.Var {
			return sumOver(len(x), func(j int) tape.Var { return sq(x[j].AddConst(-0.4 * float64(j))).Add(tape.Abs(x[j]).Scale(2)) })
		}, repeat(6, 3), nil, nil, []float64{0, 0, 0, 0.2, 0.6, 1}},
		{"wall", func(x []tape.Var) tape.Var {
			if x[0].Value() < 0 {
				return tape.Const(math.MaxFloat64)
			}
			return sq(x[0].AddConst(1)).Scale(10).Add(testfunc.Rosenbrock(x[1:]))
		}, []float64{0.1, -1, 2}, nil, nil, []float64{0, 1, 1}},
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for _, test := range tests {
			for _, unit := range longOr([]float64{1, 0x1p-20, 0x1p20}, []float64{0x1p-20}) {
				t.Run(fmt.Sprint(test.name, "/", unit), func(t *testing.T) {
					if !*long && strings.Contains(t.Name(), "TruncatedNewton/least_absolute") {
						t.Skip("it is slow on a piecewise linear cost; use -long")
					}
					lower, upper := scaled(unit, test.lower), scaled(unit, test.upper)
					f := func(x []tape.Var) tape.Var {
						for i, v := range x {
							if lower != nil && v.Value() < lower[i] || upper != nil && v.Value() > upper[i] {
								t.Errorf("x[%d] = %v is out of bounds", i, v)
							}
						}
						return inUnits(unit, test.f)(x)
					}
					r, err := optadapter.Minimize(t.Context(), f, scaled(unit, test.start), &optadapter.Settings{Method: method(lower, upper)})
					mustConverge(t, r, err)
					if got := scaled(1/unit, r.X); !floats.EqualApprox(got, test.want, 1e-5) {
						t.Errorf("ended at %v", got[:min(len(got), 6)])
					}
				})
			}
		}
	})
}

func TestSaysWhyItIsNoMinimum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	lost := func(x []tape.Var) tape.Var {
		x[1] = tape.Const(x[1].Value())
		return distanceFromOnes(x).Add(sq(x[0].Sub(x[1]).AddConst(3)))
	}
	tests := []struct {
		name  string
		f     tape.Func
		start []float64
		want  string
	}{
		{"lost derivative", lost, []float64{3, 5}, "in b, where the values give"},
		{"lost among many", lost, repeat(300, 5), "in b, where the values give"},
		{"wrong sign", func(x []tape.Var) tape.Var {
			return sq(x[0]).Add(misleading(sq(x[1]).Value(), x[1], -2*x[1].Value()))
		}, []float64{0, 3}, "slope of -6 in b, where the values give 6"},
		{"with a line to blame", func(x []tape.Var) tape.Var { return lost(x).Add(tape.Abs(x[1].Sub(x[1]).Mul(x[0]))) }, []float64{3, 5}, "convergence_test.go:"},
		{"random", func(x []tape.Var) tape.Var { return distanceFromOnes(x).Add(x[0].Scale(rng.NormFloat64())) }, []float64{3, 5}, "random numbers"},
		{"asymptote", func(x []tape.Var) tape.Var { return sq(x[0]).Add(fall(1, x[1])) }, []float64{3, 5}, "b has run off"},
		{"separable classes", func(x []tape.Var) tape.Var {
			return sumOver(4, func(j int) tape.Var {
				u := []float64{-2, -1, 1, 3}[j]
				return tape.Log1p(fall(math.Copysign(1, u), x[0].Add(x[1].Scale(u))))
			})
		}, []float64{0, 0}, "has run off"},
		{"plateau", func(x []tape.Var) tape.Var { return fall(1, sq(x[0].AddConst(-777)).Add(sq(x[1].AddConst(555)))).Neg() }, []float64{3, 5}, "on a plateau"},
		{"tail", func(x []tape.Var) tape.Var { return sq(x[0]).Add(fall(1, sq(x[1]))).AddConst(1) }, []float64{3, 500}, "b = 500 is too far off"},
		{"slanted wall", func(x []tape.Var) tape.Var {
			if x[0].Value()+x[1].Value() > 1 {
				return tape.Const(math.Inf(1))
			}
			return distanceFromOnes(x)
		}, []float64{-3, 0.4}, "depends on other variables"},
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for _, test := range tests {
			t.Run(test.name, func(t *testing.T) {
				names := make(optadapter.Parameters, len(test.start))
				names[1].Name = "b"
				r, err := optadapter.Minimize(t.Context(), test.f, test.start, &optadapter.Settings{Method: method(nil, nil), Parameters: &names})
				mustMention(t, err, test.want)
				if strings.Count(err.Error(), "optadapter:") != 1 || !errors.Is(err, optadapter.ErrNotConverged) || r.Status != optimize.Failure {
					t.Errorf("got %v, %v", r.Status, err)
				}
			})
		}
	})
}

func TestNoFalseAlarms(t *testing.T) {
	hinge := func(v tape.Var) tape.Var { return tape.Max(v, tape.Const(0)) }
	for name, f := range map[string]tape.Func{
		"constant":        func([]tape.Var) tape.Var { return tape.Const(7) },
		"nothing to fit":  func(x []tape.Var) tape.Var { return sq(x[0].Mul(x[1]).Scale(0)) },
		"unused variable": func(x []tape.Var) tape.Var { return sq(x[0].AddConst(-1)) },
		"hinge":           func(x []tape.Var) tape.Var { return hinge(x[0].Neg().AddConst(1000)).Add(sq(x[1])) },
		"squared hinge":   func(x []tape.Var) tape.Var { return sq(hinge(x[0].Neg().AddConst(9))).Add(sq(x[1])) },
		"quartic hinge":   func(x []tape.Var) tape.Var { return sq(sq(hinge(x[0].Neg().AddConst(9)))).Add(sq(x[1])) },
		"flat valley":     func(x []tape.Var) tape.Var { return sq(x[0].Mul(x[1]).AddConst(-1e8)).Scale(1e-8).AddConst(1) },
		"cusp":            func(x []tape.Var) tape.Var { return tape.Sqrt(tape.Abs(sq(x[0]).AddConst(-2))).Scale(1e6).AddConst(-1) },
		"far minimum":     func(x []tape.Var) tape.Var { return sq(tape.Log(x[0]).AddConst(-15)).Add(sq(x[1])).AddConst(1) },
		"large offset":    func(x []tape.Var) tape.Var { return testfunc.Rosenbrock(x).AddConst(1e9) },
		"single precision": func(x []tape.Var) tape.Var {
			f := distanceFromOnes(x).Add(fall(1, x[0]))
			return f.AddConst(float64(float32(f.Value())) - f.Value())
		},
		"panics far away": func(x []tape.Var) tape.Var {
			if math.Abs(x[1].Value()) > 100 {
				panic("out of range")
			}
			return sq(x[0])
		},
	} {
		for _, method := range []string{"LBFGSB", "TruncatedNewton", "BFGS"} {
			t.Run(name+"/"+method, func(t *testing.T) {
				r, err := optadapter.Minimize(t.Context(), f, []float64{3, 5}, &optadapter.Settings{Method: descentMethods()[method]})
				mustConverge(t, r, err)
			})
		}
	}
}

// gonum's methods stop at a gradient of 1e-12, which these have far from their minima.
func TestSmallUnitsWithGonumsMethods(t *testing.T) {
	saturation := func(x []tape.Var) tape.Var {
		return sumOver(12, func(j int) tape.Var {
			dose := 1e-5 * float64(j)
			return sq(x[0].Scale(dose).Div(x[1].AddConst(dose)).AddConst(-2e-8 * dose / (2e-5 + dose)))
		})
	}
	faint := func(x []tape.Var) tape.Var { return testfunc.Rosenbrock(x).Scale(1e-30) }
	for _, method := range []string{"BFGS", "LBFGS", "Newton"} {
		for _, test := range []struct {
			f           tape.Func
			start, want []float64
		}{{saturation, []float64{1, 1}, []float64{2e-8, 2e-5}}, {faint, valleyStart(), []float64{1, 1}}} {
			r, err := optadapter.Minimize(t.Context(), test.f, test.start, &optadapter.Settings{Method: descentMethods()[method]})
			if err != nil || !floats.EqualApprox(floats.DivTo(make([]float64, 2), r.X, test.want), repeat(2, 1), 1e-4) {
				t.Errorf("%s: got %v, %v; want %v", method, r.X, err, test.want)
			}
		}
	}
}

func TestPoleIsNoMinimum(t *testing.T) {
	for name, f := range map[string]tape.Func{
		"reciprocal": func(x []tape.Var) tape.Var { return tape.Const(1).Div(x[0].AddConst(-1.3)).Add(sq(x[1])) },
		"logarithm": func(x []tape.Var) tape.Var {
			return tape.Log(tape.Abs(sq(x[0]).AddConst(-2))).Add(sq(x[1])).AddConst(100)
		},
		"at zero": func(x []tape.Var) tape.Var { return tape.Log(x[0]).Add(sq(x[1])) },
	} {
		for _, method := range []optimize.Method{nil, &optimize.NelderMead{}} {
			r, err := optadapter.Minimize(t.Context(), f, []float64{1, 1}, &optadapter.Settings{Method: method, Optimize: &optimize.Settings{FuncEvaluations: 50000}})
			if err == nil || !strings.Contains(err.Error(), "without bound") && !strings.Contains(err.Error(), "no minimum; bound x[0]") {
				t.Errorf("%s, %T: got %v, %v", name, method, r.X, err)
			}
		}
	}
}

func TestMethodsWithoutGradient(t *testing.T) {
	list := mat.NewDense(500, 1, tabulate(500, func(j float64) float64 { return 1 + math.Mod(j+100, 550) }))
	type test struct {
		method optimize.Method
		n      int
	}
	tests := []test{{&optimize.NelderMead{}, 2}, {&optimize.NelderMead{}, longOr(20, 8)}, {&optimize.ListSearch{Locs: list}, 1}, {&optimize.CmaEsChol{Src: rand.NewPCG(9, 9)}, 1}}
	for seed := range longOr[uint64](3, 1) {
		tests = append(tests, test{&optimize.CmaEsChol{Src: rand.NewPCG(seed, 1)}, 5})
	}
	if *long {
		tests = append(tests, test{&optimize.NelderMead{}, 60}, test{&optimize.CmaEsChol{Src: rand.NewPCG(1, 1)}, 20})
	}
	for _, test := range tests {
		r, err := optadapter.Minimize(t.Context(), distanceFromOnes, repeat(test.n, 0), &optadapter.Settings{Method: test.method})
		t.Logf("%T, n = %d: f = %.3g after %d values", test.method, test.n, r.F, r.FuncEvaluations)
		if err != nil || r.F > 1e-6 {
			t.Errorf("%T, n = %d: f = %g, %v", test.method, test.n, r.F, err)
		}
	}
}

func TestFitGoesOnOrSaysWhy(t *testing.T) {
	bell := func(r, x []tape.Var) {
		for i := range r {
			u := float64(i) / 4
			r[i] = fall(u*u, sq(x[0])).AddConst(-math.Exp(-4 * u * u))
		}
	}
	if fit := mustFit(t, bell, 8, []float64{0}, nil); math.Abs(math.Abs(fit.X[0])-2) > 1e-8 {
		t.Errorf("from a maximum: ended at %v", fit.X)
	}
	saturation := func(r, x []tape.Var) {
		for i := range r {
			r[i] = x[0].Mul(tape.Expm1(x[1].Scale(-float64(i)))).AddConst(-3 * math.Expm1(-0.5*float64(i)))
		}
	}
	if fit := mustFit(t, saturation, 8, []float64{0, 0}, nil); !floats.EqualApprox(fit.X, []float64{3, 0.5}, 1e-8) {
		t.Errorf("from a saddle: ended at %v", fit.X)
	}

	rng, decay := rand.New(rand.NewPCG(1, 1)), decayFit(30, 0.05)
	for want, test := range map[string]struct {
		f     tape.VectorFunc
		m     int
		start []float64
	}{
		"x[0] has run off": {findMGH("Beale").residuals, 3, []float64{10, 10}},
		"x[1] has run off": {func(r, x []tape.Var) { // A bell so far off that only its tail meets the last row.
			for i := range r {
				u := 400 + 10*float64(i)
				r[i] = x[1].Mul(fall(0.5, sq(x[0].AddConst(-u).Div(x[2])))).AddConst(-5 - 900*math.Exp(-(u-550)*(u-550)/800))
			}
		}, 31, []float64{1000, 1000, 10}},
		"in x[1], where": {func(r, x []tape.Var) { decay(r, []tape.Var{x[0], tape.Const(x[1].Value()), x[2]}) }, 30, []float64{1, 3, 0}},
		"random numbers": {func(r, x []tape.Var) { decay(r, x); r[0] = r[0].AddConst(rng.NormFloat64()) }, 30, []float64{1, 1, 0}},
	} {
		fit, err := optadapter.LeastSquares(t.Context(), test.f, test.m, test.start, nil)
		mustMention(t, err, want)
		if strings.Count(err.Error(), "optadapter") != 1 || !errors.Is(err, optadapter.ErrNotConverged) || fit.Status != optimize.Failure {
			t.Errorf("got %v, %v", fit.Status, err)
		}
	}
}

// Two terms that start alike stay alike, unless something pulls them apart.
func TestSymmetricStart(t *testing.T) {
	residuals := func(r, x []tape.Var) {
		for i := range r {
			u := float64(i) / 4
			r[i] = x[0].Mul(fall(u, x[1])).Add(x[2].Mul(fall(u, x[3]))).AddConst(-3*math.Exp(-2*u) - math.Exp(-0.2*u))
		}
	}
	if fit := mustFit(t, residuals, 30, repeat(4, 1), nil); fit.Cost > 1e-20 {
		t.Errorf("two decays: %v", fit)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	y := tabulate(100, func(j float64) float64 { return 1 + 6*math.Mod(j, 2) + rng.NormFloat64() })
	mixture := func(x []tape.Var) tape.Var {
		return sumOver(len(y), func(i int) tape.Var {
			density := func(mean, logSigma tape.Var) tape.Var {
				return fall(1, sq(mean.AddConst(-y[i]).Mul(fall(1, logSigma))).Scale(0.5).Add(logSigma))
			}
			return tape.Log(density(x[0], x[1]).Add(density(x[2], x[3]))).Neg()
		})
	}
	r, err := optadapter.Minimize(t.Context(), mixture, repeat(4, 0), nil)
	if err != nil || math.Abs(math.Abs(r.X[0]-r.X[2])-6) > 0.5 {
		t.Errorf("two bells: got %v, %v", r.X, err)
	}
}

// The minimum lies where several kinks meet: neighbours that are close become equal.
func TestSeveralKinks(t *testing.T) {
	y, want := []float64{1, 1.2, 0.8, 5, 5.3, 4.7, 0}, []float64{4.0 / 3, 4.0 / 3, 4.0 / 3, 13.0 / 3, 13.0 / 3, 13.0 / 3, 1}
	f := func(x []tape.Var) tape.Var {
		return sumOver(len(y), func(j int) tape.Var { return sq(x[j].AddConst(-y[j])).Add(tape.Abs(x[j].Sub(x[max(j-1, 0)])).Scale(2)) })
	}
	for _, method := range longOr([]optimize.Method{nil, &optadapter.TruncatedNewton{}, &optimize.NelderMead{}}, []optimize.Method{nil}) {
		r, err := optadapter.Minimize(t.Context(), f, repeat(len(y), 0), &optadapter.Settings{Method: method})
		if err != nil || !floats.EqualApprox(r.X, want, 1e-3) {
			t.Errorf("%T: got %v, %v", method, r.X, err)
		}
	}
}

func TestModelRunsOncePerPoint(t *testing.T) {
	points := map[[2]float64]int{}
	r, err := optadapter.Minimize(t.Context(), func(x []tape.Var) tape.Var {
		points[[2]float64{x[0].Value(), x[1].Value()}]++
		return testfunc.Rosenbrock(x)
	}, valleyStart(), nil)
	mustConverge(t, r, err)
	for x, runs := range points {
		// The start is analysed, and the result is evaluated again to see that it repeats.
		if runs > 1 && !slices.Equal(x[:], valleyStart()) && !slices.Equal(x[:], r.X) {
			t.Errorf("%d runs at %v", runs, x)
		}
	}
}

func TestCostOfTestIsBounded(t *testing.T) {
	for _, n := range []int{100, 20000} {
		lower := repeat(n/2, 2, -9)
		r, err := optadapter.Minimize(t.Context(), distanceFromOnes, repeat(n, 5), &optadapter.Settings{Method: &optadapter.LBFGSB{Lower: lower}})
		mustConverge(t, r, err)
		if values := r.FuncEvaluations - r.GradEvaluations; values < 10 || values > 100 {
			t.Errorf("n = %d: %d evaluations of the value alone", n, values)
		}
	}
}

// A run of several legs must keep to each limit, and show its Recorder one history.
func TestLimitsHoldThroughout(t *testing.T) {
	f := func(x []tape.Var) tape.Var { return sq(sq(x[0]).AddConst(-2)).Add(tape.Cosh(x[1]).Scale(1e6)) }
	for _, name := range []string{"LBFGSB", "BFGS", "CG"} {
		for n := 1; n < 120; n += longOr(1, 1+n/8) {
			for _, limits := range []optimize.Settings{{FuncEvaluations: n}, {GradEvaluations: n}, {MajorIterations: n}} {
				var recorder optadapter.Recorder
				limits.Recorder = &recorder
				r, err := optadapter.Minimize(t.Context(), f, []float64{0, 1}, &optadapter.Settings{Method: descentMethods()[name], Optimize: &limits})
				over := func(limit, used int) bool { return limit > 0 && used > limit }
				if over(limits.FuncEvaluations, r.FuncEvaluations) || over(limits.GradEvaluations, r.GradEvaluations) || over(limits.MajorIterations, r.MajorIterations) {
					t.Fatalf("%s, limit %d: %+v", name, n, r.Stats)
				}
				if err != nil && !errors.Is(err, optadapter.ErrNotConverged) || err == nil && limits.FuncEvaluations == 0 && math.Abs(r.X[0]) < 1 {
					t.Fatalf("%s, limit %d: got %v, %v", name, n, r.X, err)
				}
				for i := 1; i < len(recorder.History); i++ {
					if a, b := recorder.History[i-1], recorder.History[i]; b.MajorIterations < a.MajorIterations || b.FuncEvaluations < a.FuncEvaluations || b.F > a.F {
						t.Fatalf("%s, limit %d: %+v follows %+v", name, n, b, a)
					}
				}
			}
		}
	}
}

func TestCallersRulesStand(t *testing.T) {
	for _, s := range []optadapter.Settings{
		{Optimize: &optimize.Settings{GradientThreshold: 0.1}},
		{Optimize: &optimize.Settings{Converger: &optimize.FunctionConverge{Absolute: 1, Iterations: 3}}},
		{Method: &optadapter.LBFGSB{GradStopThreshold: 0.1}},
		{Method: &optimize.BFGS{GradStopThreshold: 0.1}},
	} {
		r, err := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, valleyStart(), &s)
		if err != nil || r.F < 1e-12 {
			t.Errorf("%+v: went on to %g, %v", s, r.F, err)
		}
	}
}

func TestResultStaysInBounds(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		nowhere := func(x []tape.Var) tape.Var { return x[0].AddConst(math.NaN()) }
		for _, f := range []tape.Func{distanceFromOnes, nowhere, func([]tape.Var) tape.Var { panic("broken") }} {
			for limit := range 4 {
				m, limits := method([]float64{2}, []float64{3}), &optimize.Settings{FuncEvaluations: limit}
				ours, _ := optadapter.Minimize(t.Context(), f, []float64{9}, &optadapter.Settings{Method: m, Optimize: limits})
				gonums, _ := optimize.Minimize(optadapter.Problem(openEvaluator(t, f, nil)), []float64{9}, limits, m)
				for _, x := range []float64{ours.X[0], gonums.X[0]} {
					if !(x >= 2 && x <= 3) {
						t.Errorf("limit %d: the results are %v and %v", limit, ours.X, gonums.X)
					}
				}
			}
		}
	})
}

func TestMethodStatusAfterMinimize(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		m := method(nil, nil)
		r, err := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, valleyStart(), &optadapter.Settings{Method: m})
		mustConverge(t, r, err)
		if status, err := m.(optimize.Statuser).Status(); status != r.Status || err != nil {
			t.Errorf("got %v, %v; want %v", status, err, r.Status)
		}
	})
}

// A tidyMethod closes its channel even when it panics.
type tidyMethod struct{ optimize.NelderMead }

func (*tidyMethod) Run(operation chan<- optimize.Task, _ <-chan optimize.Task, tasks []optimize.Task) {
	defer close(operation)
	tasks[0].Op = optimize.FuncEvaluation
	operation <- tasks[0]
	panic("untidy")
}

// A shortMatrix panics at its last row.
type shortMatrix struct{ mat.Matrix }

func (m shortMatrix) At(i, j int) float64 {
	if rows, _ := m.Dims(); i == rows-1 {
		panic("no last row")
	}
	return m.Matrix.At(i, j)
}

func TestPanicsAreNeverLost(t *testing.T) {
	list := mat.NewDense(4, 1, []float64{4, 3, 2, 1})
	fragile := func(x []tape.Var) tape.Var {
		if x[0].Value() == 1 {
			panic("last row")
		}
		return x[0]
	}
	for i := range 100 {
		for want, method := range map[string]optimize.Method{
			"untidy": &tidyMethod{}, "no last row": &optimize.ListSearch{Locs: shortMatrix{list}}, "last row": &optimize.ListSearch{Locs: list},
		} {
			_, err := optadapter.Minimize(t.Context(), fragile, []float64{5}, &optadapter.Settings{Method: method, Optimize: &optimize.Settings{Concurrent: 1 + i%3}})
			mustMention(t, err, want)
		}
	}
}

func TestFirstGenerationOfCmaEsChol(t *testing.T) {
	for _, limit := range []int{0, 2} {
		var calls atomic.Int64
		var recorder optadapter.Recorder
		r, err := optadapter.Minimize(t.Context(), func(x []tape.Var) tape.Var { calls.Add(1); return distanceFromOnes(x).AddConst(1) }, []float64{5, 5}, &optadapter.Settings{
			Method:   &optimize.CmaEsChol{StopLogDet: 100, Src: rand.NewPCG(1, 1)},
			Optimize: &optimize.Settings{Recorder: &recorder, FuncEvaluations: limit},
		})
		if (err == nil) != (limit == 0) || math.Abs(r.F-1-math.Pow(floats.Distance(r.X, []float64{1, 1}, 2), 2)) > 1e-12 || calls.Load() > 6 {
			t.Errorf("limit %d: got %+v, %v", limit, r, err)
		}
		if len(recorder.History) != 1 || recorder.History[0].F != r.F {
			t.Errorf("limit %d: the history is %+v", limit, recorder.History)
		}
	}
}
