package straight

import (
	"go/constant"
	"slices"

	"golang.org/x/tools/go/ssa"
	gonumflow "gonum.org/v1/gonum/graph/flow"
	"gonum.org/v1/gonum/graph/simple"
)

// flow describes a function's control flow, apart from its panics.
type flow struct {
	returns []bool            // whether each block can lead to a return
	join    []*ssa.BasicBlock // where each block's successors meet; nil for the function's end
}

func (tr *tracer) flowOf(fn *ssa.Function) *flow {
	if f := tr.flows[fn]; f != nil {
		return f
	}
	f := &flow{make([]bool, len(fn.Blocks)), make([]*ssa.BasicBlock, len(fn.Blocks))}
	tr.flows[fn] = nil // marks a recursive call

	end := simple.Node(len(fn.Blocks))
	backward := simple.NewDirectedGraph()
	backward.AddNode(end)
	var visit func(b *ssa.BasicBlock, next simple.Node)
	visit = func(b *ssa.BasicBlock, next simple.Node) {
		if b.Index == int(next) || slices.ContainsFunc(b.Instrs, tr.neverReturns) {
			return
		}
		backward.SetEdge(simple.Edge{F: next, T: simple.Node(b.Index)})
		if !f.returns[b.Index] {
			f.returns[b.Index] = true
			for _, p := range b.Preds {
				visit(p, simple.Node(b.Index))
			}
		}
	}
	for _, b := range fn.Blocks {
		if _, ok := b.Instrs[len(b.Instrs)-1].(*ssa.Return); ok {
			visit(b, end)
		}
	}
	post := gonumflow.Dominators(end, backward)
	for i := range fn.Blocks {
		if d := post.DominatorOf(int64(i)); d != nil && d != end {
			f.join[i] = fn.Blocks[d.ID()]
		}
	}
	tr.flows[fn] = f
	return f
}

// neverReturns reports whether instr calls a function that always panics or
// exits.
func (tr *tracer) neverReturns(instr ssa.Instruction) bool {
	call, ok := instr.(*ssa.Call)
	if !ok || call.Call.StaticCallee() == nil {
		return false
	}
	fn := call.Call.StaticCallee()
	if f, seen := tr.flows[fn]; fn.Blocks == nil || seen && f == nil {
		return slices.Contains([]string{"os.Exit", "log.Fatal", "log.Fatalf", "log.Fatalln", "log.Panic", "log.Panicf", "log.Panicln"}, fn.String())
	}
	return !tr.flowOf(fn).returns[0]
}

// panicMessage returns the literal that b panics with, if that is all it does.
func panicMessage(b *ssa.BasicBlock) string {
	for _, instr := range b.Instrs {
		switch instr := instr.(type) {
		case *ssa.DebugRef, *ssa.MakeInterface:
		case *ssa.Panic:
			if box, ok := instr.X.(*ssa.MakeInterface); ok {
				if c, ok := box.X.(*ssa.Const); ok && c.Value != nil && c.Value.Kind() == constant.String && plain(c.Type()) == c.Type() {
					return c.Value.ExactString()
				}
			}
		default:
			return ""
		}
	}
	return ""
}
