package activity

import (
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A Flag is a fact that, once true, stays true and makes others true.
type Flag struct {
	Set     bool
	implied []*Flag
}

func (f *Flag) raise() {
	if f.Set {
		return
	}
	f.Set = true
	for _, g := range f.implied {
		g.raise()
	}
	f.implied = nil
}

func (f *Flag) implies(g *Flag) {
	if f.Set {
		g.raise()
	} else {
		f.implied = append(f.implied, g)
	}
}

// A Kind sorts types by how they hold floats.
type Kind int

const (
	Inert    Kind = iota // nothing inside can be active
	Float                // float64 or float32, or a type defined as one
	Pointer              // parts: the element, as for the next three
	Slice                //
	Array                //
	Map                  //
	Struct               // parts: the fields of a struct
	Tuple                // parts: the values
	Function             // parts: the tuples of parameters and of results
	Dense                // one of package mat's matrices or factorisations
	Matrix               // one of package mat's interfaces
)

// A Shape is the type of one variable or expression, with a flag at every float
// inside it. The shape of a recursive type is a cyclic graph.
type Shape struct {
	Kind  Kind
	Type  types.Type
	Alias types.Type // Type as it was written
	Parts []*Shape

	// For a float or a matrix, Active says that it may depend on the inputs. For
	// a function it says that calling it may touch active values.
	Active    Flag
	Written   Flag // something stores here, directly or through an alias
	Addressed Flag // something takes the address, and may store through it unseen
	Asserted  Flag // a matrix or an interface must hold an active value, so its source must be active
	Mutated   Flag // the matrix in an interface is written, and not just replaced by another
	Optional  Flag // a run can decide to leave out a store here
	Inherited Flag // it may hold what an earlier call left in the caller's scratch space

	Scratch bool // it is that scratch space, in a root's parameter

	keepsType bool // it has the user's own type, though the generated code cannot name that
}

func (s *Shape) flags() [7]*Flag {
	return [...]*Flag{&s.Active, &s.Written, &s.Addressed, &s.Asserted, &s.Mutated, &s.Optional, &s.Inherited}
}

func (s *Shape) Elem() *Shape      { return s.Parts[0] }
func (s *Shape) Params() []*Shape  { return s.Parts[0].Parts }
func (s *Shape) Results() []*Shape { return s.Parts[1].Parts }

// Field returns the i-th field of a record.
func (s *Shape) Field(i int) *types.Var { return s.Type.Underlying().(*types.Struct).Field(i) }

// Variadic reports whether a function's last parameter is.
func (s *Shape) Variadic() bool { return s.Type.Underlying().(*types.Signature).Variadic() }

func (s *Shape) IsReference() bool {
	return s.Kind == Pointer || s.Kind == Slice || s.Kind == Map || s.Kind == Function
}

func (s *Shape) IsNumeric() bool { return s.Kind == Float || s.Kind == Dense || s.Kind == Matrix }

// IsFloat32 reports whether s is a float whose every operation rounds to 32 bits.
func (s *Shape) IsFloat32() bool {
	return s.Kind == Float && s.Type.Underlying() == types.Typ[types.Float32]
}

// isSeed reports whether s is a number that can be an input or an output. A
// float32 is active only where an active value reaches it.
func (s *Shape) isSeed() bool { return s.IsNumeric() && !s.IsFloat32() }

// Pointee returns what s points to, or s if it is not a pointer.
func (s *Shape) Pointee() *Shape {
	if s.Kind == Pointer {
		return s.Elem()
	}
	return s
}

// Address returns the shape of a pointer to s.
func (s *Shape) Address() *Shape {
	s.Addressed.raise()
	return &Shape{Kind: Pointer, Type: types.NewPointer(s.Type), Parts: []*Shape{s}}
}

// Values returns the parts of a tuple, or else s alone.
func (s *Shape) Values() []*Shape {
	if s.Kind == Tuple {
		return s.Parts
	}
	return []*Shape{s}
}

// Has reports whether s or anything inside it satisfies test.
func (s *Shape) Has(test func(*Shape) bool) bool {
	if len(s.Parts) == 0 {
		return test(s)
	}
	seen := map[*Shape]bool{}
	var visit func(s *Shape) bool
	visit = func(s *Shape) bool {
		if seen[s] {
			return false
		}
		seen[s] = true
		return test(s) || slices.ContainsFunc(s.Parts, visit)
	}
	return visit(s)
}

// each calls do for s and everything inside it.
func (s *Shape) each(do func(*Shape)) {
	s.Has(func(s *Shape) bool { do(s); return false })
}

// Changed reports whether s has another type in the generated code.
func (s *Shape) Changed() bool {
	return s.Has(func(s *Shape) bool { return s.Active.Set && s.Kind != Function })
}

// Carries reports whether a value of shape s gives access to active values.
func (s *Shape) Carries() bool { return s.Has(func(s *Shape) bool { return s.Active.Set }) }

func (s *Shape) IsWritten() bool { return s.Has(func(s *Shape) bool { return s.Written.Set }) }

// HasInline is like has, but follows no reference.
func (s *Shape) HasInline(test func(*Shape) bool) bool {
	return test(s) || !s.IsReference() && slices.ContainsFunc(s.Parts, func(p *Shape) bool { return p.HasInline(test) })
}

// IsRecursive reports whether s contains itself.
func (s *Shape) IsRecursive() bool {
	return slices.ContainsFunc(s.Parts, func(p *Shape) bool { return p.Has(func(t *Shape) bool { return t == s }) })
}

// activate makes every number in s active.
func (s *Shape) activate() {
	s.each(func(s *Shape) {
		if s.isSeed() {
			s.Active.raise()
		}
	})
}

// store notes an assignment to s.
func (s *Shape) store() {
	s.Written.raise()
	if !s.IsReference() {
		for _, p := range s.Parts {
			p.store()
		}
	}
}

// distinctDepth is how many defined types deep each occurrence of a type gets a
// shape of its own. Deeper ones share, which bounds the size of a shape.
const distinctDepth = 4

// ShapeOf returns a new shape for t in which nothing is active.
func ShapeOf(t types.Type) *Shape {
	var b shapeBuilder
	return b.build(t)
}

type shapeBuilder struct{ open, deep []*Shape }

func (b *shapeBuilder) build(t types.Type) *Shape {
	s := &Shape{Type: types.Unalias(t), Alias: t}
	t = s.Type
	if named, ok := t.(*types.Named); ok {
		if kind, ok := libraryKind(named); ok {
			s.Kind = kind
			return s
		}
		known := b.open
		if len(b.open) >= distinctDepth {
			known = slices.Concat(b.open, b.deep)
			b.deep = append(b.deep, s)
		}
		for _, k := range known {
			if types.Identical(k.Type, t) {
				return k
			}
		}
		b.open = append(b.open, s)
		defer func() { b.open = b.open[:len(b.open)-1] }()
	}
	fill := func(k Kind, parts ...types.Type) {
		s.Kind = k
		for _, p := range parts {
			s.Parts = append(s.Parts, b.build(p))
		}
	}
	switch u := t.Underlying().(type) {
	case *types.Basic:
		if u.Info()&types.IsFloat != 0 {
			fill(Float)
		}
	case *types.Pointer:
		fill(Pointer, u.Elem())
	case *types.Slice:
		fill(Slice, u.Elem())
	case *types.Array:
		fill(Array, u.Elem())
	case *types.Map:
		fill(Map, u.Elem())
	case *types.Struct:
		fill(Struct, typesOf(slices.Collect(u.Fields()))...)
	case *types.Tuple:
		fill(Tuple, typesOf(slices.Collect(u.Variables()))...)
	case *types.Signature:
		fill(Function, u.Params(), u.Results())
	}
	return s
}

func typesOf(vars []*types.Var) (ts []types.Type) {
	for _, v := range vars {
		ts = append(ts, v.Type())
	}
	return ts
}

// PassiveLike returns the shape that s has in the user's code.
func PassiveLike(s *Shape) *Shape { return ShapeOf(s.Type) }

// libraryKind returns the kind of a type whose fields are not looked into.
func libraryKind(t *types.Named) (Kind, bool) {
	pkg := t.Obj().Pkg()
	if pkg == nil {
		return Inert, true
	}
	if pkg.Path() == MatPath {
		return matKinds[t.Obj().Name()], true
	}
	_, isStruct := t.Underlying().(*types.Struct)
	return Inert, isStruct && (pkg.Path() == TapePath || Standard(pkg.Path()))
}

// Standard reports whether path names a package of the standard library, or that of the models.
func Standard(path string) bool { return path == modelPath || source.Standard(path) }

// IsLock reports whether s is of a type that must not be copied.
func IsLock(s *Shape) bool {
	named, ok := s.Type.(*types.Named)
	return ok && strings.HasPrefix(PathOf(named.Obj())+"/", "sync/")
}
