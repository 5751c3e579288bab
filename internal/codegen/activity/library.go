package activity

import (
	"go/types"
	"slices"
	"strings"

	_ "github.com/tapefold/tapefold/support/adjoint"
	_ "github.com/tapefold/tapefold/support/inspect"
	_ "github.com/tapefold/tapefold/support/scratch"
	_ "github.com/tapefold/tapefold/support/special" // so that go mod tidy and go mod vendor keep what Runtime lists
)

// TapePath is the import path of package tape.
const TapePath = "github.com/tapefold/tapefold/tape"

// InspectPath is that of the package with which generated code checks the program around it.
const InspectPath = "github.com/tapefold/tapefold/support/inspect"

// ScratchPath is that of the package with which it guards its caller's memory.
const ScratchPath = "github.com/tapefold/tapefold/support/scratch"

// AdjointPath is that of the runtime of compiled adjoints.
const AdjointPath = "github.com/tapefold/tapefold/support/adjoint"

const specialPath = "github.com/tapefold/tapefold/support/special"

// Runtime lists the packages that generated code may call though the user's does
// not. They must be loaded along with the package to translate.
var Runtime = []string{TapePath, InspectPath, AdjointPath, specialPath, ScratchPath, TapeMatPath, MatAdjointPath, SolvePath, ImplicitPath}

// chooseRoute decides what stands for the function at s, now that it is needed.
func (a *Analysis) chooseRoute(s *Site) {
	if e := a.equations[s.Fn]; e != nil {
		a.imply(s, e)
		return
	}
	s.Replacement = a.replacement(s.Fn)
	if s.Replacement != nil {
		s.Route = Replaced
		a.demand(s)
		return
	}
	a.useModel(s)
	switch decl := a.Prog.Decl(s.Fn); {
	case PathOf(s.Fn) == MatPath:
		s.Route = Opaque
		if a.emulate(s) {
			s.Route = Emulated
		}
	case isParametric(s.Fn):
		s.Route = Retyped
		tieTypeArguments(s)
	case needsDispatch(s):
		s.Route = Dispatched
	case decl == nil || decl.Decl.Body == nil || IsCgo(s.Fn):
		s.Route = Opaque
	default:
		s.Route = Translated
	}
}

// replacement returns the function on tape.Var that stands for fn, or nil.
func (a *Analysis) replacement(fn *types.Func) *types.Func {
	if r := a.registered[fn]; r != nil || PathOf(fn) != "math" {
		return r
	}
	r, _ := a.Prog.Package(TapePath).Types.Scope().Lookup(fn.Name()).(*types.Func)
	return r
}

// demand makes a site active wherever its replacement has a tape.Var.
func (a *Analysis) demand(s *Site) {
	sig := s.Replacement.Signature()
	Pairs(s.Sig, ShapeOf(sig), func(have, want *Shape) bool {
		if IsVar(want.Type) {
			have.Active.raise()
		}
		return true
	})
	for i, p := range s.Sig.Params() {
		if p.IsReference() && p.Kind != Function && !a.IsOnlyRead(sig.Params().At(i)) {
			p.Elem().each((*Shape).store)
		}
	}
}

// isParametric reports whether fn is one of the generic functions of packages
// slices and maps that work for elements of any type.
func isParametric(fn *types.Func) bool {
	params := fn.Signature().TypeParams()
	if path := PathOf(fn); path != "slices" && path != "maps" || !fn.Exported() || params == nil {
		return false
	}
	return params.At(params.Len() - 1).Underlying().(*types.Interface).Empty()
}

// tieTypeArguments gives one type to all uses of each type parameter.
func tieTypeArguments(s *Site) {
	first := map[*types.TypeParam]*Shape{}
	var tie func(generic, actual *Shape)
	tie = func(generic, actual *Shape) {
		param, ok := generic.Type.(*types.TypeParam)
		if !ok {
			for i, p := range generic.Parts {
				tie(p, actual.Parts[i])
			}
			return
		}
		if constraint := param.Underlying().(*types.Interface); constraint.NumEmbeddeds() == 1 {
			if union, ok := constraint.EmbeddedType(0).(*types.Union); ok { // ~[]E or ~map[K]V
				tie(ShapeOf(union.Term(0).Type()), actual)
				return
			}
		}
		if first[param] == nil {
			first[param] = actual
		}
		flow(first[param], actual)
		flow(actual, first[param])
	}
	tie(ShapeOf(s.Fn.Signature()), s.Sig)

	startsWith := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(s.Fn.Name(), prefix) })
	}
	storage := s.Sig.Params()[0]
	if startsWith("Append", "Compact", "Copy", "Delete", "Insert", "Replace", "Reverse", "SortF", "SortS") {
		storage.Elem().store()
	}
	if startsWith("Chunk", "Clip", "Grow") { // they return views
		s.Sig.Parts[1].each(func(view *Shape) { view.Written.implies(&storage.Elem().Written) })
	}
}

// ReadsValues reports whether fn only looks at its arguments: it prints them,
// or its result is constant between jumps.
func (a *Analysis) ReadsValues(fn *types.Func) bool {
	if a.registered[fn] != nil {
		return false
	}
	switch PathOf(fn) {
	case "math":
		return slices.Contains([]string{"Ceil", "Floor", "Ilogb", "IsInf", "IsNaN", "Logb", "Round", "RoundToEven", "Signbit", "Trunc"}, fn.Name())
	case "fmt":
		return !ScansText(fn)
	case "reflect":
		return fn.FullName() == "reflect.TypeOf"
	case "log", "log/slog", "testing":
		return true
	}
	return isConstant(fn) || readsMatrixValues(fn)
}

// ScansText reports whether fn can make a float64 of text.
func ScansText(fn *types.Func) bool {
	switch path, name := PathOf(fn), fn.Name(); {
	case path == "fmt":
		return strings.Contains(strings.ToLower(name), "scan")
	case path == "encoding/json" || path == "encoding/xml":
		return name == "Unmarshal" || name == "Decode" || name == "Float64"
	case path == "math/big":
		return name == "SetString" || strings.HasPrefix(name, "Parse")
	}
	return fn.FullName() == "strconv.ParseFloat" || fn.FullName() == "strconv.ParseComplex"
}

// StartsGoroutine reports whether fn is a function of the standard library
// that calls its argument on another goroutine.
func StartsGoroutine(fn *types.Func) bool {
	return slices.Contains([]string{"(*sync.WaitGroup).Go", "context.AfterFunc", "time.AfterFunc"}, fn.FullName())
}

func IsClone(fn *types.Func) bool { return fn.FullName() == "slices.Clone" }

// SortsAny reports whether fn sorts a slice that it is given as an interface value.
func SortsAny(fn *types.Func) bool {
	return PathOf(fn) == "sort" && strings.HasPrefix(fn.Name(), "Slice")
}

func IsCgo(fn *types.Func) bool { return strings.HasPrefix(fn.Name(), "_Cfunc_") }

func IsInterfaceMethod(fn *types.Func) bool {
	recv := fn.Signature().Recv()
	return recv != nil && types.IsInterface(recv.Type())
}
