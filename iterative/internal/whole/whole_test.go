package whole

import (
	"errors"
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/iterative/internal/run"
)

func TestSweepsGiveGradientsAndProducts(t *testing.T) {
	p, x, want := enginetest.Program(3, 40, 1)
	for detail, want := range map[record.Detail][]float64{record.FirstOrder: want.Jacobian[0], record.SecondOrder: want.HessianVec} {
		r := enginetest.Scalar(p.Scalar, x, job.Config{Detail: detail})
		r.Call.V = x
		w, got := New(r, MostEdges(r.Budget.Limit(), len(x), r.Lanes())), make([]float64, len(x))
		enginetest.Must(t, errors.Join(w.Run(), w.Gradient(got)))
		enginetest.Agree(t, got, want)
		w.Close()
	}
}

func TestRunThatIsTooLongIsDeclined(t *testing.T) {
	p := workload.Heat(10, 100)
	r := enginetest.Scalar(p.Func, p.Start(), job.Config{})
	w := New(r, 1000)
	defer w.Close()
	if err := w.Run(); err != run.ErrDeclined || r.Call.Edges != 1001 || r.Call.Y[0] != p.Plain(p.Start()) {
		t.Errorf("the error is %v, with %+v", err, r.Call)
	}
}
