package gradient_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// A delay returns its operand, perhaps after many other operations.
type delay = func(tape.Var) tape.Var

// An edgeCase is a function at an awkward point.
type edgeCase struct {
	name  string
	f     func(x []tape.Var, later delay) tape.Var
	x     []float64
	value float64
	want  []float64
}

var (
	inf, nan  = math.Inf(1), math.NaN()
	edgeCases = []edgeCase{
		{"x^1.5 at 0", power(1.5), []float64{0}, 0, []float64{0}},
		{"x^0 at 0", power(0), []float64{0}, 1, []float64{0}},
		{"x^2 at -3", power(2), []float64{-3}, 9, []float64{-6}},
		{"unused infinite slope", func(x []tape.Var, later delay) tape.Var {
			later(later(tape.Sqrt(x[0])))
			return x[0].Scale(3)
		}, []float64{0}, 0, []float64{3}},
		{"unused NaN", func(x []tape.Var, later delay) tape.Var {
			later(later(tape.Log(x[0])).Mul(x[1]))
			return x[0].Mul(x[1])
		}, []float64{-1, 2}, -2, []float64{2, -1}},
		{"one infinite entry", func(x []tape.Var, later delay) tape.Var {
			return later(tape.Sqrt(later(x[0]))).Add(x[1].Scale(2))
		}, []float64{0, 1}, 2, []float64{inf, 2}},
		{"one NaN entry", func(x []tape.Var, later delay) tape.Var {
			return later(tape.Custom(1, []tape.Var{later(x[0]), x[1]}, []float64{nan, 2})).Add(x[1])
		}, []float64{0, 1}, 2, []float64{nan, 3}},
		{"zero after infinity", func(x []tape.Var, later delay) tape.Var {
			return later(later(tape.Sqrt(later(x[0]))).Mul(x[1])).Add(x[1])
		}, []float64{0, 0}, 0, []float64{0, 1}},
		{"infinity after zero", func(x []tape.Var, later delay) tape.Var {
			return later(tape.Sqrt(later(x[0].Mul(x[1])))).Add(x[0])
		}, []float64{0, 0}, 0, []float64{1, 0}},
		{"zero after NaN", func(x []tape.Var, later delay) tape.Var {
			return later(tape.Custom(1, x[:1], []float64{nan})).Scale(0).Add(x[0])
		}, []float64{4}, 4, []float64{1}},
		{"an infinite slope on the branch that Max drops", func(x []tape.Var, later delay) tape.Var {
			return tape.Max(later(tape.Sqrt(later(x[0]))), x[1])
		}, []float64{0, 1}, 1, []float64{0, 1}},
		{"norm at the origin", func(x []tape.Var, later delay) tape.Var {
			r := later(tape.Hypot(x[0], x[1]))
			return r.Mul(r)
		}, []float64{0, 0}, 0, []float64{0, 0}},
		{"tanh at 800", func(x []tape.Var, later delay) tape.Var { return tape.Tanh(later(x[0])) }, []float64{800}, 1, []float64{0}},
		{"x·x", func(x []tape.Var, later delay) tape.Var { return x[0].Mul(x[0]) }, []float64{5}, 25, []float64{10}},
		{"x - x", func(x []tape.Var, later delay) tape.Var { return x[0].Sub(later(x[0])) }, []float64{5}, 0, []float64{0}},
		{"an input", func(x []tape.Var, _ delay) tape.Var { return x[0] }, []float64{3, 4}, 3, []float64{1, 0}},
		{"a constant", func([]tape.Var, delay) tape.Var { return tape.Const(7) }, []float64{3, 4}, 7, []float64{0, 0}},
		{"Abs at 0", func(x []tape.Var, later delay) tape.Var { return tape.Abs(later(x[0])) }, []float64{0}, 0, []float64{0}},
		{"ties", func(x []tape.Var, later delay) tape.Var {
			return later(tape.Max(x[0], x[1])).Add(tape.Min(x[1], x[2]).Scale(3))
		}, []float64{2, 2, 2}, 8, []float64{0.5, 2, 1.5}},
		{"a branch at 0", branching, []float64{0}, 0, []float64{0}},
		{"a branch at 2", branching, []float64{2}, 8, []float64{12}},
		{"a product whose partials are zero", product, []float64{0, 0}, 0, []float64{0, 0}},
		{"the same product elsewhere", product, []float64{1, 3}, 3, []float64{6, 1}},
	}
)

func power(p float64) func([]tape.Var, delay) tape.Var {
	return func(x []tape.Var, later delay) tape.Var { return tape.Pow(later(x[0]), tape.Const(p)) }
}

func branching(x []tape.Var, later delay) tape.Var {
	square := later(x[0].Mul(x[0]))
	if x[0].Value() < 1 {
		return square
	}
	return square.Mul(x[0])
}

func product(x []tape.Var, later delay) tape.Var { return later(x[0].Mul(x[0])).Mul(x[1]) }

// eachEdgeCase differentiates all cases with one evaluator, so that each also meets
// what those before it have left.
func eachEdgeCase(t *testing.T, s gradient.Settings, b backdrop, check func(gradient.Stats)) {
	var current edgeCase
	e := open(t, func(x []tape.Var) tape.Var { return b.embed(current.f, x[:len(current.x)], x[3:]) }, s)

	// What the backdrop adds does not depend on the case.
	padded := slices.Concat(make([]float64, 3), workload.Start(b.inputs + 1)[1:])
	want := byWholeTape(t, func(x []tape.Var) tape.Var {
		return b.embed(func([]tape.Var, delay) tape.Var { return tape.Const(0) }, nil, x[3:])
	}, padded)
	for _, current = range edgeCases {
		clear(padded[:3])
		copy(padded, current.x)
		g, n := gradientAt(t, e, padded), len(padded)
		if got := g[:len(current.x)]; !slices.EqualFunc(got, current.want, sameNumber) {
			t.Errorf("%s: the gradient is %v, want %v", current.name, got, current.want)
		}
		expect(t, current.name+": the other inputs", g[len(current.x):n], want[len(current.x):n])
		expect(t, current.name+": the value", g[n:], []float64{want[n] + current.value})
		if value, err := e.Value(padded); err != nil || value != g[n] {
			t.Errorf("%s: Value is %v, %v, but Gradient gave %v", current.name, value, err, g[n])
		}
		check(e.Stats())
	}
}

