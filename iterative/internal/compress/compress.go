// Package compress gets a sparse matrix from a few products with it. Columns that
// share no row get one colour, and their sum is one product (Varnik's thesis,
// chapter 3). Package colour finds the colours; this one weighs them against
// elimination, and keeps them inside the budget.
package compress

import (
	"github.com/tapefold/tapefold/internal/colour"
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/fold"
	"github.com/tapefold/tapefold/iterative/internal/keep"
	"github.com/tapefold/tapefold/iterative/internal/pattern"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

const what = "the colouring"

// Colour returns a colouring that is charged to b and leaves extra bytes of room.
func Colour(b *mem.Budget, p colour.Pattern[int], method colour.Method, order colour.Order, extra int64) (*colour.Colouring, error) {
	if order == colour.Best && colour.Bytes(p, method, order)+extra > b.Room() {
		order = colour.Natural
	}
	bound := colour.Bytes(p, method, order) + extra
	if err := b.Charge(bound, what); err != nil {
		return nil, err
	}
	c, err := colour.New(p, method, order)
	if err == nil {
		bound -= c.Bytes()
	}
	b.Release(bound)
	return c, err
}

// Constants are the entries that a colouring has left out, as a fuller way last
// gave them. The zero value has none.
type Constants struct {
	values []float64
	hash   uint64 // of the constant partials then
	known  bool
}

// NewConstants returns the constants of a matrix of so many entries.
func NewConstants(b *mem.Budget, entries int) Constants {
	return Constants{values: mem.Alloc[float64](b, entries, "the constant entries")}
}

// Complete starts values from the constants and calls lean to set the others. If
// the constants are not known, or have changed, it has full set all values first.
func (c *Constants) Complete(values []float64, call *job.Call, full, lean func() error) error {
	for range 2 {
		if c.values != nil && !c.known {
			if err := full(); err != nil {
				return err
			}
			copy(c.values, values)
			c.hash, c.known = call.Constants, true
		}
		copy(values, c.values)
		if err := lean(); err != nil || c.values == nil || c.hash == call.Constants {
			return err
		}
		c.known = false
	}
	return run.NotRepeatable("two runs at the same x had different constant partials")
}

// A Jacobian is the colouring of one. It takes its products all at once in a dense
// fold for columns, or by one sweep each for rows.
type Jacobian struct {
	*colour.Colouring
	Constants
	Rows   bool
	Reason string

	product []float64 // for columns
	slots   []int32
}

// NewJacobian returns the compression that the settings ask for. In mode Auto it
// returns one if that counts much less work than elimination, and otherwise nil.
func NewJacobian(r *run.Runner, a *symbolic.Analysis, b *mem.Budget, found *pattern.Found) (j *Jacobian, err error) {
	defer mem.Catch(&err)
	rowPtr, col := found.Pattern.Arrays()
	p := colour.Pattern[int]{Rows: r.M, Cols: r.N, RowPtr: rowPtr, Col: col}
	s, reason := job.Compression{Method: colour.Columns, Order: colour.Best}, "compression counts fewer multiplications than elimination"
	if found.Reverse {
		s.Method = colour.Rows
	}
	switch {
	case r.Compression != nil:
		s, reason = *r.Compression, "the settings ask for compression"
	case r.Mode != job.Auto || !pays(a, found, colour.LowerBound(p, s.Method)) || colour.Bytes(p, s.Method, s.Order) > a.Room/4:
		return nil, nil
	}
	if s.Constants {
		p.Constant = found.Constant
	}
	c, err := Colour(b, p, s.Method, s.Order, 0)
	if err != nil || r.Compression == nil && !pays(a, found, c.Count) {
		b.Clear()
		return nil, err
	}
	j = &Jacobian{Colouring: c, Rows: s.Method == colour.Rows, Reason: reason}
	if !j.Rows {
		j.product, j.slots = mem.Alloc[float64](b, r.M, what), mem.Alloc[int32](b, r.M, what)
	}
	if p.Constant != nil {
		j.Constants = NewConstants(b, len(col))
	}
	return j, nil
}

// pays compares costs in multiplications of a panel's entries. Colouring takes time
// and memory too, so the gain must be clear.
func pays(a *symbolic.Analysis, found *pattern.Found, colours int) bool {
	const sparse = fold.DenseSpeedup
	terms, k := float64(found.Terms), float64(colours)
	fits := func(columns int) bool { return fold.DenseBytes(&a.Counts, columns) < a.Room/2 }
	elimination := sparse * (4*terms + 2*float64(found.Products))
	compression := sparse * (k*float64(a.Inputs+a.Outputs) + 2*float64(found.Pattern.NNZ()))
	if found.Reverse {
		compression += sparse * k * terms
	} else {
		compression += terms * (2*sparse + k)
	}
	if !found.Reverse && fits(a.Inputs) {
		elimination = min(elimination, terms*float64(2*sparse+a.Inputs))
	}
	return colours < min(a.Inputs, a.Outputs) && 2*compression < elimination && (found.Reverse || fits(colours))
}

// FromColumns sets values from a dense fold whose seed was the colouring.
func (j *Jacobian) FromColumns(values []float64, f *fold.Folder) {
	f.Columns(j.product, j.slots, func(k int) { j.Take(values, k, j.product) })
}

// FromRows sets values by a sweep for each colour.
func (j *Jacobian) FromRows(values []float64, k *keep.Keeper, c *symbolic.Counts) error {
	return k.Sweep(func() {
		for colour := range j.Count {
			for i, of := range j.Of {
				if int(of) == colour {
					k.Seed(c.OutputKey(i))
				}
			}
			j.Take(values, colour, k.Adjoints()[:c.Inputs])
		}
	})
}
