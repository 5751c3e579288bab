package gradient_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

// A network is a list of updates of its inputs, whose sum is then the result.
type network []update

// An update is u[dst] = u[a] + 0.01·sin(u[b]).
type update struct{ dst, a, b int }

// ring updates each of n values from a neighbour within its group, so many times.
func ring(n, group, times int) (w network) {
	for i := range n * times {
		j := i % n
		w = append(w, update{j, j, j - j%group + (j+1)%group})
	}
	return w
}

func (w network) run(u []tape.Var) tape.Var {
	for _, s := range w {
		u[s.dst] = u[s.a].Add(tape.Sin(u[s.b]).Scale(0.01))
	}
	return tape.Sum(u)
}

// adjoint returns the gradient with the value appended, without the library.
func (w network) adjoint(x []float64) []float64 {
	u, slopes := slices.Clone(x), make([]float64, len(w))
	for k, s := range w {
		sin, cos := math.Sincos(u[s.b])
		u[s.dst], slopes[k] = u[s.a]+0.01*sin, 0.01*cos
	}
	g := append(slices.Repeat([]float64{1}, len(x)), 0)
	for _, v := range u {
		g[len(x)] += v
	}
	for k, s := range slices.Backward(w) {
		bar := g[s.dst]
		g[s.dst] = 0
		g[s.a] += bar
		g[s.b] += bar * slopes[k]
	}
	return g
}

// A route is settings, and a ring that takes the named way with them.
type route struct {
	name            string
	settings        gradient.Settings
	n, group, times int
	strategy        gradient.Strategy
}

// ring has no groups, and so nothing that repeats, if r.group is 0.
func (r route) ring() network {
	if r.group == 0 {
		return tangle(r.n, r.n*r.times)
	}
	return ring(r.n, r.group, r.times)
}

func (r route) start() []float64 { return workload.Start(r.n) }

// eachRoute runs a subtest for each way through the engine.
func eachRoute(t *testing.T, test func(*testing.T, route)) {
	for _, r := range []route{
		{"whole tape", gradient.Settings{}, 10, 10, 500, gradient.WholeTape},
		{"keep", gradient.Settings{Mode: gradient.Global, Memory: 768 * kib}, 100, 100, 200, gradient.Keep},
		{"spill", gradient.Settings{Mode: gradient.Global, Memory: 64 * kib}, 10, 10, 1500, gradient.Spill},
		{"stream", gradient.Settings{Memory: 2 * mib}, 100, 0, 450, gradient.Stream},
		{"stream again", gradient.Settings{Memory: 128 * kib}, 100, 0, 100, gradient.Rerun},
		{"keep again", gradient.Settings{Memory: 640 * kib}, 1200, 1200, 40, gradient.Rerun},
		{"one panel", gradient.Settings{Memory: 128 * kib}, 10, 10, 800, gradient.Fold},
		{"panels on workers", gradient.Settings{Mode: gradient.Adaptive, Workers: 3}, 100, 100, 150, gradient.Fold},
		{"sparse rows", gradient.Settings{Mode: gradient.Assignment}, 200, 2, 30, gradient.Fold},
		{"long blocks", gradient.Settings{Mode: gradient.Block, Memory: 2 * mib}, 40, 4, 300, gradient.Fold},
	} {
		t.Run(r.name, func(t *testing.T) {
			if r.strategy == gradient.Spill {
				r.settings.Spill = &spill.Settings{Dir: t.TempDir()}
			}
			test(t, r)
		})
	}
}