func sameNumber(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

// A backdrop is a long run, which decides how the engine treats a case that is
// embedded in it.
type backdrop struct {
	inputs, steps int
	// step advances the state u and the running total.
	step func(i int, u []tape.Var, total tape.Var) tape.Var
}

// embed returns f(x) plus the backdrop's result. A fifth of the steps pass
// before f and at each of its delays, and the rest after it.
func (b backdrop) embed(f func([]tape.Var, delay) tape.Var, x, u []tape.Var) tape.Var {
	var total tape.Var
	done := 0
	carry := func(steps int, live []tape.Var) {
		for range steps {
			total = b.step(done, u, total)
			if done++; done%8 == 0 {
				for i, v := range live {
					live[i] = v.Scale(0.5).Add(v.Scale(0.5))
				}
			}
		}
	}
	carry(b.steps/5, x)
	result := f(x, func(v tape.Var) tape.Var {
		live := []tape.Var{v}
		carry(b.steps/5, live)
		return live[0]
	})
	total = total.Add(result)
	carry(b.steps-done, nil)
	return total.Add(tape.Sum(u))
}

// diffusing soon makes every value depend on every input.
func diffusing(inputs, steps int) backdrop {
	return backdrop{inputs, steps, func(_ int, u []tape.Var, total tape.Var) tape.Var {
		for j := range u {
			left, right := u[(j+len(u)-1)%len(u)], u[(j+1)%len(u)]
			u[j] = u[j].Add(tape.Sin(left.Sub(u[j])).Add(right.Sub(u[j])).Scale(0.1))
		}
		return total.Add(u[0].Mul(u[1]))
	}}
}

// decoupled keeps the Jacobian of the live values diagonal.
func decoupled(inputs, steps int) backdrop {
	return backdrop{inputs, steps, func(_ int, u []tape.Var, total tape.Var) tape.Var {
		for j, v := range u {
			u[j] = v.Sub(v.Mul(v).Scale(0.01))
		}
		return total
	}}
}

// recurrent passes many inputs through a few live values, whose rows grow long.
func recurrent(inputs int) backdrop {
	return backdrop{inputs, inputs - 2, func(i int, u []tape.Var, total tape.Var) tape.Var {
		input := u[i+2]
		u[0], u[1], u[i+2] = u[0].Add(tape.Sin(u[1].Add(input)).Scale(0.01)), u[1].Sub(u[0].Mul(input).Scale(0.01)), tape.Const(0)
		return total.Add(u[0].Mul(u[1]))
	}}
}

func TestEdgeCasesInShortRuns(t *testing.T) {
	for _, mode := range allModes {
		for _, order := range []gradient.Direction{gradient.Reverse, gradient.Forward} {
			t.Run(fmt.Sprint(mode, ",", order), func(t *testing.T) {
				eachEdgeCase(t, gradient.Settings{Mode: mode, LocalOrder: order}, backdrop{inputs: 1}, func(gradient.Stats) {})
			})
		}
	}
}

func TestEdgeCasesInLongRuns(t *testing.T) {
	disk := &spill.Settings{Dir: t.TempDir()}
	for _, route := range []struct {
		name     string
		backdrop backdrop
		settings gradient.Settings
		strategy gradient.Strategy
	}{
		{"whole", diffusing(8, 200), gradient.Settings{}, gradient.WholeTape},
		{"kept", diffusing(8, 400), gradient.Settings{Mode: gradient.Global, Memory: 512 * kib}, gradient.Keep},
		{"kept by Auto", diffusing(40, 80), gradient.Settings{Memory: 512 * kib}, gradient.Keep},
		{"spilled", diffusing(8, 600), gradient.Settings{Mode: gradient.Global, Memory: 64 * kib, Spill: disk}, gradient.Spill},
		{"one panel", diffusing(8, 200), gradient.Settings{Memory: 64 * kib}, gradient.Fold},
		{"one panel, in long blocks", diffusing(8, 1000), gradient.Settings{Mode: gradient.Block, Memory: 2 * mib}, gradient.Fold},
		{"sparse rows, then panels", diffusing(70, 40), gradient.Settings{Mode: gradient.Adaptive, Memory: mib}, gradient.Fold},
		{"sparse rows", decoupled(300, 20), gradient.Settings{Mode: gradient.Assignment}, gradient.Fold},
		{"collapsed", recurrent(2000), gradient.Settings{Mode: gradient.Adaptive}, gradient.Fold},
		{"collapsed, in layers", recurrent(4000), gradient.Settings{Mode: gradient.Assignment}, gradient.Fold},
	} {
		for _, order := range []gradient.Direction{gradient.Reverse, gradient.Forward} {
			t.Run(fmt.Sprint(route.name, ",", order), func(t *testing.T) {
				s := route.settings
				s.LocalOrder = order
				eachEdgeCase(t, s, route.backdrop, func(stats gradient.Stats) {
					taken := stats.Strategy == route.strategy && (stats.Blocks > 4 || route.strategy == gradient.WholeTape)
					if !taken && order == gradient.Reverse {
						t.Fatalf("the run took another route: %+v", stats)
					}
				})
			})
		}
	}
}
