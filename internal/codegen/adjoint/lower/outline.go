package lower

import (
	"fmt"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// mostOutlines bounds the functions of a program.
const mostOutlines = 100

// callOutlined calls a function rather than inlining it. It has one version for
// each pattern of what is known about its arguments. The variables that those lead
// to are passed in, and the ones that it changes are passed back.
func (l *lowerer) callOutlined(b body, args []value) value {
	for i, arg := range args { // slices would make a function for each length
		for j, part := range l.leavesOf(arg.typ) {
			if _, isSlice := part.Type.Underlying().(*types.Slice); isSlice {
				args[i].leaves = slices.Clone(args[i].leaves)
				args[i].leaves[j] = l.materialize(arg.leaves[j], part.NodeType(), false)
			}
		}
	}
	var cells []*cell
	visit := func(c *cell) int {
		if !slices.Contains(cells, c) {
			cells = append(cells, c)
		}
		return slices.Index(cells, c)
	}
	var resultTypes []types.Type
	for _, r := range b.results {
		resultTypes = append(resultTypes, b.subst(r.Type()))
	}
	key := fmt.Sprint(b.block.Pos(), resultTypes, describe(&function{captured: b.captured}, visit))
	for _, arg := range args {
		key += describe(&boxed{arg}, visit)
	}
	for i := 0; i < len(cells); i++ {
		for j, part := range l.parts(cells[i]) { // every leaf gets a node
			if l.values[cells[i]][j] == nil {
				l.put(carried{cell: cells[i], leaf: j}, ir.Zero(part.NodeType()))
			}
		}
		key += fmt.Sprint(cells[i].site, describe(&boxed{value{cells[i].typ, l.values[cells[i]]}}, visit))
	}
	changed := l.carriedIn(b.block.Pos(), cells)
	for _, c := range changed {
		if _, isNode := l.values[c.cell][c.leaf].(*ir.Node); !isNode {
			l.put(c, l.get(c))
			return l.callOutlined(b, args)
		}
	}

	call := &ir.Node{Op: ir.Call}
	l.mapArguments(args, cells, func(n *ir.Node, _ string) *ir.Node { call.Args = append(call.Args, n); return n }, b)
	if call.Func = l.outlines[key]; call.Func == nil {
		call.Func = l.outline(key, b, args, cells, changed)
	}
	l.Add(call)
	var results []value
	for _, t := range resultTypes {
		v := value{typ: t}
		for _, part := range l.leavesOf(t) {
			v.leaves = append(v.leaves, call.AddOut(part.NodeType(), ""))
		}
		results = append(results, v)
	}
	for _, c := range changed {
		l.put(c, call.AddOut(c.typ, leafName(c.cell.name, l.parts(c.cell)[c.leaf])))
	}
	return join(results)
}

// mapArguments returns the arguments of a call, and a state with the cells that
// they lead to, with each node replaced by what f returns.
func (l *lowerer) mapArguments(args []value, cells []*cell, f func(n *ir.Node, name string) *ir.Node, b body) ([]value, state) {
	mapLeaves := func(name string, parts []ir.Leaf, leaves []leaf) (mapped []leaf) {
		for i, x := range leaves {
			mapped = append(mapped, mapNodes(x, func(n *ir.Node) *ir.Node { return f(n, leafName(name, parts[i])) }))
		}
		return mapped
	}
	args, inside := slices.Clone(args), state{values: map[*cell][]leaf{}}
	for i, arg := range args {
		args[i].leaves = mapLeaves(b.params[i].Name(), l.leavesOf(arg.typ), arg.leaves)
	}
	for _, c := range cells {
		inside.values[c] = mapLeaves(c.name, l.parts(c), l.values[c])
	}
	return args, inside
}

func (l *lowerer) outline(key string, b body, args []value, cells []*cell, changed []carried) *ir.Func {
	if len(l.outlines) == mostOutlines || l.Ghost {
		l.fail("%s is called in too many ways", b.name)
	}
	f := &ir.Func{Name: b.name}
	f.Body = &ir.Block{Func: f}
	l.outlines[key], l.program.Funcs = f, append(l.program.Funcs, f)

	builder, before, stack, unrolled, dispatching := l.Builder, l.state, l.stack, l.unrolled, l.dispatching
	args, l.state = l.mapArguments(args, cells, func(n *ir.Node, name string) *ir.Node { return f.Body.AddParam(n.Type, name) }, b)
	l.Block, l.stack, l.unrolled, l.dispatching = f.Body, nil, 1, map[*types.Func]bool{}
	start := l.state.clone()
	for _, v := range l.inline(b, args) {
		f.Body.Results = append(f.Body.Results, l.nodes(v)...)
	}
	l.noteChanges(b.block.Pos(), start)
	for _, c := range changed {
		f.Body.Results = append(f.Body.Results, l.get(c))
	}
	l.Builder, l.state, l.stack, l.unrolled, l.dispatching = builder, before, stack, unrolled, dispatching
	return f
}
