package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/simd"
)

// String lists the rows of a reduced block by their cells.
func (g *Graph) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%d imports, exports %v\n", g.Imports, g.Exports)
	for k := 0; k < len(g.Terms); k = g.RowEnd(k) {
		fmt.Fprintf(&b, "c%d <-", g.Terms[k].From)
		for _, term := range g.Terms[k:g.RowEnd(k)] {
			fmt.Fprintf(&b, " c%d", term.To)
		}
		b.WriteByte('\n')
	}
	return b.String()
}

// Check returns the first invariant that p breaks, or nil. The kernels check no
// bounds, so they rely on these.
func (p *Plan) Check() error {
	if slices.ContainsFunc(p.local, func(l simd.Link) bool { return min(l.To, l.From) < 0 || int(max(l.To, l.From)) >= p.work }) {
		return errors.New("the elimination leaves the work array")
	}
	holds := make([]int32, p.Registers) // the cell in each register
	for i := range min(p.Imports, len(holds)) {
		holds[i] = int32(i)
	}
	row := int32(p.Imports - 1)
	for k, term := range p.Terms {
		if term.From < row || term.From > row+1 || term.To < 0 || term.To >= term.From || int(term.From) >= p.Cells {
			return fmt.Errorf("term %d is out of order, or reads no earlier cell", k)
		}
		row = term.From
		if len(p.Moves) == 0 {
			continue
		}
		if holds[p.Moves[k].To] != term.To {
			return fmt.Errorf("term %d reads a register that has been overwritten", k)
		}
		if register := p.Moves[k].From; register >= 0 {
			holds[register] = row
		}
	}
	for i, x := range p.Exports {
		if int(x.Cell) < p.Imports || x.Cell > row || len(p.Moves) > 0 && holds[p.Results[i]] != x.Cell {
			return fmt.Errorf("export %d is not a row, or is not in its register", i)
		}
	}
	return nil
}
