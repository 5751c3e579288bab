// Package pattern finds which entries of a Jacobian can be other than zero, and
// which of those are constant, after Giering and Kaminski.
//
// It is elimination on bit vectors in place of numbers: a sum becomes a union, and
// a coefficient says only whether it varies. So it folds forwards, or keeps and
// sweeps in reverse, as a Jacobian does. Where the vectors do not fit, it does a
// strip of the columns or rows at a time.
package pattern

import (
	"cmp"
	"slices"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/fold"
	"github.com/tapefold/tapefold/iterative/internal/keep"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
	"github.com/tapefold/tapefold/sparse"
)

// Found is a pattern. It is on its way to the caller, and so outside the budget.
type Found struct {
	Pattern  *sparse.Pattern
	Constant []bool // for each entry

	// What finding it says of the cost of elimination in the same direction.
	Reverse         bool
	Terms, Products int64

	list []uint64 // row, column, and whether the entry varies, in any order and any number of times
}

// Find finds the pattern of an analysed run. Where the blocks cannot be kept for
// going in reverse, it goes forwards.
func Find(r *run.Runner, a *symbolic.Analysis, reverse bool) (*Found, error) {
	p := new(Found)
	if reverse {
		err := p.inReverse(r, a)
		if !mem.IsShortage(err) {
			return p, cmp.Or(err, p.assemble(a))
		}
		p.list = nil
	}
	for first, width := 0, max(a.Inputs, 1); first < max(a.Inputs, 1); {
		f, err := fold.New(r, a, a.Room, fold.Pattern, &fold.Seed{Columns: min(width, a.Inputs-first), First: first})
		if err != nil {
			return nil, err
		}
		err = p.forwards(f, first)
		f.Close()
		switch {
		case err == nil:
			first += width
		case mem.IsShortage(err) && width > vectors.Bits:
			width = max(width/2, vectors.Bits)
		default:
			return nil, err
		}
	}
	r.Call.Strategy, r.Call.Reason = job.Fold, "bit vectors went forwards"
	return p, p.assemble(a)
}

func (p *Found) forwards(f *fold.Folder, first int) (err error) {
	defer mem.Catch(&err)
	mem.Check(f.Run())
	counts := f.Entries(func(i int, row []vectors.Entry) {
		start := len(p.list)
		for _, x := range row {
			for j, varies := range x.Columns() {
				p.add(i, first+j, varies)
			}
		}
		slices.Sort(p.list[start:])
	})
	p.Terms, p.Products = max(p.Terms, counts.Adds), p.Products+counts.Ones
	return nil
}

func (p *Found) inReverse(r *run.Runner, a *symbolic.Analysis) error {
	k, err := keep.New(r, a, keep.Options{Room: a.Room, SweepShare: 0.75, Boolean: true})
	if err != nil {
		return err
	}
	defer k.Close()
	return k.Sweep(func() {
		mem.Check(k.Run())
		width, counts := k.InStrips(a.Outputs, vectors.Bits, func(lo, input int, x vectors.Entry) {
			for i, varies := range x.Columns() {
				p.add(lo+i, input, varies)
			}
		})
		if width == 0 {
			mem.Fail(&mem.Shortage{What: vectors.What})
		}
		p.Reverse, p.Terms, p.Products = true, counts.Adds, int64((a.Outputs+width-1)/width)*counts.Ones
		r.Call.Strategy, r.Call.Reason = job.Keep, "bit vectors went in reverse"
	})
}

func (p *Found) add(i, j int, varies bool) {
	word := uint64(i)<<32 | uint64(j)<<1
	if varies {
		word |= 1
	}
	p.list = append(p.list, word)
}

// assemble turns the list into the pattern.
func (p *Found) assemble(a *symbolic.Analysis) (err error) {
	slices.Sort(p.list)
	list := slices.Compact(p.list)
	rowPtr, col := make([]int, a.Outputs+1), make([]int, len(list))
	p.Constant, p.list = make([]bool, len(list)), nil
	for k, word := range list {
		rowPtr[word>>32+1]++
		col[k], p.Constant[k] = int(uint32(word)>>1), word&1 == 0
	}
	for i := range a.Outputs {
		rowPtr[i+1] += rowPtr[i]
	}
	p.Pattern, err = sparse.NewPattern(a.Outputs, a.Inputs, rowPtr, col)
	return err
}
