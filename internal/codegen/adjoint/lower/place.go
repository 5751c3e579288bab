package lower

import (
	"go/ast"
	"go/token"
	"go/types"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// A cell is a variable. The state has its leaves, or if it is in memory a pointer to them.
type cell struct {
	site
	id       int
	name     string
	typ      types.Type
	inMemory bool
}

// A place is where a value is: some leaves of a cell, or the end of a path through memory.
type place struct {
	typ types.Type

	cell   *cell
	offset int

	base    *ir.Node
	path    []ir.Step
	indices []*ir.Node
}

// newCell returns a variable that holds nothing yet.
func (l *lowerer) newCell(at site, name string, t types.Type) *cell {
	l.cells++
	c := &cell{site: at, id: l.cells, name: name, typ: t}
	l.values[c] = make([]leaf, len(l.leavesOf(t)))
	return c
}

// declare returns a variable that holds v, or if that is nil, zero.
func (l *lowerer) declare(at site, name string, t types.Type, v *value) *cell {
	c := l.newCell(at, name, t)
	if l.knowledge.inMemory[at] || slices.ContainsFunc(l.leavesOf(t), func(part ir.Leaf) bool { return part.Large }) {
		pointer := l.Op(ir.New, types.NewPointer(t))
		pointer.Name, c.inMemory, l.values[c] = leafName(name, ir.Leaf{}), true, []leaf{pointer}
	} else if v == nil {
		v = new(l.zero(t))
	}
	if v != nil {
		l.store(l.placeOf(c), *v)
	}
	return c
}

// define declares a variable of the current function.
func (l *lowerer) define(v *types.Var, initial *value) {
	l.vars[v] = l.declare(site{pos: v.Pos()}, v.Name(), l.subst(v.Type()), initial)
}

// parts returns the leaves that the state has for c.
func (l *lowerer) parts(c *cell) []ir.Leaf {
	if c.inMemory {
		return []ir.Leaf{{Type: types.NewPointer(c.typ)}}
	}
	return l.leavesOf(c.typ)
}

func (l *lowerer) placeOf(c *cell) place {
	if c.inMemory {
		return l.through(l.values[c][0], c.typ)
	}
	return place{typ: c.typ, cell: c}
}

// through returns the place that a pointer leads to.
func (l *lowerer) through(pointer leaf, elem types.Type) place {
	if v, ok := pointer.(view); ok {
		return place{typ: elem, cell: v.cell, offset: v.offset}
	}
	n := l.Variable(l.materialize(pointer, types.NewPointer(elem), false))
	if n.Op == ir.Addr {
		return place{typ: elem, base: n.Args[0], path: n.Path, indices: n.Indices()}
	}
	return place{typ: elem, base: n}
}

// needMemory returns p as a place in memory, which a variable must move to.
func (l *lowerer) needMemory(p place) place {
	if p.cell != nil {
		return l.through(l.materialize(view{cell: p.cell}, types.NewPointer(p.typ), false), p.typ)
	}
	return p
}

func (p place) step(t types.Type, path []ir.Step, indices ...*ir.Node) place {
	p.typ, p.path, p.indices = t, slices.Concat(p.path, path), slices.Concat(p.indices, indices)
	return p
}

// field returns the i-th field of the struct at p, or of the one that p points to.
func (l *lowerer) field(p place, i int) place {
	if pointer, ok := p.typ.Underlying().(*types.Pointer); ok {
		p = l.through(l.load(p).leaves[0], pointer.Elem())
	}
	fields := p.typ.Underlying().(*types.Struct)
	if !l.isOpen(p.typ) {
		p = l.needMemory(p)
		if !l.Visible(fields.Field(i)) {
			p = l.opened(p, fields.Field(i))
		}
	}
	if p.cell == nil {
		return p.step(fields.Field(i).Type(), []ir.Step{ir.FieldStep(fields, i)})
	}
	for j := range i {
		if fields.Field(j).Name() != "_" {
			p.offset += len(l.leavesOf(fields.Field(j).Type()))
		}
	}
	p.typ = fields.Field(i).Type()
	return p
}

// opened returns the struct at p, which is another package's, under a type whose
// unexported fields can be selected.
func (l *lowerer) opened(p place, field *types.Var) place {
	if ir.IsMatrix(p.typ) || activity.ShapeOf(p.typ).Kind != activity.Struct || l.Irreplaceable(activity.ShapeOf(p.typ.Underlying())) != nil {
		l.fail("the field %s of %s is unexported", field.Name(), p.typ)
	}
	code := func(names ir.Names, args []string) string { return names.View(p.typ) + ".Of(" + args[0] + ")" }
	n := l.Add(&ir.Node{Op: ir.Alias, Type: types.NewPointer(p.typ.Underlying()), Args: []*ir.Node{l.address(p).(*ir.Node)}, Code: code})
	return place{typ: p.typ.Underlying(), base: n}
}

// arrayElement returns an element of the array at p.
func (l *lowerer) arrayElement(p place, index *ir.Node) place {
	array := p.typ.Underlying().(*types.Array)
	index = l.Index(index, int(array.Len())-1)
	if i, known := index.Int(); known && p.cell != nil {
		return place{typ: array.Elem(), cell: p.cell, offset: p.offset + i*len(l.leavesOf(array.Elem()))}
	}
	return l.needMemory(p).step(array.Elem(), []ir.Step{ir.ElemStep(array.Elem())}, index)
}

// element returns an element of a slice.
func (l *lowerer) element(slice value, index *ir.Node) place {
	elem := ir.Elem(slice.typ)
	index = l.Index(index, math.MaxInt32)
	v, isView := slice.leaves[0].(view)
	if i, known := index.Int(); isView && known && i < v.len {
		return place{typ: elem, cell: v.cell, offset: v.offset + i*len(l.leavesOf(elem))}
	}
	return place{base: l.Variable(l.node(slice))}.step(elem, []ir.Step{ir.ElemStep(elem)}, index)
}

// temporary returns a place that holds v, the value of the expression at pos.
func (l *lowerer) temporary(pos token.Pos, v value) place {
	if parts := l.leavesOf(v.typ); len(parts) == 1 && parts[0].Large && parts[0].Path == nil {
		return l.through(v.leaves[0], v.typ)
	}
	return l.placeOf(l.declare(site{pos, "temporary " + v.typ.String()}, "", v.typ, &v))
}

// place returns where x is. A value that is nowhere is put in a temporary.
func (l *lowerer) place(x ast.Expr) place {
	switch x := x.(type) {
	case *ast.ParenExpr:
		return l.place(x.X)
	case *ast.Ident:
		if v, ok := l.info.ObjectOf(x).(*types.Var); ok {
			return l.variable(v)
		}
	case *ast.StarExpr:
		return l.through(l.operand(x.X).leaves[0], l.typeOf(x))
	case *ast.SelectorExpr:
		selection := l.info.Selections[x]
		if selection == nil {
			return l.place(x.Sel)
		}
		if selection.Kind() == types.FieldVal {
			return l.follow(l.place(x.X), selection.Index())
		}
	case *ast.IndexExpr:
		switch t := l.typeOf(x.X).Underlying().(type) {
		case *types.Slice:
			slice := l.operand(x.X)
			return l.element(slice, l.node(l.operand(x.Index)))
		case *types.Array:
			p := l.place(x.X)
			return l.arrayElement(p, l.node(l.operand(x.Index)))
		case *types.Pointer:
			p := l.through(l.operand(x.X).leaves[0], t.Elem())
			return l.arrayElement(p, l.node(l.operand(x.Index)))
		}
	}
	return l.temporary(x.Pos(), l.operand(x))
}

// isPlace reports whether x is a variable, or a part of a value.
func (l *lowerer) isPlace(x ast.Expr) bool {
	switch x := x.(type) {
	case *ast.Ident:
		_, ok := l.info.ObjectOf(x).(*types.Var)
		return ok
	case *ast.StarExpr:
		return true
	case *ast.SelectorExpr:
		return l.isPlace(x.Sel)
	case *ast.IndexExpr:
		return ir.Elem(l.typeOf(x.X)) != nil
	}
	return false
}

func (l *lowerer) follow(p place, fields []int) place {
	for _, i := range fields {
		p = l.field(p, i)
	}
	return p
}

func (l *lowerer) variable(v *types.Var) place {
	if c := l.vars[v]; c != nil {
		return l.placeOf(c)
	}
	if !activity.IsPackageLevel(v) || !l.Visible(v) && !l.IsOnlyRead(v) || !l.Nameable(v.Type()) { // the file has copies of constant tables
		l.fail("the variable %s cannot be named in the generated file", v.Name())
	}
	return place{typ: v.Type(), base: &ir.Node{Op: ir.Global, Type: types.NewPointer(v.Type()), Object: v}}
}

// part returns the place of a leaf of what is at p, which is in memory.
func (p place) part(part ir.Leaf) place {
	var indices []*ir.Node
	for _, i := range part.Indices {
		indices = append(indices, ir.IntConst(i))
	}
	return p.step(part.Type, part.Path, indices...)
}

// access adds an Addr, Load or Store of p.
func (l *lowerer) access(op ir.Op, t types.Type, p place, stored ...*ir.Node) *ir.Node {
	return l.Add(&ir.Node{Op: op, Type: t, Args: slices.Concat([]*ir.Node{p.base}, p.indices, stored), Path: p.path, Cell: p.typ})
}

// address returns a pointer to p.
func (l *lowerer) address(p place) leaf {
	switch {
	case p.cell != nil:
		return view{cell: p.cell, offset: p.offset}
	case p.path == nil:
		return p.base
	}
	return l.access(ir.Addr, types.NewPointer(p.typ), p)
}

// sliceOf returns all of the array at p.
func (l *lowerer) sliceOf(p place) value {
	array := p.typ.Underlying().(*types.Array)
	t, n := types.NewSlice(array.Elem()), int(array.Len())
	if p.cell != nil {
		return single(t, view{p.cell, p.offset, n, n})
	}
	return single(t, l.Op(ir.Slice, t, l.address(p).(*ir.Node), ir.IntConst(0), ir.IntConst(n)))
}

func (l *lowerer) load(p place) value {
	parts := l.leavesOf(p.typ)
	if p.cell != nil {
		return value{p.typ, l.values[p.cell][p.offset:][:len(parts)]}
	}
	v := value{typ: p.typ}
	for i, part := range parts {
		var n *ir.Node
		if part.Large {
			n = l.Op(ir.New, part.NodeType())
			l.copyArray(l.through(n, part.Type), p.part(part))
		} else {
			n = l.access(ir.Load, part.NodeType(), p.part(part))
			n.Added = n.Added || i > 0 // the first does the checks
		}
		v.leaves = append(v.leaves, n)
	}
	return v
}

func (l *lowerer) store(p place, v value) {
	v = l.coerce(v, p.typ)
	if c := p.cell; c != nil {
		leaves := slices.Clone(l.values[c])
		for i, x := range v.leaves {
			leaves[p.offset+i] = x
			if n, ok := x.(*ir.Node); ok && n.Name == "" && c.name != "" && n.Op != ir.Const && n.Op != ir.Global {
				n.Name = leafName(c.name, l.leavesOf(c.typ)[p.offset+i])
			}
		}
		l.values[c] = leaves
		return
	}
	nodes := l.nodes(v)
	for i, part := range l.leavesOf(p.typ) {
		if part.Large {
			l.copyArray(p.part(part), l.through(nodes[i], part.Type))
		} else {
			l.access(ir.Store, nil, p.part(part), nodes[i])
		}
	}
}

// copyArray copies an array. Nothing names the copy as its operand, so it must not
// count as Added, even where the read of src needs no check.
func (l *lowerer) copyArray(dst, src place) {
	l.Op(ir.Copy, nil, l.node(l.sliceOf(dst)), l.node(l.sliceOf(src))).Added = l.Ghost
}
