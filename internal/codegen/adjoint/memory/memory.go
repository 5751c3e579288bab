// Package memory finds what the references of a lowered program may refer to,
// and which of its values need adjoints.
//
// An [Object] stands for all the memory that one node makes, or that one path
// from a parameter leads to. Within it, cells are told apart by their type and
// by the field that holds them. From that follow the two questions on which speed
// rests: may this write change what that read sees (alias.go), and is this float
// both varied, in that it depends on the inputs, and useful, in that the result
// depends on it (active.go). Package activity has answered the first half of that
// for variables; here it is asked of each value, after inlining.
package memory

import (
	"go/types"
	"slices"

	"golang.org/x/tools/go/types/typeutil"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// An Object is memory that the analysis does not divide further, except into cells.
type Object struct {
	Origin Origin
	Elem   types.Type // of what it holds; nil if unknown

	// Shadowed says that its floats have adjoints, and Linked that its references have Links.
	Shadowed, Linked bool
	// Accessed says that the program reads or writes its floats, and Resliced that
	// it may go beyond the length of a slice of it.
	Accessed, Resliced bool

	// IsRecursive says that it stands for all the nodes of a linked structure of the caller's.
	IsRecursive bool

	contents       map[cell]Set
	stored         []cell // the keys of contents, in a fixed order
	parent         *Object
	children       map[cell]*Object // what its references led to when the call began
	varied, useful map[cell]bool
	given          *ir.Node // the code, not looked into, that may keep it
	published      bool     // the caller can reach it
}

// An Origin says where an object comes from.
type Origin int

const (
	Local     Origin = iota // the program makes it
	Input                   // the runtime makes it, of the inputs' values
	Parameter               // the caller's
	Global                  // a package's
	Unknown                 // any of the last two, or made by code that is not looked into
)

func (o *Object) isOutside() bool { return o.Origin == Parameter || o.Origin == Global }

// isShared reports whether code that is not looked into may reach o.
func (o *Object) isShared() bool { return o.Origin >= Parameter || o.given != nil || o.published }

// IsVaried reports whether a value that depends on the inputs may be in o.
func (o *Object) IsVaried() bool { return len(o.varied) > 0 }

// A Set is some objects.
type Set []*Object

// Any reports whether an object of s satisfies test.
func (s Set) Any(test func(*Object) bool) bool { return slices.ContainsFunc(s, test) }

// A cell is a kind of place within an object.
type cell struct {
	key string // the field that holds it, elementKey, or "" if that is not known
	typ types.Type
}

const elementKey = "[]"

func (c cell) meets(d cell) bool {
	return c.typ == d.typ && (c.key == d.key || c.key == "" || d.key == "")
}

// An Analysis holds what is known about one program.
type Analysis struct {
	program *ir.Program
	callers map[*ir.Func][]*ir.Node
	objects []*Object
	unknown *Object
	made    map[*ir.Node]*Object
	storage map[*ir.Node]*Object // the elements that an operation on matrices makes
	globals map[types.Object]*Object
	used    []types.Object // the keys of globals, in order
	targets map[*ir.Node]Set
	types   typeutil.Map
	header  cell // a matrix's reference to its elements
	element cell // those elements
	grew    bool

	varied, useful map[*ir.Node]bool
	writes         map[*ir.Node][]access
	spans          map[*ir.Node]span
	order          []*ir.Node // the outermost nodes of the root, but for Ifs
}

// Analyse analyses a program whose root has the given parameters as inputs.
func Analyse(p *ir.Program, inputs []*ir.Node) *Analysis {
	a := &Analysis{
		program: p, callers: p.Callers(),
		made: map[*ir.Node]*Object{}, storage: map[*ir.Node]*Object{}, globals: map[types.Object]*Object{}, targets: map[*ir.Node]Set{},
		varied: map[*ir.Node]bool{}, useful: map[*ir.Node]bool{}, writes: map[*ir.Node][]access{},
	}
	a.unknown = a.newObject(Unknown, nil)
	a.header, a.element = cell{typ: types.Typ[types.UnsafePointer]}, a.cell(elementKey, ir.Float64)
	for _, param := range p.Root().Params {
		switch isInput := slices.Contains(inputs, param); {
		case isInput && ir.IsFloat(param.Type):
			a.varied[param] = true
		case isInput:
			o := a.newObject(Input, ir.Elem(param.Type))
			o.varied[a.element], a.targets[param] = true, Set{o}
		case ir.IsReference(param.Type):
			a.targets[param] = Set{a.outside(Parameter, param.Type)}
		}
	}
	a.settle(a.point)
	a.findActive()
	a.findSpans()
	return a
}

// settle applies a rule to every node until nothing new is found.
func (a *Analysis) settle(rule func(*ir.Node)) {
	for a.grew = true; a.grew; {
		a.grew = false
		for _, f := range a.program.Funcs {
			for _, param := range f.Body.Params {
				rule(param)
			}
		}
		a.program.Walk(func(n *ir.Node) {
			rule(n)
			for _, b := range n.Blocks {
				for _, param := range b.Params {
					rule(param)
				}
			}
			for _, out := range n.Outs {
				rule(out)
			}
		})
	}
}

func (a *Analysis) raise(fact *bool) {
	a.grew = a.grew || !*fact
	*fact = true
}

func (a *Analysis) newObject(origin Origin, elem types.Type) *Object {
	o := &Object{Origin: origin, Elem: elem, contents: map[cell]Set{}, children: map[cell]*Object{}, varied: map[cell]bool{}, useful: map[cell]bool{}}
	a.objects = append(a.objects, o)
	return o
}

// outside returns an object for what a reference of the caller's leads to.
func (a *Analysis) outside(origin Origin, reference types.Type) *Object {
	if types.IsInterface(reference) {
		return a.unknown
	}
	return a.newObject(origin, ir.Elem(reference))
}

func (a *Analysis) cell(key string, t types.Type) cell {
	if ir.IsMatrix(t) {
		return a.header
	}
	t = ir.Normal(t)
	if a.types.At(t) == nil {
		a.types.Set(t, t)
	}
	return cell{key, a.types.At(t).(types.Type)}
}

// cells returns the cells of a value of type t that is held under key.
func (a *Analysis) cells(key string, t types.Type) (cells []cell) {
	switch u := t.Underlying().(type) {
	case *types.Array:
		return a.cells(elementKey, u.Elem())
	case *types.Struct:
		if !ir.IsMatrix(t) {
			for field := range u.Fields() {
				cells = append(cells, a.cells(field.Name(), field.Type())...)
			}
			return cells
		}
	}
	return []cell{a.cell(key, t)}
}

// cellsOf returns the cells that a Load, Store, Copy or Clear deals with.
func (a *Analysis) cellsOf(n *ir.Node) []cell {
	switch {
	case n.Op == ir.Copy || n.Op == ir.Clear:
		return a.cells(elementKey, ir.Elem(n.Args[0].Type))
	case n.Path == nil:
		return a.cells("", n.Cell)
	}
	return a.cells(keyOf(n.Path[len(n.Path)-1]), n.Cell)
}

func keyOf(step ir.Step) string {
	if step.Field == "" {
		return elementKey
	}
	return step.Field
}

func (a *Analysis) isReference(c cell) bool { return c == a.header || ir.IsReference(c.typ) }

// Targets returns what a reference may refer to.
func (a *Analysis) Targets(n *ir.Node) Set {
	if n.Op != ir.Global {
		return a.targets[n]
	}
	if a.globals[n.Object] == nil {
		a.globals[n.Object], a.used = a.outside(Global, n.Type), append(a.used, n.Object)
	}
	return Set{a.globals[n.Object]}
}

// Inherit says that n is a new name for what the other nodes refer to.
func (a *Analysis) Inherit(n *ir.Node, from ...*ir.Node) {
	for _, m := range from {
		a.targets[n] = a.union(a.targets[n], a.Targets(m))
	}
}

// Globals returns the variables of packages that the program uses.
func (a *Analysis) Globals() []types.Object { return a.used }

// Global returns the object of a package's variable, or nil if the program does not use it.
func (a *Analysis) Global(v types.Object) *Object { return a.globals[v] }

// Child returns what a reference within o led to when the call began, or nil if
// the program does not follow it. The reference has the type t and is at the given step.
func (a *Analysis) Child(o *Object, step ir.Step, t types.Type) *Object {
	return o.children[a.cell(keyOf(step), t)]
}

func (a *Analysis) union(s, more Set) Set {
	for _, o := range more {
		if !slices.Contains(s, o) {
			s, a.grew = append(slices.Clip(s), o), true
		}
	}
	return s
}

// loaded returns what the references in a cell of some objects may refer to.
func (a *Analysis) loaded(objects Set, c cell) (s Set) {
	grew := a.grew
	add := func(more ...*Object) { s, a.grew = a.union(s, more), grew }
	for _, o := range objects {
		if o.Origin == Unknown || o.given != nil && !o.isOutside() {
			add(a.unknown)
		}
		if o.isOutside() {
			for _, d := range a.cellsIn(o) {
				if d.meets(c) {
					add(a.child(o, d))
				}
			}
		}
		for _, d := range o.stored {
			if d.meets(c) {
				add(o.contents[d]...)
			}
		}
	}
	return s
}

// cellsIn returns the cells of an object of the caller's. The key of its own
// element is that of a slice's, though a pointer may lead there.
func (a *Analysis) cellsIn(o *Object) []cell { return a.cells(elementKey, o.Elem) }

// child returns what the reference in a cell of the caller's leads to. A linked
// structure is one object.
func (a *Analysis) child(o *Object, c cell) *Object {
	if o.children[c] != nil {
		return o.children[c]
	}
	reference := c.typ
	if c == a.header {
		reference = types.NewSlice(ir.Float64)
	}
	for up := o; up != nil && !types.IsInterface(reference); up = up.parent {
		if _, named := types.Unalias(up.Elem).(*types.Named); named && types.Identical(up.Elem, ir.Elem(reference)) {
			o.children[c], up.IsRecursive = up, true
			return up
		}
	}
	child := a.outside(o.Origin, reference)
	if o.children[c] = child; child != a.unknown {
		child.parent = o
	}
	return child
}

// store notes that a cell of some objects may refer to others.
func (a *Analysis) store(objects Set, c cell, values Set, at *ir.Node) {
	for _, o := range objects {
		if o.contents[c] == nil && len(values) > 0 {
			o.stored = append(o.stored, c)
		}
		o.contents[c] = a.union(o.contents[c], values)
		if o.Origin > Parameter {
			a.give(values, at)
		}
		for _, v := range values {
			if o.Origin == Parameter || o.published {
				a.raise(&v.published)
			}
		}
	}
}

// give notes that the code at a node may keep some objects, and all that they lead to.
func (a *Analysis) give(objects Set, at *ir.Node) {
	for _, o := range a.reach(objects) {
		if o.given == nil {
			o.given, a.grew = at, true
		}
	}
}

// reach returns the objects that some lead to, with those.
func (a *Analysis) reach(objects Set) Set {
	grew := a.grew
	for i := 0; i < len(objects); i++ {
		o := objects[i]
		for _, c := range o.stored {
			objects = a.union(objects, o.contents[c])
		}
		if o.isOutside() && !isClosed(a.program.Types, o.Elem) {
			for _, c := range a.cellsIn(o) {
				if a.isReference(c) {
					objects = a.union(objects, Set{a.child(o, c)})
				}
			}
		}
	}
	a.grew = grew
	return objects
}

// isClosed reports whether t is a struct with state that only its own package sees.
func isClosed(ts *ir.Types, t types.Type) bool {
	_, isStruct := t.Underlying().(*types.Struct)
	return isStruct && !ir.IsMatrix(t) && !ts.IsOpen(t)
}

// Sources returns the values that a Param or an Out takes over.
func (a *Analysis) Sources(n *ir.Node) []*ir.Node {
	sources := n.Sources()
	if n.Op == ir.Param && n.Block.Owner == nil {
		for _, call := range a.callers[n.Block.Func] {
			sources = append(sources, call.Args[n.Index])
		}
	}
	return sources
}

// point is the rule by which references flow.
func (a *Analysis) point(n *ir.Node) {
	refer := func(s Set) {
		if ir.IsReference(n.Type) {
			a.targets[n] = a.union(a.targets[n], s)
		}
	}
	switch n.Op {
	case ir.New, ir.Make:
		refer(Set{a.madeBy(n, a.made, ir.Elem(n.Type))})
	case ir.Slice, ir.Addr, ir.Alias:
		refer(a.Targets(n.Args[0]))
	case ir.Param, ir.Out:
		for _, source := range a.Sources(n) {
			refer(a.Targets(source))
		}
		if n.Op == ir.Out && n.Owner.Op == ir.Opaque {
			refer(Set{a.unknown})
		}
	case ir.Expr, ir.Opaque:
		refer(Set{a.unknown})
		for i, arg := range n.Args {
			if !n.Effect.Inspects || slices.Contains(n.Effect.Writes, i) {
				a.give(a.Targets(arg), n)
			}
		}
	case ir.Library:
		a.pointLibrary(n)
	case ir.Load, ir.Store, ir.Copy:
		base := a.Targets(n.Args[0])
		for _, c := range a.cellsOf(n) {
			switch {
			case !a.isReference(c):
			case n.Op == ir.Copy:
				a.store(base, c, a.loaded(a.Targets(n.Args[1]), c), n)
			case isWhole(n) && n.Op == ir.Load:
				a.give(a.loaded(base, c), n)
			case isWhole(n):
				a.store(base, c, Set{a.unknown}, n)
			case n.Op == ir.Load:
				refer(a.loaded(base, c))
			default:
				a.store(base, c, a.Targets(n.Stored()), n)
			}
		}
	}
}

// isWhole reports whether a Load or a Store moves a struct that is not split into leaves.
func isWhole(n *ir.Node) bool {
	_, isStruct := n.Cell.Underlying().(*types.Struct)
	return isStruct && !ir.IsMatrix(n.Cell)
}

func (a *Analysis) madeBy(n *ir.Node, made map[*ir.Node]*Object, elem types.Type) *Object {
	if made[n] == nil {
		made[n] = a.newObject(Local, elem)
	}
	return made[n]
}

// IsOperand reports whether a rule for package mat takes an adjoint.Operand with a value of type t.
func IsOperand(t types.Type) bool {
	if slice, ok := t.Underlying().(*types.Slice); ok {
		return slice.Elem() == ir.Float64
	}
	if pointer, ok := t.Underlying().(*types.Pointer); ok {
		t = pointer.Elem()
	}
	named, ok := types.Unalias(t).(*types.Named)
	return ir.IsMatrix(t) || ok && types.IsInterface(t) && named.Obj().Pkg() != nil && named.Obj().Pkg().Name() == "mat"
}

// Elements returns where the elements of a matrix or of a []float64 may be.
func (a *Analysis) Elements(n *ir.Node) Set {
	if _, isSlice := n.Type.Underlying().(*types.Slice); isSlice || ir.IsMatrix(n.Type) {
		return a.Targets(n)
	}
	return a.loaded(a.Targets(n), a.header)
}

// holdsOwnMatrix reports whether an interface that leads into a t may hold a
// matrix of the user's own type, and not one of gonum's that is a field there.
func holdsOwnMatrix(t types.Type) bool {
	if ir.IsMatrix(t) || types.IsInterface(t) {
		return false
	}
	fields, isStruct := t.Underlying().(*types.Struct)
	if at, _, _ := types.LookupFieldOrMethod(t, true, nil, "At"); at != nil || !isStruct {
		return true
	}
	hasMatrix := false
	for field := range fields.Fields() {
		at, _, _ := types.LookupFieldOrMethod(field.Type(), true, nil, "At")
		if _, isInline := field.Type().Underlying().(*types.Struct); (isInline || at != nil && !ir.IsReference(field.Type())) && holdsOwnMatrix(field.Type()) {
			return true
		}
		hasMatrix = hasMatrix || ir.IsMatrix(field.Type())
	}
	return !hasMatrix
}

func (a *Analysis) pointLibrary(n *ir.Node) {
	elements := Set{a.madeBy(n, a.storage, ir.Float64)}
	for _, i := range n.Rule.Views {
		elements = append(elements, a.Elements(n.Args[i])...)
	}
	for i, arg := range n.Args {
		_, isSlice := arg.Type.Underlying().(*types.Slice)
		for _, o := range a.Targets(arg) {
			if !IsOperand(arg.Type) || types.IsInterface(arg.Type) && o.Elem != nil && holdsOwnMatrix(o.Elem) {
				a.give(Set{o}, n)
			}
		}
		if slices.Contains(n.Rule.Writes, i) && !isSlice && IsOperand(arg.Type) {
			a.store(a.Targets(arg), a.header, elements, n)
		}
	}
	for _, out := range n.Outs {
		_, isSlice := out.Type.Underlying().(*types.Slice)
		switch {
		case !ir.IsReference(out.Type):
		case !IsOperand(out.Type):
			a.targets[out] = Set{a.unknown}
		case isSlice || ir.IsMatrix(out.Type):
			a.targets[out] = a.union(a.targets[out], elements)
		default:
			elem := out.Type
			if !types.IsInterface(elem) {
				elem = ir.Elem(elem)
			}
			a.targets[out] = a.union(a.targets[out], Set{a.madeBy(out, a.made, elem)})
			a.store(a.targets[out], a.header, elements, n)
		}
	}
}
