package taped

import (
	_ "embed"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/taped/prelude"
)

// TapePath is the import path of package tape, which must be loaded along with
// the package to translate.
const TapePath = "github.com/tapefold/tapefold/tape"

const (
	matPath  = "gonum.org/v1/gonum/mat"
	blasPath = "gonum.org/v1/gonum/blas/blas64"
	asmPath  = "gonum.org/v1/gonum/internal/asm/f64"
)

//go:embed model/model.go
var modelSource []byte

// chooseRoute decides what stands for the function at s, now that it is needed.
func (a *analysis) chooseRoute(s *site) {
	if s.replacement = a.replacement(s.fn); s.replacement != nil {
		s.route = replaced
		a.demand(s)
		return
	}
	if model := a.model(s.fn); model != nil {
		s.fn = model
	}
	switch decl := a.prog.Decl(s.fn); {
	case pathOf(s.fn) == matPath:
		s.route = opaque
		if emulate(s) {
			s.route = emulated
		}
	case isParametric(s.fn):
		s.route = retyped
		tieTypeArguments(s)
	case isInterfaceMethod(s.fn) && s.sig.parts[0].changed():
		s.route = dispatched
		a.addCases(s)
	case decl == nil || decl.Decl.Body == nil || isCgo(s.fn):
		s.route = opaque
	default:
		s.route = translated
	}
}

// replacement returns the function on tape.Var that stands for fn, or nil.
func (a *analysis) replacement(fn *types.Func) *types.Func {
	if r := a.registered[fn]; r != nil || pathOf(fn) != "math" {
		return r
	}
	r, _ := a.prog.Package(TapePath).Types.Scope().Lookup(fn.Name()).(*types.Func)
	return r
}

// demand makes a site active wherever its replacement has a tape.Var.
func (a *analysis) demand(s *site) {
	sig := s.replacement.Signature()
	pairs(s.sig, shapeOf(sig), func(have, want *shape) bool {
		if isVar(want.typ) {
			have.active.raise()
		}
		return true
	})
	for i, p := range s.sig.params() {
		if p.isReference() && p.kind != function && !a.isOnlyRead(sig.Params().At(i)) {
			p.elem().each((*shape).store)
		}
	}
}

func isVar(t types.Type) bool { return isNamed(t, TapePath, "Var") }

func isNamed(t types.Type, path string, names ...string) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && pathOf(named.Obj()) == path && slices.Contains(names, named.Obj().Name())
}

// model returns the plain Go function that is translated in place of fn, or nil.
func (a *analysis) model(fn *types.Func) *types.Func {
	name := fn.Name()
	switch path := pathOf(fn); {
	case path == "slices" && name == "Sort", path == "sort" && name == "Float64s":
	case path == "sort" && (name == "SearchFloat64s" || name == "Float64sAreSorted"):
	case path == "gonum.org/v1/gonum/floats" && (name == "Argsort" || name == "ArgsortStable"):
	case path != asmPath:
		return nil
	}
	model, _ := a.models.Scope().Lookup(name).(*types.Func)
	return model
}

// emulate makes a call into package mat active throughout, if the prelude has
// a stand-in for it.
func emulate(s *site) bool {
	params := s.sig.params()
	isMethod := s.fn.Signature().Recv() != nil
	if !prelude.Has(emulatedName(s.fn), isMethod) || isMethod && !params[0].pointee().isNumeric() {
		return false
	}
	s.sig.activate()
	// The storage is the receiver's, or else the slice that a function is given.
	storage := params[0].pointee()
	if i := slices.IndexFunc(params, func(p *shape) bool { return p.kind == slice }); !isMethod && i >= 0 {
		storage = params[i].elem()
	}
	if name := s.fn.Name(); len(s.sig.results()) == 0 || strings.HasPrefix(name, "Copy") || name == "Col" || name == "Row" {
		storage.store()
	}
	if !strings.HasSuffix(s.fn.Name(), "CopyOf") { // the results are views
		s.sig.parts[1].each(func(result *shape) {
			result.written.implies(&storage.written)
			result.optional.implies(&storage.optional)
			storage.inherited.implies(&result.inherited)
		})
	}
	return true
}

