package gradient_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/randprog"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

var (
	firstSeed = flag.Uint64("seed", 0, "the first seed of the differential test")
	longSeeds = flag.Uint64("seeds", 250, "how many seeds its long form takes")
)

// A subject is a function with its derivatives at two points.
type subject struct {
	name   string
	f      tape.Func
	points [2]point
}

// A point has the gradient with the value appended, and the Hessian times v.
type point struct{ x, v, gradient, product []float64 }

// randomProgram has its derivatives from hyperdual numbers.
func randomProgram(t *testing.T, r *rand.Rand) subject {
	p := randprog.New(r.Uint64(), pick(r,
		randprog.Size{Inputs: 4, Outputs: 1, Registers: 4, Times: 30},
		randprog.Size{Inputs: 10, Outputs: 1, Registers: 30, Times: 1500},
		randprog.Size{Inputs: 70, Outputs: 1, Registers: 20, Times: 400},
		randprog.Size{Inputs: 200, Outputs: 1, Registers: 2, Times: 200},
	))
	s := subject{name: fmt.Sprintf("a program of %d inputs", p.Inputs), f: p.Scalar}
	for i := range s.points {
		x, v := p.Point(r.Uint64()), p.Point(r.Uint64())
		o := p.Oracle(x, v)
		s.points[i] = point{x, v, append(o.Jacobian[0], o.Y[0]), o.HessianVec}
	}
	return s
}

// randomWorkload is written by hand or generated. Its derivatives are those of
// the one by hand on a whole tape, a route that random programs check.
func randomWorkload(t *testing.T, r *rand.Rand) subject {
	n := 3 + r.IntN(pick(r, 8, 40, 150))
	steps := 1 + r.IntN(8000/n)
	p := pick(r, workload.Heat(n, steps), workload.Burgers(n, steps), workload.Pendulums(n, steps),
		workload.Plate(3+n/8, 1+steps/4), workload.Rosenbrock(20*n))
	return subjectOf(t, r, pick(r, p, p.Generated()), p.Func)
}

// randomBackdrop has the shapes that the edge cases are embedded in, at any size.
func randomBackdrop(t *testing.T, r *rand.Rand) subject {
	n := 3 + r.IntN(100)
	b := pick(r, diffusing(n, 3000/n), decoupled(5*n, 2000/n), recurrent(40*n))
	f := func(x []tape.Var) tape.Var { return b.embed(product, x[:2], x[2:]) }
	return subjectOf(t, r, workload.Problem{Kind: "backdrop", Size: b.inputs, Steps: b.steps, Inputs: b.inputs + 2, Func: f}, f)
}

