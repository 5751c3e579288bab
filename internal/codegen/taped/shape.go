package taped

import (
	"go/types"
	"slices"
	"strings"
)

// A flag is a fact that, once true, stays true and makes others true.
type flag struct {
	set     bool
	implied []*flag
}

func (f *flag) raise() {
	if f.set {
		return
	}
	f.set = true
	for _, g := range f.implied {
		g.raise()
	}
	f.implied = nil
}

func (f *flag) implies(g *flag) {
	if f.set {
		g.raise()
	} else {
		f.implied = append(f.implied, g)
	}
}

type kind int

const (
	inert    kind = iota // nothing inside can be active
	float                // float64, or a type defined as it
	pointer              // parts: the element, as for the next three
	slice                //
	array                //
	mapping              //
	record               // parts: the fields of a struct
	tuple                // parts: the values
	function             // parts: the tuples of parameters and of results
	dense                // a mat.Dense or mat.VecDense
	matrix               // a mat.Matrix or mat.Vector
)

// A shape is the type of one variable or expression, with a flag at every float
// inside it. The shape of a recursive type is a cyclic graph.
type shape struct {
	kind  kind
	typ   types.Type
	alias types.Type // typ as it was written
	parts []*shape

	// For a float or a matrix, active says that it may depend on the inputs. For
	// a function it says that calling it may touch active values.
	active    flag
	written   flag // something stores here, directly or through an alias
	addressed flag // something takes the address, and may store through it unseen
	asserted  flag // a matrix is asserted to be an active dense one, so its source must be active
	optional  flag // a run can decide to leave out a store here
	inherited flag // it may hold what an earlier call left in the caller's scratch space

	scratch bool // it is that scratch space, in a root's parameter
}

func (s *shape) flags() [6]*flag {
	return [...]*flag{&s.active, &s.written, &s.addressed, &s.asserted, &s.optional, &s.inherited}
}

func (s *shape) elem() *shape      { return s.parts[0] }
func (s *shape) params() []*shape  { return s.parts[0].parts }
func (s *shape) results() []*shape { return s.parts[1].parts }

// field returns the i-th field of a record.
func (s *shape) field(i int) *types.Var { return s.typ.Underlying().(*types.Struct).Field(i) }

// variadic reports whether a function's last parameter is.
func (s *shape) variadic() bool { return s.typ.Underlying().(*types.Signature).Variadic() }

func (s *shape) isReference() bool {
	return s.kind == pointer || s.kind == slice || s.kind == mapping || s.kind == function
}

func (s *shape) isNumeric() bool { return s.kind == float || s.kind == dense || s.kind == matrix }

// pointee returns what s points to, or s if it is not a pointer.
func (s *shape) pointee() *shape {
	if s.kind == pointer {
		return s.elem()
	}
	return s
}

// address returns the shape of a pointer to s.
func (s *shape) address() *shape {
	s.addressed.raise()
	return &shape{kind: pointer, typ: types.NewPointer(s.typ), parts: []*shape{s}}
}

// values returns the parts of a tuple, or else s alone.
func (s *shape) values() []*shape {
	if s.kind == tuple {
		return s.parts
	}
	return []*shape{s}
}

// has reports whether s or anything inside it satisfies test.
func (s *shape) has(test func(*shape) bool) bool {
	if len(s.parts) == 0 {
		return test(s)
	}
	seen := map[*shape]bool{}
	var visit func(s *shape) bool
	visit = func(s *shape) bool {
		if seen[s] {
			return false
		}
		seen[s] = true
		return test(s) || slices.ContainsFunc(s.parts, visit)
	}
	return visit(s)
}

// each calls do for s and everything inside it.
func (s *shape) each(do func(*shape)) {
	s.has(func(s *shape) bool { do(s); return false })
}

// changed reports whether s has another type in the generated code.
func (s *shape) changed() bool {
	return s.has(func(s *shape) bool { return s.active.set && s.kind != function })
}

// carries reports whether a value of shape s gives access to active values.
func (s *shape) carries() bool { return s.has(func(s *shape) bool { return s.active.set }) }

func (s *shape) isWritten() bool { return s.has(func(s *shape) bool { return s.written.set }) }

// hasInline is like has, but follows no reference.
func (s *shape) hasInline(test func(*shape) bool) bool {
	return test(s) || !s.isReference() && slices.ContainsFunc(s.parts, func(p *shape) bool { return p.hasInline(test) })
}

// isRecursive reports whether s contains itself.
func (s *shape) isRecursive() bool {
	return slices.ContainsFunc(s.parts, func(p *shape) bool { return p.has(func(t *shape) bool { return t == s }) })
}

// activate makes every number in s active.
func (s *shape) activate() {
	s.each(func(s *shape) {
		if s.isNumeric() {
			s.active.raise()
		}
	})
}

// store notes an assignment to s.
func (s *shape) store() {
	s.written.raise()
	if !s.isReference() {
		for _, p := range s.parts {
			p.store()
		}
	}
}

// pairs calls visit for the corresponding parts of two shapes, once for each
// pair, and descends while visit returns true.
func pairs(s, t *shape, visit func(s, t *shape) bool) {
	seen := map[[2]*shape]bool{}
	var walk func(s, t *shape)
	walk = func(s, t *shape) {
		if s == t || seen[[2]*shape{s, t}] {
			return
		}
		seen[[2]*shape{s, t}] = true
		if visit(s, t) && len(s.parts) == len(t.parts) {
			for i := range s.parts {
				walk(s.parts[i], t.parts[i])
			}
		}
	}
	walk(s, t)
}

// all reports whether test holds for all corresponding parts of s and t.
func all(s, t *shape, test func(s, t *shape) bool) bool {
	ok := true
	pairs(s, t, func(s, t *shape) bool {
		ok = ok && test(s, t)
		return ok
	})
	return ok
}

