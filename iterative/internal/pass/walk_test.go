package pass

import (
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/iterative/internal/enginetest"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/tape"
)

func TestWalkVisitsEveryBlockOrFindsTheChange(t *testing.T) {
	for _, workers := range []int{1, 2} {
		p := workload.Heat(50, 1000)
		f, x := p.Func, p.Start()
		r := enginetest.Scalar(func(x []tape.Var) tape.Var { return f(x) }, x, job.Config{Workers: workers})
		a, b := enginetest.Analyse(t, r), r.Part()
		w := NewWalker(r, a, b, false)
		for name, other := range map[string]tape.Func{
			"the same":         p.Func,
			"shorter":          workload.Heat(50, 999).Func,
			"longer":           workload.Heat(50, 1001).Func,
			"another operand":  func(x []tape.Var) tape.Var { x[0] = x[1]; return p.Func(x) },
			"nothing recorded": func([]tape.Var) tape.Var { return tape.Const(0) },
		} {
			f = other
			next := uint64(len(x) + 1)
			err := w.Walk("testing", 4, func(b *Block) error {
				if b.Base-b.First != next {
					t.Errorf("a block starts at %d, want %d", b.Base-b.First, next)
				}
				next += uint64(len(b.From))
				return nil
			})
			if same := name == "the same"; same && (err != nil || next != a.OutputKey(1)) || !same && err != run.ErrChanged {
				t.Errorf("%s, on %d workers: %v after %d edges", name, workers, err, next)
			}
		}
		b.Clear()
	}
}