func subjectOf(t *testing.T, r *rand.Rand, p workload.Problem, reference tape.Func) subject {
	s := subject{name: p.String(), f: p.Func}
	e := open(t, reference, gradient.Settings{Mode: gradient.Global})
	for i := range s.points {
		x, v, product := p.Start(), make([]float64, p.Inputs), make([]float64, p.Inputs)
		for j := range x {
			x[j], v[j] = x[j]+0.1*r.Float64(), r.NormFloat64()
		}
		if err := e.HessianVec(product, x, v); err != nil {
			t.Fatal(err)
		}
		s.points[i] = point{x, v, gradientAt(t, e, x), product}
	}
	return s
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func randomSettings(r *rand.Rand, dir string) gradient.Settings {
	s := gradient.Settings{
		Mode:       pick(r, allModes...),
		Memory:     int64(16 * kib * math.Exp2(pick(r, 4., 7., 10.)*r.Float64())),
		LocalOrder: pick(r, gradient.Reverse, gradient.Reverse, gradient.Forward),
	}
	if r.IntN(4) == 0 {
		s.Mode = gradient.Auto // it has the most strategies
	}
	if r.IntN(2) == 0 {
		s.Spill = &spill.Settings{Dir: dir, Codec: pick(r, spill.S2, spill.Zstd, spill.None)}
	}
	return s
}

// A call is a gradient or a Hessian-vector product at one of a subject's points.
type call struct {
	point  int
	second bool
}

// do makes the call, and checks it against the subject and the budget. It returns
// nil for ErrBudget.
func (c call) do(t *testing.T, e *gradient.Evaluator, sub subject, s gradient.Settings) []float64 {
	t.Helper()
	var err error
	p := sub.points[c.point]
	got, want := make([]float64, len(p.x)), p.product
	if c.second {
		err = e.HessianVec(got, p.x, p.v)
	} else {
		got, err = tryGradient(e, p.x)
		want = p.gradient
	}
	if peak := e.Stats().PeakBytes; peak > s.Memory {
		t.Errorf("%+v: the peak is %d", c, peak)
	}
	if errors.Is(err, gradient.ErrBudget) {
		return nil
	}
	// The 1 is the scale of the terms, for derivatives that cancel.
	if err != nil || !agree(append(slices.Clip(got), 1), append(slices.Clip(want), 1)) {
		t.Fatalf("%+v: %v\n%+v\n got %v\nwant %v", c, err, e.Stats(), got, want)
	}
	return got
}

// TestDifferential gives random functions to random settings. Each result must be
// right and within the budget, or ErrBudget. It must be the same, bit for bit, from
// a new evaluator on one worker as from one on several that has made other calls.
//
// To repeat one seed, run the subtest of that name with -seed set to it.
func TestDifferential(t *testing.T) {
	seeds := uint64(36)
	if *long {
		seeds = *longSeeds
	}
	outcomes := map[gradient.Strategy]int{}
	for seed := *firstSeed; seed < *firstSeed+seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r, dir := rand.New(rand.NewPCG(seed, 0)), t.TempDir()
			sub := pick(r, randomProgram, randomProgram, randomWorkload, randomWorkload, randomBackdrop)(t, r)
			for range 4 {
				s := randomSettings(r, dir)
				create := func() *gradient.Evaluator { return open(t, sub.f, s) }
				if r.IntN(6) == 0 {
					part := func(x []tape.Var) tape.Var { return sub.f(x).Scale(0.5) }
					none := func([]tape.Var) tape.Var { return tape.Const(0) }
					create = func() *gradient.Evaluator { return openSum(t, []tape.Func{part, none, part}, s) }
				}
				s.Workers = 2 + r.IntN(3)
				used, fresh := create(), map[call][]float64{}
				s.Workers = 1
				for range 6 {
					c := call{r.IntN(2), r.IntN(3) == 0}
					if _, ok := fresh[c]; !ok {
						e := create()
						fresh[c] = c.do(t, e, sub, s)
						outcomes[e.Stats().Strategy]++
						e.Close()
					}
					if got := c.do(t, used, sub, s); !identical(got, fresh[c]) {
						t.Fatalf("%s, %+v, %+v: history or workers changed the result\n%+v\n got %v\nwant %v",
							sub.name, s, c, used.Stats(), got, fresh[c])
					}
				}
				used.Close()
			}
		})
	}
	t.Log(outcomes)
	if filtered := len(outcomes) == 0 || *firstSeed != 0; !filtered && len(outcomes) < 7 {
		t.Errorf("the seeds reach only %v", outcomes)
	}
}

// Workers beyond the second only help with panels, and a machine may have no cores for them.
func TestManyWorkersGiveTheSameBits(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(6))
	p := workload.Burgers(200, 300)
	s := gradient.Settings{Mode: gradient.Adaptive, Workers: 1}
	want := gradientAt(t, open(t, p.Func, s), p.Start())
	expect(t, "one worker", want, byWholeTape(t, p.Func, p.Start()))
	for _, s.Workers = range []int{2, 3, 6} {
		e := open(t, p.Func, s)
		for range 2 {
			expectBits(t, fmt.Sprint(s.Workers, " workers"), gradientAt(t, e, p.Start()), want)
		}
	}
}

// Rows of many thousand entries have storage of their own, which is reused.
func TestVeryLongRows(t *testing.T) {
	b := recurrent(40_000)
	f, x := func(x []tape.Var) tape.Var { return b.embed(product, x[:2], x[2:]) }, workload.Start(b.inputs+2)
	want := byWholeTape(t, f, x)
	for _, s := range []gradient.Settings{
		{Mode: gradient.Assignment},
		{Mode: gradient.Adaptive, Memory: 10 * mib},
		{Mode: gradient.Block, Memory: 32 * mib},
	} {
		e := open(t, f, s)
		first := gradientAt(t, e, x)
		if !agree(first, want) || !identical(gradientAt(t, e, x), first) || s.Memory > 0 && e.Stats().PeakBytes > s.Memory {
			t.Errorf("%v: the gradient is wrong, or changes: %+v", s.Mode, e.Stats())
		}
	}
}
