package keep

import (
	"errors"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

func TestSweepsGiveGradientsAndProducts(t *testing.T) {
	p, x, want := enginetest.Program(2, 40, 1)
	for detail, want := range map[record.Detail][]float64{record.FirstOrder: want.Jacobian[0], record.SecondOrder: want.HessianVec} {
		r := enginetest.Scalar(p.Scalar, x, job.Config{Mode: job.Assignment, Detail: detail})
		r.Call.V = x
		a, got := enginetest.Analyse(t, r), make([]float64, len(x))
		k, err := New(r, a, Options{Room: a.Room})
		enginetest.Must(t, err)
		enginetest.Must(t, errors.Join(k.Run(), k.Gradient(got)))
		enginetest.Agree(t, got, want)
		k.Close()
	}
}

// storedBytes keeps a run, and returns the size of the coefficients that it stored.
func storedBytes(t *testing.T, f tape.Func, x []float64) int64 {
	r := enginetest.Scalar(f, x, job.Config{Budget: mem.NewBudget(64 << 20), Codec: spill.None})
	a := enginetest.Analyse(t, r)
	k, err := New(r, a, Options{Room: a.Room})
	enginetest.Must(t, err)
	defer k.Close()
	enginetest.Must(t, k.Run())
	return k.values.Held()
}

func TestConstantPartialsAreNotStored(t *testing.T) {
	p := workload.Heat(100, 2000)
	if stored := storedBytes(t, p.Func, p.Start()); stored > 0 {
		t.Errorf("%d bytes are stored", stored)
	}
}

func TestPartialsThatAreTheSameAtEveryStepAreStoredOnce(t *testing.T) {
	const n, steps = 20_000, 40
	diffuse := func(x []tape.Var) tape.Var {
		u, next := slices.Clone(x), slices.Clone(x)
		for range steps {
			for j := 1; j < n-1; j++ {
				next[j] = u[j-1].Add(u[j+1]).Scale(0.2 + 0.1*float64(j)/n).Add(u[j].Scale(0.3))
			}
			u, next = next, u
		}
		return tape.Sum(u)
	}
	if stored, step := storedBytes(t, diffuse, workload.Start(n)), int64(2*8*n); stored > 5*step {
		t.Errorf("%d bytes are stored, where a step has %d", stored, step)
	}
}
