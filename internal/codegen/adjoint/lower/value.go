package lower

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// A value is the leaves of a Go value.
type value struct {
	typ    types.Type
	leaves []leaf
}

// A leaf is an *ir.Node, or something that is known while the code is being read:
// a view, a *function, a *boxed or a *choice. It is nil where nothing is set yet.
type leaf any

// A view is a pointer into a cell, or a slice of one.
type view struct {
	cell     *cell
	offset   int // in leaves
	len, cap int
}

// A function is a declared function, perhaps with its receiver, or a closure.
type function struct {
	namedIn *types.Func // within a model, its original's name means the original

	obj      *types.Func
	typeArgs []types.Type
	receiver *value
	byName   *types.Func // the method to look up on the first argument

	literal *ast.FuncLit
	scope
	captured []capture

	loop func(args []value) *ir.Node // the body of a range over an iterator
}

type capture struct {
	v    *types.Var
	cell *cell
}

// A boxed is a value inside an interface.
type boxed struct{ value }

// A choice is one of two leaves.
type choice struct {
	cond            *ir.Node
	then, otherwise leaf
}

func single(t types.Type, x leaf) value { return value{t, []leaf{x}} }

func (l *lowerer) zero(t types.Type) value {
	v := value{typ: t}
	for _, part := range l.leavesOf(t) {
		if part.Large {
			v.leaves = append(v.leaves, l.Op(ir.New, part.NodeType()))
		} else {
			v.leaves = append(v.leaves, ir.Zero(part.NodeType()))
		}
	}
	return v
}

// split returns the values of a tuple, or else v alone.
func (l *lowerer) split(v value) (values []value) {
	tuple, ok := v.typ.(*types.Tuple)
	if !ok {
		return []value{v}
	}
	for part := range tuple.Variables() {
		n := len(l.leavesOf(part.Type()))
		values, v.leaves = append(values, value{part.Type(), v.leaves[:n]}), v.leaves[n:]
	}
	return values
}

// join is the inverse of split.
func join(values []value) (v value) {
	if len(values) == 1 {
		return values[0]
	}
	var vars []*types.Var
	for _, part := range values {
		vars, v.leaves = append(vars, types.NewParam(0, nil, "", part.typ)), append(v.leaves, part.leaves...)
	}
	v.typ = types.NewTuple(vars...)
	return v
}

// coerce returns v as a value of a type that it can be assigned to.
func (l *lowerer) coerce(v value, t types.Type) value {
	switch basic, _ := v.typ.(*types.Basic); {
	case basic != nil && basic.Kind() == types.UntypedNil:
		return l.zero(t)
	case types.IsInterface(t) && !types.IsInterface(v.typ):
		return single(t, &boxed{value{types.Default(v.typ), v.leaves}})
	case len(v.leaves) == 1 && !ir.IsFloat(t):
		n, isNode := v.leaves[0].(*ir.Node)
		if want := l.leavesOf(t)[0].NodeType(); isNode && !types.AssignableTo(n.Type, want) || isNode && types.IsInterface(t) && !types.Identical(n.Type, want) {
			return single(t, l.retype(n, want))
		}
	}
	return value{t, v.leaves}
}

// retype converts a node that is not a number.
func (l *lowerer) retype(n *ir.Node, t types.Type) *ir.Node {
	if n.Op == ir.Const && n.Literal() == "" {
		return ir.Zero(t)
	}
	op := ir.Expr
	if ir.IsReference(n.Type) {
		op = ir.Alias
	}
	return l.Add(&ir.Node{Op: op, Type: t, Args: []*ir.Node{n}, Code: conversion(t)})
}

// conversion returns the code that converts a value to each of the types in turn.
func conversion(ts ...types.Type) ir.Code {
	return func(names ir.Names, args []string) string {
		code := args[0]
		for _, t := range ts {
			code = ir.ConversionCode(names.Type(t), code)
		}
		return code
	}
}

// node returns the node of a value that has one leaf.
func (l *lowerer) node(v value) *ir.Node { return l.materialize(v.leaves[0], ir.Normal(v.typ), false) }

