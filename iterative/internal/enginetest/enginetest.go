// Package enginetest sets up the runs that the tests of the engine's packages share.
package enginetest

import (
	"cmp"
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/testkit/randprog"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/tape"
)

// Vector returns a runner that is in a call of f at x. Unless c has one, its budget is 16 MiB.
func Vector(f tape.VectorFunc, outputs int, x []float64, c job.Config) *run.Runner {
	c.F, c.N, c.M, c.Vars = f, len(x), outputs, make([]tape.Var, len(x)+outputs)
	c.Budget, c.Workers = cmp.Or(c.Budget, mem.NewBudget(16<<20)), cmp.Or(c.Workers, 1)
	r := run.New(&c)
	r.Call = &job.Call{Ctx: context.Background(), X: x, Y: make([]float64, outputs)}
	return r
}

// Scalar is Vector for one output.
func Scalar(f tape.Func, x []float64, c job.Config) *run.Runner {
	return Vector(func(y, x []tape.Var) { y[0] = f(x) }, 1, x, c)
}

// Analyse returns an analysis that is closed with the test, which must by then have
// given back all other memory.
func Analyse(t testing.TB, r *run.Runner) *symbolic.Analysis {
	t.Helper()
	a, err := symbolic.Analyse(r, 0, 0)
	Must(t, err)
	t.Cleanup(func() {
		a.Close()
		if left := r.Budget.Used(); left != 0 {
			t.Errorf("%d bytes are still charged", left)
		}
	})
	return a
}

// Program returns a random program with a point, and its derivatives there from dual numbers.
func Program(seed uint64, inputs, outputs int) (p *randprog.Program, x []float64, want randprog.Oracle) {
	p = randprog.New(seed, randprog.Size{Inputs: inputs, Outputs: outputs, Registers: 20, Times: 150})
	x = p.Point(seed)
	return p, x, p.Oracle(x, x)
}

// Must ends the test if there is an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Agree fails the test unless got is want but for rounding.
func Agree(t testing.TB, got, want []float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-10*(1+floats.Norm(want, math.Inf(1)))) {
		t.Errorf(" got %v\nwant %v", got, want)
	}
}
