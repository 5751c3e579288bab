package iterative

import (
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/colour"
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/sparse"
)

// A hessian recovers the Hessians of one structure from their products with the
// seeds of a colouring.
type hessian struct {
	*Engine
	budget, colourings *mem.Budget
	structure          uint64
	matrix             *sparse.CSR
	reason, remark     string
	vector             []float64 // a seed, and then its product
	batch              *batch    // nil unless the tape is whole and there is room

	// direct reads each entry from a product. If it is nil, the columns take the
	// colours of a band in turn, which needs no memory.
	direct *colour.Colouring
	band   int // the number of those colours

	// lean, unless nil, takes fewer products and subtracts entries from one another.
	// If it leaves out the constants, they come from the matrix as direct last gave it.
	lean      *colour.Colouring
	constants []float64
	hash      uint64 // of the constant partials then
	known     bool

	// These belong to one evaluation.
	spilled int64  // by the analysis
	value   uint64 // the bits of the function's, once valued is set
	valued  bool
}

const bandReason = "the colouring does not fit the budget, so the columns are grouped as those of a band"

// newHessian finds and colours the pattern of the run at hand, in so much memory.
func (e *Engine) newHessian(room int64) *hessian {
	e.work.drop()
	found := e.findHessianPattern(exact, room)
	pattern := found.pattern()
	h := &hessian{Engine: e, budget: e.Budget.Part(room), structure: e.call.Structure, remark: found.remark()}
	h.vector = mem.Alloc[float64](h.budget, e.N, "a product with the Hessian")
	h.colourings = h.budget.Part(h.budget.Room())
	half, _ := pattern.Bandwidth()
	h.band = min(2*half+1, e.N)

	p := colour.Pattern[int]{Rows: e.N, Cols: e.N, RowPtr: found.rowPtr, Col: found.col}
	full := int64(pattern.NNZ()) == int64(e.N)*int64(2*half+1)-int64(half)*int64(half+1)
	switch {
	case e.Compression != nil:
		h.choose(p, found.constant, *e.Compression, "the settings ask for this colouring")
	case full && half+1 >= e.N:
		h.reason = "the Hessian is dense"
	case full && e.N > 2*h.band:
		h.reason = "the Hessian fills a band, which takes a colour for each diagonal"
	default:
		h.choose(p, nil, job.Compression{Method: colour.Star}, "the Hessian is star-coloured")
	}
	if e.analysis != nil {
		e.analysis.room -= h.budget.Used()
	} else if colours := h.directColours(); colours >= batchWidth || colours > 1 && e.tape.N < cachedBatch {
		h.batch = e.whole.newBatch(h.budget)
	}
	h.matrix = pattern.Zeros() // last, since what was found has been standing in its place
	return h
}

func (h *hessian) directColours() int {
	if h.direct != nil {
		return h.direct.Count
	}
	return h.band
}

// choose makes as much of the given compression as fits.
func (h *hessian) choose(p colour.Pattern[int], constant []bool, c job.Compression, reason string) {
	const direct = colour.Star
	if c.Method != colour.Acyclic {
		c.Method = direct
	}
	if h.direct, h.reason = h.colourIfFits(p, direct, c.Order, 0), reason; h.direct == nil {
		h.reason = bandReason
		return
	}
	var extra int64
	if c.Constants && slices.Contains(constant, true) {
		p.Constant, extra = constant, mem.Cost[float64](len(constant))
	} else if c.Method == direct {
		return
	}
	if h.lean = h.colourIfFits(p, c.Method, c.Order, extra); h.lean == nil {
		h.reason = "only a colouring with direct recovery fits the budget"
	} else if p.Constant != nil {
		h.constants = mem.Alloc[float64](h.colourings, len(constant), "the constant entries")
	}
}

// colourIfFits returns a colouring that leaves extra bytes of room, or nil.
func (h *hessian) colourIfFits(p colour.Pattern[int], method colour.Method, order colour.Order, extra int64) *colour.Colouring {
	b := h.colourings
	bound := colour.Bytes(p, method, order)
	if order == colour.Best && bound+extra > b.Room() {
		order = colour.Natural
		bound = colour.Bytes(p, method, order)
	}
	if bound+extra > b.Room() {
		return nil
	}
	b.Reserve(bound, colourWhat)
	c, err := colour.New(p, method, order)
	if err != nil {
		b.Release(bound)
		return nil // the pattern is valid, so it is too large
	}
	b.Release(bound - c.Bytes())
	return c
}

// dropColourings gives the memory of the colourings to the products.
func (h *hessian) dropColourings() {
	h.work.drop()
	if a := h.analysis; a != nil {
		a.room, a.routes = a.room+h.colourings.Used(), routeMemory{}
	}
	h.colourings.Clear()
	h.direct, h.lean, h.constants, h.reason = nil, nil, nil, bandReason
}

// evaluate sets the values of the matrix.
func (h *hessian) evaluate() {
	c := h.call
	h.spilled, h.valued = c.Spilled, false
	if h.batch != nil {
		h.batch.begin()
	}
	_, _, values := h.matrix.Arrays()
	colours := h.directColours()
	switch {
	case h.lean != nil && h.substitute(values):
		colours = h.lean.Count
	case h.direct != nil:
		h.recover(h.direct, values)
	default:
		h.recoverBand()
	}
	if h.direct == nil {
		h.mirror()
	}
	c.Strategy, c.Colours = job.Compress, colours
	if c.Reason = h.reason; h.remark != "" {
		c.Reason += h.remark
	}
}

// recover takes the products of a colouring, and completes values from them.
func (h *hessian) recover(c *colour.Colouring, values []float64) {
	h.products(c.Count, func(k int) { c.Seed(h.vector, k) }, func(k int) { c.Take(values, k, h.vector) })
	c.Finish(values)
}

// substitute sets values by the lean colouring. It reports whether all are finite,
// since one that is not spoils those that it is subtracted from.
func (h *hessian) substitute(values []float64) bool {
	for again := false; ; again = true {
		if h.constants != nil && !h.known {
			h.recover(h.direct, values)
			copy(h.constants, values)
			h.hash, h.known = h.call.Constants, true
		}
		copy(values, h.constants)
		if h.recover(h.lean, values); h.constants == nil || h.hash == h.call.Constants {
			return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v - v) })
		}
		if h.known = false; again {
			mem.Fail(errValueChanged)
		}
	}
}

// recoverBand sets each row of the matrix from its column's product.
func (h *hessian) recoverBand() {
	seed := func(k int) {
		clear(h.vector)
		for i := k; i < h.N; i += h.band {
			h.vector[i] = 1
		}
	}
	h.products(h.band, seed, func(k int) {
		for i := k; i < h.N; i += h.band {
			cols, values := h.matrix.Row(i)
			for at, j := range cols {
				values[at] = h.vector[j]
			}
		}
	})
}

// mirror copies the lower triangle to the upper, which differs from it by rounding.
func (h *hessian) mirror() {
	rowPtr, col, values := h.matrix.Arrays()
	for i := range h.N {
		for k := rowPtr[i]; k < rowPtr[i+1] && col[k] < i; k++ {
			start, end := rowPtr[col[k]], rowPtr[col[k]+1]
			at, _ := slices.BinarySearch(col[start:end], i)
			values[start+at] = values[k]
		}
	}
}