// emulatedName returns the prelude's name for a function or method of package mat.
func emulatedName(fn *types.Func) string {
	if fn.Signature().Recv() != nil {
		return fn.Name()
	}
	return "mat" + fn.Name()
}

// isParametric reports whether fn is one of the generic functions of packages
// slices and maps that work for elements of any type.
func isParametric(fn *types.Func) bool {
	params := fn.Signature().TypeParams()
	if path := pathOf(fn); path != "slices" && path != "maps" || !fn.Exported() || params == nil {
		return false
	}
	return params.At(params.Len() - 1).Underlying().(*types.Interface).Empty()
}

// tieTypeArguments gives one type to all uses of each type parameter.
func tieTypeArguments(s *site) {
	first := map[*types.TypeParam]*shape{}
	var tie func(generic, actual *shape)
	tie = func(generic, actual *shape) {
		param, ok := generic.typ.(*types.TypeParam)
		if !ok {
			for i, p := range generic.parts {
				tie(p, actual.parts[i])
			}
			return
		}
		if constraint := param.Underlying().(*types.Interface); constraint.NumEmbeddeds() == 1 {
			if union, ok := constraint.EmbeddedType(0).(*types.Union); ok { // ~[]E or ~map[K]V
				tie(shapeOf(union.Term(0).Type()), actual)
				return
			}
		}
		if first[param] == nil {
			first[param] = actual
		}
		flow(first[param], actual)
		flow(actual, first[param])
	}
	tie(shapeOf(s.fn.Signature()), s.sig)

	startsWith := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(s.fn.Name(), prefix) })
	}
	storage := s.sig.params()[0]
	if startsWith("Append", "Compact", "Copy", "Delete", "Insert", "Replace", "Reverse", "SortF", "SortS") {
		storage.elem().store()
	}
	if startsWith("Chunk", "Clip", "Grow") { // they return views
		s.sig.parts[1].each(func(view *shape) { view.written.implies(&storage.elem().written) })
	}
}

// addCases adds a site for each type that may be behind the interface at s.
func (a *analysis) addCases(s *site) {
	iface := s.sig.params()[0].typ.Underlying().(*types.Interface)
	for _, t := range a.candidates() {
		if !types.Implements(t, iface) {
			continue
		}
		if isAdapter(t) {
			s.adapters = append(s.adapters, t)
			continue
		}
		obj, path, _ := types.LookupFieldOrMethod(t, false, s.fn.Pkg(), s.fn.Name())
		method := obj.(*types.Func)
		recv := method.Signature().Recv().Type()
		if types.IsInterface(recv) && !types.Identical(recv, s.sig.params()[0].typ) || follow(shapeOf(t), path[:len(path)-1]) == nil {
			continue
		}
		c := &site{fn: s.fn, sig: &shape{}, route: dispatched} // an embedded interface goes round again
		if !types.IsInterface(recv) {
			c = a.newSite(method, typeArguments(recv), flatten(recv, method.Signature()))
			for i, p := range s.sig.params()[1:] {
				equate(c.sig.params()[i+1], p)
			}
			equate(c.sig.parts[1], s.sig.parts[1])
		}
		c.dynamic, c.path = t, path[:len(path)-1]
		s.cases = append(s.cases, c)
	}
}

// candidates returns the types, outside the standard library, that a type
// switch in the generated file can name.
func (a *analysis) candidates() (found []types.Type) {
	for _, pkg := range a.prog.Packages() {
		if standard(pkg.PkgPath) || pkg.Types == nil {
			continue
		}
		for _, name := range pkg.Types.Scope().Names() {
			obj, ok := pkg.Types.Scope().Lookup(name).(*types.TypeName)
			if !ok || obj.IsAlias() || !a.visible(obj) || types.IsInterface(obj.Type()) {
				continue
			}
			if named, ok := obj.Type().(*types.Named); ok && named.TypeParams() == nil {
				found = append(found, named, types.NewPointer(named))
			}
		}
		for _, named := range a.instantiations(pkg.TypesInfo) {
			if !slices.ContainsFunc(found, func(t types.Type) bool { return types.Identical(t, named) }) {
				found = append(found, named, types.NewPointer(named))
			}
		}
	}
	return found
}

