package iterative

import (
	"slices"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/sparse"
)

// HessianPattern returns the pattern of the Hessian to the given depth, and which
// of its entries are constant. The engine must be for second order.
func (e *Engine) HessianPattern(c *job.Call, levels int) (p *sparse.Pattern, constant []bool, err error) {
	if e.call = c; e.hessian != nil {
		e.forget() // its memory must not decide how fine the pattern is
	}
	err = e.withRun(func(room int64) {
		found := e.findHessianPattern(depth(levels), room)
		p, constant = found.pattern(), found.constant
		c.Strategy, c.Reason = job.Fold, "bit vectors went forwards"+found.remark()
	})
	return p, constant, err
}

// A hessianPattern collects a pattern row by row. It is on its way to the caller,
// and so outside the budget.
type hessianPattern struct {
	rowPtr, col []int
	constant    []bool
	coarse      bool // for lack of memory it may have more entries than were asked for
}

// mostCoarse is the most entries of a pattern that is coarse. Its matrix takes a
// gigabyte, and a larger budget is then likely to be much the cheaper.
const mostCoarse = 1 << 26

// grow makes room for n more entries.
func (p *hessianPattern) grow(e *Engine, n int64) {
	switch total := int64(len(p.col)) + n; {
	case p.coarse && total > mostCoarse:
		e.lack(patternWhat, 2*e.Budget.Limit())
	case total > mostEntries:
		mem.Fail(errHuge)
	}
	p.col, p.constant = slices.Grow(p.col, int(n)), slices.Grow(p.constant, int(n))
}

func (p *hessianPattern) add(j int, constant bool) {
	p.col, p.constant = append(p.col, j), append(p.constant, constant)
}

func (p *hessianPattern) endRow() { p.rowPtr = append(p.rowPtr, len(p.col)) }

// coarsen empties p for a coarser pattern.
func (p *hessianPattern) coarsen() {
	*p = hessianPattern{rowPtr: p.rowPtr[:1], coarse: true}
}

func (p *hessianPattern) pattern() *sparse.Pattern {
	n := len(p.rowPtr) - 1
	pattern, err := sparse.NewPattern(n, n, p.rowPtr, p.col)
	check(err)
	return pattern
}

func (p *hessianPattern) remark() string {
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

// findHessianPattern finds the pattern of the run at hand in so much memory. If
// its rows do not fit, it does a strip of them at a time. If the sets of the live
// values do not, it puts the inputs in ever larger groups, and at worst in one.
func (e *Engine) findHessianPattern(d depth, room int64) *hessianPattern {
	p := &hessianPattern{rowPtr: make([]int, 1, e.N+1)}
	b := e.Budget.Part(room)
	defer b.Clear()

	var run markedRun
	if fits(func() {
		if e.analysis == nil {
			run = e.markWhole(b, d)
		} else {
			run, p.coarse = e.markBlocks(b, d)
		}
	}) {
		defer run.close()
		s := &strip{Engine: e, depth: d, budget: b.Part(b.Room())}
		defer s.budget.Clear()
		for ; s.shift == 0 || s.groups() > 1; s.shift += 2 {
			if s.findAll(run, p) {
				return p
			}
			p.coarsen()
		}
	}

	p.coarsen()
	p.grow(e, int64(e.N)*int64(e.N))
	for range e.N {
		for j := range e.N {
			p.add(j, false)
		}
		p.endRow()
	}
	return p
}

// findAll adds every row to p, and reports whether there was room to.
func (s *strip) findAll(run markedRun, p *hessianPattern) bool {
	room := s.budget.Limit()
	width := int(max(1, min(int64(s.groups()), room/4/mem.SizeOf[row]())))
	for s.first = 0; ; {
		switch {
		case fits(func() { s.begin(width); run.traverse(s); s.collect(p) }):
			if s.first += width; s.first >= s.groups() {
				return true
			}
		case len(s.rows) > 1 && s.rowBytes() > room/8:
			width = (len(s.rows) + 1) / 2
		default:
			return false
		}
	}
}

// fits calls f, and reports whether it had the memory. Other failures go on.
func fits(f func()) bool {
	err := catch(f)
	switch err.(type) {
	case *mem.Shortage, *overflow:
		return false
	}
	check(err)
	return true
}