// alike reports whether two shapes of one type have one type in the generated code.
func alike(s, t *shape) bool {
	return all(s, t, func(s, t *shape) bool { return s.kind == function || s.active.set == t.active.set })
}

// absorb raises in dst the flags that are set in src, and reports whether any was new.
func absorb(dst, src *shape) (grew bool) {
	pairs(dst, src, func(d, s *shape) bool {
		for i, f := range d.flags() {
			if s.flags()[i].set && !f.set {
				f.raise()
				grew = true
			}
		}
		return true
	})
	return grew
}

// equate makes s and t describe the same storage.
func equate(s, t *shape) {
	pairs(s, t, func(s, t *shape) bool {
		share(s, t)
		share(t, s)
		return true
	})
}

// share lets dst see the storage of src. Both must then have one type, but a
// store through src is not a store through dst.
func share(dst, src *shape) {
	src.active.implies(&dst.active)
	src.inherited.implies(&dst.inherited)
	for i, f := range dst.flags() {
		f.implies(src.flags()[i])
	}
}

// flow notes that a value of shape src is copied to dst. Activity follows
// copied floats forwards only, and aliases both ways.
func flow(dst, src *shape) {
	switch m := src.pointee(); {
	case dst.kind == matrix && (m.kind == matrix || m.kind == dense):
		dst.asserted.implies(&m.asserted)
		dst.asserted.implies(&m.active)
		dst.written.implies(&m.written)
		dst.optional.implies(&m.optional)
		m.active.implies(&dst.active)
		m.inherited.implies(&dst.inherited)
		return
	case dst.kind != src.kind:
		return // nil, or a value put in an interface
	case dst.kind == dense:
		share(dst, src)
		return
	}
	src.active.implies(&dst.active)
	src.inherited.implies(&dst.inherited)
	for i := range min(len(dst.parts), len(src.parts)) {
		switch d, s := dst.parts[i], src.parts[i]; {
		case dst.kind == function:
			equate(d, s)
		case dst.isReference():
			alias(d, s)
		default:
			flow(d, s)
		}
	}
}

// alias notes that a reference to src is copied to a reference to dst. The
// references stored inside may be replaced through either, so they are equated.
func alias(dst, src *shape) {
	pairs(dst, src, func(d, s *shape) bool {
		share(d, s)
		if d.isReference() && len(d.parts) == len(s.parts) {
			for i := range d.parts {
				equate(d.parts[i], s.parts[i])
			}
			return false
		}
		return true
	})
}

// distinctDepth is how many defined types deep each occurrence of a type gets a
// shape of its own. Deeper ones share, which bounds the size of a shape.
const distinctDepth = 4

// shapeOf returns a new shape for t in which nothing is active.
func shapeOf(t types.Type) *shape {
	var b shapeBuilder
	return b.build(t)
}

type shapeBuilder struct{ open, deep []*shape }

func (b *shapeBuilder) build(t types.Type) *shape {
	s := &shape{typ: types.Unalias(t), alias: t}
	t = s.typ
	if named, ok := t.(*types.Named); ok {
		if s.kind, ok = libraryKind(named); ok {
			return s
		}
		known := b.open
		if len(b.open) >= distinctDepth {
			known = slices.Concat(b.open, b.deep)
			b.deep = append(b.deep, s)
		}
		for _, k := range known {
			if types.Identical(k.typ, t) {
				return k
			}
		}
		b.open = append(b.open, s)
		defer func() { b.open = b.open[:len(b.open)-1] }()
	}
	fill := func(k kind, parts ...types.Type) {
		s.kind = k
		for _, p := range parts {
			s.parts = append(s.parts, b.build(p))
		}
	}
	switch u := t.Underlying().(type) {
	case *types.Basic:
		if u.Kind() == types.Float64 || u.Kind() == types.UntypedFloat {
			fill(float)
		}
	case *types.Pointer:
		fill(pointer, u.Elem())
	case *types.Slice:
		fill(slice, u.Elem())
	case *types.Array:
		fill(array, u.Elem())
	case *types.Map:
		fill(mapping, u.Elem())
	case *types.Struct:
		fill(record, typesOf(slices.Collect(u.Fields()))...)
	case *types.Tuple:
		fill(tuple, typesOf(slices.Collect(u.Variables()))...)
	case *types.Signature:
		fill(function, u.Params(), u.Results())
	}
	return s
}

func typesOf(vars []*types.Var) (ts []types.Type) {
	for _, v := range vars {
		ts = append(ts, v.Type())
	}
	return ts
}

// passiveLike returns the shape that s has in the user's code.
func passiveLike(s *shape) *shape { return shapeOf(s.typ) }

// libraryKind returns the kind of a type whose fields are not looked into.
func libraryKind(t *types.Named) (kind, bool) {
	pkg := t.Obj().Pkg()
	if pkg == nil {
		return inert, true
	}
	if pkg.Path() == matPath {
		switch t.Obj().Name() {
		case "Dense", "VecDense":
			return dense, true
		case "Matrix", "Vector":
			return matrix, true
		}
		return inert, true
	}
	_, isStruct := t.Underlying().(*types.Struct)
	return inert, isStruct && (pkg.Path() == TapePath || standard(pkg.Path()))
}

// standard reports whether path names a package of the standard library.
func standard(path string) bool {
	first, _, _ := strings.Cut(path, "/")
	return slices.Contains(standardRoots, first)
}

var standardRoots = strings.Fields(`archive bufio bytes cmp compress container context crypto database debug
	embed encoding errors expvar flag fmt go hash html image index internal io iter log maps math mime net os
	path plugin reflect regexp runtime slices sort strconv strings structs sync syscall testing text time
	unicode unique unsafe weak`)
