package stream

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/iterative/internal/whole"
	"github.com/tapefold/tapefold/tape"
)

// Small budgets make operands far, and the store hold only a part at a time.
func TestStreamGivesTheBitsOfAWholeTape(t *testing.T) {
	const n, updates = 300, 20_000
	f := func(x []tape.Var) tape.Var {
		r := rand.New(rand.NewPCG(1, 2))
		u := append(slices.Clone(x), tape.Sqrt(x[0].Sub(x[0]))) // an infinite partial that nothing uses
		u[n].Mul(x[1])
		for range updates {
			i := r.IntN(1 + r.IntN(n))
			u[i] = u[i].Add(tape.Sin(u[r.IntN(n)]).Scale(0.1))
		}
		return tape.Sum(u[:n])
	}
	x, want := workload.Start(n), make([]float64, n)
	w := whole.New(enginetest.Scalar(f, x, job.Config{}), 1<<20)
	defer w.Close()
	enginetest.Must(t, errors.Join(w.Run(), w.Gradient(want)))

	for memory, strategy := range map[int64]job.Strategy{96 << 10: job.Rerun, 1 << 20: job.Stream, 64 << 20: job.Stream} {
		r := enginetest.Scalar(f, x, job.Config{Budget: mem.NewBudget(memory), MaxRuns: 32, Workers: 2})
		s, err := New(r, 0, false)
		enginetest.Must(t, err)
		got := make([]float64, n)
		for range 2 {
			enginetest.Must(t, errors.Join(s.Run(), s.Gradient(got)))
			if !slices.Equal(got, want) || r.Call.Strategy != strategy {
				t.Errorf("%d bytes, by strategy %d:\n got %v\nwant %v", memory, r.Call.Strategy, got[:4], want[:4])
			}
		}
		s.Close()
		if r.Budget.Used() != 0 {
			t.Errorf("%d bytes are still charged", r.Budget.Used())
		}
	}
}
