package lower

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// declared returns the function or method that x names, or nil.
func (l *lowerer) declared(x ast.Expr) *function {
	var id *ast.Ident
	switch x := ast.Unparen(x).(type) {
	case *ast.Ident:
		id = x
	case *ast.IndexExpr:
		return l.instantiated(x.X)
	case *ast.IndexListExpr:
		return l.instantiated(x.X)
	case *ast.SelectorExpr:
		id = x.Sel
		switch selection := l.info.Selections[x]; {
		case selection == nil:
		case selection.Kind() == types.MethodVal:
			return l.method(l.place(x.X), selection.Obj().(*types.Func))
		case selection.Kind() == types.MethodExpr:
			return &function{byName: selection.Obj().(*types.Func)}
		}
	}
	fn, ok := l.info.Uses[id].(*types.Func)
	if !ok {
		return nil
	}
	f := &function{obj: fn, namedIn: l.obj}
	for t := range l.info.Instances[id].TypeArgs.Types() {
		f.typeArgs = append(f.typeArgs, l.subst(t))
	}
	return f
}

func (l *lowerer) instantiated(x ast.Expr) *function {
	if _, isFunc := l.typeOf(x).Underlying().(*types.Signature); !isFunc {
		return nil
	}
	return l.declared(x)
}

func (l *lowerer) closure(x *ast.FuncLit) *function {
	f := &function{literal: x, scope: l.scope}
	for n := range ast.Preorder(x.Body) {
		id, _ := n.(*ast.Ident)
		v, _ := l.info.Uses[id].(*types.Var)
		if c := (capture{v, l.vars[v]}); c.cell != nil && !slices.Contains(f.captured, c) {
			f.captured = append(f.captured, c)
		}
	}
	return f
}

func resultType(sig *types.Signature) types.Type {
	if sig.Results().Len() == 1 {
		return sig.Results().At(0).Type()
	}
	return sig.Results()
}

// call lowers a call that is not a conversion.
func (l *lowerer) call(x *ast.CallExpr) value {
	if b, ok := l.info.Uses[nameOf(x.Fun)].(*types.Builtin); ok {
		return l.builtin(x, b.Name())
	}
	if l.info.Types[x.Fun].IsBuiltin() {
		l.fail("package unsafe is not compiled")
	}
	pos := l.Pos
	l.hoist(x.Fun)
	l.hoist(x.Args...)
	callee, sig := l.operand(x.Fun), l.typeOf(x.Fun).Underlying().(*types.Signature)
	args := l.operands(x.Args)
	last := sig.Params().Len() - 1
	for i := range args {
		if sig.Variadic() && i >= last && !x.Ellipsis.IsValid() {
			args[i] = l.coerce(args[i], ir.Elem(sig.Params().At(last).Type()))
		} else {
			args[i] = l.coerce(args[i], sig.Params().At(i).Type())
		}
	}
	if sig.Variadic() && !x.Ellipsis.IsValid() {
		args = append(args[:last:last], single(sig.Params().At(last).Type(), &variadic{x.Rparen, args[last:]}))
	}
	v := l.apply(callee.leaves[0], sig, args)
	l.Pos = pos
	return v
}

// A variadic is the last arguments of a call, while it is not known whether they need a slice.
type variadic struct {
	pos  token.Pos
	args []value
}

// gather makes a slice of the last arguments of a call.
func (l *lowerer) gather(args []value) []value {
	args = slices.Clone(args)
	for i, arg := range args {
		if len(arg.leaves) != 1 {
			continue
		}
		rest, ok := arg.leaves[0].(*variadic)
		if !ok {
			continue
		}
		args[i] = l.zero(arg.typ)
		if n := ir.IntConst(len(rest.args)); len(rest.args) > 0 {
			args[i] = l.makeSlice(rest.pos, arg.typ, n, n)
		}
		for j, v := range rest.args {
			l.store(l.element(args[i], ir.IntConst(j)), v)
		}
	}
	return args
}

// apply lowers a call of a function value.
func (l *lowerer) apply(callee leaf, sig *types.Signature, args []value) value {
	switch f := callee.(type) {
	case *choice:
		side := func(x leaf) func() value { return func() value { return l.apply(x, sig, args) } }
		return l.choose(f.cond, resultType(sig), side(f.then), side(f.otherwise))
	case *ir.Node:
		if cases, _ := l.functions.At(sig).([]*types.Func); f.Op != ir.Const && len(cases) > 0 && len(cases) <= mostFunctions {
			return l.lookUp(f, cases, sig, args)
		}
		if f.Op != ir.Const {
			effect := ir.Effect{Anything: true, Reason: "is given to a function value that is not known until run time"}
			return l.opaqueCall(effect, sig, append([]value{single(f.Type, f)}, args...), func(_ ir.Names, args []string) (string, []string) { return args[0], args[1:] })
		}
	case *function:
		switch {
		case f.loop != nil:
			return single(ir.Bool, f.loop(args))
		case f.literal != nil:
			t := f.info.TypeOf(f.literal).(*types.Signature)
			b := body{f.scope, "func", f.literal.Body, slices.Collect(t.Params().Variables()), slices.Collect(t.Results().Variables()), f.captured}
			return l.enter(b, l.gather(args))
		case f.byName != nil:
			rest := types.NewSignatureType(nil, nil, nil, types.NewTuple(slices.Collect(sig.Params().Variables())[1:]...), sig.Results(), sig.Variadic())
			return l.apply(l.method(l.temporary(l.Pos, args[0]), f.byName), rest, args[1:])
		case f.receiver != nil && types.IsInterface(f.receiver.typ):
			return l.dispatch(f, sig, args)
		}
		return l.callDeclared(f, sig, args)
	}
	l.decline()
	return l.zero(resultType(sig))
}