// nodes returns the nodes of all the leaves of v.
func (l *lowerer) nodes(v value) (nodes []*ir.Node) {
	for i, part := range l.leavesOf(v.typ) {
		nodes = append(nodes, l.materialize(v.leaves[i], part.NodeType(), false))
	}
	return nodes
}

// materialize returns a node that computes x at run time. If inspected, the node
// goes only to code that looks at values.
func (l *lowerer) materialize(x leaf, t types.Type, inspected bool) *ir.Node {
	switch x := x.(type) {
	case *ir.Node:
		return x
	case view:
		learn(l.knowledge, l.inMemory, x.cell.site)
		return l.Variable(ir.Zero(t)) // this reading will not be used
	case *function:
		return l.functionNode(x, t)
	case *boxed:
		if !inspected && !l.Nameable(x.typ) {
			l.fail("a value of the local or unexported type %s is put in an interface", x.typ)
		}
		n := l.Add(&ir.Node{Op: ir.Expr, Type: t, Args: []*ir.Node{l.whole(x.value, inspected)}, Code: conversion(x.typ, t)})
		n.Effect = ir.Effect{Inspects: inspected, Reason: "is put in an interface"}
		if _, isPointer := x.typ.Underlying().(*types.Pointer); isPointer {
			n.Op = ir.Alias
		}
		return n
	case *choice:
		side := func(x leaf) func() value { return func() value { return single(t, l.materialize(x, t, inspected)) } }
		return l.choose(x.cond, t, side(x.then), side(x.otherwise)).leaves[0].(*ir.Node)
	}
	return ir.Zero(t)
}

// whole returns one node for all of v, with the type of v, for code that is not looked into.
func (l *lowerer) whole(v value, inspected bool) *ir.Node {
	parts := l.leavesOf(v.typ)
	var args []*ir.Node
	for i, part := range parts {
		args = append(args, l.materialize(v.leaves[i], part.NodeType(), inspected))
	}
	if len(parts) == 1 && parts[0].Path == nil && !parts[0].Large && types.AssignableTo(args[0].Type, v.typ) {
		return args[0]
	}
	code := func(names ir.Names, args []string) string {
		code, _ := l.literalCode(names, v.typ, args)
		return code
	}
	return l.Add(&ir.Node{Op: ir.Expr, Type: v.typ, Args: args, Code: code, Effect: ir.Effect{Inspects: inspected, Reason: "is passed on as a whole " + v.typ.String()}})
}

// literalCode returns the code of a value of type t that is made of the first of
// the given leaves, and the rest of them.
func (l *lowerer) literalCode(names ir.Names, t types.Type, leaves []string) (code string, rest []string) {
	var elements []string
	element := func(key string, t types.Type) {
		code, leaves = l.literalCode(names, t, leaves)
		elements = append(elements, key+code)
	}
	switch parts := l.leavesOf(t); {
	case len(parts) == 0:
	case parts[0].Path == nil && parts[0].Large:
		return "*" + leaves[0], leaves[1:]
	case parts[0].Path == nil && types.AssignableTo(ir.Normal(t), t):
		return leaves[0], leaves[1:]
	case parts[0].Path == nil:
		return ir.ConversionCode(names.Type(t), leaves[0]), leaves[1:]
	default:
		if array, ok := t.Underlying().(*types.Array); ok {
			for range array.Len() {
				element("", array.Elem())
			}
			break
		}
		for field := range t.Underlying().(*types.Struct).Fields() {
			if field.Name() != "_" {
				element(field.Name()+": ", field.Type())
			}
		}
	}
	return names.Type(t) + "{" + strings.Join(elements, ", ") + "}", leaves
}

