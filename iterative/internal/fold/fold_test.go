package fold

import (
	"errors"
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
)

func TestFoldsGiveGradientsAndProducts(t *testing.T) {
	p, x, want := enginetest.Program(1, 40, 1)
	for detail, want := range map[record.Detail][]float64{record.FirstOrder: want.Jacobian[0], record.SecondOrder: want.HessianVec} {
		for _, kind := range []Kind{Sparse, Dense} {
			r := enginetest.Scalar(p.Scalar, x, job.Config{Mode: job.Assignment, Detail: detail})
			r.Call.V = x
			a, got := enginetest.Analyse(t, r), make([]float64, len(x))
			f, err := New(r, a, a.Room, kind, &Seed{Columns: len(x)})
			enginetest.Must(t, err)
			enginetest.Must(t, errors.Join(f.Run(), f.Gradient(got)))
			enginetest.Agree(t, got, want)
			f.Close()
		}
	}
}

func TestPanelsThatDoNotFitSayWhatTheyNeed(t *testing.T) {
	p := workload.Heat(1000, 2)
	r := enginetest.Scalar(p.Func, p.Start(), job.Config{Budget: mem.NewBudget(1 << 20)})
	a := enginetest.Analyse(t, r)
	_, err := New(r, a, a.Room, Dense, &Seed{Columns: p.Inputs})
	if s, is := err.(*mem.Shortage); !is || s.Need < 8e6 || s.Need > 9e6 {
		t.Errorf("the error is %v", err)
	}
}
