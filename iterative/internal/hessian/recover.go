package hessian

import (
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/colour"
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/compress"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/whole"
	"github.com/tapefold/tapefold/sparse"
)

// A Recovery gets the Hessians of one structure from their products with the
// seeds of a colouring.
type Recovery struct {
	Structure uint64 // the hash of the run that it is for
	Matrix    *sparse.CSR

	r                  *run.Runner
	budget, colourings *mem.Budget
	reason, remark     string
	vector             []float64    // a seed, and then its product
	batch              *whole.Batch // nil unless the tape is whole and there is room

	// direct reads each entry from a product. If it is nil, the columns take the
	// colours of a band in turn, which needs no memory.
	direct *colour.Colouring
	band   int // the number of those colours

	// lean, unless nil, takes fewer products and subtracts entries from one another.
	// If it leaves out the constants, they come from the matrix as direct last gave it.
	lean      *colour.Colouring
	constants compress.Constants

	// These belong to one evaluation.
	product func(dst []float64) error
	value   uint64 // the bits of the function's, once valued is set
	valued  bool
}

const bandReason = "the colouring does not fit the budget, so the columns are grouped as those of a band"

// NewRecovery finds and colours the pattern of a run.
func NewRecovery(r Run) (*Recovery, error) {
	h := &Recovery{Structure: r.Call.Structure, r: r.Runner, budget: r.Budget.Part(r.Room)}
	h.colourings = h.budget.Part(r.Room)
	return run.Opened(h, mem.Try(func() { h.colour(r) }))
}

// Close frees the memory.
func (h *Recovery) Close() {
	h.colourings.Clear()
	h.budget.Clear()
}

// Bytes returns the memory that h holds.
func (h *Recovery) Bytes() int64 { return h.budget.Used() }

func (h *Recovery) colour(r Run) {
	found := r.findPattern(exact)
	entries, n := found.pattern(), r.N
	h.vector, h.remark = mem.Alloc[float64](h.budget, n, "a product with the Hessian"), found.remark()
	h.colourings = h.budget.Part(h.budget.Room())
	half, _ := entries.Bandwidth()
	h.band = min(2*half+1, n)

	p := colour.Pattern[int]{Rows: n, Cols: n, RowPtr: found.rowPtr, Col: found.col}
	full := int64(entries.NNZ()) == int64(n)*int64(2*half+1)-int64(half)*int64(half+1)
	switch {
	case r.Compression != nil:
		h.choose(p, found.constant, *r.Compression, "the settings ask for this colouring")
	case full && half+1 >= n:
		h.reason = "the Hessian is dense"
	case full && n > 2*h.band:
		h.reason = "the Hessian fills a band, which takes a colour for each diagonal"
	default:
		h.choose(p, nil, job.Compression{Method: colour.Star}, "the Hessian is star-coloured")
	}
	if r.Whole != nil {
		h.batch = r.Whole.NewBatch(h.budget, h.directColours())
	}
	h.Matrix = entries.Zeros() // last, since what was found has been standing in its place
}

func (h *Recovery) directColours() int {
	if h.direct != nil {
		return h.direct.Count
	}
	return h.band
}

// choose makes as much of the given compression as fits.
func (h *Recovery) choose(p colour.Pattern[int], constant []bool, c job.Compression, reason string) {
	const direct = colour.Star
	if c.Method != colour.Acyclic {
		c.Method = direct
	}
	h.reason = reason
	h.direct, _ = compress.Colour(h.colourings, p, direct, c.Order, 0)
	if h.direct == nil {
		h.reason = bandReason
		return
	}
	var extra int64
	if c.Constants && slices.Contains(constant, true) {
		p.Constant, extra = constant, mem.Cost[float64](len(constant))
	} else if c.Method == direct {
		return
	}
	h.lean, _ = compress.Colour(h.colourings, p, c.Method, c.Order, extra)
	if h.lean == nil {
		h.reason = "only a colouring with direct recovery fits the budget"
	} else if p.Constant != nil {
		h.constants = compress.NewConstants(h.colourings, len(constant))
	}
}

