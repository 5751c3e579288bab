package lower

import (
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// hoist evaluates the calls within xs, which Go's compiler does before it reads
// any variable. operand then finds their values.
func (l *lowerer) hoist(xs ...ast.Expr) {
	for _, x := range xs {
		ast.Inspect(x, func(n ast.Node) bool {
			x, isExpr := n.(ast.Expr)
			if !isExpr || l.info.Types[x].Value != nil || l.info.Types[x].IsType() {
				return false
			}
			switch x := x.(type) {
			case *ast.FuncLit:
				return false
			case *ast.CallExpr:
				if !l.info.Types[x.Fun].IsType() {
					v := l.call(x)
					l.hoisted[x] = v
					return false
				}
			case *ast.BinaryExpr:
				if x.Op == token.LAND || x.Op == token.LOR {
					n := l.logical(x.Op, l.node(l.expr(x.X)), func() *ir.Node { return l.node(l.expr(x.Y)) })
					l.hoisted[x] = single(types.Default(l.typeOf(x)), n)
					return false
				}
			}
			return true
		})
	}
}

// logical returns x && y or x || y, where y is evaluated only if it matters.
func (l *lowerer) logical(op token.Token, x *ir.Node, y func() *ir.Node) *ir.Node {
	start := len(l.Block.Nodes)
	second := func() value { return single(ir.Bool, y()) }
	settled := func() value { return single(ir.Bool, ir.BoolConst(op == token.LOR)) }
	if op == token.LOR {
		second, settled = settled, second
	}
	n := l.node(l.choose(x, ir.Bool, second, settled))
	if n.Op != ir.Out || len(l.Block.Nodes) != start+1 || len(n.Owner.Outs) > 1 || n.Owner != l.Block.Nodes[start] {
		return n
	}
	// If y is cheap and harmless, it needs no branch.
	side := n.Owner.Blocks[slices.Index([]token.Token{token.LAND, token.LOR}, op)]
	if slices.ContainsFunc(side.Nodes, func(m *ir.Node) bool { return !m.IsPure() || m.MayPanic() || m.Op == ir.Math }) {
		return n
	}
	for _, leaves := range l.values {
		if slices.Contains(leaves, leaf(n)) {
			return n
		}
	}
	l.Block.Nodes = append(l.Block.Nodes[:start], side.Nodes...)
	for _, m := range side.Nodes {
		m.Block = l.Block
	}
	return l.Binary(op, x, side.Results[0])
}

// expr returns the value of a whole expression.
func (l *lowerer) expr(x ast.Expr) value {
	l.hoist(x)
	return l.operand(x)
}

// list returns the values of whole expressions, which may be one with many.
func (l *lowerer) list(xs []ast.Expr) []value {
	l.hoist(xs...)
	return l.operands(xs)
}

func (l *lowerer) operands(xs []ast.Expr) (values []value) {
	for _, x := range xs {
		values = append(values, l.split(l.operand(x))...)
	}
	return values
}

// operand returns the value of an expression whose calls have been hoisted.
func (l *lowerer) operand(x ast.Expr) value {
	if v, ok := l.hoisted[x]; ok {
		delete(l.hoisted, x)
		return v
	}
	if paren, ok := x.(*ast.ParenExpr); ok && l.info.Types[x].Value == nil {
		return l.operand(paren.X)
	}
	t := l.typeOf(x)
	switch info := l.info.Types[x]; {
	case info.IsNil():
		return single(types.Typ[types.UntypedNil], nil)
	case info.Value != nil:
		return l.constant(info.Value, types.Default(t))
	case l.isPlace(x):
		return l.load(l.place(x))
	}
	if f := l.declared(x); f != nil {
		return single(t, f)
	}
	switch x := x.(type) {
	case *ast.FuncLit:
		return single(t, l.closure(x))
	case *ast.CompositeLit:
		return l.composite(x, t)
	case *ast.CallExpr:
		return l.convert(l.operand(x.Args[0]), t)
	case *ast.UnaryExpr:
		return l.unary(x, t)
	case *ast.BinaryExpr:
		return l.binary(x, types.Default(t))
	case *ast.SliceExpr:
		return l.sliceExpr(x, t)
	case *ast.IndexExpr:
		container, index := l.operand(x.X), l.operand(x.Index)
		if ir.IsString(container.typ) {
			return l.code(t, "%s[%s]", container, index)
		}
		_, commaOK := t.(*types.Tuple)
		return l.mapIndex(container, index, commaOK)
	case *ast.TypeAssertExpr:
		subject, t := l.operand(x.X).leaves[0], l.typeOf(x.Type)
		if _, commaOK := l.typeOf(x).(*types.Tuple); !commaOK {
			return l.assert(subject, t)
		}
		holds := l.holds(subject, t)
		v := l.choose(holds, t, func() value { return l.assert(subject, t) }, func() value { return l.zero(t) })
		return join([]value{v, single(ir.Bool, holds)})
	}
	l.fail("this expression is not compiled")
	return value{}
}

func (l *lowerer) constant(v constant.Value, t types.Type) value {
	basic, ok := t.Underlying().(*types.Basic)
	if !ok || basic.Info()&types.IsComplex != 0 {
		l.fail("complex numbers are not compiled")
	}
	return single(t, ir.Constant(v, ir.Normal(t)))
}

func (l *lowerer) unary(x *ast.UnaryExpr, t types.Type) value {
	switch literal, isLiteral := ast.Unparen(x.X).(*ast.CompositeLit); {
	case x.Op == token.ARROW:
		l.fail("goroutines and channels are not compiled")
	case x.Op == token.AND && isLiteral:
		return l.composite(literal, t)
	case x.Op == token.AND:
		return single(t, l.address(l.place(x.X)))
	}
	return single(types.Default(t), l.Unary(x.Op, l.node(l.operand(x.X))))
}

func (l *lowerer) binary(x *ast.BinaryExpr, t types.Type) value {
	a, b := l.operand(x.X), l.operand(x.Y)
	switch x.Op {
	case token.EQL:
		return single(t, l.equal(a, b))
	case token.NEQ:
		return single(t, l.Not(l.equal(a, b)))
	}
	return single(t, l.Binary(x.Op, l.node(a), l.node(b)))
}

func (l *lowerer) equal(a, b value) *ir.Node {
	switch untypedNil := types.Typ[types.UntypedNil]; {
	case b.typ == untypedNil:
		return l.isNil(a.leaves[0])
	case a.typ == untypedNil:
		return l.isNil(b.leaves[0])
	case types.IsInterface(a.typ):
		b = l.coerce(b, a.typ)
	case types.IsInterface(b.typ):
		a = l.coerce(a, b.typ)
	}
	equal := ir.BoolConst(true)
	for i, part := range l.leavesOf(a.typ) {
		v, aIsView := a.leaves[i].(view)
		w, bIsView := b.leaves[i].(view)
		if part.Large {
			l.fail("a comparison of large arrays is not compiled")
		}
		same := ir.BoolConst(v == w)
		if !aIsView || !bIsView {
			x, y := l.materialize(a.leaves[i], part.NodeType(), true), l.materialize(b.leaves[i], part.NodeType(), true)
			if same = y; !x.Is(true) {
				same = l.Binary(token.EQL, x, y)
			}
		}
		equal = l.Binary(token.LAND, equal, same)
	}
	return equal
}

// convert lowers the conversion t(v).
func (l *lowerer) convert(v value, t types.Type) value {
	_, fromBasic := v.typ.Underlying().(*types.Basic)
	_, toBasic := t.Underlying().(*types.Basic)
	_, fromSlice := v.typ.Underlying().(*types.Slice)
	switch to := t.Underlying().(type) {
	case *types.Array:
		if fromSlice {
			return l.load(l.through(l.convert(v, types.NewPointer(t)).leaves[0], t))
		}
	case *types.Pointer:
		if !fromSlice {
			break
		}
		if slice, ok := v.leaves[0].(view); ok && int64(slice.len) >= to.Elem().Underlying().(*types.Array).Len() {
			return single(t, view{cell: slice.cell, offset: slice.offset})
		}
		n := l.retype(l.Variable(l.node(v)), to)
		n.Effect.Panics = true
		return single(t, n)
	}
	switch {
	case activity.IsNamed(t, "unsafe", "Pointer") || t.Underlying() == types.Typ[types.UnsafePointer]:
		l.fail("package unsafe is not compiled")
	case ir.IsString(t) != ir.IsString(v.typ) && !types.IsInterface(t):
		return l.opaque(ir.Effect{}, []value{v}, conversion(t), t)
	case fromBasic && toBasic:
		return single(t, l.Convert(l.node(v), ir.Normal(t)))
	}
	return l.coerce(v, t)
}

func (l *lowerer) sliceExpr(x *ast.SliceExpr, t types.Type) value {
	var whole value
	switch u := l.typeOf(x.X).Underlying().(type) {
	case *types.Array:
		whole = l.sliceOf(l.place(x.X))
	case *types.Pointer:
		whole = l.sliceOf(l.through(l.operand(x.X).leaves[0], u.Elem()))
	default:
		whole = l.operand(x.X)
	}
	bounds := []*ir.Node{ir.IntConst(0), nil, nil}
	for i, bound := range []ast.Expr{x.Low, x.High, x.Max} {
		if bound != nil {
			bounds[i] = l.Index(l.node(l.operand(bound)), math.MaxInt32)
		}
	}
	if bounds[1] == nil {
		if bounds[0].IsInt(0) {
			return value{t, whole.leaves}
		}
		bounds[1] = l.length(whole)
	}
	if ir.IsString(t) {
		return l.code(t, "%s[%s:%s]", whole, single(ir.Int, l.Variable(bounds[0])), single(ir.Int, l.Variable(bounds[1])))
	}
	return value{t, l.slice(whole, slices.DeleteFunc(bounds, func(n *ir.Node) bool { return n == nil })...).leaves}
}

// slice returns a part of a slice, given two or three bounds.
func (l *lowerer) slice(whole value, bounds ...*ir.Node) value {
	var known []int
	for _, bound := range bounds {
		if i, ok := bound.Int(); ok {
			known = append(known, i)
		}
	}
	if v, ok := whole.leaves[0].(view); ok && len(known) == len(bounds) && slices.IsSorted(append(known, v.cap)) {
		offset := v.offset + known[0]*len(l.leavesOf(ir.Elem(whole.typ)))
		return single(whole.typ, view{v.cell, offset, known[1] - known[0], append(known, v.cap)[2] - known[0]})
	}
	args := []*ir.Node{l.Variable(l.node(whole))}
	for _, bound := range bounds {
		if !slices.IsSorted(known) {
			bound = l.Variable(bound)
		}
		args = append(args, bound)
	}
	return single(whole.typ, l.Op(ir.Slice, ir.Normal(whole.typ), args...))
}

// composite returns the value of a literal, or if t is a pointer, its address.
func (l *lowerer) composite(x *ast.CompositeLit, t types.Type) value {
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		v := l.composite(x, pointer.Elem())
		return single(t, l.address(l.placeOf(l.declare(site{x.Pos(), "literal"}, "", v.typ, &v))))
	}
	switch u := t.Underlying().(type) {
	case *types.Map:
		m := l.makeMap(t)
		for _, element := range x.Elts {
			key, v := activity.KeyAndValue(element)
			l.mapStore(m, l.operand(key), l.operand(v))
		}
		return m
	case *types.Struct:
		if !l.isOpen(t) && len(x.Elts) == 0 {
			return l.zero(t)
		}
		p := l.placeOf(l.declare(site{x.Pos(), "fields"}, "", t, nil))
		for i, element := range x.Elts {
			key, v := activity.KeyAndValue(element)
			if key != nil {
				i = slices.IndexFunc(slices.Collect(u.Fields()), func(f *types.Var) bool { return f.Name() == key.(*ast.Ident).Name })
			}
			l.store(l.field(p, i), l.operand(v))
		}
		return l.load(p)
	}
	indices, length := make([]int, len(x.Elts)), 0
	for i, element := range x.Elts {
		if key, _ := activity.KeyAndValue(element); key != nil {
			index, _ := constant.Int64Val(constant.ToInt(l.info.Types[key].Value))
			indices[i] = int(index)
		} else if i > 0 {
			indices[i] = indices[i-1] + 1
		}
		length = max(length, indices[i]+1)
	}
	fill := func(slice value) {
		for i, element := range x.Elts {
			_, v := activity.KeyAndValue(element)
			l.store(l.element(slice, ir.IntConst(indices[i])), l.operand(v))
		}
	}
	if _, isSlice := t.Underlying().(*types.Slice); isSlice {
		slice := l.makeSlice(x.Pos(), t, ir.IntConst(length), ir.IntConst(length))
		fill(slice)
		return slice
	}
	p := l.placeOf(l.declare(site{x.Pos(), "elements"}, "", t, nil))
	fill(l.sliceOf(p))
	return l.load(p)
}
