package activity

import (
	"go/ast"
	"go/types"
	"slices"
)

// An interface value is active if it may hold a box: a value that has active
// floats, and so has another type in the generated code. It may hold plain values
// as well. The shape of an interface has no parts. Instead each concrete type has
// one [Box] for the whole program, through which all its boxed values flow.
//
// If something stores an active value in what an interface holds, a plain value
// will not do. Then the interface is Asserted, and that passes back to its sources.

// A Box is the shape that the values of one type have inside active interfaces.
type Box struct {
	*Shape
	unnamed bool // the generated code has only a variant of the type, with no methods
}

// IsInterface reports whether s is an interface, other than those of package mat.
func (s *Shape) IsInterface() bool {
	_, isParam := s.Type.(*types.TypeParam)
	return s.Kind == Inert && s.Type != nil && types.IsInterface(s.Type) && !isParam
}

// IsError reports whether s is the type error. That never holds a box: an error
// gets plain values, as a message does.
func (s *Shape) IsError() bool { return s.Type == types.Universe.Lookup("error").Type() }

// IsActiveInterface reports whether s may hold a box.
func (s *Shape) IsActiveInterface() bool { return s.Active.Set && s.IsInterface() }

// inUse reports whether the generated code has values in b.
func (b *Box) inUse() bool { return b.unnamed || b.Carries() }

// Boxes returns the boxes that an interface of the shape s may hold.
func (a *Analysis) Boxes(s *Shape) []*Box {
	return slices.DeleteFunc(slices.Clone(a.boxes), func(b *Box) bool { return !b.inUse() || !types.AssignableTo(b.Type, s.Type) })
}

// BoxOf returns the box that is in use for t, or nil.
func (a *Analysis) BoxOf(t types.Type) *Box {
	i := slices.IndexFunc(a.boxes, func(b *Box) bool { return types.Identical(b.Type, t) && b.inUse() })
	if i < 0 {
		return nil
	}
	return a.boxes[i]
}

func (a *Analysis) box(t types.Type) *Box {
	i := slices.IndexFunc(a.boxes, func(b *Box) bool { return types.Identical(b.Type, t) })
	if i < 0 {
		i, a.boxes = len(a.boxes), append(a.boxes, &Box{ShapeOf(t), !a.Nameable(t)})
	}
	return a.boxes[i]
}

// NeedsBox reports whether a value is boxed when it is put in the interface into.
func (a *Analysis) NeedsBox(value, into *Shape) bool {
	return !into.IsError() && (value.Carries() || !value.keepsType && !a.Nameable(value.Type) && !into.Type.Underlying().(*types.Interface).Empty())
}

// eachWithin is like each, but also looks into the boxes of active interfaces.
func (a *Analysis) eachWithin(s *Shape, do func(*Shape)) {
	for todo, i := []*Shape{s}, 0; i < len(todo); i++ {
		todo[i].each(func(s *Shape) {
			do(s)
			if !s.IsActiveInterface() {
				return
			}
			for _, b := range a.Boxes(s) {
				if !slices.Contains(todo, b.Shape) {
					todo = append(todo, b.Shape)
				}
			}
		})
	}
}

// HasWithin is like [Shape.Has], but also looks into the boxes of active interfaces.
func (a *Analysis) HasWithin(s *Shape, test func(*Shape) bool) (found bool) {
	a.eachWithin(s, func(s *Shape) { found = found || test(s) })
	return found
}

// A transfer is a place where a value goes into an interface, or comes out of one.
type transfer struct {
	value, iface *Shape
	out          bool
	assertion    ast.Expr // that takes it out, unless a type switch does
	linked       bool     // to its box
}

// flow is the function of that name, for a place where a value may be put in an interface.
func (w walker) flow(dst, src *Shape) {
	if dst.IsInterface() && !dst.IsError() && !types.IsInterface(src.Type) && src.Type != types.Typ[types.UntypedNil] {
		w.transfers = append(w.transfers, &transfer{value: src, iface: dst})
		// The root package gets values of others' unexported types ready-made, as all code does the standard library's.
		named, ok := src.Pointee().Type.(*types.Named)
		src.keepsType = ok && (Standard(PathOf(named.Obj())) || w.Pkg == w.Prog.Root && !w.Lifted && w.isHidden(src.Type))
	}
	flow(dst, src)
}

