package symbolic

import (
	"fmt"
	"slices"
	"strings"
)

// String lists the schedule, a block to a line.
func (a *Analysis) String() string {
	var b strings.Builder
	a.Rewind()
	for i := range a.Blocks {
		s, _ := a.Next()
		fmt.Fprintf(&b, "block %d: %d edges, exports %v, last reads %v\n",
			i, s.Edges(), slices.Collect(s.Exports().All), slices.Collect(s.Deaths().All))
	}
	return b.String()
}

// Check returns the first invariant of a schedule that a breaks, or nil. It is for
// tests, and takes memory outside the budget.
func (a *Analysis) Check() error {
	var blocks []Block
	for b := range a.Backwards(nil) {
		blocks = append(blocks, b)
	}
	live := map[uint64]bool{}
	for input := range uint64(a.Inputs + 1) {
		live[input] = true
	}
	a.Rewind()
	for _, b := range slices.Backward(blocks) {
		s, _ := a.Next()
		if s.Shape() != b.Shape || s.Edges() != b.Edges || b.Edges > a.Longest || len(b.Imports) > a.Widest {
			return fmt.Errorf("the schedule, the log and the counts disagree about the block at %d", b.Base)
		}
		for i, vertex := range b.Imports {
			if !live[vertex] {
				return fmt.Errorf("the block at %d imports %d, which is not live", b.Base, vertex)
			}
			live[vertex] = !s.Deaths().Has(i)
		}
		for k := range s.Exports().All {
			live[b.Base+uint64(k)] = true
		}
	}
	for vertex, is := range live {
		if vertex > uint64(a.Inputs) && is != (vertex >= a.OutputKey(0)) {
			return fmt.Errorf("at the end only the outputs are live, but for %d that is %t", vertex, is)
		}
	}
	return nil
}