func TestControlFlowChanges(t *testing.T) {
	eachRoute(t, func(t *testing.T, r route) {
		base, x := r.ring(), r.start()
		rewired := func(k int) network {
			w := slices.Clone(base)
			w[k].b = (w[k].b + r.n/2) % r.n
			return w
		}
		w, runs := base, 0
		e := open(t, func(x []tape.Var) tape.Var { runs++; return w.run(x) }, r.settings)
		first := gradientAt(t, e, x)
		if expect(t, "the first call", first, base.adjoint(x)); e.Stats().Strategy != r.strategy {
			t.Fatalf("the run took another route: %+v", e.Stats())
		}

		for i, c := range []struct {
			name string
			w    network
		}{
			{"another operand at once", rewired(0)},
			{"another operand half way", rewired(len(base) / 2)},
			{"another operand at the end", rewired(len(base) - 1)},
			{"one more update", append(slices.Clip(base), base[0])},
			{"one update fewer", base[:len(base)-1]},
			{"half as long again", slices.Concat(base, base)[:len(base)*3/2]},
			{"half as long", base[:len(base)/2]},
			{"nothing left", nil},
		} {
			w = c.w
			got := gradientAt(t, e, x)
			expect(t, c.name, got, w.adjoint(x))
			expectBits(t, c.name+", against a new evaluator", got, gradientAt(t, open(t, w.run, r.settings), x))

			w = base
			expectBits(t, "back from "+c.name, gradientAt(t, e, x), first)
			runs = 0
			if gradientAt(t, e, x); runs != e.Stats().Runs || (runs > 1) != (r.strategy == gradient.Rerun) || e.Stats().Analyses != 3+2*i {
				t.Errorf("back from %s: %d runs in a warm call, and %d analyses", c.name, runs, e.Stats().Analyses)
			}
		}
	})
}

// A block that reads other values than were analysed is folded before the change
// is noticed. That must do no harm, whichever values they are.
func TestAnyOperandMayChange(t *testing.T) {
	trials := 40
	if *long {
		trials = 2000
	}
	for _, c := range []struct{ n, group, times int }{{40, 2, 60}, {34, 17, 40}, {600, 3, 6}} {
		for _, mode := range []gradient.Mode{gradient.Assignment, gradient.Adaptive} {
			t.Run(fmt.Sprint(c, mode), func(t *testing.T) {
				r, x := rand.New(rand.NewPCG(1, 2)), workload.Start(c.n)
				w := ring(c.n, c.group, c.times)
				for k := range w {
					if w[k].b = r.IntN(c.n); r.IntN(c.group) > 0 || k%8 > 0 {
						w[k].dst %= c.n / 2
					}
				}
				e := open(t, func(x []tape.Var) tape.Var { return w.run(x) }, gradient.Settings{Mode: mode, Memory: 8 * mib})
				for range trials {
					expect(t, "the gradient", gradientAt(t, e, x), w.adjoint(x))
					at := r.IntN(len(w) - 50)
					for range 1 + r.IntN(20) {
						w[at+r.IntN(50)].b = r.IntN(c.n)
					}
				}
			})
		}
	}
}

func TestFunctionThatDoesNotRepeat(t *testing.T) {
	eachRoute(t, func(t *testing.T, r route) {
		base, x, random := r.ring(), r.start(), rand.New(rand.NewPCG(3, 4))
		for name, change := range map[string]func() network{
			"an operand": func() network {
				w := slices.Clone(base)
				w[random.IntN(len(w))].b = random.IntN(r.n)
				return w
			},
			"the length":   func() network { return base[:len(base)-random.IntN(1000)] },
			"now and then": func() network { return base[:len(base)-random.IntN(2)] },
		} {
			var last network
			e := open(t, func(x []tape.Var) tape.Var { last = change(); return last.run(x) }, r.settings)
			for range 3 {
				g, err := tryGradient(e, x)
				if err == nil {
					expect(t, name, g, last.adjoint(x))
				} else if !errors.Is(err, gradient.ErrNotRepeatable) || r.strategy == gradient.WholeTape || r.strategy == gradient.Stream {
					t.Errorf("%s: %v", name, err)
				}
			}
		}
	})
}

// Random numbers that leave the structure alone give the gradient of the last run.
func TestFunctionWithRandomData(t *testing.T) {
	eachRoute(t, func(t *testing.T, r route) {
		w, x, factor := r.ring(), r.start(), 1.0
		e := open(t, func(x []tape.Var) tape.Var { factor++; return w.run(x).Scale(factor) }, r.settings)
		if r.strategy == gradient.Rerun {
			if _, err := tryGradient(e, x); !errors.Is(err, gradient.ErrNotRepeatable) {
				t.Errorf("running again gave %v", err)
			}
			return
		}
		for range 2 {
			g, want := gradientAt(t, e, x), w.adjoint(x)
			for i := range want {
				want[i] *= factor
			}
			expect(t, "the gradient", g, want)
		}
	})
}

