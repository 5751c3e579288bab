package pattern

import (
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
)

func TestBratuInBothDirections(t *testing.T) {
	p := workload.Bratu(12)
	for _, reverse := range []bool{false, true} {
		r := enginetest.Vector(p.Func, p.Outputs, p.Start(), job.Config{Mode: job.Assignment, Detail: record.Pattern})
		found, err := Find(r, enginetest.Analyse(t, r), reverse)
		enginetest.Must(t, err)
		varying := len(slices.DeleteFunc(found.Constant, func(constant bool) bool { return constant }))
		if found.Pattern.NNZ() != p.Entries || varying != p.Outputs || found.Reverse != reverse {
			t.Errorf("reverse %t: %d entries, of which %d vary", reverse, found.Pattern.NNZ(), varying)
		}
	}
}