// mostPassive is the size of the largest function that is inlined though it is never given an active value.
const mostPassive = 250

func (l *lowerer) callDeclared(f *function, sig *types.Signature, args []value) value {
	if v, ok := l.intrinsic(f, sig, args); ok {
		return v
	}
	fn := f.obj.Origin()
	if model := l.Model(fn); model != nil && model != l.obj && model != f.namedIn && (l.touched[model] || l.Ghost) {
		fn = model
	}
	decl := l.Prog.Decl(fn)
	callable := l.Visible(f.obj) && !activity.IsModel(f.obj) && (decl == nil || !decl.Lifted)
	switch {
	case decl == nil || decl.Decl.Body == nil || l.knowledge.opaque[fn] != nil || l.Derivative(fn) != nil || l.ruled[fn] || isSort(f.obj):
		return l.untranslated(f, sig, args)
	case !l.touched[fn] && !l.Ghost && callable && !isIterator(fn) && (!l.isOwn(decl) || syntaxSize(decl.Decl.Body) > mostPassive):
		return l.untranslated(f, sig, args)
	}
	if callable {
		defer func() { // If it cannot be inlined, it can still be called with passive values.
			p := recover()
			if err, ok := p.(*ir.Error); ok && !l.learnt {
				l.knowledge.opaque[fn], l.learnt = err, true
			}
			if p != nil {
				panic(p)
			}
		}()
	}
	if f.receiver != nil {
		args = append([]value{*f.receiver}, args...)
	}
	return l.enter(l.bodyOf(decl, f.typeArgs), l.gather(args))
}

// isIterator reports whether fn makes an iterator over a slice, which a loop with active values may range over.
func isIterator(fn *types.Func) bool {
	return activity.PathOf(fn) == "slices" && slices.Contains([]string{"All", "Backward", "Chunk", "Values"}, fn.Name())
}

func isSort(fn *types.Func) bool {
	return activity.PathOf(fn) == "slices" && strings.HasPrefix(fn.Name(), "Sort")
}

// isOwn reports whether a function is the user's, and the same on every system.
func (l *lowerer) isOwn(decl *source.Func) bool {
	file := l.Prog.Fset.File(decl.Decl.Pos())
	return decl.Pkg == l.Prog.Root && len(decl.Pkg.IgnoredFiles) == 0 || decl.Pkg == l.Prog.Root && file == l.rootFile
}

// A body is what is needed to inline a function.
type body struct {
	scope
	name            string
	block           *ast.BlockStmt
	params, results []*types.Var
	captured        []capture
}

func (l *lowerer) bodyOf(decl *source.Func, typeArgs []types.Type) body {
	if err := l.Prog.Check(decl); err != nil {
		l.fail("%v", err)
	}
	if !slices.Contains(l.inlined, decl) {
		l.inlined = append(l.inlined, decl)
	}
	sig := decl.Obj.Signature()
	return body{
		scope: scope{decl.Obj, decl.Pkg.TypesInfo, activity.Substitution(decl.Obj, typeArgs)}, name: decl.Obj.Name(), block: decl.Decl.Body,
		params: activity.Parameters(sig), results: slices.Collect(sig.Results().Variables()),
	}
}

// enter inlines a function, or calls it if it is recursive or too large.
func (l *lowerer) enter(b body, args []value) value {
	depth := 0
	for _, open := range l.stack {
		if open == b.block {
			depth++
		}
	}
	yields := slices.ContainsFunc(join(args).leaves, func(x leaf) bool { f, ok := x.(*function); return ok && f.loop != nil })
	switch {
	case yields && depth == 8:
		l.fail("a recursive iterator is not compiled")
	case yields:
		return join(l.inline(b, args))
	case depth == 3: // an integrator within an integrator is no recursion
		learn(l.knowledge, l.outlined, b.block)
		l.fail("%s is recursive", b.name)
	case l.outlined[b.block]:
		return l.callOutlined(b, args)
	}
	block, start := l.Block, len(l.Block.Nodes)
	results := l.inline(b, args)
	if l.sizes[b.block] == nil {
		l.sizes[b.block] = new(size)
	}
	l.sizes[b.block].copies++
	l.sizes[b.block].nodes += countNodes(block.Nodes[start:])
	return join(results)
}

func (l *lowerer) inline(b body, args []value) (results []value) {
	outer, mark := l.frame, l.cells
	l.frame = &frame{scope: b.scope, vars: map[*types.Var]*cell{}, hoisted: map[ast.Expr]value{}}
	l.stack = append(l.stack, b.block)
	for _, c := range b.captured {
		l.vars[c.v] = c.cell
	}
	for i, p := range b.params {
		l.define(p, &args[i])
	}
	for i, r := range b.results {
		if r.Name() == "" {
			l.vars[r] = l.newCell(site{b.block.Pos(), fmt.Sprint("result ", i)}, "", l.subst(r.Type()))
		} else {
			l.define(r, nil)
		}
		l.results = append(l.results, l.vars[r])
	}
	end := l.openTarget(b.block.Pos(), token.RETURN, "")
	l.statements(b.block.List)
	end()
	for _, c := range l.results {
		results = append(results, l.defined(l.load(l.placeOf(c))))
	}
	l.frame, l.stack = outer, l.stack[:len(l.stack)-1]
	l.forget(mark, results)
	return results
}
