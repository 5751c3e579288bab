package census

import (
	"math"
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
)

func TestCensusIsNearTheAnalysis(t *testing.T) {
	for _, p := range []workload.Problem{workload.Heat(1000, 50), workload.Pendulums(300, 40), workload.Rosenbrock(3000)} {
		r := enginetest.Scalar(p.Func, p.Start(), job.Config{Mode: job.Assignment})
		a := enginetest.Analyse(t, r)
		c, err := Take(r)
		enginetest.Must(t, err)
		near := func(got, want int) bool { return math.Abs(float64(got-want)) <= 5+float64(want)/4 }
		if c.Edges != a.Edges || !near(c.Live, a.Live) || !near(c.LiveInputs, a.LiveInputs) {
			t.Errorf("%v: the census is %+v, and the analysis %+v", p, c, a.Counts)
		}
	}
}
