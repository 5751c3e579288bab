package taped

import (
	"go/ast"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/taped/prelude"
)

// Active matrices are those of package tapemat. Sparsity code cannot call that,
// since it has another number type, so it gets the prelude's smaller matrix.

// tapemat returns the code that names something in package tapemat.
func (f *file) tapemat(name string) string { return f.Import(activity.TapeMatPath) + "." + name }

// matrixType returns the type of s, which is active and has a namesake.
func (f *file) matrixType(s *activity.Shape) string {
	name := activity.Namesake(s.Type)
	switch {
	case !f.Operations:
		return f.tapemat(name)
	case name == "RawGeneral" || name == "RawVector":
		return f.Helper("rawMatrix")
	case !s.IsGeneralMatrix():
		f.refuseInSparsity(describe(s))
	case s.Kind == activity.Matrix:
		return "*" + f.Helper("matrix")
	}
	return f.Helper("matrix")
}

func (f *file) refuseInSparsity(what string) {
	f.fail(`a value that depends on the inputs reaches %s, which sparsity code does not cover; plain "tapefold gen" and gradient.NewJacobian find the pattern`, what)
}

// emulation returns the code that names the function of package mat at s. For a
// method, whose name stays, it returns "".
func (f *file) emulation(s *activity.Site) string {
	name, isMethod := s.Fn.Name(), s.Fn.Signature().Recv() != nil
	switch {
	case !f.Operations && isMethod:
	case !f.Operations:
		return f.tapemat(name)
	case isMethod && prelude.Has(name, true) && s.Sig.Params()[0].Pointee().IsGeneralMatrix():
		f.prelude.Add(name)
	case !isMethod && prelude.Has("mat"+name, false):
		return f.Helper("mat" + name)
	default:
		f.refuseInSparsity(activity.DisplayName(s.Fn))
	}
	return ""
}

// convertMatrix returns code in the shape to. code is an interface's value, or
// else a pointer to the matrix, and so is the result.
func (f *file) convertMatrix(code string, to *activity.Shape) string {
	name, isCopy := f.typeName(to), to.Kind == activity.Dense || to.Asserted.Set
	if to.Kind == activity.Dense {
		name = "*" + name
	}
	switch {
	case !f.Operations && !to.Active.Set:
		return f.tapemat("Values") + "[" + name + "](" + code + ")"
	case !f.Operations && isCopy:
		return f.tapemat("Lift") + "[" + name + "](" + code + ")"
	case !f.Operations:
		return f.tapemat("Const") + "[" + name + "](" + code + ")"
	case to.Active.Set && isCopy:
		return f.Helper("copyMatrix") + "(" + code + ")"
	case to.Active.Set:
		return f.Helper("constantMatrix") + "(" + code + ")"
	}
	method := "denseValues"
	if strings.Contains(activity.Namesake(to.Type), "Vec") {
		method = "vecDenseValues"
	}
	f.prelude.Add(method)
	return operand(code) + "." + method + "()"
}

// matrixAssertion returns the code of x, which asserts the type of an active matrix.
func (e *emitter) matrixAssertion(code string, x *ast.TypeAssertExpr) string {
	s := e.Exprs[x]
	asserted := e.assertedType(s.Values()[0], s.Kind == activity.Tuple)
	if e.Operations {
		return code
	}
	return code + ".(" + asserted + ")"
}

// matrixCases sets the code of the types in a type switch on an active matrix.
func (e *emitter) matrixCases(s *ast.TypeSwitchStmt) {
	for _, clause := range s.Body.List {
		for _, x := range clause.(*ast.CaseClause).List {
			if !e.Info.Types[x].IsNil() {
				e.at = x.Pos()
				e.hoisted[x] = e.assertedType(e.Exprs[x], true)
			}
		}
	}
}

// assertedType returns what stands for the type of s in an assertion, or in a
// test, which may fail. A view has the methods of many interfaces, so it would
// pass a test for one that its original fails.
func (e *emitter) assertedType(s *activity.Shape, isTest bool) string {
	switch {
	case isTest && e.Operations:
		e.refuseInSparsity("a test of a matrix's type")
	case s.Kind == activity.Pointer && s.Elem().Kind == activity.Dense:
		return "*" + e.matrixType(s.Elem())
	case s.Kind == activity.Matrix && !isTest:
		return e.matrixType(s)
	default:
		e.fail("a matrix that depends on the inputs is tested for the type %s; test for one of package mat's own, such as *mat.Dense, or use At", describe(s))
	}
	return "nil"
}
