package run_test

import (
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/tape"
)

// A discarder takes rows, and forgets them.
type discarder struct{ r *run.Runner }

func (d discarder) Full() error {
	d.r.Tape.From, d.r.Tape.Partial = make([]uint64, 16), make([]float64, 16)
	return nil
}

func TestChargesLastForTheRunAndCountPastARefusal(t *testing.T) {
	var r *run.Runner
	var charges []int64
	r = enginetest.Scalar(func(x []tape.Var) tape.Var {
		for _, bytes := range charges {
			r.Tape.Charge(bytes, "factors")
		}
		return x[0]
	}, []float64{1}, job.Config{Budget: mem.NewBudget(1000)})

	charges = []int64{600, -500, 800}
	if err := r.Run(discarder{r}, "testing", 0); err != nil || r.Budget.TakePeak() != 900 || r.Budget.Used() != 0 {
		t.Errorf("%v, with %d bytes left charged", err, r.Budget.Used())
	}
	charges = []int64{600, 600, 600}
	if s, is := r.Run(discarder{r}, "testing", 0).(*mem.Shortage); !is || s.Need != 1800 || s.What != "factors" || r.Budget.TakePeak() != 600 {
		t.Errorf("the shortage is %+v", s)
	}
}
