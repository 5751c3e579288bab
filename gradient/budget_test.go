package gradient_test

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

var estimate = regexp.MustCompile(`a budget of about ([0-9.]+) (B|KiB|MiB|GiB)`)

// advisedBudget reads the estimate from an ErrBudget, as a user would.
func advisedBudget(t *testing.T, err error) int64 {
	t.Helper()
	m := estimate.FindStringSubmatch(err.Error())
	if m == nil || !strings.Contains(err.Error(), "Settings.Memory") {
		t.Fatalf("the error gives no estimate, or no cure: %v", err)
	}
	size, _ := strconv.ParseFloat(m[1], 64)
	return int64(math.Ldexp(size, 10*strings.IndexByte("BKMG", m[2][0])))
}

// TestBudgetSweep goes from an absurd budget to an ample one. Each gives the right
// gradient within it, or an ErrBudget whose advice works and is not far too high.
// What fits one budget fits the larger ones.
func TestBudgetSweep(t *testing.T) {
	const leastForBlocks, mostRuns = 64 * kib, 10 + 32
	growth, scale := 5.3, 1
	if *long {
		growth, scale = 1.4, 4
	}
	for _, p := range []workload.Problem{
		workload.Burgers(10, 300*scale),
		workload.Pendulums(40, 30*scale).Generated(),
		workload.Plate(20, 6*scale),
		workload.Rosenbrock(1500 * scale),
		{Kind: "limiter", Size: 100, Inputs: 100, Func: func(x []tape.Var) tape.Var { return limited(x, 20*scale) }},
		{Kind: "tangle", Size: 50, Inputs: 50, Func: tangle(50, 4000*scale).run},
	} {
		x := p.Start()
		want := byWholeTape(t, p.Func, x)
		for _, mode := range allModes {
			for _, variant := range []string{"alone", "spilling", "in a sum"} {
				if variant != "alone" && !*long && mode != gradient.Auto {
					continue
				}
				t.Run(fmt.Sprint(p, ",", mode, ",", variant), func(t *testing.T) {
					var runs atomic.Int64
					terms, s := counted([]tape.Func{p.Func}, &runs), gradient.Settings{Mode: mode}
					if variant == "spilling" {
						s.Spill = &spill.Settings{Dir: t.TempDir()}
					}
					try := func(memory int64) error {
						s.Memory = memory
						e := open(t, terms[0], s)
						if variant == "in a sum" {
							e = openSum(t, append(terms, func([]tape.Var) tape.Var { return tape.Const(0) }), s)
						}
						defer e.Close()
						runs.Store(0)
						g, err := tryGradient(e, x)
						if err == nil {
							expect(t, fmt.Sprint(memory, " bytes"), g, want)
						} else if !errors.Is(err, gradient.ErrBudget) || runs.Load() > mostRuns && variant != "in a sum" {
							t.Fatalf("%d bytes, after %d runs: %v", memory, runs.Load(), err)
						}
						if peak := e.Stats().PeakBytes; peak > memory {
							t.Errorf("%d bytes: the peak is %d", memory, peak)
						}
						return err
					}

					fitted, followed := false, map[int64]bool{}
					for budget := int64(1); budget < 16*mib; budget = max(int64(growth*float64(budget)), 100) {
						err := try(budget)
						if err == nil {
							fitted = fitted || budget >= leastForBlocks
							continue
						}
						if fitted {
							t.Errorf("a smaller budget fitted, but: %v", err)
						}
						// A budget with no room to start can only give a lower bound.
						advice := advisedBudget(t, err)
						if advice <= budget || strings.Contains(err.Error(), " or more") && budget > 64*int64(len(x))+20*kib {
							t.Errorf("the error is %v", err)
						}
						if followed[advice] || strings.Contains(err.Error(), " or more") {
							continue
						}
						followed[advice] = true
						if again := try(advice); again != nil {
							t.Errorf("the advice fails:\n%v\n%v", err, again)
						}
						if mode == gradient.Auto && advice > 4*leastForBlocks && try(advice*2/5) == nil {
							t.Errorf("two fifths of the advice are enough: %v", err)
						}
					}
				})
			}
		}
	}
}

