package activity

import (
	"go/ast"
	"go/types"
	"slices"
	"strings"

	_ "github.com/tapefold/tapefold/support/matadjoint" // so that go mod tidy and go mod vendor keep them
	_ "github.com/tapefold/tapefold/support/tapemat"
)

// MatPath is the import path of gonum's matrices, TapeMatPath that of their
// namesakes on tape.Var, and MatAdjointPath that of their compiled adjoints.
const (
	MatPath        = "gonum.org/v1/gonum/mat"
	TapeMatPath    = "github.com/tapefold/tapefold/support/tapemat"
	MatAdjointPath = "github.com/tapefold/tapefold/support/matadjoint"
)

// matKinds has the types of package mat that have a namesake.
var matKinds = map[string]Kind{
	"Dense": Dense, "VecDense": Dense, "SymDense": Dense, "TriDense": Dense, "DiagDense": Dense,
	"BandDense": Dense, "SymBandDense": Dense, "Tridiag": Dense,
	"Cholesky": Dense, "BandCholesky": Dense, "LU": Dense, "QR": Dense, "EigenSym": Dense, "SVD": Dense,

	"Matrix": Matrix, "Vector": Matrix, "Symmetric": Matrix, "Triangular": Matrix, "Diagonal": Matrix,
	"Banded": Matrix, "SymBanded": Matrix, "RawMatrixer": Matrix, "RawVectorer": Matrix,
	"Mutable": Matrix, "MutableVector": Matrix, "MutableSymmetric": Matrix, "MutableTriangular": Matrix,
	"MutableDiagonal": Matrix, "MutableBanded": Matrix, "MutableSymBanded": Matrix,
}

// Namesake returns the name in package tapemat of what stands for t where that
// is active, or "".
func Namesake(t types.Type) string {
	named, ok := types.Unalias(t).(*types.Named)
	switch {
	case !ok:
	case PathOf(named.Obj()) == MatPath && matKinds[named.Obj().Name()] != Inert:
		return named.Obj().Name()
	case IsNamed(t, gonumPath+"blas/blas64", "General", "Vector", "Symmetric", "Triangular", "Band", "SymmetricBand"),
		IsNamed(t, gonumPath+"lapack/lapack64", "Tridiagonal"):
		return "Raw" + named.Obj().Name()
	}
	return ""
}

// IsGeneralMatrix reports whether s is a matrix or a vector with no special structure.
func (s *Shape) IsGeneralMatrix() bool {
	return IsNamed(s.Type, MatPath, "Dense", "VecDense", "Matrix", "Vector")
}

// isSignal reports whether s carries a derivative where it is a root's input or
// result. Structured matrices and factorisations there are data.
func (s *Shape) isSignal() bool { return s.isSeed() && (s.Kind == Float || s.IsGeneralMatrix()) }

// activateSignals makes the signals in s active.
func (s *Shape) activateSignals() {
	s.each(func(s *Shape) {
		if s.isSignal() {
			s.Active.raise()
		}
	})
}

// emulate makes a call into package mat active throughout, if the function has a namesake.
func (a *Analysis) emulate(s *Site) bool {
	scope, name := a.Prog.Package(TapeMatPath).Types.Scope(), s.Fn.Name()
	params, declared := s.Sig.Params(), Parameters(s.Fn.Signature())
	isMethod := s.Fn.Signature().Recv() != nil
	namesake := scope.Lookup(name)
	if isMethod {
		holder := scope.Lookup(Namesake(params[0].Pointee().Type))
		if holder == nil {
			return false
		}
		namesake, _, _ = types.LookupFieldOrMethod(holder.Type(), true, nil, name)
	}
	if _, ok := namesake.(*types.Func); !ok {
		return false
	}
	s.Sig.activate()

	// The storage is what the call writes, or what its results are views of.
	storage := params[0].Pointee()
	if i := slices.IndexFunc(declared, func(v *types.Var) bool { return v.Name() == "dst" || name == "Values" && v.Name() == "s" }); i >= 0 {
		storage = params[i].Pointee()
		if storage.Kind == Slice {
			storage = storage.Elem()
		}
		storage.store()
		s.Sig.Parts[1].each(func(result *Shape) { views(result, storage) })
		return true
	}
	switch {
	case name == "ColViewOf" || name == "RowViewOf" || strings.HasPrefix(name, "SetRaw"):
		params[1].each(func(viewed *Shape) { views(storage, viewed) })
	case strings.HasPrefix(name, "New"):
		for _, data := range params {
			if data.Kind == Slice {
				views(s.Sig.Results()[0].Elem(), data.Elem())
			}
		}
	case isMethod && writesReceiver(s):
		storage.contents().raise()
	case !strings.HasSuffix(name, "CopyOf"):
		s.Sig.Parts[1].each(func(result *Shape) { views(result, storage) })
	}
	return true
}

// writesReceiver reports whether the method at s, which has no destination, changes its matrix.
func writesReceiver(s *Site) bool {
	results := s.Fn.Signature().Results()
	return results.Len() == 0 || strings.HasPrefix(s.Fn.Name(), "Copy") ||
		results.At(0).Name() == "ok" || results.At(0).Type() == types.Universe.Lookup("error").Type()
}

// contents returns the flag which says that the numbers in s are written. In an
// interface they must then be an active matrix's, and not a constant view's.
func (s *Shape) contents() *Flag {
	if s.Kind != Matrix {
		return &s.Written
	}
	s.Mutated.implies(&s.Written)
	s.Mutated.implies(&s.Asserted)
	return &s.Mutated
}

// views notes that view may share the memory of storage.
func views(view, storage *Shape) {
	if !view.IsNumeric() || !storage.IsNumeric() {
		return
	}
	view.contents().implies(storage.contents())
	view.Asserted.implies(&storage.Asserted)
	view.Optional.implies(&storage.Optional)
	storage.Inherited.implies(&view.Inherited)
	if storage.Kind == Matrix && view.Kind != Matrix {
		view.Active.implies(&storage.Asserted)
	}
}

// readsMatrixValues reports whether fn is a function of package mat that only compares or prints.
func readsMatrixValues(fn *types.Func) bool {
	return PathOf(fn) == MatPath && slices.Contains([]string{"Equal", "EqualApprox", "Formatted"}, fn.Name())
}

// matrixSwitch lets the variables of a type switch on a matrix see that matrix.
func (w walker) matrixSwitch(n *ast.TypeSwitchStmt) {
	guard := ast.Node(n.Assign)
	if assign, ok := guard.(*ast.AssignStmt); ok {
		guard = assign.Rhs[0]
	} else {
		guard = guard.(*ast.ExprStmt).X
	}
	boxed := w.Exprs[ast.Unparen(guard.(ast.Expr)).(*ast.TypeAssertExpr).X]
	if boxed == nil || boxed.Kind != Matrix {
		return
	}
	boxed.Active.implies(&boxed.Asserted)
	for _, clause := range n.Body.List {
		if v, ok := w.Info.Implicits[clause].(*types.Var); ok && w.Variable(v).Pointee().IsNumeric() {
			m := w.Variable(v).Pointee()
			share(m, boxed)
			m.contents().implies(boxed.contents())
		}
	}
}
