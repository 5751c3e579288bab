package compress

import (
	"errors"
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
)

func TestConstantsAreComputedAgainWhenTheyChange(t *testing.T) {
	c, call, values := NewConstants(mem.NewBudget(100), 2), new(job.Call), make([]float64, 2)
	var data, drift uint64
	fulls := 0
	full := func() error { fulls++; values[0], call.Constants = float64(data), data; return nil }
	lean := func() error { data += drift; values[1], call.Constants = 1, data; return nil }
	for _, step := range []struct{ data, fulls int }{{5, 1}, {5, 1}, {7, 2}} {
		data = uint64(step.data)
		clear(values)
		if err := c.Complete(values, call, full, lean); err != nil || values[0] != float64(data) || fulls != step.fulls {
			t.Errorf("%+v: %v and %v after %d full evaluations", step, values, err, fulls)
		}
	}
	drift = 1
	if err := c.Complete(values, call, full, lean); !errors.Is(err, job.ErrNotRepeatable) {
		t.Errorf("constants that change on every run gave %v", err)
	}
}
