package straight

import (
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// A value is what a variable holds during tracing: a *node, an aggregate, a
// pointer, a slice, a closure, a boxed value, or a conflict.
type value interface{ isValue() }

type (
	// An aggregate is an array, a struct or a tuple.
	aggregate []value

	// A pointer to no cell is nil.
	pointer struct{ *cell }

	// A slice of no cell is nil. Its length and capacity are unbounded if it
	// runs to the end of a slice of the caller's.
	slice struct {
		array          *cell
		elem           types.Type
		offset, length int
		capacity       int
	}

	// A closure is a function value.
	closure struct {
		fn       *ssa.Function
		bindings aggregate
	}

	// A boxed value is the content of an interface.
	boxed struct {
		typ   types.Type
		value value
	}

	// A conflict stands for a reference that differs between the arms of a
	// branch. It is an error only if it is used.
	conflict struct{}
)

const unbounded = -1

func (*node) isValue()     {}
func (aggregate) isValue() {}
func (pointer) isValue()   {}
func (slice) isValue()     {}
func (*closure) isValue()  {}
func (*boxed) isValue()    {}
func (conflict) isValue()  {}

// A root is a parameter or package variable: where the caller's memory starts.
type root struct {
	*types.Var
	cell          *cell
	index         int // among the parameters; Receiver, or global
	written       bool
	variableIndex token.Pos // where it is indexed by a value known only at run time
	sizeTest      token.Pos // where its length, or whether it is nil, is read
}

const global = Receiver - 1

// A cell is an SSA register, a variable, or an element or field of one.
// Elements and fields are made when first touched.
type cell struct {
	typ   types.Type // nil for a register, and for the array behind a slice
	value value      // of a cell that is not an aggregate; nil until it is written
	parts map[int]*cell

	// The rest is for the caller's memory only.
	root    *root
	place   *node
	written bool
	target  *cell // what a pointer or slice refers to
	extent  int   // of the array behind a slice: how much of it the kernel touches
	length  int   // the same array's length, if the kernel has checked it; else unbounded
}

// A write is an entry of the log that lets the arm of a branch be undone.
type write struct {
	cell *cell
	old  value
}

func (tr *tracer) set(c *cell, v value) {
	if tr.scope != tr.body {
		tr.log = append(tr.log, write{c, c.value})
	}
	c.value = v
}

// external returns a cell of the caller's memory below parent.
func (tr *tracer) external(parent *cell, t types.Type, place node) *cell {
	return &cell{typ: t, root: parent.root, place: tr.make(place), length: unbounded}
}

// part returns field or element i of c, which has type t.
func (tr *tracer) part(c *cell, i int, t types.Type, field *types.Var) *cell {
	if p := c.parts[i]; p != nil {
		return p
	}
	tr.spend()
	p := &cell{typ: t}
	switch {
	case c.root == nil:
	case field != nil:
		p = tr.external(c, t, node{op: opField, text: field.Name(), args: []*node{c.place}})
		tr.names[p.place] = field
	default:
		p = tr.external(c, t, node{op: opIndex, args: []*node{c.place, tr.integer(i)}})
		c.extent = max(c.extent, i+1)
	}
	if c.parts == nil {
		c.parts = map[int]*cell{}
	}
	c.parts[i] = p
	return p
}

// parts returns the fields or elements of c, and whether it is an aggregate.
func (tr *tracer) parts(c *cell) ([]*cell, bool) {
	var parts []*cell
	switch t := c.typ.Underlying().(type) {
	case *types.Struct:
		for i := range t.NumFields() {
			parts = append(parts, tr.part(c, i, t.Field(i).Type(), t.Field(i)))
		}
	case *types.Array:
		for i := range int(t.Len()) {
			parts = append(parts, tr.part(c, i, t.Elem(), nil))
		}
	default:
		return nil, false
	}
	return parts, true
}

// at returns element i of s.
func (tr *tracer) at(s slice, i int) *cell {
	s = s.resolve()
	if i < 0 || s.length != unbounded && i >= s.length {
		tr.refuse("index %d is out of range", i)
	}
	return tr.part(s.array, s.offset+i, s.elem, nil)
}

// element returns the element of s at an index that may not be known.
func (tr *tracer) element(s slice, index *node) *cell {
	if i, ok := index.knownInt(); ok {
		return tr.at(s, i)
	}
	if s.array == nil || s.array.root == nil {
		tr.refuse("this index is not known until run time")
	}
	s.array.root.variableIndex = tr.pos
	if s.offset != 0 {
		index = tr.binary(tr.convert(index, intType), token.ADD, tr.integer(s.offset))
	}
	return tr.external(s.array, s.elem, node{op: opIndex, args: []*node{s.array.place, index}})
}

func (tr *tracer) load(c *cell) value {
	if c.value != nil {
		return c.value
	}
	if parts, ok := tr.parts(c); ok {
		agg := make(aggregate, len(parts))
		for i, p := range parts {
			tr.spend()
			agg[i] = tr.load(p)
		}
		return agg
	}
	switch t := c.typ.Underlying().(type) {
	case *types.Pointer:
		if c.root != nil && c.target == nil {
			c.target = tr.external(c, t.Elem(), node{op: opDeref, text: derefOperator(t), args: []*node{c.place}})
		}
		return pointer{c.target}
	case *types.Slice:
		if c.root == nil {
			return slice{elem: t.Elem()}
		}
		if c.target == nil {
			c.target = &cell{root: c.root, place: c.place, length: unbounded}
		}
		return slice{c.target, t.Elem(), 0, unbounded, unbounded}
	}
	if c.root == nil {
		return tr.constant(nil, c.typ)
	}
	return tr.read(c)
}

// derefOperator returns what must stand before a pointer to reach into its target.
func derefOperator(t *types.Pointer) string {
	switch t.Elem().Underlying().(type) {
	case *types.Struct, *types.Array:
		return ""
	}
	return "*"
}

// read returns what a scalar cell of the caller's held on entry.
func (tr *tracer) read(c *cell) *node {
	tr.cells[c.place] = c
	return tr.make(node{op: opLoad, typ: plain(c.typ), args: []*node{c.place}})
}

func (tr *tracer) store(c *cell, v value) {
	if parts, ok := tr.parts(c); ok {
		for i, p := range parts {
			tr.spend()
			tr.store(p, v.(aggregate)[i])
		}
		return
	}
	if c.root != nil {
		if _, scalar := v.(*node); !scalar {
			tr.refuse("a pointer, slice or function is stored in %s", c.root.Name())
		}
		if c.root.index == global {
			tr.refuse("the package variable %s is changed", c.root.Name())
		}
		if !c.written {
			tr.stored = append(tr.stored, c)
		}
		c.root.written, c.written = true, true
	}
	tr.set(c, v)
}

// resolve gives s its length if the kernel has checked that of its array.
func (s slice) resolve() slice {
	if s.length == unbounded && s.array.length != unbounded {
		s.length = s.array.length - s.offset
	}
	return s
}

// elements returns the cells of s, whose length must be known.
func (tr *tracer) elements(s slice) []*cell {
	s = s.resolve()
	if s.length == unbounded {
		tr.refuse("the length of %s is not known until run time; use an array, or slice it as %[1]s[:n] with a constant n", s.array.root.Name())
	}
	cells := make([]*cell, 0, min(s.length, maxSteps))
	for i := range s.length {
		tr.spend()
		cells = append(cells, tr.at(s, i))
	}
	return cells
}

// merge returns the value that is x after one arm of a branch and y after the
// other.
func (tr *tracer) merge(b *branch, x, y value) value {
	switch x := x.(type) {
	case *node:
		if y, ok := y.(*node); ok {
			return tr.choose(b, x, y)
		}
	case aggregate:
		if y, ok := y.(aggregate); ok {
			both := make(aggregate, len(x))
			for i := range x {
				both[i] = tr.merge(b, x[i], y[i])
			}
			return both
		}
	default:
		if x == y {
			return x
		}
	}
	return conflict{}
}
