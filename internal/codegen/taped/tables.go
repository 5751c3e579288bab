package taped

import (
	"fmt"
	"go/ast"
	"go/constant"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// table returns the name of a copy of another package's variable, or "" unless
// that is a table of constants which nothing can change. Go has no constant
// arrays, so coefficients are kept this way.
func (f *file) table(v *types.Var) string {
	if name, known := f.tables[v]; known {
		return name
	}
	f.tables[v] = ""
	pkg := f.Prog.Package(v.Pkg().Path())
	i := slices.IndexFunc(pkg.TypesInfo.InitOrder, func(init *types.Initializer) bool { return slices.Equal(init.Lhs, []*types.Var{v}) })
	if i < 0 || v.Exported() || activity.Standard(pkg.PkgPath) {
		return ""
	}
	literal, isLiteral := pkg.TypesInfo.InitOrder[i].Rhs.(*ast.CompositeLit)
	if !isLiteral || !types.Identical(pkg.TypesInfo.TypeOf(literal), v.Type()) || !f.IsOnlyRead(v) {
		return ""
	}
	code, ok := constantData(pkg.TypesInfo, literal)
	if ok {
		f.tables[v] = f.declare(pkg.Name, v.Name())
		fmt.Fprintf(&f.types, "// %s is a copy of %s.%s, which never changes.\nvar %[1]s = %[4]s%s\n\n",
			f.tables[v], pkg.Name, v.Name(), f.typeName(activity.ShapeOf(v.Type())), code)
	}
	return f.tables[v]
}

// constantData returns the code of x without its type, if x is a constant or
// arrays and slices of them.
func constantData(info *types.Info, x ast.Expr) (code string, ok bool) {
	t := info.Types[x]
	if basic, _ := t.Type.Underlying().(*types.Basic); t.Value != nil && basic != nil {
		if basic.Info()&types.IsFloat == 0 {
			return t.Value.ExactString(), basic.Info()&types.IsComplex == 0
		}
		value, _ := constant.Float64Val(t.Value)
		return strconv.FormatFloat(value, 'g', -1, 64), true
	}
	literal, ok := x.(*ast.CompositeLit)
	if s := activity.ShapeOf(t.Type); !ok || s.Kind != activity.Slice && s.Kind != activity.Array || s.Elem().Kind == activity.Inert && types.IsInterface(s.Elem().Type) {
		return "", false
	}
	var elements []string
	for _, element := range literal.Elts {
		key, value := activity.KeyAndValue(element)
		code, ok := constantData(info, value)
		if !ok {
			return "", false
		}
		if key != nil {
			code = info.Types[key].Value.ExactString() + ": " + code
		}
		elements = append(elements, code)
	}
	return "{" + strings.Join(elements, ", ") + "}", true
}
