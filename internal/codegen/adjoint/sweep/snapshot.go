package sweep

import (
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// A product of a matrix and a vector reads the vector once for each row. If it is
// overwritten later, saving what was read would take n² floats. A snapshot saves
// the n once, after the loop over the rows, and the reverse sweep reads that.

// addSnapshots offers the planner a snapshot for each Load that can have one.
func (d *derivative) addSnapshots() {
	type key struct{ loop, slice, start, end *ir.Node }
	made := map[key]*ir.Node{}
	d.Walk(func(load *ir.Node) {
		if load.Op != ir.Load || load.Cell != ir.Float64 || len(load.Path) != 1 || len(load.Args) != 2 || d.IsFinal(load) {
			return
		}
		slice := load.Args[0]
		if _, isSlice := slice.Type.Underlying().(*types.Slice); !isSlice {
			return
		}
		loop := d.repeater(load)
		if loop == nil || !d.hasReverse(loop) {
			return
		}
		b := d.builder(loop)
		start, end, ok := rangeOf(b, load.Args[1], loop.Blocks[0])
		if !ok {
			return
		}
		k := key{loop, slice, start, end}
		if made[k] == nil {
			made[k] = b.Op(ir.Snapshot, slice.Type, slice, start, end)
			if slice.Name != "" {
				made[k].Name = slice.Name + "Saved"
			}
		}
		d.snapshots[load] = made[k]
	})
}

// repeater returns the outermost loop that makes a Load read the same elements
// in each iteration, or nil. The Load must not be within a branch of that loop,
// other than the test that an inner loop runs.
func (d *derivative) repeater(load *ir.Node) (loop *ir.Node) {
	for b := load.Block; b.Owner != nil && !load.Args[0].Within(b); b = b.Parent() {
		switch {
		case !b.IsLoop() && !b.Owner.Added, b.IsLoop() && (d.Clobbers(b.Owner)(load) || bound(b) == nil):
			return loop
		case b.IsLoop() && !dependsOn(load.Args[1], b):
			loop = b.Owner
		}
	}
	return loop
}

// dependsOn reports whether an index may change from one iteration of a loop to the next.
func dependsOn(index *ir.Node, body *ir.Block) bool {
	switch {
	case !index.Within(body):
		return false
	case index.Op == ir.Binary:
		return dependsOn(index.Args[0], body) || dependsOn(index.Args[1], body)
	case index.Op != ir.Param || index.Block == body || bound(index.Block) == nil || stride(index) == 0:
		return true
	}
	return dependsOn(index.Block.Owner.Args[index.Index], body) || dependsOn(bound(index.Block).Args[1], body)
}

// rangeOf returns the first value of an index within a loop, and one more than
// its last, if it goes through all of those between by ones. That is so for
// offset + j, and taken to be for offset + k*n + j.
func rangeOf(b *ir.Builder, index *ir.Node, body *ir.Block) (start, end *ir.Node, ok bool) {
	var extremes func(n *ir.Node) (low, high *ir.Node, counters int)
	extremes = func(n *ir.Node) (low, high *ir.Node, counters int) {
		if !n.Within(body) {
			return n, n, 0
		}
		if n.Op == ir.Param {
			test := bound(n.Block)
			first := n.Block.Owner.Args[n.Index]
			if test.Args[0] != n || test.Token != token.LSS || stride(n) != 1 || first.Within(body) || test.Args[1].Within(body) {
				return nil, nil, 0
			}
			return first, b.Binary(token.SUB, test.Args[1], ir.IntConst(1)), 1
		}
		xLow, xHigh, xCounters := extremes(n.Args[0])
		yLow, yHigh, yCounters := extremes(n.Args[1])
		switch {
		case xLow == nil || yLow == nil:
		case n.Token == token.MUL && xCounters*yCounters == 0: // the factor may be negative
			first, last := b.Binary(token.MUL, xLow, yLow), b.Binary(token.MUL, xHigh, yHigh)
			return b.Min(first, last), b.Extreme("max", first, last), xCounters + yCounters
		case n.Token == token.ADD, n.Token == token.SUB && yCounters == 0:
			return b.Binary(n.Token, xLow, yLow), b.Binary(n.Token, xHigh, yHigh), xCounters + yCounters
		}
		return nil, nil, 0
	}
	var isDense func(n *ir.Node) bool
	isDense = func(n *ir.Node) bool {
		return n.Within(body) && (n.Op == ir.Param || n.Token != token.MUL && slices.ContainsFunc(n.Args, isDense))
	}
	if !isDense(index) {
		return nil, nil, false
	}
	low, high, _ := extremes(index)
	if low == nil {
		return nil, nil, false
	}
	return low, b.Binary(token.ADD, high, ir.IntConst(1)), true
}
