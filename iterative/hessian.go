package iterative

import (
	"errors"
	"fmt"
	"math"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/sparse"
)

// Hessian returns the Hessian, which is good until the next call. Its pattern is
// found and coloured once for each structure. The engine must be for second order.
func (e *Engine) Hessian(c *job.Call) (matrix *sparse.CSR, err error) {
	e.call = c
	degraded := false
	err = e.withRun(func(room int64) {
		if e.hessian == nil || e.hessian.structure != c.Structure {
			e.forgetHessian()
			e.hessian = e.newHessian(room)
		}
		h, report := e.hessian, c.Report
		err := catch(h.evaluate)
		if isShortage(err) && h.direct != nil {
			// The products may fit where the colouring was.
			degraded, c.Report = true, report
			h.dropColourings()
			err = catch(h.evaluate)
		}
		check(err)
		matrix = h.matrix
	})
	if degraded {
		e.forget() // what fits depends on the point, so the next call starts as this one did
	}
	if err != nil {
		return nil, err
	}
	return matrix, nil
}

func (e *Engine) forgetHessian() {
	if e.hessian != nil {
		e.hessian.colourings.Clear()
		e.hessian.budget.Clear()
		e.hessian = nil
	}
}

// fewInputs is the most inputs for which a long run is recorded whole. So much
// work on so few of them seldom leaves a Hessian that takes few colours.
const fewInputs = shortRun / 64

// withRun calls try with the function's run at hand: as a whole tape if there is
// no analysis, and otherwise in blocks. room is the memory that is left beside it.
func (e *Engine) withRun(try func(room int64)) error {
	most := 0
	if !e.Mode.Folds() {
		// The other half of the budget is for the pattern and the colouring.
		if most = min(e.wholeRoom()/2, maxCells-e.N-1); e.N > fewInputs {
			most = min(most, shortRun)
		}
	}
	room := e.Budget.Limit() - e.secondOrderBytes(most)
	if e.analysis == nil {
		if done, err := e.withWholeTape(most, func() { try(room) }); done {
			return err
		}
		e.forget()
	}

	short := false
	err := e.analysed(func() {
		if short = e.analysis.edges <= int64(most); !short {
			try(e.analysis.room)
		}
	})
	switch {
	case err == nil && short:
		e.forget()
		if done, err := e.withWholeTape(most, func() { try(room) }); done {
			return err
		}
		return errNotRepeatable
	case e.Mode.Folds() || !isShortage(err) && !errors.Is(err, job.ErrNotRepeatable):
		return err
	}

	// Blocks did not serve. A tape may still fit, with a vector and little else.
	// Nothing is held before or after, so that the room is the same on every call.
	e.Close()
	defer e.Close()
	vector := int(mem.Cost[float64](e.N)/secondOrderEdge) + 1
	done, wholeErr := e.withWholeTape(min(e.wholeRoom()-vector, maxCells-e.N-1), func() {
		try(e.Budget.Limit() - e.secondOrderBytes(len(e.whole.from)))
	})
	if done && !isShortage(wholeErr) {
		return wholeErr
	}
	return err
}

// secondOrderEdge is the bytes that an edge adds to secondOrderBytes.
const secondOrderEdge = 56

// secondOrderBytes returns the memory of a whole tape and of its sweep.
func (e *Engine) secondOrderBytes(edges int) int64 {
	edges = max(edges, 0)
	return 2*mem.Cost[float64](edges) + mem.Cost[float64](2*edges) + mem.Cost[float64](3*(e.N+1+edges))
}

// withWholeTape records the run and calls try, unless it has more than most edges.
func (e *Engine) withWholeTape(most int, try func()) (done bool, err error) {
	w := &e.whole
	err = catch(func() {
		if done = most > 0 && w.record(most); done {
			e.call.Report = job.Report{Structure: w.hash, Operations: w.rows, Edges: int64(e.tape.N), Blocks: 1}
			try()
		}
	})
	if err != nil {
		return true, e.explain(err)
	}
	return done, nil
}

// products calls, for each of so many colours, seed to set h.vector and then take
// to read its product there.
func (h *hessian) products(colours int, seed, take func(k int)) {
	if colours == 0 && h.batch == nil {
		// The run must still be checked.
		clear(h.vector)
		h.multiply()
	}
	for k := range colours {
		b, lane := h.batch, k%batchWidth
		if b != nil && lane == 0 {
			b.clearSeeds()
			for i := range min(batchWidth, colours-k) {
				seed(k + i)
				b.setSeed(i, h.vector)
			}
			b.multiply()
		}
		if b == nil || !b.product(h.vector, lane) {
			seed(k)
			h.multiply()
		}
		take(k)
	}
}

// multiply sets h.vector to its product with the Hessian.
func (h *hessian) multiply() {
	c := h.call
	c.V = h.vector
	if h.analysis == nil {
		check(c.Ctx.Err())
		work := c.Multiplications
		h.whole.sweep(h.vector, "")
		c.Multiplications += work
		return
	}

	// Each product has the disk to itself.
	most := c.Spilled
	c.Spilled = h.spilled
	h.gradientByBlocks(h.vector)
	c.Spilled = max(c.Spilled, most)
	if value := math.Float64bits(c.Y[0]); !h.valued {
		h.value, h.valued = value, true
	} else if value != h.value {
		mem.Fail(errValueChanged)
	}
}

var errValueChanged = fmt.Errorf("%w: the runs that make up one Hessian, all at the same x, gave different numbers; "+
	"do not draw random numbers, range over a map or keep state between runs, "+
	"or use mode Auto with a budget that holds the whole tape", job.ErrNotRepeatable)
