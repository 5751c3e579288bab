package straight

import (
	"go/ast"
	"go/token"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// Go does not say whether s*f() reads s before or after the call. The SSA form
// reads it first and the compiler mostly last, so a kernel must not depend on it.

// callInOrder executes a call, which must not change what its statement has read.
func (tr *tracer) callInOrder(f *frame, call *ssa.Call) value {
	if _, known := tr.unordered[call]; !known {
		if tr.unordered == nil {
			tr.unordered = map[*ssa.Call][]*ssa.UnOp{}
		}
		tr.unordered[call] = unorderedLoads(call)
	}
	var cells []*cell
	var before []value
	for _, load := range tr.unordered[call] {
		if f.registers[load] == nil {
			continue
		}
		if p, ok := tr.peek(f, load.X).(pointer); ok && p.cell != nil {
			cells = appendTree(cells, p.cell)
		}
	}
	for _, c := range cells {
		before = append(before, c.value)
	}
	result := tr.invoke(f, &call.Call)
	for i, c := range cells {
		if _, isAggregate := c.value.(aggregate); !isAggregate && c.value != before[i] {
			tr.refuseAt(call.Pos(), "this call changes a variable that the same statement reads, in an order that Go leaves open; give the call a statement of its own")
		}
	}
	return result
}

func appendTree(cells []*cell, c *cell) []*cell {
	cells = append(cells, c)
	for _, part := range c.parts {
		cells = appendTree(cells, part)
	}
	return cells
}

// unorderedLoads returns the loads that stand in front of a call in its
// statement, and are not the arguments of an earlier one.
func unorderedLoads(call *ssa.Call) (loads []*ssa.UnOp) {
	fn, at := call.Parent(), call.Pos()
	if fn.Syntax() == nil || !at.IsValid() {
		return nil
	}
	var start token.Pos    // of the statement
	var ordered []ast.Node // this call, those that come before it, and conditions that are settled by then
	ast.Inspect(fn.Syntax(), func(n ast.Node) bool {
		if n == nil || n.Pos() > at {
			return false
		}
		switch n := n.(type) {
		case *ast.CallExpr:
			if n.Lparen == at || n.End() <= at && !isConversion(fn, n) {
				ordered = append(ordered, n)
			}
		case *ast.BinaryExpr:
			if (n.Op == token.LAND || n.Op == token.LOR) && n.X.End() <= at {
				ordered = append(ordered, n.X)
			}
		case ast.Stmt:
			start = max(start, n.Pos())
			if n.End() <= at {
				start = max(start, n.End())
				return false
			}
		case *ast.FuncLit:
			return at < n.End()
		}
		return true
	})
	for _, block := range fn.Blocks {
		for _, instr := range block.Instrs {
			load, ok := instr.(*ssa.UnOp)
			pos := instr.Pos()
			within := func(n ast.Node) bool { return n.Pos() <= pos && pos < n.End() }
			if instr == call { // the rest of the block comes later
				break
			}
			if ok && load.Op == token.MUL && start <= pos && pos < at && !slices.ContainsFunc(ordered, within) {
				loads = append(loads, load)
			}
		}
	}
	return loads
}

// isConversion reports whether x, which is in fn, calls nothing.
func isConversion(fn *ssa.Function, x *ast.CallExpr) bool {
	return !slices.ContainsFunc(fn.Blocks, func(b *ssa.BasicBlock) bool {
		return slices.ContainsFunc(b.Instrs, func(instr ssa.Instruction) bool {
			_, isCall := instr.(*ssa.Call)
			return isCall && instr.Pos() == x.Lparen
		})
	})
}