// unbox notes that value is taken from iface.
func (w walker) unbox(value, iface *Shape, assertion ast.Expr) {
	if !iface.IsInterface() || iface.IsError() {
		return
	}
	if value.IsInterface() {
		flow(value, iface)
	}
	w.transfers = append(w.transfers, &transfer{value: value, iface: iface, out: true, assertion: assertion})
}

func (w walker) typeSwitch(n *ast.TypeSwitchStmt) {
	iface := w.Exprs[Switched(n)]
	for _, clause := range n.Body.List {
		for _, t := range clause.(*ast.CaseClause).List {
			w.unbox(w.Exprs[t], iface, nil)
		}
		if v, ok := w.Info.Implicits[clause].(*types.Var); ok {
			w.unbox(w.Variable(v), iface, nil)
		}
	}
}

// Switched returns the interface value that a type switch tests.
func Switched(s *ast.TypeSwitchStmt) ast.Expr {
	var guard ast.Expr
	switch assign := s.Assign.(type) {
	case *ast.ExprStmt:
		guard = assign.X
	case *ast.AssignStmt:
		guard = assign.Rhs[0]
	}
	return ast.Unparen(guard).(*ast.TypeAssertExpr).X
}

// settle brings a transfer of inst up to date, and reports whether that changed anything.
func (a *Analysis) settle(inst *Instance, t *transfer) (grew bool) {
	raise := func(f *Flag) {
		grew = grew || !f.Set
		f.raise()
	}
	var link bool
	switch {
	case t.out:
		concrete := !types.IsInterface(t.value.Type)
		// A plain value could only be copied to this shape, or has a type that the generated code cannot test for.
		if concrete && (t.value.Has(isSharedChange) || a.isHidden(t.value.Type)) {
			raise(&t.iface.Asserted)
			raise(&t.iface.Active)
		}
		if t.iface.Active.Set {
			delete(inst.Fixed, t.assertion)
		}
		link = concrete && t.iface.Active.Set
	case a.NeedsBox(t.value, t.iface):
		raise(&t.iface.Active)
		link = true
	default: // its box may make it active yet
		link = t.iface.Asserted.Set && t.value.Has(isHandle) || t.value.Has(isNumericFunction)
	}
	if !link || t.linked {
		return grew
	}
	t.linked = true
	if t.out {
		flow(t.value, a.box(t.value.Type).Shape)
	} else {
		flow(a.box(t.value.Type).Shape, t.value)
	}
	return true
}

// isHidden reports whether t is another package's unexported type, or points to one.
func (a *Analysis) isHidden(t types.Type) bool {
	named, ok := ShapeOf(t).Pointee().Type.(*types.Named)
	return ok && IsPackageLevel(named.Obj()) && !a.Visible(named.Obj()) && !Standard(PathOf(named.Obj())) && PathOf(named.Obj()) != modelPath
}

// isHandle reports whether a copy of s shares memory with it.
func isHandle(s *Shape) bool {
	return s.IsReference() && s.Kind != Function || s.Kind == Dense || s.IsInterface()
}

// isSharedChange reports whether s refers to memory that has another type in the generated code.
func isSharedChange(s *Shape) bool {
	return isHandle(s) && s.Changed() && (!s.IsInterface() || s.Asserted.Set)
}

// isNumericFunction reports whether s is a function of floats.
func isNumericFunction(s *Shape) bool {
	return s.Kind == Function && s.Parts[0].Has((*Shape).IsNumeric)
}

// storesActive reports whether active values are stored in memory that s refers to.
func storesActive(s *Shape) bool {
	isStore := func(s *Shape) bool { return s.Written.Set && s.Carries() }
	return s.Has(func(s *Shape) bool {
		return s.IsInterface() && s.Asserted.Set || s.Kind == Dense && isStore(s) || s.IsReference() && s.Kind != Function && s.Elem().Has(isStore)
	})
}
