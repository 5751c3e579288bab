package lint

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// A flow says which numbers of a function are computed from which, whatever the
// order of its statements. Comparisons pass nothing on.
type flow struct {
	inst    *activity.Instance
	stores  []store
	sources map[*types.Var][]number // all that is stored in a variable
	kept    map[number]bool         // what reaches a result, or the caller's memory
}

// A number is a variable or one part of it, or else the result of a rounding,
// which is not computed from its argument in any way that has a slope.
type number struct {
	variable *types.Var
	part     string // a field or a constant index; "" for any
	rounding *ast.CallExpr
}

// A store is an assignment to a variable, or to anything in it.
type store struct {
	stmt  ast.Stmt
	to    *types.Var
	value ast.Expr // nil for ++ and --
	from  []number
}

func newFlow(inst *activity.Instance) *flow {
	f := &flow{inst: inst, sources: map[*types.Var][]number{}, kept: map[number]bool{}}
	var results []number
	var stmt ast.Stmt // the latest to begin
	for n := range ast.Preorder(inst.Decl) {
		if s, ok := n.(ast.Stmt); ok {
			stmt = s
		}
		switch n := n.(type) {
		case *ast.FuncType:
			results = append(results, f.outputs(n)...)
		case *ast.ReturnStmt:
			results = append(results, f.reads(n.Results...)...)
		case *ast.AssignStmt:
			f.assign(n, n.Lhs, n.Rhs, n.Tok != token.ASSIGN && n.Tok != token.DEFINE)
		case *ast.IncDecStmt:
			f.add(n, n.X, nil, f.reads(n.X))
		case *ast.DeclStmt:
			for _, spec := range n.Decl.(*ast.GenDecl).Specs {
				if spec, ok := spec.(*ast.ValueSpec); ok && len(spec.Values) > 0 {
					f.assign(n, activity.Declared(spec), spec.Values, false)
				}
			}
		case *ast.RangeStmt:
			if n.Value != nil {
				f.add(n, n.Value, n.X, f.reads(n.X))
			}
		case *ast.CallExpr:
			alone, _ := stmt.(*ast.ExprStmt)
			if s := inst.Callee(n); alone != nil && alone.X == n || s != nil && s.Sig.Parts[0].IsWritten() {
				f.call(stmt, n)
			}
		}
	}
	for _, s := range f.stores {
		if f.isOutside(s) {
			results = append(results, s.from...)
		}
	}
	for _, n := range f.ancestors(results) {
		f.kept[n] = true
	}
	return f
}

func (f *flow) outputs(t *ast.FuncType) (named []number) {
	if t.Results != nil {
		for _, field := range t.Results.List {
			for _, name := range field.Names {
				named = append(named, number{variable: f.variable(name)})
			}
		}
	}
	return named
}

// isOutside reports whether a store may be to memory that the caller sees.
func (f *flow) isOutside(s store) bool {
	shape, local := f.inst.Vars[s.to]
	return !local || s.to.Kind() != types.LocalVar && shape.Has(isShared)
}

func isShared(s *activity.Shape) bool {
	return s.IsReference() || s.IsNumeric() && s.Kind != activity.Float
}

func (f *flow) assign(stmt ast.Stmt, lhs, rhs []ast.Expr, updates bool) {
	for i, x := range lhs {
		value := rhs[min(i, len(rhs)-1)]
		from := f.reads(value)
		if s := f.inst.Exprs[x]; s != nil && s.Has(isShared) { // what is stored through x may be read through value
			for _, n := range from {
				f.sources[n.variable] = append(f.sources[n.variable], f.reads(x)...)
			}
		}
		if updates {
			from = append(from, f.reads(x)...)
		}
		f.add(stmt, x, value, from)
	}
}

