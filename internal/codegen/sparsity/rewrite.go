package sparsity

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A rewriter turns code on tape.Var into code on bit vectors.
type rewriter struct {
	*needs
	prefix   string // of every name that it declares
	renamed  map[types.Object]string
	imports  source.Imports
	reserved []string // the names of the entries' parameters
}

func (r *rewriter) bitVar() string { return r.prefix + "Var" }

// unneeded reports whether the value of an operation, float or assignment is left out.
func (r *rewriter) unneeded(n ast.Node) bool { return r.sinks[n] != nil && !r.sinks[n].needed }

func (r *rewriter) render(n ast.Node) string {
	switch n := n.(type) {
	case *ast.AssignStmt:
		if len(n.Lhs) == 1 && n.Tok != token.DEFINE && r.isIdle(n, n.Lhs[0]) && r.pure(n.Rhs[0]) {
			return removed
		}
	case *ast.IncDecStmt:
		if r.isIdle(n, n.X) {
			return removed
		}
	case *ast.ExprStmt:
		if r.pure(n.X) {
			return removed
		}
	case ast.Expr:
		if code := r.expr(n); code != "" {
			return code
		}
	}
	return r.splice(n, r.render)
}

// isIdle reports whether s stores a plain float in a place that nothing needs.
func (r *rewriter) isIdle(s ast.Stmt, place ast.Expr) bool {
	t := r.info.TypeOf(place)
	return t != nil && isFloat(t) && r.unneeded(s) && r.pure(place)
}

// expr returns the new code of e, or "" if only its parts change.
func (r *rewriter) expr(e ast.Expr) string {
	obj := r.object(e)
	switch fn := r.function(e); {
	case r.unneeded(e) && isFloat(r.info.TypeOf(e)) && r.pure(e):
		return "0.0"
	case r.operation(e) != nil:
		return r.calculation(e.(*ast.CallExpr))
	case r.isOperation(fn) && r.sinks[e] != nil:
		return r.literal(fn, r.unneeded(e))
	case inTape(obj) && obj.Name() == "Var":
		return r.bitVar()
	}
	if id, ok := e.(*ast.Ident); ok {
		return r.renamed[r.info.ObjectOf(id)]
	}
	return ""
}

// A calculation collects the operands of nested operations.
type calculation struct {
	*rewriter
	valued bool
	joined []string // the operands that are bit vectors

	// With an operand that has an effect, the calculation becomes a function
	// literal, so that each is evaluated once and in its turn.
	enclosed     bool
	params, args []string
}

func (r *rewriter) calculation(call *ast.CallExpr) string {
	fn := r.operation(call)
	switch {
	case inTape(fn) && fn.Name() == "Value":
		return r.tight(r.operands(call)[0]) + ".value"
	case takesSlices(fn):
		name := map[bool]string{true: "Join", false: fn.Name()}[r.unneeded(call)]
		return r.prefix + name + r.arguments(call)
	case !r.isInner(call):
		return r.literal(fn, r.unneeded(call)) + r.arguments(call)
	}
	c := calculation{rewriter: r, valued: !r.unneeded(call)}
	leaves := r.leaves(call)
	c.enclosed = slices.ContainsFunc(leaves, func(e ast.Expr) bool { return !r.pure(e) && (c.valued || !activity.IsVar(r.info.TypeOf(e))) })
	value, _ := c.formula(call)
	code := c.result(value)
	if c.enclosed {
		return fmt.Sprintf("func(%s) %s { return %s }(%s)", strings.Join(c.params, ", "), r.bitVar(), code, strings.Join(c.args, ", "))
	}
	return code
}

func takesSlices(fn *types.Func) bool {
	return inTape(fn) && (fn.Name() == "Sum" || fn.Name() == "Dot")
}

func (r *rewriter) arguments(call *ast.CallExpr) string {
	var codes []string
	for _, e := range r.operands(call) {
		codes = append(codes, r.render(e))
	}
	return "(" + strings.Join(codes, ", ") + ")"
}

// isInner reports whether e is an operation that a calculation takes in: one that
// has a single result, and an expression for each operand.
func (r *rewriter) isInner(e ast.Expr) bool {
	fn := r.operation(e)
	return fn != nil && activity.IsVar(r.info.TypeOf(e)) && !takesSlices(fn) && r.count(e.(*ast.CallExpr).Args) == len(e.(*ast.CallExpr).Args)
}

func (r *rewriter) leaves(e ast.Expr) (leaves []ast.Expr) {
	e = ast.Unparen(e)
	if !r.isInner(e) {
		return []ast.Expr{e}
	}
	for _, operand := range r.operands(e.(*ast.CallExpr)) {
		leaves = append(leaves, r.leaves(operand)...)
	}
	return leaves
}

// tight returns the code of e, ready for a selector.
func (r *rewriter) tight(e ast.Expr) string {
	if precedence(e) < token.HighestPrec {
		return "(" + r.render(e) + ")"
	}
	return r.render(e)
}