// limited is an upwind scheme with a limiter, whose branches follow the solution.
func limited(u []tape.Var, steps int) tape.Var {
	for range steps {
		for j := 1; j < len(u)-1; j++ {
			slope := u[j].Sub(u[j-1])
			if right := u[j+1].Sub(u[j]); math.Abs(right.Value()) < math.Abs(slope.Value()) {
				slope = right
			}
			u[j] = u[j].Sub(u[j].Mul(slope).Scale(0.3))
		}
	}
	return tape.Dot(u, u)
}

func TestFoldingTakesNoMoreMemoryInALongerRun(t *testing.T) {
	for _, mode := range []gradient.Mode{gradient.Adaptive, gradient.Assignment, gradient.Block} {
		var peaks [2]int64
		for i, steps := range []int{500, 5000} {
			p := workload.Pendulums(20, steps)
			e := open(t, p.Func, gradient.Settings{Mode: mode, Memory: mib})
			gradientAt(t, e, p.Start())
			peaks[i] = e.Stats().PeakBytes
		}
		if peaks[1] > peaks[0]+peaks[0]/4 {
			t.Errorf("%v: ten times the steps take %d bytes, against %d", mode, peaks[1], peaks[0])
		}
	}
}

func liveHeap() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

func TestMemoryStaysFlatThroughFailures(t *testing.T) {
	for _, mode := range allModes {
		call, networks := 0, []network{ring(40, 40, 3), ring(40, 2, 5), ring(40, 40, 40)}
		e := open(t, func(x []tape.Var) tape.Var {
			result := networks[call/2%2+call%100/99*(2-call/2%2)].run(x)
			if call%7 == 3 {
				panic("diverged")
			}
			return result
		}, gradient.Settings{Mode: mode, Memory: 96 * kib})
		x := workload.Start(40)
		batch := func() (heap, peak int64) {
			for call = range 700 {
				if _, err := e.GradientContext(newFuse(int64(call%11*call%11*100)), make([]float64, 40), x); err == nil {
					peak = max(peak, e.Stats().PeakBytes)
				}
			}
			return liveHeap(), peak
		}
		heap, peak := batch()
		if laterHeap, laterPeak := batch(); laterHeap > heap+32*kib || laterPeak > peak || peak == 0 {
			t.Errorf("%v: the heap went from %d to %d bytes, and the peak from %d to %d", mode, heap, laterHeap, peak, laterPeak)
		}
	}
}

// Large buffers are not on the heap, but what is there must have been counted.
func TestHeapIsWithinPeakBytes(t *testing.T) {
	const uncounted = 16 * kib // the evaluator's own structs
	eachEvaluator(t, func(t *testing.T, r route, create func(tape.Func) *gradient.Evaluator) {
		f, x := r.ring().run, r.start()
		before, e := liveHeap(), create(f)
		gradientAt(t, e, x)
		// The allocator rounds a small buffer up by as much as an eighth.
		if held := liveHeap() - before; held > e.Stats().PeakBytes*9/8+uncounted {
			t.Errorf("the heap grew by %d bytes, but the peak is %d", held, e.Stats().PeakBytes)
		}
	})
}

func warmAllocations(t *testing.T, e *gradient.Evaluator, x []float64) float64 {
	dst := make([]float64, len(x))
	gradientAt(t, e, x)
	return testing.AllocsPerRun(3, func() {
		if _, err := e.Gradient(dst, x); err != nil {
			t.Fatal(err)
		}
	})
}

func TestSmallFunctionAllocatesNothing(t *testing.T) {
	for _, p := range []workload.Problem{workload.Small(), workload.Small().Generated()} {
		for _, mode := range allModes {
			if n := warmAllocations(t, open(t, p.Func, gradient.Settings{Mode: mode}), p.Start()); n > 0 {
				t.Errorf("%v, %v: %v allocations", p, mode, n)
			}
		}
	}
}

func TestWarmAllocationsDoNotGrowWithTheRun(t *testing.T) {
	eachRoute(t, func(t *testing.T, r route) {
		if r.strategy == gradient.Spill || r.strategy == gradient.Rerun {
			t.Skip("each chunk on disk, and each further run, takes a goroutine")
		}
		short := warmAllocations(t, open(t, r.ring().run, r.settings), r.start())
		r.times += r.times / 2
		if long := warmAllocations(t, open(t, r.ring().run, r.settings), r.start()); long > short || long > 8 {
			t.Errorf("%v allocations, and %v in a shorter run", long, short)
		}
	})
}