// explode returns the leaves of a node that came from code that is not looked into.
func (l *lowerer) explode(n *ir.Node, t types.Type) value {
	v := value{typ: t}
	for _, part := range l.leavesOf(t) {
		if part.Path == nil && !part.Large && types.Identical(n.Type, part.NodeType()) {
			return single(t, n)
		}
		suffix := ir.PathCode(part.Path, numerals(part.Indices))
		field := &ir.Node{Op: ir.Expr, Type: part.NodeType(), Args: []*ir.Node{n}, Code: func(names ir.Names, args []string) string {
			switch code := args[0] + suffix; {
			case part.Large:
				return "new(" + code + ")"
			case !types.Identical(part.Type, part.NodeType()):
				return ir.ConversionCode(names.Type(part.NodeType()), code)
			default:
				return code
			}
		}}
		v.leaves = append(v.leaves, l.Add(field))
	}
	return v
}

func numerals(values []int) (codes []string) {
	for _, v := range values {
		codes = append(codes, strconv.Itoa(v))
	}
	return codes
}

// leafName returns a name for a leaf of the named variable.
func leafName(name string, part ir.Leaf) string {
	if name == "_" {
		name = ""
	}
	indices := part.Indices
	for _, step := range part.Path {
		if step.Field == "" {
			name, indices = name+strconv.Itoa(indices[0]), indices[1:]
		} else {
			name += strings.ToUpper(step.Field[:1]) + step.Field[1:]
		}
	}
	if !token.IsIdentifier(name) {
		return ""
	}
	return name
}

// mapNodes returns x with each node in it replaced by what f returns.
func mapNodes(x leaf, f func(*ir.Node) *ir.Node) leaf {
	mapValue := func(v value) value {
		v.leaves = slices.Clone(v.leaves)
		for i := range v.leaves {
			v.leaves[i] = mapNodes(v.leaves[i], f)
		}
		return v
	}
	switch x := x.(type) {
	case *ir.Node:
		return f(x)
	case *boxed:
		return &boxed{mapValue(x.value)}
	case *choice:
		return &choice{f(x.cond), mapNodes(x.then, f), mapNodes(x.otherwise, f)}
	case *function:
		if x.receiver != nil {
			bound := *x
			bound.receiver = new(mapValue(*x.receiver))
			return &bound
		}
	}
	return x
}

// describe calls visit for each cell that x refers to, and returns a text that
// is the same for leaves that differ only in their nodes.
func describe(x leaf, visit func(*cell) int) string {
	list := func(leaves ...leaf) (text string) {
		for _, x := range leaves {
			text += describe(x, visit) + ","
		}
		return "(" + text + ")"
	}
	switch x := x.(type) {
	case view:
		return fmt.Sprint("view ", visit(x.cell), x.offset, x.len, x.cap)
	case *boxed:
		return x.typ.String() + list(x.leaves...)
	case *choice:
		return "choice" + list(x.then, x.otherwise)
	case *function:
		text := fmt.Sprintf("func %p %p %p %v", x.obj, x.byName, x.literal, x.typeArgs)
		for _, c := range x.captured {
			text += fmt.Sprint(" ", visit(c.cell), c.cell.typ)
		}
		if x.receiver != nil {
			text += list(x.receiver.leaves...)
		}
		return text
	}
	return ""
}

// sameLeaf reports whether two leaves are plainly equal.
func sameLeaf(a, b leaf) bool {
	m, aIsNode := a.(*ir.Node)
	n, bIsNode := b.(*ir.Node)
	return a == b || aIsNode && bIsNode && ir.Same(m, n)
}

// isNil returns whether a pointer, slice, function or interface is nil.
func (l *lowerer) isNil(x leaf) *ir.Node {
	switch x := x.(type) {
	case *ir.Node:
		if x.Op == ir.Const || x.Op == ir.New || x.Op == ir.Addr || x.Op == ir.Global {
			return ir.BoolConst(x.Op == ir.Const)
		}
		return l.Add(&ir.Node{Op: ir.Expr, Type: ir.Bool, Args: []*ir.Node{x}, Effect: ir.Effect{Inspects: true},
			Code: func(_ ir.Names, args []string) string { return "(" + args[0] + " == nil)" }})
	case *choice:
		return l.Binary(token.LOR, l.Binary(token.LAND, x.cond, l.isNil(x.then)), l.Binary(token.LAND, l.Not(x.cond), l.isNil(x.otherwise)))
	}
	return ir.BoolConst(x == nil)
}
