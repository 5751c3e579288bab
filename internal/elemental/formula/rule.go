// Package formula gives the code generators the rules of package elemental as
// expression trees, and copies the helpers that those call into generated files.
//
// It reads the rules from their Go source. For
//
//	func Tan(x, f float64) (dx, dxx float64) {
//		dx = 1 + f*f
//		return dx, 2 * f * dx
//	}
//
// Lookup("Tan").Partial(0) is the tree of 1 + f*f, in which f is the [Result].
// A generator prints the tree with [Expr.Code], or turns it into nodes of its own.
package formula

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"math"
	"slices"
	"strconv"
	"sync"

	"github.com/tapefold/tapefold/internal/elemental"
)

// A Rule holds the partials of a function of package math.
type Rule struct {
	Name   string
	Doc    string
	Params []Param

	results map[string]*Expr // by name, such as dxy
}

// A Param is a parameter of a function of package math.
type Param struct{ Name, Type string }

// Partial returns the derivative in the given arguments: one for a first
// partial, and two in order for a second. It is nil if that is zero everywhere.
func (r *Rule) Partial(args ...int) *Expr {
	name := "d"
	for _, i := range args {
		name += r.Params[i].Name
	}
	return r.results[name]
}

// Kink returns what is zero exactly at the function's kinks, or nil.
func (r *Rule) Kink() *Expr { return r.results["kink"] }

// Rules returns every rule.
var Rules = sync.OnceValue(func() (rules []*Rule) {
	for _, file := range parse(elemental.Source) {
		for _, decl := range file.Decls {
			if isRule(decl) {
				rules = append(rules, readRule(decl.(*ast.FuncDecl)))
			}
		}
	}
	return rules
})

// Lookup returns the rule for the function of package math that has the given name.
func Lookup(name string) (*Rule, error) {
	i := slices.IndexFunc(Rules(), func(r *Rule) bool { return r.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("math.%s has no derivative rule", name)
	}
	return Rules()[i], nil
}

// Power returns the partial of Pow(x, c) in x, which for a few constants c is
// simpler than the rule's.
func Power(c float64) *Expr {
	x, exponent := &Expr{Op: Arg}, &Expr{Op: Constant, Value: c}
	switch c {
	case 0, 1:
		return exponent
	case 2:
		return &Expr{Op: Mul, Args: []*Expr{exponent, x}}
	case 3:
		return &Expr{Op: Mul, Args: []*Expr{exponent, {Op: Mul, Args: []*Expr{x, x}}}}
	}
	pow, _ := Lookup("Pow")
	return pow.Partial(0)
}

func isRule(decl ast.Decl) bool {
	fn, ok := decl.(*ast.FuncDecl)
	return ok && slices.Contains(fields(fn.Type.Params), Param{"f", "float64"})
}

func fields(list *ast.FieldList) (all []Param) {
	for i := 0; list != nil && i < len(list.List); i++ {
		for _, name := range list.List[i].Names {
			all = append(all, Param{name.Name, types.ExprString(list.List[i].Type)})
		}
	}
	return all
}

// readRule panics if the rule is not of the form that package elemental describes.
func readRule(fn *ast.FuncDecl) *Rule {
	params, results := fields(fn.Type.Params), fields(fn.Type.Results)
	r := &Rule{Name: fn.Name.Name, Doc: fn.Doc.Text(), Params: params[:len(params)-1], results: map[string]*Expr{}}
	scope := variables{"f": {Op: Arg, Index: Result}}
	for i, p := range r.Params {
		scope[p.Name] = &Expr{Op: Arg, Index: i}
	}
	for _, stmt := range fn.Body.List {
		switch stmt := stmt.(type) {
		case *ast.AssignStmt:
			name, value := stmt.Lhs[0].(*ast.Ident).Name, *scope.read(stmt.Rhs[0])
			if len(stmt.Lhs) > 1 || scope[name] != nil {
				panic("formula: the rule " + r.Name + " must assign one variable at a time, and each once")
			}
			value.Variable, scope[name] = name, &value
		case *ast.ReturnStmt:
			for i, result := range results {
				r.results[result.Name] = scope.read(stmt.Results[i])
			}
		default:
			panic("formula: the rule " + r.Name + " has control flow, which belongs in a helper")
		}
	}
	return r
}

// variables holds what the names in a rule stand for.
type variables map[string]*Expr

var (
	operators = map[token.Token]Op{token.ADD: Add, token.SUB: Sub, token.MUL: Mul, token.QUO: Div}
	constants = map[string]float64{"Ln2": math.Ln2, "Log2E": math.Log2E, "Log10E": math.Log10E, "Pi": math.Pi, "SqrtPi": math.SqrtPi}
)

func (v variables) read(x ast.Expr) *Expr {
	switch x := ast.Unparen(x).(type) {
	case *ast.Ident:
		if v[x.Name] != nil {
			return v[x.Name]
		}
	case *ast.BasicLit:
		if c, err := strconv.ParseFloat(x.Value, 64); err == nil {
			return &Expr{Op: Constant, Value: c}
		}
	case *ast.SelectorExpr:
		if c, ok := constants[x.Sel.Name]; ok {
			return &Expr{Op: Constant, Value: c}
		}
	case *ast.UnaryExpr:
		if x.Op == token.SUB {
			return fold(Neg, v.read(x.X))
		}
	case *ast.BinaryExpr:
		if op, ok := operators[x.Op]; ok {
			return fold(op, v.read(x.X), v.read(x.Y))
		}
	case *ast.CallExpr:
		call := &Expr{Op: Helper, Name: types.ExprString(x.Fun)}
		if inMath, ok := x.Fun.(*ast.SelectorExpr); ok {
			call.Op, call.Name = Math, inMath.Sel.Name
		}
		for _, arg := range x.Args {
			call.Args = append(call.Args, v.read(arg))
		}
		return call
	}
	panic("formula: a rule cannot use " + types.ExprString(x))
}

// fold returns an operation, or its value if the operands are constants: printed
// as 2 / 3, those would be integers.
func fold(op Op, args ...*Expr) *Expr {
	x, y := args[0], args[len(args)-1]
	if x.Op != Constant || y.Op != Constant {
		return &Expr{Op: op, Args: args}
	}
	a, b := x.Value, y.Value
	return &Expr{Op: Constant, Value: map[Op]float64{Neg: -a, Add: a + b, Sub: a - b, Mul: a * b, Div: a / b}[op]}
}
