package closure

import (
	"cmp"
	"go/ast"
	"go/token"
	"go/types"
	"reflect"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A Capture is a variable that a closure shares with the function around it.
type Capture struct {
	*types.Var
	// ByValue says that nothing changes it during a call, so the lifted function
	// takes a copy. Otherwise that takes its address.
	ByValue bool
}

// A lifter makes a declaration of one function literal.
type lifter struct {
	*outer
	literal   *ast.FuncLit
	captures  []Capture
	closures  []*types.Var   // captured, and lifted along with it
	constants []*ast.GenDecl // declared outside it, in a function
	sources   []ast.Node     // the literal, and the syntax of those two kinds

	params map[*types.Var]*types.Var // by the capture that each stands for
	names  map[types.Object]string   // of the objects that are renamed
}

// newLifter returns a lifter that knows what the literal captures.
func (o *outer) newLifter(literal *ast.FuncLit) *lifter {
	l := &lifter{outer: o, literal: literal, params: map[*types.Var]*types.Var{}, names: map[types.Object]string{}}
	l.collect(literal)
	return l
}

// lift returns a function that does what the literal does, and whose first
// parameters stand for the captures.
func (o *outer) lift(literal *ast.FuncLit, name string) (*source.Func, []Capture) {
	l := o.newLifter(literal)
	slices.SortFunc(l.captures, func(a, b Capture) int { return cmp.Compare(a.Pos(), b.Pos()) })
	slices.SortFunc(l.constants, func(a, b *ast.GenDecl) int { return cmp.Compare(a.Pos(), b.Pos()) })
	l.rename()

	var params []*types.Var
	for _, c := range l.captures {
		t := c.Type()
		if !c.ByValue {
			t = types.NewPointer(t)
		}
		l.params[c.Var] = types.NewParam(token.NoPos, o.pkg.Types, l.nameFor(c.Var), t)
		params = append(params, l.params[c.Var])
	}
	sig := signatureOf(o.info.TypeOf(literal))
	body := literal.Body
	if i := slices.IndexFunc(l.closures, func(v *types.Var) bool { return o.literalIn(v) == literal }); i >= 0 {
		// It calls itself, so the preamble has it whole.
		sig, body, _ = o.forward(literal.Pos(), sig, l.closures[i], "") // its own arguments fit it
	}
	params = slices.AppendSeq(params, sig.Params().Variables())
	body = clone(l, body)
	body.List = append(l.preamble(), body.List...)
	return o.declare(name, literal.Pos(), params, sig, body, l.sources), l.captures
}

// declare adds a function to the program, with the results of sig.
func (o *outer) declare(name string, pos token.Pos, params []*types.Var, sig *types.Signature, body *ast.BlockStmt, sources []ast.Node) *source.Func {
	fields := func(vars []*types.Var) *ast.FieldList {
		list := &ast.FieldList{}
		for _, v := range vars {
			list.List = append(list.List, &ast.Field{Names: []*ast.Ident{o.ident(v.Name(), v, pos, o.info.Defs)}})
		}
		return list
	}
	header := &ast.FuncType{Func: pos, Params: fields(params), Results: fields(slices.Collect(sig.Results().Variables()))}
	sig = types.NewSignatureType(nil, nil, nil, types.NewTuple(params...), sig.Results(), sig.Variadic())
	fn := &source.Func{
		Obj:  types.NewFunc(pos, o.pkg.Types, name, sig),
		Decl: &ast.FuncDecl{Name: &ast.Ident{NamePos: pos, Name: name}, Type: header, Body: body},
		File: o.file, Pkg: o.pkg, Lifted: true, Sources: sources,
	}
	o.prog.Declare(fn)
	return fn
}

// ident returns a new identifier, which it enters in Defs or Uses.
func (o *outer) ident(name string, obj types.Object, pos token.Pos, table map[*ast.Ident]types.Object) *ast.Ident {
	id := &ast.Ident{NamePos: pos, Name: name}
	table[id] = obj
	return id
}

// collect notes what n uses of the function around the literal.
func (l *lifter) collect(n ast.Node) {
	if slices.Contains(l.sources, n) {
		return
	}
	l.sources = append(l.sources, n)
	for part := range ast.Preorder(n) {
		id, _ := part.(*ast.Ident)
		obj := l.info.Uses[id]
		if !isLocal(obj) || contains(n, obj.Pos()) {
			continue
		}
		switch obj := obj.(type) {
		case *types.Const:
			l.collectConstant(obj)
		case *types.Var:
			l.collectVariable(obj)
		}
	}
}

func (l *lifter) collectConstant(c *types.Const) {
	at, _ := l.root.FindByPos(c.Pos(), c.Pos()+1)
	for group := range at.Enclosing((*ast.GenDecl)(nil)) {
		if d := group.Node().(*ast.GenDecl); !slices.Contains(l.constants, d) {
			l.constants = append(l.constants, d)
			l.collect(d)
		}
		return
	}
}

func (l *lifter) collectVariable(v *types.Var) {
	if slices.Contains(l.closures, v) || slices.ContainsFunc(l.captures, func(c Capture) bool { return c.Var == v }) {
		return
	}
	if x := l.remade(v); x != nil && !contains(x, l.literal.Pos()) || x == l.literal {
		l.closures = append(l.closures, v)
		l.collect(x)
		return
	}
	l.captures = append(l.captures, Capture{v, l.isSteady(v)})
}

// literalIn returns the function literal that is the only value of v, or nil.
func (o *outer) literalIn(v *types.Var) *ast.FuncLit {
	d, ok := o.definition(v)
	if !ok || signatureOf(v.Type()) == nil {
		return nil
	}
	literal, _ := o.bare(d.value).(*ast.FuncLit)
	return literal
}

// rename gives new names to the objects that move into the lifted function's
// scope, where they would hide another or be hidden. Its own parameters keep
// theirs, and [lifter.preamble] keeps out of their way.
func (l *lifter) rename() {
	owners := map[string][]types.Object{}
	for _, n := range l.sources {
		for part := range ast.Preorder(n) {
			id, _ := part.(*ast.Ident)
			if obj := l.info.ObjectOf(id); obj != nil && obj.Parent() != nil && !slices.Contains(owners[id.Name], obj) {
				owners[id.Name] = append(owners[id.Name], obj)
			}
		}
	}
	var moved []types.Object
	for _, c := range l.captures {
		moved = append(moved, c.Var)
	}
	for _, v := range l.closures {
		moved = append(moved, v)
	}
	for _, d := range l.constants {
		for _, spec := range d.Specs {
			for _, name := range spec.(*ast.ValueSpec).Names {
				moved = append(moved, l.info.Defs[name])
			}
		}
	}
	for _, obj := range moved {
		name := obj.Name()
		for name != "_" && slices.ContainsFunc(owners[name], func(other types.Object) bool { return other != obj }) {
			name += "_"
		}
		l.names[obj], owners[name] = name, []types.Object{obj}
	}
}

func (l *lifter) nameFor(obj types.Object) string { return cmp.Or(l.names[obj], obj.Name()) }

// preamble returns the declarations of the constants and closures that the literal uses.
func (l *lifter) preamble() (list []ast.Stmt) {
	for _, d := range l.constants {
		list = append(list, &ast.DeclStmt{Decl: clone(l, d)})
	}
	// A closure that uses itself, or one that comes after it, needs that declared first.
	var assignments []ast.Stmt
	slices.SortFunc(l.closures, func(a, b *types.Var) int { return cmp.Compare(l.remade(a).Pos(), l.remade(b).Pos()) })
	for _, v := range l.closures {
		x := l.remade(v)
		pos := x.Pos()
		name := l.ident(l.nameFor(v), v, pos, l.info.Defs)
		s := &ast.AssignStmt{Lhs: []ast.Expr{name}, TokPos: pos, Tok: token.DEFINE, Rhs: []ast.Expr{clone(l, x)}}
		if d, _ := l.definition(v); d.at.Node().Pos() != v.Pos() || !types.Identical(v.Type(), l.info.TypeOf(x)) {
			list = append(list, &ast.DeclStmt{Decl: &ast.GenDecl{TokPos: pos, Tok: token.VAR, Specs: []ast.Spec{&ast.ValueSpec{Names: []*ast.Ident{name}}}}})
			s.Lhs[0], s.Tok = l.ident(name.Name, v, pos, l.info.Uses), token.ASSIGN
		}
		assignments = append(assignments, s)
	}
	return append(list, assignments...)
}

// clone returns a copy of n, with its types, in which the lifted function's
// parameters stand for the captures.
func clone[N ast.Node](l *lifter, n N) N { return l.cloneNode(n, nil).(N) }

func (l *lifter) cloneNode(n, parent ast.Node) ast.Node {
	if id, ok := n.(*ast.Ident); ok {
		if v, ok := l.info.Uses[id].(*types.Var); ok && l.params[v] != nil {
			return l.reference(id, l.params[v], parent)
		}
	}
	copied := reflect.New(reflect.TypeOf(n).Elem())
	copied.Elem().Set(reflect.ValueOf(n).Elem())
	var descend func(part reflect.Value)
	descend = func(part reflect.Value) {
		switch child, isNode := reflect.TypeAssert[ast.Node](part); {
		case part.Kind() == reflect.Slice && !part.IsNil():
			part.Set(reflect.AppendSlice(reflect.MakeSlice(part.Type(), 0, part.Len()), part))
			for i := range part.Len() {
				descend(part.Index(i))
			}
		case isNode && !part.IsNil():
			part.Set(reflect.ValueOf(l.cloneNode(child, n)))
		}
	}
	for _, field := range copied.Elem().Fields() {
		descend(field)
	}

	m := copied.Interface().(ast.Node)
	carry(l.info.Implicits, m, n)
	carry(l.info.Scopes, m, n)
	carry(l.info.Types, m, n)
	carry(l.info.Selections, m, n)
	carry(l.info.Defs, m, n)
	carry(l.info.Uses, m, n)
	carry(l.info.Instances, m, n)
	if id, ok := m.(*ast.Ident); ok {
		id.Name = cmp.Or(l.names[l.info.ObjectOf(id)], id.Name)
	}
	return m
}

// carry gives a copy the entry that its original has in a table, if any.
func carry[K comparable, V any](table map[K]V, copied, original ast.Node) {
	key, ok := original.(K)
	if value, found := table[key]; ok && found {
		table[copied.(K)] = value
	}
}

// reference returns the expression that stands for a use of a capture.
func (l *lifter) reference(use *ast.Ident, param *types.Var, parent ast.Node) ast.Expr {
	var x ast.Expr = l.ident(param.Name(), param, use.Pos(), l.info.Uses)
	t := l.info.Uses[use].Type()
	_, isStruct := t.Underlying().(*types.Struct)
	if _, selected := parent.(*ast.SelectorExpr); param.Type() == t || selected && isStruct {
		return x
	}
	x = &ast.StarExpr{Star: use.Pos(), X: x}
	l.info.Types[x] = types.TypeAndValue{Type: t}
	switch parent.(type) {
	case *ast.SelectorExpr, *ast.IndexExpr, *ast.SliceExpr, *ast.TypeAssertExpr, *ast.CallExpr:
		if parent.Pos() == use.Pos() {
			x = &ast.ParenExpr{Lparen: use.Pos(), X: x, Rparen: use.End() - 1}
			l.info.Types[x] = types.TypeAndValue{Type: t}
		}
	}
	return x
}