func precedence(e ast.Expr) int {
	switch e := e.(type) {
	case *ast.BinaryExpr:
		return e.Op.Precedence()
	case *ast.UnaryExpr, *ast.StarExpr:
		return token.UnaryPrec
	}
	return token.HighestPrec
}

// A term is the code of a float64, and the precedence of its outermost operator.
type term struct {
	code string
	prec int
}

func (t term) atLeast(prec int) string {
	if t.prec < prec {
		return "(" + t.code + ")"
	}
	return t.code
}

// formula collects the operands of e, and returns the code of its value.
func (c *calculation) formula(e ast.Expr) (string, int) {
	e = ast.Unparen(e)
	if !c.isInner(e) {
		return c.operand(e)
	}
	var terms []term
	for _, operand := range c.operands(e.(*ast.CallExpr)) {
		code, prec := c.formula(operand)
		terms = append(terms, term{code, prec})
	}
	return c.apply(c.operation(e), terms)
}

func (c *calculation) operand(e ast.Expr) (string, int) {
	t := types.Default(c.info.TypeOf(e))
	code, prec := c.render(e), precedence(e)
	if c.enclosed && (c.valued || activity.IsVar(t) || !c.pure(e)) {
		name := fmt.Sprint(c.prefix, len(c.params))
		c.params, c.args = append(c.params, name+" "+c.typeName(t)), append(c.args, code)
		code, prec = name, token.HighestPrec
	}
	if !activity.IsVar(t) {
		return code, prec
	}
	code = term{code, prec}.atLeast(token.HighestPrec)
	if !slices.Contains(c.joined, code) || !c.pure(e) {
		c.joined = append(c.joined, code)
	}
	return code + ".value", token.HighestPrec
}

var operators = map[string]token.Token{
	"Add": token.ADD, "AddConst": token.ADD, "Sub": token.SUB, "Mul": token.MUL, "Scale": token.MUL, "Div": token.QUO,
}

// apply returns the code that computes the value of an operation from those of
// its operands.
func (r *rewriter) apply(fn *types.Func, terms []term) (string, int) {
	var codes []string
	for _, t := range terms {
		codes = append(codes, t.code)
	}
	switch op, isBinary := operators[fn.Name()]; {
	case !inTape(fn):
		for i, v := range activity.Parameters(fn.Signature()) {
			if activity.IsVar(v.Type()) {
				codes[i] = r.use(activity.TapePath, "tape") + ".Const(" + codes[i] + ")"
			}
		}
		name := strings.TrimPrefix(r.qualifier(fn.Pkg())+"."+fn.Name(), ".")
		return name + "(" + strings.Join(codes, ", ") + ").Value()", token.HighestPrec
	case isBinary:
		prec := op.Precedence()
		return terms[0].atLeast(prec) + " " + op.String() + " " + terms[1].atLeast(prec+1), prec
	case fn.Name() == "Neg":
		return "-" + terms[0].atLeast(token.HighestPrec), token.UnaryPrec
	case fn.Name() == "Const" || fn.Name() == "Read":
		return terms[0].code, terms[0].prec
	}
	return r.use("math", "math") + "." + fn.Name() + "(" + strings.Join(codes, ", ") + ")", token.HighestPrec
}

// result returns the code of a bit vector that joins the operands, and has the
// given value if that is needed.
func (c *calculation) result(value string) string {
	// A composite literal could not stand in the header of an if statement.
	code := c.prefix + "Constant()"
	for i, operand := range c.joined {
		if i == 0 {
			code = operand
		} else {
			code += ".join(" + operand + ")"
		}
	}
	if c.valued {
		return code + ".at(" + value + ")"
	}
	return code
}

// literal returns a function literal that does what the operation fn does.
func (r *rewriter) literal(fn *types.Func, unneeded bool) string {
	c := calculation{rewriter: r, valued: !unneeded}
	var terms []term
	for i, v := range activity.Parameters(fn.Signature()) {
		name := fmt.Sprint(r.prefix, i)
		c.params = append(c.params, name+" "+r.typeName(v.Type()))
		if activity.IsVar(v.Type()) {
			c.joined, name = append(c.joined, name), name+".value"
		}
		terms = append(terms, term{name, token.HighestPrec})
	}
	var names, typeNames, results []string
	for i, v := range slices.Collect(fn.Signature().Results().Variables()) {
		names, typeNames = append(names, fmt.Sprint(r.prefix, "Result", i)), append(typeNames, r.typeName(v.Type()))
		switch {
		case activity.IsVar(v.Type()) && fn.Name() == "Modf" && i == 0: // the whole part has no slope
			results = append(results, (&calculation{rewriter: r, valued: c.valued}).result(names[i]))
		case activity.IsVar(v.Type()):
			results = append(results, c.result(names[i]))
		case c.valued:
			results = append(results, names[i])
		default:
			results = append(results, "0")
		}
	}
	body := "return " + strings.Join(results, ", ")
	if c.valued {
		value, _ := r.apply(fn, terms)
		body = strings.Join(names, ", ") + " := " + value + "\n" + body
	}
	return fmt.Sprintf("func(%s) (%s) {\n%s\n}", strings.Join(c.params, ", "), strings.Join(typeNames, ", "), body)
}
