package hessian

import (
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/iterative/internal/whole"
)

func TestRosenbrockIsTridiagonalWholeAndInBlocks(t *testing.T) {
	p := workload.Rosenbrock(500)
	r := enginetest.Scalar(p.Func, p.Start(), job.Config{Mode: job.Assignment, Detail: record.SecondOrder})
	a, w := enginetest.Analyse(t, r), whole.New(r, 1<<16)
	defer w.Close()
	enginetest.Must(t, w.Run())
	for _, source := range []Run{{Runner: r, Whole: w, Room: 1 << 20}, {Runner: r, Analysis: a, Room: 1 << 20}} {
		found, _, err := FindPattern(source, int(exact))
		enginetest.Must(t, err)
		if below, above := found.Bandwidth(); below != 1 || above != 1 || found.NNZ() != 3*p.Inputs-2 {
			t.Errorf("whole %t: %d entries in the band %d, %d", source.Whole != nil, found.NNZ(), below, above)
		}
	}
}
