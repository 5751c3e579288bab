package plan_test

import (
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/plan"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/tape"
)

// eachPlan walks a run, and calls visit with the plan of each block.
func eachPlan(t *testing.T, r *run.Runner, use plan.Purpose, visit func(*plan.Plan)) {
	a, b := enginetest.Analyse(t, r), r.Part()
	defer b.Clear()
	planner := plan.NewPlanner(b, &a.Counts, use, r.Forward)
	enginetest.Must(t, pass.NewWalker(r, a, b, true).Walk("testing", 0, func(b *pass.Block) error {
		p := planner.Make(b.Step, b.From, b.Base, b.First)
		visit(p)
		return p.Check()
	}))
}

func TestTemporariesAreEliminated(t *testing.T) {
	r := enginetest.Scalar(func(x []tape.Var) tape.Var {
		shared := x[0].Mul(x[1]).Add(x[2])
		return shared.Mul(x[0]).Add(shared.Mul(x[1]))
	}, []float64{1, 2, 3}, job.Config{})
	eachPlan(t, r, plan.Purpose{}, func(p *plan.Plan) {
		if got, want := p.String(), "3 imports, exports [{10 3}]\nc3 <- c0 c1 c2\n"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestPlansKeepTheirInvariants(t *testing.T) {
	for seed := range uint64(4) {
		p, x, _ := enginetest.Program(seed, 40, 1)
		for _, use := range []plan.Purpose{{}, {Folding: true}, {Folding: true, Width: 100}, {Folding: true, InOrder: true}} {
			for _, c := range []job.Config{{}, {Forward: true}, {Detail: record.SecondOrder}} {
				c.Mode = job.Assignment
				eachPlan(t, enginetest.Scalar(p.Scalar, x, c), use, func(p *plan.Plan) {
					if len(p.Terms) > 3*p.Edges {
						t.Errorf("%d terms for %d edges", len(p.Terms), p.Edges)
					}
				})
			}
		}
	}
}