// Auto and Global stream a run when blocks would not pay or cannot be used.
func TestLongRunsThatAreStreamed(t *testing.T) {
	const n, updates = 500, 550_000
	r, x := rand.New(rand.NewPCG(5, 6)), workload.Start(n)
	w := make(network, updates)
	for k := range w {
		j := r.IntN(n)
		w[k] = update{j, j, r.IntN(n)}
	}
	runs, drift := 0, 0
	e := open(t, func(x []tape.Var) tape.Var {
		runs++
		w = w[:len(w)-drift]
		return w.run(x)
	}, gradient.Settings{})
	call := func(what string, strategy gradient.Strategy) []float64 {
		runs = 0
		g := gradientAt(t, e, x)
		if expect(t, what, g, w.adjoint(x)); e.Stats().Strategy != strategy {
			t.Errorf("%s: %+v", what, e.Stats())
		}
		return g
	}
	first := call("irregular", gradient.Stream)
	if expectBits(t, "a warm call", call("irregular again", gradient.Stream), first); runs != 1 {
		t.Errorf("a warm call ran the function %d times", runs)
	}
	w = ring(n, n, updates/n)
	call("regular", gradient.Keep)
	drift = 1
	call("shorter on every run", gradient.Stream)
}

// Two values that a block reads may turn into one, which then dies while the plan
// still has a use for it. Many sparse rows make what is left in its place harmful.
func TestOperandsMayMerge(t *testing.T) {
	const n, groups = 34, 12_000
	merged := -1
	f := func(x []tape.Var) tape.Var {
		u := make([]tape.Var, 4*groups)
		for i := range u {
			u[i] = x[i%n].Mul(x[(i+1)%n])
		}
		for g := range groups {
			v := u[4*g:]
			lasting := v[0]
			if g == merged {
				lasting = v[2]
			}
			v[3] = v[3].Mul(lasting)
			v[1] = v[1].Mul(v[2])
			v[2] = lasting.Mul(x[0])
		}
		return tape.Sum(u)
	}
	e, x := open(t, f, gradient.Settings{Mode: gradient.Assignment, Memory: 8 * mib}), workload.Start(n)
	for _, merged = range []int{-1, groups - 500, groups - 1500} {
		expect(t, fmt.Sprint("merged at ", merged), gradientAt(t, e, x), byWholeTape(t, f, x))
	}
}

// Whether kept blocks fit depends on how many partials vary, and so on the point.
// Auto's choice must follow the point, and not the call before.
func TestAutoFollowsThePoint(t *testing.T) {
	p, growth := workload.Burgers(40, 2000), 2.0
	if *long {
		growth = 1.05
	}
	flat, partly := make([]float64, p.Inputs), make([]float64, p.Inputs)
	partly[1] = 1e-12 // the partials settle after a while
	points := [][]float64{flat, p.Start(), partly}
	changed := false
	for memory := 600.0 * kib; memory < 4*mib; memory *= growth {
		for _, disk := range []*spill.Settings{nil, {Dir: t.TempDir()}} {
			s := gradient.Settings{Memory: int64(memory), Spill: disk}
			var (
				want       [3][]float64
				strategies [3]gradient.Strategy
			)
			for i, x := range points {
				e := open(t, p.Func, s)
				want[i], strategies[i] = gradientAt(t, e, x), e.Stats().Strategy
				e.Close()
			}
			changed = changed || strategies[0] == gradient.Keep && strategies[1] == gradient.Fold
			e := open(t, p.Func, s)
			for _, i := range []int{1, 0, 1, 2, 0} {
				expectBits(t, fmt.Sprintf("%d bytes, point %d", s.Memory, i), gradientAt(t, e, points[i]), want[i])
				if stats := e.Stats(); stats.Strategy != strategies[i] || stats.Analyses != 1 {
					t.Errorf("%d bytes, point %d: %+v, but at first %v", s.Memory, i, stats, strategies[i])
				}
			}
			e.Close()
		}
	}
	if !changed {
		t.Error("no budget made the strategy depend on the point")
	}
}