// call takes a call for its effect to store all that it is given, in all that it can.
func (f *flow) call(stmt ast.Stmt, call *ast.CallExpr) {
	operands := slices.Clone(call.Args)
	if sel := f.inst.MethodValue(call.Fun); sel != nil {
		operands = append(operands, sel.X)
	} else if f.inst.Callee(call) == nil && f.inst.Builtin(call) == "" {
		operands = append(operands, call.Fun)
	}
	for _, x := range operands {
		if s := f.inst.Exprs[x]; s != nil && (s.Has(isShared) || s.Addressed.Set) {
			f.add(stmt, x, call, f.reads(operands...))
		}
	}
}

func (f *flow) add(stmt ast.Stmt, to, value ast.Expr, from []number) {
	for n := range ast.Preorder(to) {
		if v := f.variable(n); v != nil { // the first is the one that holds the rest
			f.stores = append(f.stores, store{stmt, v, value, from})
			f.sources[v] = append(f.sources[v], from...)
			return
		}
	}
}

func (f *flow) variable(n ast.Node) *types.Var {
	id, ok := n.(*ast.Ident)
	if !ok {
		return nil
	}
	v, _ := f.inst.Info.ObjectOf(id).(*types.Var)
	if v == nil || v.IsField() {
		return nil
	}
	return v
}

// reads returns the numbers that xs are computed from.
func (f *flow) reads(xs ...ast.Expr) (numbers []number) {
	visit := func(n ast.Node) bool {
		var whole ast.Expr
		var part string
		switch n := n.(type) {
		case *ast.Ident:
			whole = n
		case *ast.SelectorExpr:
			if f.inst.MethodValue(n) == nil {
				whole, part = n.X, n.Sel.Name
			}
		case *ast.IndexExpr:
			if index := f.inst.Info.Types[n.Index].Value; index != nil {
				whole, part = n.X, index.String()
			}
		case *ast.BinaryExpr:
			return n.Op.Precedence() > token.EQL.Precedence()
		case *ast.CallExpr:
			if f.isRounding(n) {
				numbers = append(numbers, number{rounding: n})
				return false
			}
			s := f.inst.Exprs[n]
			return s == nil || s.Carries() || f.inst.Callee(n) == nil || !slices.ContainsFunc(n.Args, f.carries)
		}
		v := f.variable(whole)
		if v != nil {
			numbers = append(numbers, number{variable: v, part: part})
		}
		return v == nil
	}
	for _, x := range xs {
		ast.Inspect(x, visit)
	}
	return numbers
}

func (f *flow) carries(x ast.Expr) bool { return f.inst.Exprs[x] != nil && f.inst.Carries(x) }

// isRounding reports whether call makes a whole number of an active float.
func (f *flow) isRounding(call *ast.CallExpr) bool {
	if len(call.Args) != 1 || f.inst.Exprs[call.Args[0]] == nil || !f.inst.IsActiveFloat(call.Args[0]) {
		return false
	}
	if s := f.inst.Callee(call); s != nil {
		return activity.PathOf(s.Fn) == "math" && slices.Contains([]string{"Ceil", "Floor", "Round", "RoundToEven", "Trunc"}, s.Fn.Name())
	}
	basic, _ := f.inst.TypeOf(call).Underlying().(*types.Basic)
	return f.inst.Info.Types[call.Fun].IsType() && basic != nil && basic.Info()&types.IsInteger != 0
}

// ancestors returns the numbers, and all that they are computed from.
func (f *flow) ancestors(numbers []number) (all []number) {
	seen := map[number]bool{}
	for queue := slices.Clone(numbers); len(queue) > 0; queue = queue[1:] {
		if n := queue[0]; !seen[n] {
			seen[n], all = true, append(all, n)
			if n.variable != nil {
				queue = append(queue, f.sources[n.variable]...)
			}
		}
	}
	return all
}

func (f *flow) isActive(n number) bool {
	s := f.inst.Vars[n.variable]
	return s != nil && s.Carries()
}

// keepsSlope reports whether n is active and reaches a result with its slope.
func (f *flow) keepsSlope(n number) bool {
	for kept := range f.kept {
		if kept.variable == n.variable && (kept.part == n.part || kept.part == "" || n.part == "") {
			return f.isActive(n)
		}
	}
	return false
}
