package closure

import (
	"go/ast"
	"go/types"
	"slices"
	"strconv"

	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"
)

// A slot is a place where a function value is given to something with a name.
type slot struct {
	label  string     // that name
	value  ast.Expr   // the function, or a call that returns it among other results
	holder *types.Var // the variable of that name, if it is one
}

// slots returns the slots of o that have the given label, in the order of the source.
func (o *outer) slots(label string) []slot {
	return slices.DeleteFunc(o.allSlots(), func(s slot) bool { return s.label != label })
}

func (o *outer) allSlots() (found []slot) {
	for c := range o.root.Preorder() {
		x, ok := c.Node().(ast.Expr)
		if !ok || o.info.Types[x].IsNil() || c.ParentEdgeKind() == edge.CallExpr_Args && o.isPassedOn(c) {
			continue
		}
		for _, obj := range o.destinations(c) {
			v, ok := obj.(*types.Var)
			if !ok || signatureOf(v.Type()) == nil || mentions(v.Type().Underlying(), isTapeVar) || v.Name() == "" || v.Name() == "_" {
				continue
			}
			s := slot{label: v.Name(), value: x}
			if isLocal(v) && c.ParentEdgeKind() != edge.CallExpr_Args && !o.isWithTape(x) {
				s.holder = v
			}
			found = append(found, s)
		}
	}
	return found
}

// isPassedOn reports whether the argument at c has a name already, or is on its way to one.
func (o *outer) isPassedOn(c inspector.Cursor) bool {
	_, isName := c.Node().(*ast.Ident)
	return isName || o.isWithTape(c.Parent().Node().(ast.Expr))
}

// isWithTape reports whether x gives a function its tape function.
func (o *outer) isWithTape(x ast.Expr) bool {
	call, ok := ast.Unparen(x).(*ast.CallExpr)
	if !ok {
		return false
	}
	fn, ok := o.object(call.Fun).(*types.Func)
	return ok && fn.Origin().FullName() == library+"optadapter.WithTape" && len(call.Args) > 0
}

const library = "github.com/tapefold/tapefold/"

func isTapeVar(t types.Type) bool { return t.String() == library+"tape.Var" }

// destinations returns the variables, fields or parameter that the expression at c is given to.
func (o *outer) destinations(c inspector.Cursor) (objects []types.Object) {
	var places []ast.Expr
	kind, i := c.ParentEdge()
	switch parent := c.Parent().Node(); kind {
	case edge.AssignStmt_Rhs:
		places = parent.(*ast.AssignStmt).Lhs
		if len(places) == len(parent.(*ast.AssignStmt).Rhs) {
			places = places[i : i+1]
		}
	case edge.ValueSpec_Values:
		for j, name := range parent.(*ast.ValueSpec).Names {
			if j == i || len(parent.(*ast.ValueSpec).Values) == 1 {
				places = append(places, name)
			}
		}
	case edge.KeyValueExpr_Value:
		places = []ast.Expr{parent.(*ast.KeyValueExpr).Key}
	case edge.CompositeLit_Elts:
		_, keyed := c.Node().(*ast.KeyValueExpr)
		if fields, ok := underlying(o.info.TypeOf(parent.(ast.Expr))).(*types.Struct); ok && !keyed && i < fields.NumFields() {
			return []types.Object{fields.Field(i)}
		}
	case edge.CallExpr_Args:
		if sig := signatureOf(o.info.TypeOf(parent.(*ast.CallExpr).Fun)); sig != nil && i < sig.Params().Len() {
			return []types.Object{sig.Params().At(i)}
		}
	}
	for _, place := range places {
		objects = append(objects, o.object(place))
	}
	return objects
}

// object returns what a name or a selector stands for, or nil for other expressions.
func (o *outer) object(x ast.Expr) types.Object {
	switch x := ast.Unparen(x).(type) {
	case *ast.Ident:
		return o.info.ObjectOf(x)
	case *ast.SelectorExpr:
		return o.info.Uses[x.Sel]
	}
	return nil
}

// nameOf returns the name that --func has for s.
func (o *outer) nameOf(s slot) string {
	name := o.name + "." + s.label
	if i := slices.Index(o.slots(s.label), s); i > 0 {
		name += "." + strconv.Itoa(i+1)
	}
	return name
}

// origin follows s back through conversions, and through variables that are set once.
func (o *outer) origin(s slot) slot {
	for range len(o.stores) + 1 { // two variables may be set from each other
		v, _ := o.object(o.bare(s.value)).(*types.Var)
		d, ok := o.definition(v)
		if !ok || !isLocal(v) || o.info.Types[d.value].IsNil() {
			break
		}
		s = slot{label: v.Name(), value: d.value, holder: v}
		if o.isWithTape(d.value) { // its tape function is made before the variable is
			s.holder = nil
		}
	}
	return s
}

// bare returns x without parentheses, conversions and calls of optadapter.WithTape.
func (o *outer) bare(x ast.Expr) ast.Expr {
	call, ok := ast.Unparen(x).(*ast.CallExpr)
	if ok && o.info.Types[call.Fun].IsType() && len(call.Args) == 1 || o.isWithTape(x) {
		return o.bare(call.Args[0])
	}
	return ast.Unparen(x)
}

func underlying(t types.Type) types.Type {
	if t == nil {
		return nil
	}
	return t.Underlying()
}

// signatureOf returns the signature of a function type, or nil for other types.
func signatureOf(t types.Type) *types.Signature {
	sig, _ := underlying(t).(*types.Signature)
	return sig
}
