package iterative

import (
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/sparse"
)

// Pattern returns the pattern of the Jacobian, by bit vectors that go forwards or
// in reverse. An engine for patterns also says which of its entries are constant.
func (e *Engine) Pattern(c *job.Call, reverse bool) (p *sparse.Pattern, constant []bool, err error) {
	e.call = c
	err = e.analysed(func() { p, constant = e.findPattern(reverse).split() })
	return p, constant, err
}

// findPattern propagates sparse bit vectors, after Giering and Kaminski. Where
// they do not fit, it does a strip of the columns or rows at a time. Where the
// blocks cannot be kept for going in reverse, it goes forwards.
func (e *Engine) findPattern(reverse bool) *positions {
	defer e.work.drop()
	e.work.drop()
	p := &positions{rows: e.M, cols: e.N}
	if reverse {
		err := catch(func() { e.patternInReverse(p) })
		if !isShortage(err) {
			check(err)
			return p
		}
		e.work.drop()
		p.list = nil
	}
	for first, width := 0, max(e.N, 1); first < max(e.N, 1); {
		err := catch(func() { e.patternForwards(p, seed{columns: min(width, e.N-first), first: first}) })
		if isShortage(err) && width > patternBits && e.work.folder != nil {
			width = max(width/2, patternBits)
		} else {
			check(err)
			first += width
		}
		e.work.drop()
	}
	return p
}

func (e *Engine) patternForwards(p *positions, strip seed) {
	f := e.newFolder(e.work.budget, patternFold, strip)
	e.work.folder = f
	f.fold(true)
	for i := range e.M {
		start := len(p.list)
		for _, x := range f.rows.load(&f.live.at(f.live.find(e.outputKey(i))).row) {
			for j, varies := range bitsOf(x) {
				p.add(i, strip.first+j, varies)
			}
		}
		f.rows.unload()
		slices.Sort(p.list[start:])
	}
	p.terms, p.work = max(p.terms, f.rows.adds), p.work+f.rows.ones
	e.call.Strategy, e.call.Reason = job.Fold, "bit vectors went forwards"
}

func (e *Engine) patternInReverse(p *positions) {
	k := e.newKeeper(e.work.budget, 0.75, true)
	e.work.keeper = k
	k.keep(math.MaxInt64, true)
	width := k.inStrips(e.M, patternBits, true, func(lo, input int, x entry) {
		for i, varies := range bitsOf(x) {
			p.add(lo+i, input, varies)
		}
	})
	if width == 0 {
		e.lack(liveWhat, e.Budget.Limit())
	}
	strips := int64((e.M + width - 1) / width)
	p.reverse, p.terms, p.work = true, k.rowSweeps.adds, strips*k.rowSweeps.ones
	e.call.Strategy, e.call.Reason = job.Keep, "bit vectors went in reverse"
}

// bitsOf yields the columns in an entry of a pattern, and whether each varies.
func bitsOf(x entry) iter.Seq2[int, bool] {
	return func(yield func(int, bool) bool) {
		for rest := uint32(x.val); rest != 0; rest &= rest - 1 {
			bit := bits.TrailingZeros32(rest)
			if !yield(int(x.col)*patternBits+bit, x.val>>(patternBits+bit)&1 != 0) {
				return
			}
		}
	}
}

// positions collects the entries of a pattern, in any order and any number of
// times. They are on their way to the caller, and so outside the budget.
type positions struct {
	rows, cols int
	list       []uint64 // row, column, and whether the entry varies

	// What finding them says of the cost of elimination in the same direction.
	reverse     bool
	terms, work int64
}

func (p *positions) add(i, j int, varies bool) {
	word := uint64(i)<<32 | uint64(j)<<1
	if varies {
		word |= 1
	}
	p.list = append(p.list, word)
}

// split returns the pattern, and which of its entries are constant.
func (p *positions) split() (*sparse.Pattern, []bool) {
	slices.Sort(p.list)
	list := slices.Compact(p.list)
	rowPtr, col, constant := make([]int, p.rows+1), make([]int, len(list)), make([]bool, len(list))
	for k, word := range list {
		rowPtr[word>>32+1]++
		col[k], constant[k] = int(uint32(word)>>1), word&1 == 0
	}
	for i := range p.rows {
		rowPtr[i+1] += rowPtr[i]
	}
	pattern, err := sparse.NewPattern(p.rows, p.cols, rowPtr, col)
	check(err)
	return pattern, constant
}
