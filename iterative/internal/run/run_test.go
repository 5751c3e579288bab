package run_test

import (
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

type recorder func() error

func (r recorder) Full() error { return r() }

// Only an error that the user will see may unwind the function.
func TestWhichErrorsLetTheFunctionFinish(t *testing.T) {
	for want, finishes := range map[error]bool{run.ErrChanged: true, run.ErrDeclined: true, &mem.Shortage{}: true, spill.ErrDisk: false} {
		finished := false
		r := enginetest.Scalar(func(x []tape.Var) tape.Var {
			y := x[0].Mul(x[1])
			finished = true
			return y
		}, []float64{2, 3}, job.Config{})
		err := r.Run(recorder(func() error { mem.Fail(want); return nil }), "testing", 0)
		if err != want || finished != finishes || r.Call.Runs != 1 {
			t.Errorf("%v: the error is %v, finished %t, in %d runs", want, err, finished, r.Call.Runs)
		}
	}
}
