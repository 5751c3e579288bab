package sweep

import (
	"go/token"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// An induction is a parameter of a loop that each iteration changes by the same
// step. The reverse sweep has it for nothing, by undoing the steps.
type induction struct {
	step *ir.Node
	op   token.Token // ADD or SUB
}

func inductionOf(param *ir.Node) (induction, bool) {
	if param.Op != ir.Param || !param.Block.IsLoop() || param.Type != ir.Int {
		return induction{}, false
	}
	next := param.Block.Results[param.Index]
	if next.Op != ir.Binary || next.Token != token.ADD && next.Token != token.SUB {
		return induction{}, false
	}
	return induction{next.Args[1], next.Token}, next.Args[0] == param && !next.Args[1].Within(param.Block)
}

// stride returns the constant by which a parameter grows, or 0.
func stride(param *ir.Node) int {
	i, ok := inductionOf(param)
	if !ok {
		return 0
	}
	step, _ := i.step.Int()
	if _, known := i.step.Int(); !known {
		return 0
	}
	if i.op == token.SUB {
		return -step
	}
	return step
}

// A counter is the induction by which a loop is run backwards.
type counter struct {
	param *ir.Node
	// last, plus offset, is its value in the last iteration, if there is one.
	last   *ir.Node
	offset int
}

func whiles(body *ir.Block) []*ir.Node {
	return slices.DeleteFunc(slices.Clone(body.Nodes), func(n *ir.Node) bool { return n.Op != ir.While })
}

// bound returns the test of a loop, if its only one compares a parameter that
// has a constant step with something that the loop does not change.
func bound(body *ir.Block) *ir.Node {
	tests := whiles(body)
	if len(tests) != 1 {
		return nil
	}
	test := tests[0].Args[0]
	if test.Op != ir.Binary || test.Args[0].Block != body || stride(test.Args[0]) == 0 || test.Args[1].Within(body) {
		return nil
	}
	return test
}

// count gives a loop that has a reverse its counter.
func (d *derivative) count(loop *ir.Node) {
	if loop.Op != ir.Loop || !d.hasReverse(loop) {
		return
	}
	body := loop.Blocks[0]
	if test := bound(body); test != nil {
		offsets := map[[2]int]int{{1, int(token.LSS)}: -1, {1, int(token.LEQ)}: 0, {-1, int(token.GTR)}: 1, {-1, int(token.GEQ)}: 0}
		if offset, ok := offsets[[2]int{stride(test.Args[0]), int(test.Token)}]; ok {
			d.loops[loop] = &counter{test.Args[0], test.Args[1], offset}
			return
		}
	}
	i := slices.IndexFunc(body.Params, func(param *ir.Node) bool { return stride(param) != 0 })
	if i < 0 {
		i = len(body.Params)
		b := ir.Builder{Block: body, Pos: loop.Pos, Added: true}
		loop.Args = append(loop.Args, ir.IntConst(0))
		body.Results = append(body.Results, b.Binary(token.ADD, body.AddParam(ir.Int, "trips"), ir.IntConst(1)))
		loop.AddOut(ir.Int, "trips")
	}
	d.loops[loop] = &counter{body.Params[i], loop.Outs[i], -stride(body.Params[i])}
}

// isBrief reports whether a loop is sure to end soon: it has no loop or call
// inside, and goes through a slice once.
func isBrief(loop *ir.Node) bool {
	body := loop.Blocks[0]
	var moves func(index *ir.Node) bool
	moves = func(index *ir.Node) bool {
		switch {
		case index.Op == ir.Param:
			return index.Block == body && stride(index) != 0
		case index.Op != ir.Binary || index.Token != token.ADD && index.Token != token.SUB && index.Token != token.MUL:
			return false
		}
		x, y := index.Args[0], index.Args[1]
		return moves(x) && !y.Within(body) || moves(y) && !x.Within(body)
	}
	simple := true
	body.Walk(func(n *ir.Node) {
		simple = simple && n.Op != ir.Loop && n.Op != ir.Call && n.Op != ir.Opaque && n.Op != ir.Library
	})
	test := bound(body)
	return simple && (test != nil && test.Args[1].Op == ir.Len || slices.ContainsFunc(body.Nodes, func(n *ir.Node) bool {
		return (n.Op == ir.Load || n.Op == ir.Store) && slices.ContainsFunc(n.Indices(), moves)
	}))
}
