package static

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/iterative/internal/fold"
	"github.com/tapefold/tapefold/iterative/internal/pattern"
)

func TestLayoutServesOtherPoints(t *testing.T) {
	const n = 600 // the first row is long enough to be set aside
	p := workload.Arrow(n)
	r := enginetest.Vector(p.Func, n, p.Start(), job.Config{Mode: job.Assignment})
	a := enginetest.Analyse(t, r)
	found, err := pattern.Find(r, a, false)
	enginetest.Must(t, err)
	got, want := found.Pattern.Zeros(), found.Pattern.Zeros()
	s, err := New(r, a, a.Room, got, 1<<20)
	enginetest.Must(t, err)
	defer s.Close()

	floats.AddConst(1, r.Call.X)
	f, err := fold.New(r, a, a.Room, fold.Sparse, &fold.Seed{Columns: n})
	enginetest.Must(t, err)
	defer f.Close()
	enginetest.Must(t, errors.Join(s.Run(), f.Run(), f.Jacobian(want)))
	_, _, gotValues := got.Arrays()
	_, _, wantValues := want.Arrays()
	enginetest.Agree(t, gotValues, wantValues)
}