// DropColourings gives their memory to the products, and reports whether there were any.
func (h *Recovery) DropColourings() bool {
	had := h.direct != nil
	h.colourings.Clear()
	h.direct, h.lean, h.constants, h.reason = nil, nil, compress.Constants{}, bandReason
	return had
}

// Evaluate sets the values of the matrix. product sets dst to the product of the
// Hessian and the call's direction. tape is nil unless the run is whole.
func (h *Recovery) Evaluate(tape *whole.Tape, product func(dst []float64) error) (err error) {
	defer mem.Catch(&err)
	c := h.r.Call
	h.product, h.valued = product, false
	if h.batch != nil {
		h.batch.Begin(tape)
	}
	_, _, values := h.Matrix.Arrays()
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
	c.Strategy, c.Colours, c.Reason = job.Compress, colours, h.reason+h.remark
	return nil
}

// recover takes the products of a colouring, and completes values from them.
func (h *Recovery) recover(c *colour.Colouring, values []float64) {
	h.products(c.Count, func(k int) { c.Seed(h.vector, k) }, func(k int) { c.Take(values, k, h.vector) })
	c.Finish(values)
}

// substitute sets values by the lean colouring. It reports whether all are finite,
// since one that is not spoils those that it is subtracted from.
func (h *Recovery) substitute(values []float64) bool {
	mem.Check(h.constants.Complete(values, h.r.Call,
		func() error { h.recover(h.direct, values); return nil },
		func() error { h.recover(h.lean, values); return nil }))
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v - v) })
}

// recoverBand sets each row of the matrix from its column's product.
func (h *Recovery) recoverBand() {
	seed := func(k int) {
		clear(h.vector)
		for i := k; i < h.r.N; i += h.band {
			h.vector[i] = 1
		}
	}
	h.products(h.band, seed, func(k int) {
		for i := k; i < h.r.N; i += h.band {
			cols, values := h.Matrix.Row(i)
			for at, j := range cols {
				values[at] = h.vector[j]
			}
		}
	})
}

// mirror copies the lower triangle to the upper, which differs from it by rounding.
func (h *Recovery) mirror() {
	rowPtr, col, values := h.Matrix.Arrays()
	for i := range h.r.N {
		for k := rowPtr[i]; k < rowPtr[i+1] && col[k] < i; k++ {
			start, end := rowPtr[col[k]], rowPtr[col[k]+1]
			at, _ := slices.BinarySearch(col[start:end], i)
			values[start+at] = values[k]
		}
	}
}

// products calls, for each of so many colours, seed to set h.vector and then take
// to read its product there.
func (h *Recovery) products(colours int, seed, take func(k int)) {
	if colours == 0 && h.batch == nil {
		// The run must still be checked.
		clear(h.vector)
		h.multiply()
	}
	for k := range colours {
		b, lane := h.batch, k%whole.BatchWidth
		if b != nil && lane == 0 {
			b.ClearSeeds()
			for i := range min(whole.BatchWidth, colours-k) {
				seed(k + i)
				b.SetSeed(i, h.vector)
			}
			b.Multiply()
		}
		if b == nil || !b.Product(h.vector, lane) {
			seed(k)
			h.multiply()
		}
		take(k)
	}
}

// multiply sets h.vector to its product with the Hessian.
func (h *Recovery) multiply() {
	c := h.r.Call
	c.V = h.vector
	mem.Check(h.r.Err())
	mem.Check(h.product(h.vector))
	value := math.Float64bits(c.Y[0])
	if h.valued && value != h.value {
		mem.Fail(run.NotRepeatable("the runs that make up one Hessian, all at the same x, gave different numbers"))
	}
	h.value, h.valued = value, true
}