// instantiations returns the instances of generic types that a package names.
func (a *analysis) instantiations(info *types.Info) (found []types.Type) {
	for _, instance := range info.Instances {
		named, ok := instance.Type.(*types.Named)
		if ok && !standard(pathOf(named.Obj())) && !types.IsInterface(named) && a.nameable(named) && !isGeneric(named) {
			found = append(found, named)
		}
	}
	slices.SortFunc(found, func(s, t types.Type) int { return strings.Compare(s.String(), t.String()) })
	return found
}

// isGeneric reports whether the arguments of t mention a type parameter.
func isGeneric(t *types.Named) bool {
	return slices.ContainsFunc(slices.Collect(t.TypeArgs().Types()), func(arg types.Type) bool {
		return shapeOf(arg).has(func(s *shape) bool { _, ok := s.typ.(*types.TypeParam); return ok })
	})
}

// isAdapter reports whether t is a function on floats, such as one that lends
// itself a method. Its values are made elsewhere, so they have no translation.
func isAdapter(t types.Type) bool {
	s := shapeOf(t).pointee()
	return s.kind == function && s.parts[0].has((*shape).isNumeric)
}

// readsValues reports whether fn only looks at its arguments: it prints them,
// or its result is constant between jumps.
func (a *analysis) readsValues(fn *types.Func) bool {
	if a.registered[fn] != nil {
		return false
	}
	switch pathOf(fn) {
	case "math":
		return slices.Contains([]string{"Ceil", "Floor", "Ilogb", "IsInf", "IsNaN", "Logb", "Round", "RoundToEven", "Signbit", "Trunc"}, fn.Name())
	case "fmt":
		return !scansText(fn)
	case "log", "log/slog", "testing":
		return true
	}
	return false
}

// scansText reports whether fn can make a float64 of text.
func scansText(fn *types.Func) bool {
	switch path, name := pathOf(fn), fn.Name(); {
	case path == "fmt":
		return strings.Contains(strings.ToLower(name), "scan")
	case path == "encoding/json" || path == "encoding/xml":
		return name == "Unmarshal" || name == "Decode" || name == "Float64"
	case path == "math/big":
		return name == "SetString" || strings.HasPrefix(name, "Parse")
	}
	return fn.FullName() == "strconv.ParseFloat" || fn.FullName() == "strconv.ParseComplex"
}

// startsGoroutine reports whether fn is a function of the standard library
// that calls its argument on another goroutine.
func startsGoroutine(fn *types.Func) bool {
	return slices.Contains([]string{"(*sync.WaitGroup).Go", "context.AfterFunc", "time.AfterFunc"}, fn.FullName())
}

func isClone(fn *types.Func) bool { return fn.FullName() == "slices.Clone" }

// sortsAny reports whether fn sorts a slice that it is given as an interface value.
func sortsAny(fn *types.Func) bool {
	return pathOf(fn) == "sort" && strings.HasPrefix(fn.Name(), "Slice")
}

func isCgo(fn *types.Func) bool { return strings.HasPrefix(fn.Name(), "_Cfunc_") }

func isInterfaceMethod(fn *types.Func) bool {
	recv := fn.Signature().Recv()
	return recv != nil && types.IsInterface(recv.Type())
}

func pathOf(obj types.Object) string {
	if obj.Pkg() == nil {
		return ""
	}
	return obj.Pkg().Path()
}

// displayName returns pkg.Func or pkg.Type.Method.
func displayName(fn *types.Func) string {
	name := strings.TrimPrefix(fn.Name(), "_Cfunc_")
	switch recv := receiverName(fn); {
	case isCgo(fn):
		return "C." + name
	case recv != "":
		name = recv + "." + name
	}
	if fn.Pkg() == nil {
		return name
	}
	return fn.Pkg().Name() + "." + name
}

// receiverName returns the name of the type that fn is a method of, or "".
func receiverName(fn *types.Func) string {
	if recv := fn.Signature().Recv(); recv != nil {
		t := types.Unalias(recv.Type())
		if p, ok := t.(*types.Pointer); ok {
			t = types.Unalias(p.Elem())
		}
		if named, ok := t.(*types.Named); ok {
			return named.Obj().Name()
		}
	}
	return ""
}
