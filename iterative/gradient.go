package iterative

import (
	"cmp"
	"errors"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
)

// Gradient sets dst to the gradient of the function's one output. An engine for
// second order sets it to the product of the Hessian and c.V. After an error dst
// is as it was.
func (e *Engine) Gradient(c *job.Call, dst []float64) (err error) {
	e.call = c
	defer mem.Catch(&err)
	if e.Mode.Folds() {
		return e.analysed(func() { e.gradientByBlocks(dst) })
	}

	const (
		short     = "the run is short"
		irregular = "too little of the run repeats for blocks to pay"
	)
	w, room := &e.whole, e.wholeRoom()
	if e.analysis == nil {
		most := min(room, shortRun)
		if w.vouched {
			most = room
		}
		switch {
		case !w.record(most):
		case e.tape.N <= shortRun:
			w.sweep(dst, short)
			return nil
		case w.vouched:
			w.sweep(dst, irregular)
			return nil
		}
	}

	reason := ""
	err = e.analysed(func() {
		switch a := e.analysis; {
		case a.edges <= int64(min(room, shortRun)):
			reason = short
		case a.edges <= int64(room) && a.irregular():
			reason = irregular
		default:
			e.gradientByBlocks(dst)
		}
	})
	if _, short := err.(*job.Shortage); short || errors.Is(err, job.ErrNotRepeatable) {
		if short && room <= shortRun || c.Edges > int64(room) {
			return err
		}
		reason = "blocks did not serve, and the whole tape fits"
	} else if reason == "" {
		return err
	}
	e.forget()
	if !w.record(room) {
		return cmp.Or(err, errNotRepeatable)
	}
	w.vouched = reason == irregular
	w.sweep(dst, reason)
	return nil
}

func (e *Engine) gradientByBlocks(dst []float64) {
	// Functions that captured dst would be allocated on every call.
	e.dst = dst
	defer func() { e.dst = nil }()
	e.follow(e.routes(make([]route, 0, 4), e.N, true), &goal{
		memory: &e.analysis.routes,
		seed:   seed{columns: e.N},
		folded: func(f *folder) { f.gather(f.dst, f.resultKey(), nil) },
		kept: func(k *keeper) {
			adjoints := k.sweep(k.resultKey())
			for i := range k.dst {
				k.dst[i] = adjoints[i*k.lanes()]
			}
		},
	})
}

// resultKey returns the key of the output's last lane, whose derivative is the result.
func (e *Engine) resultKey() uint64 { return e.outputKey(1)*uint64(e.lanes()) - 1 }
