package optimize

import (
	"go/token"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/memory"
)

// A hoister moves what a loop does not change out of it.
type hoister struct {
	*memory.Analysis
	notNil []*ir.Node
}

func (h hoister) block(b *ir.Block) {
	nodes := b.Nodes
	b.Nodes = nil
	for _, n := range nodes {
		for _, inner := range n.Blocks {
			h.block(inner)
		}
		if n.Op == ir.Loop {
			h.loop(n, b)
		} else {
			b.Nodes = append(b.Nodes, n)
		}
	}
}

// isSafe reports whether n may be computed where the user's code does not.
func (h hoister) isSafe(n *ir.Node) bool {
	return !n.MayPanic() || n.Op == ir.Load && len(n.Args) == 1 && slices.Contains(h.notNil, n.Args[0])
}

// loop appends a loop to outer, after what can be taken out of it. What may panic
// goes under a guard, which is the test that the loop runs at all.
func (h hoister) loop(loop *ir.Node, outer *ir.Block) {
	body, clobbers := loop.Blocks[0], h.Clobbers(loop)
	isInvariant := func(n *ir.Node) bool {
		movable := n.IsPure() || n.Op == ir.Load && !clobbers(n)
		return movable && !slices.ContainsFunc(n.Args, func(arg *ir.Node) bool { return arg.Within(body) })
	}
	move := func(n *ir.Node, to *ir.Block) bool {
		n.Block, to.Nodes = to, append(to.Nodes, n)
		return true
	}
	// speculate takes out what is safe, from branches too if it is cheap.
	var speculate func(b, to *ir.Block, reached bool)
	speculate = func(b, to *ir.Block, reached bool) {
		b.Nodes = slices.DeleteFunc(b.Nodes, func(n *ir.Node) bool {
			if n.Op == ir.If {
				speculate(n.Blocks[0], to, false)
				speculate(n.Blocks[1], to, false)
			}
			reached = reached && (n.Op != ir.While || to != outer || passesAtFirst(n, loop))
			cheap := b == body || n.Op != ir.Math && n.Op != ir.Expr
			return isInvariant(n) && (reached || cheap && h.isSafe(n)) && move(n, to)
		})
	}
	speculate(body, outer, true)

	b := ir.Builder{Block: outer, Pos: loop.Pos, Ghost: loop.Ghost, Added: true}
	var runs *ir.Node
	if slices.ContainsFunc(body.Nodes, isInvariant) {
		runs = firstTest(&b, loop)
	}
	if runs == nil || runs.Is(false) {
		move(loop, outer)
		return
	}
	if runs.Is(true) {
		body.Nodes = slices.DeleteFunc(body.Nodes, func(n *ir.Node) bool { return isInvariant(n) && move(n, outer) })
		move(loop, outer)
		return
	}
	guard := b.Op(ir.If, nil, runs)
	then, otherwise := guard.AddBlock(), guard.AddBlock()
	speculate(body, then, true)
	move(loop, then)
	guard.Outs, loop.Outs = loop.Outs, nil // so that the users of the results need not change
	for i, out := range guard.Outs {
		out.Owner = guard
		then.Results, otherwise.Results = append(then.Results, loop.AddOut(out.Type, out.Name)), append(otherwise.Results, loop.Args[i])
		h.Inherit(loop.Outs[i], out)
	}
}

// passesAtFirst reports whether a While only tests a flag that starts clear.
func passesAtFirst(while, loop *ir.Node) bool {
	var isClear func(n *ir.Node) bool
	isClear = func(n *ir.Node) bool {
		if n.Op == ir.Binary && n.Token == token.LOR {
			return isClear(n.Args[0]) && isClear(n.Args[1])
		}
		return n.Op == ir.Param && n.Block.Owner == loop && loop.Args[n.Index].Is(false)
	}
	cond := while.Args[0]
	return cond.Op == ir.Unary && isClear(cond.Args[0])
}

// firstTest returns whether a loop runs at all, or nil if that is not a plain comparison.
func firstTest(b *ir.Builder, loop *ir.Node) *ir.Node {
	body, runs := loop.Blocks[0], ir.BoolConst(true)
	for _, n := range body.Nodes {
		if n.Op != ir.While || passesAtFirst(n, loop) {
			continue
		}
		cond := n.Args[0]
		if cond.Op != ir.Binary || !ir.IsComparison(cond.Token) {
			return nil
		}
		sides := slices.Clone(cond.Args)
		for i, side := range sides {
			if side.Op == ir.Param && side.Block == body {
				sides[i] = loop.Args[side.Index]
			} else if side.Within(body) {
				return nil
			}
		}
		runs = b.Binary(token.LAND, runs, b.Binary(cond.Token, sides[0], sides[1]))
	}
	return runs
}
