package iterative

import (
	"errors"
	"math"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/spill"
)

// An overflow is the failure of a store that is full and has no disk.
type overflow struct{ what string }

func (o *overflow) Error() string { return "no room for " + o.what }

func isOverflow(err error) bool {
	_, is := err.(*overflow)
	return is
}

func checkStore(err error, what string) {
	if mem.IsShortage(err) {
		err = &overflow{what}
	}
	check(err)
}

// isShortage reports whether err is this engine's lack of memory. The function's
// panics are wrapped, so it does not look inside.
func isShortage(err error) bool {
	switch err.(type) {
	case *mem.Shortage, *overflow, *job.Shortage:
		return true
	}
	return false
}

func isDiskFault(err error) bool {
	return errors.Is(err, spill.ErrDisk) || errors.Is(err, spill.ErrCorrupt) || errors.Is(err, spill.ErrLimit)
}

// lack fails because what takes more memory than is left.
func (e *Engine) lack(what string, bytes int64) {
	mem.Fail(&job.Shortage{What: what, Need: e.budgetFor(bytes)})
}

// budgetFor estimates the budget that leaves so many bytes beside the active
// block, the plans and the analysis, which all grow with it at first.
func (e *Engine) budgetFor(bytes int64) int64 {
	bytes = min(bytes, math.MaxInt64/4)
	limit := e.Budget.Limit()
	return max(bytes+bytes/3+min(bytes+bytes/2, 12<<20), limit+max(limit/2, min(2*limit, 256<<10)), 64<<10)
}

// explain turns a shortage into a [job.Shortage], with an estimate from how far
// the route had come. It returns other errors as they are.
func (e *Engine) explain(err error) error {
	limit := e.Budget.Limit()
	s := &job.Shortage{}
	switch err := err.(type) {
	case *mem.Shortage:
		s.What, s.Need = err.What, e.budgetFor(max(limit, err.Need))
		if f := e.work.folder; f != nil && err.What == liveWhat {
			// Rows that go on growing as they have, up to the size of panels.
			grown := float64(limit) * float64(e.analysis.edges) / float64(f.done+1)
			s.Need = e.budgetFor(int64(min(grown, float64(e.denseBytes(f.seed.columns)))))
		}
	case *overflow:
		s.What, s.Need, s.Spill = err.what, e.budgetFor(2*limit), true
		if k := e.work.keeper; k != nil && err.what == valuesWhat {
			// In a small budget, the kept partials have only a small part.
			s.Need = e.budgetFor(k.projected) + min(2*k.projected, 8<<20)
		} else if k != nil {
			s.Need = e.budgetFor(int64(float64(limit) * float64(e.analysis.edges) / float64(k.done+1)))
		}
	default:
		return err
	}
	return s
}
