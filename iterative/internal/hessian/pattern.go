package hessian

import (
	"slices"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
	"github.com/tapefold/tapefold/iterative/internal/whole"
	"github.com/tapefold/tapefold/sparse"
)

// A rowPattern collects a pattern row by row. It is on its way to the caller,
// and so outside the budget.
type rowPattern struct {
	rowPtr, col []int
	constant    []bool
	coarse      bool // for lack of memory it may have more entries than were asked for
}

// mostCoarse is the most entries of a pattern that is coarse. Its matrix takes a
// gigabyte, and a larger budget is then likely to be much the cheaper.
const mostCoarse = 1 << 26

// grow makes room for n more entries.
func (p *rowPattern) grow(n int64) {
	switch total := int64(len(p.col)) + n; {
	case p.coarse && total > mostCoarse:
		mem.Fail(&mem.Shortage{What: patternWhat}) // with no Need, since no coarser one would do
	case total > mostEntries:
		mem.Fail(errHuge)
	}
	p.col, p.constant = slices.Grow(p.col, int(n)), slices.Grow(p.constant, int(n))
}

func (p *rowPattern) add(j int, constant bool) {
	p.col, p.constant = append(p.col, j), append(p.constant, constant)
}

func (p *rowPattern) endRow() { p.rowPtr = append(p.rowPtr, len(p.col)) }

// coarsen empties p for a coarser pattern.
func (p *rowPattern) coarsen() {
	*p = rowPattern{rowPtr: p.rowPtr[:1], coarse: true}
}

func (p *rowPattern) pattern() *sparse.Pattern {
	n := len(p.rowPtr) - 1
	pattern, err := sparse.NewPattern(n, n, p.rowPtr, p.col)
	mem.Check(err)
	return pattern
}

func (p *rowPattern) remark() string {
	if p.coarse {
		return "; a larger budget may give a finer pattern"
	}
	return ""
}

// A markedRun is a run that has been through the backward step.
type markedRun interface {
	// traverse takes a strip through the whole run.
	traverse(*strip)
	close()
}

// A Run is a run of the function at second order: a whole tape, or else an analysis.
type Run struct {
	*run.Runner
	Whole    *whole.Tape
	Analysis *symbolic.Analysis
	Room     int64 // the memory that is left beside it
}

// FindPattern returns the pattern to so many levels, and which of its entries are constant.
func FindPattern(r Run, levels int) (p *sparse.Pattern, constant []bool, err error) {
	defer mem.Catch(&err)
	found := r.findPattern(depth(levels))
	r.Call.Strategy, r.Call.Reason = job.Fold, "bit vectors went forwards"+found.remark()
	return found.pattern(), found.constant, nil
}

// findPattern does a strip of the rows at a time, if they do not all fit. If the sets
// of the live values do not, it puts the inputs in ever larger groups, and at worst in one.
func (r Run) findPattern(d depth) *rowPattern {
	p := &rowPattern{rowPtr: make([]int, 1, r.N+1)}
	b := r.Budget.Part(r.Room)
	defer b.Clear()

	var marked markedRun
	if fits(func() {
		if r.Whole != nil {
			marked = r.markWhole(b, d)
		} else {
			marked, p.coarse = r.markBlocks(b, d)
		}
	}) {
		defer marked.close()
		s := &strip{r: r.Runner, depth: d, budget: b.Part(b.Room())}
		defer s.budget.Clear()
		for ; s.shift == 0 || s.groups() > 1; s.shift += 2 {
			if s.findAll(marked, p) {
				return p
			}
			p.coarsen()
		}
	}

	p.coarsen()
	p.grow(int64(r.N) * int64(r.N))
	for range r.N {
		for j := range r.N {
			p.add(j, false)
		}
		p.endRow()
	}
	return p
}

// findAll adds every row to p, and reports whether there was room to.
func (s *strip) findAll(marked markedRun, p *rowPattern) bool {
	room := s.budget.Limit()
	width := int(max(1, min(int64(s.groups()), room/4/mem.SizeOf[vectors.Vector]())))
	for s.first = 0; ; {
		switch {
		case fits(func() { s.begin(width); marked.traverse(s); s.collect(p) }):
			s.first += width
			if s.first >= s.groups() {
				return true
			}
		case len(s.rows) > 1 && s.rowBytes() > room/8:
			width = (len(s.rows) + 1) / 2
		default:
			return false
		}
	}
}

// fits calls f, and reports whether it had the memory to go on with a finer pattern.
// Other failures go on.
func fits(f func()) bool {
	err := mem.Try(f)
	if s, is := err.(*mem.Shortage); is && s.Need > 0 {
		return false
	}
	mem.Check(err)
	return true
}
