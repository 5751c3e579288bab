package symbolic_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/tape"
)

func analysisOf(t *testing.T, p workload.Problem, mode job.Mode, memory int64) *symbolic.Analysis {
	t.Helper()
	a := enginetest.Analyse(t, enginetest.Scalar(p.Func, p.Start(), job.Config{Mode: mode, Budget: mem.NewBudget(memory)}))
	if err := a.Check(); err != nil {
		t.Fatal(err)
	}
	return a
}

func stored(a *symbolic.Analysis) int64 {
	held, _ := a.Size()
	return held
}

func TestPrintedSchedule(t *testing.T) {
	p := workload.Problem{Inputs: 2, Func: func(x []tape.Var) tape.Var { return x[0].Mul(x[1]).Add(x[0]) }}
	if got, want := analysisOf(t, p, job.Block, 1<<20).String(), "block 0: 5 edges, exports [4], last reads [0 1]\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// Cuts must fall into step with a time loop, whether a step is much shorter than
// a block or much longer. Then neither the plans nor the analysis grow with the run.
func TestTimeSteppingRepeats(t *testing.T) {
	for name, problem := range map[string]func(scale int) workload.Problem{
		"short step": func(scale int) workload.Problem { return workload.Heat(17, 10000*scale) },
		"heat":       func(scale int) workload.Problem { return workload.Heat(300, 600*scale) },
		"pendulums":  func(scale int) workload.Problem { return workload.Pendulums(50, 1000*scale) },
		"long step":  func(scale int) workload.Problem { return workload.Plate(40, 60*scale) },
	} {
		for _, mode := range []job.Mode{job.Assignment, job.Block} {
			t.Run(fmt.Sprint(name, mode), func(t *testing.T) {
				short, long := analysisOf(t, problem(1), mode, 2<<20), analysisOf(t, problem(3), mode, 2<<20)
				// The last blocks differ with the length.
				if long.Distinct.Blocks > short.Distinct.Blocks+2 || long.Distinct.Blocks > long.Blocks/10 {
					t.Errorf("%d plans for %d blocks, and %d for %d", short.Distinct.Blocks, short.Blocks, long.Distinct.Blocks, long.Blocks)
				}
				if grown := stored(long) - stored(short); grown > 1<<10+long.Blocks/4 {
					t.Errorf("the log and the schedule grew by %d bytes in %d blocks", grown, long.Blocks-short.Blocks)
				}
			})
		}
	}
}

func TestLiveValuesAreTheState(t *testing.T) {
	const nx = 100
	// The inner points of one step, and the few of the next that a cut may fall among.
	if live := analysisOf(t, workload.Heat(nx, 200), job.Assignment, 1<<20).Live; live < nx-1 || live > nx+3 {
		t.Errorf("%d values are live, want about %d", live, nx)
	}
	if live := analysisOf(t, workload.Rosenbrock(5000), job.Assignment, 1<<20).Live; live > 4 {
		t.Errorf("%d values are live in a running sum", live)
	}
}

// An upwind scheme with a moving front never repeats, but reads its state in order.
func TestStridedImportsAreCheapToLog(t *testing.T) {
	const n, steps = 300, 1000
	upwind := workload.Problem{Inputs: n, Func: func(u []tape.Var) tape.Var {
		next := slices.Clone(u)
		for step := range steps {
			for j := 1; j < n-1; j++ {
				from := j - 1
				if j > step*step%n {
					from = j + 1
				}
				next[j] = u[j].Add(u[from]).Scale(0.5)
			}
			u, next = next, u
		}
		return tape.Sum(u)
	}}
	a := analysisOf(t, upwind, job.Block, 2<<20)
	if perBlock := stored(a) / a.Blocks; perBlock > n/2 {
		t.Errorf("the log takes %d bytes for each block of %d imports", perBlock, a.Widest)
	}
}
