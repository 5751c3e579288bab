//go:build mpi

package mpi

import (
	"flag"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/ranks"
	"github.com/tapefold/tapefold/tape"
)

var asRank = flag.Bool("rank", false, "be a rank of a job that another test has started")

// onRanks runs f on each rank of a job, which is this test started again by mpirun.
func onRanks(t *testing.T, n int, f func(*World)) (output string, err error) {
	if !*asRank {
		out, err := ranks.Command(t, n, os.Args[0], "-rank", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$").CombinedOutput()
		return string(out), err
	}
	w, err := Start()
	if err != nil {
		t.Fatal(err)
	}
	f(w)
	check(t, w.Close())
	if _, err := Start(); err == nil {
		t.Error("MPI started twice")
	}
	t.SkipNow() // The rest is for the test that started the job.
	return "", nil
}

func TestScenariosOnRealRanks(t *testing.T) {
	for name, n := range map[string]int{"two": 2, "three": 3} {
		t.Run(name, func(t *testing.T) {
			output, err := onRanks(t, n, func(w *World) {
				if w.Size() != n {
					t.Errorf("there are %d ranks", w.Size())
				}
				for _, name := range slices.Sorted(maps.Keys(scenarios)) {
					scenarios[name](t, w)
				}
				longVectors(t, w)
			})
			if err != nil || strings.Count(output, "PASS") != n {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}

// longVectors sends more than MPI buffers.
func longVectors(t *testing.T, w *World) {
	const terms, n = 5, 300_000
	s := Sum{Terms: terms, Inputs: n, Load: func(int) (tape.Func, error) {
		return func(x []tape.Var) tape.Var { return tape.Dot(x, x) }, nil
	}}
	check(t, w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
		x, g := make([]float64, n), make([]float64, n)
		for i := range x {
			x[i] = float64(i)
		}
		_, err := e.Gradient(g, x)
		if !slices.EqualFunc(g, x, func(g, x float64) bool { return g == 2*terms*x }) {
			t.Error("the gradient is wrong")
		}
		return err
	}))
}

func TestKilledRankEndsTheJob(t *testing.T) {
	output, err := onRanks(t, 3, func(w *World) {
		s := Sum{Terms: 3, Inputs: 1, Load: func(i int) (tape.Func, error) {
			return func(x []tape.Var) tape.Var {
				if self, err := os.FindProcess(os.Getpid()); err == nil && i == 1 {
					check(t, self.Kill())
				}
				return x[0]
			}, nil
		}}
		check(t, w.Run(t.Context(), s, func(e *gradient.Evaluator) error {
			_, err := e.Value([]float64{1})
			return err
		}))
	})
	if err == nil || !strings.Contains(output, "rank 1") || strings.Contains(output, "PASS") {
		t.Errorf("%v\n%s", err, output)
	}
}
