package lower

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// iteration lowers the body of a loop once.
func (l *lowerer) iteration(body *ast.BlockStmt, label string) {
	end := l.openTarget(body.Pos(), token.CONTINUE, label)
	l.statements(body.List)
	end()
}

func (l *lowerer) forStmt(s *ast.ForStmt, label string) {
	l.statement(s.Init, "")
	var own []*types.Var
	if init, ok := s.Init.(*ast.AssignStmt); ok {
		for _, x := range init.Lhs {
			if v, ok := l.info.Defs[nameOf(x)].(*types.Var); ok && l.vars[v] != nil {
				own = append(own, v)
			}
		}
	}
	end := l.openTarget(s.Pos(), token.BREAK, label)
	cond := func() *ir.Node {
		if s.Cond == nil {
			return ir.BoolConst(true)
		}
		l.Pos = s.Pos()
		return l.node(l.expr(s.Cond))
	}
	post := func() {
		if l.isHarmless(s.Post, own) { // even after a jump, so that a counter stays one
			l.statement(s.Post, "")
		} else {
			l.branch(l.Not(l.jumped()), func() { l.statement(s.Post, "") }, func() {})
		}
	}
	count, known := l.tripCount(s, own)
	switch {
	case known && l.mayUnroll(s.Pos(), count, syntaxSize(s.Body)):
		expect := func(more bool) {
			if !l.gone && !cond().Is(more) {
				learn(l.knowledge, l.rolled, s.Pos())
			}
		}
		l.unroll(count, func(i int) {
			l.iteration(s.Body, label)
			for _, v := range own { // each iteration has its own
				l.define(v, new(l.load(l.variable(v))))
			}
			post()
			expect(i+1 < count)
		})
	case l.eventful[s.Pos()]:
		l.loop(s.Pos(), func() *ir.Node { return ir.BoolConst(true) }, func() {
			l.branch(cond(), func() { l.iteration(s.Body, label); post() }, func() { l.jump(&ast.BranchStmt{Tok: token.BREAK}) })
		})
	default:
		l.loop(s.Pos(), func() *ir.Node {
			start, before := len(l.Block.Nodes), l.state.clone()
			n := cond()
			if !l.isPassive(l.Block.Nodes[start:], before) {
				learn(l.knowledge, l.eventful, s.Pos())
			}
			return n
		}, func() { l.iteration(s.Body, label); post() })
	}
	if slices.ContainsFunc(own, func(v *types.Var) bool { return l.vars[v].inMemory }) && !l.learnt {
		l.Pos = s.Pos()
		l.fail("the address of the loop's variable is kept")
	}
	end()
}

// isPassive reports whether nodes, which were lowered from the given state, have
// nothing to reverse and change no variable.
func (l *lowerer) isPassive(nodes []*ir.Node, before state) bool {
	passive := true
	(&ir.Block{Nodes: nodes}).Walk(func(n *ir.Node) {
		passive = passive && (n.IsPure() || n.Op == ir.Load || n.Op == ir.If || n.Op == ir.Opaque || n.Op == ir.Panic)
	})
	for c, leaves := range before.values {
		passive = passive && slices.EqualFunc(leaves, l.values[c], sameLeaf)
	}
	return passive
}

// isHarmless reports whether a post statement only steps the loop's own variables
// by variables and constants.
func (l *lowerer) isHarmless(post ast.Stmt, own []*types.Var) bool {
	var set []ast.Expr
	switch s := post.(type) {
	case nil:
		return true
	case *ast.IncDecStmt:
		set = []ast.Expr{s.X}
	case *ast.AssignStmt:
		set = s.Lhs
	default:
		return false
	}
	for _, x := range set {
		if id, ok := x.(*ast.Ident); !ok || !slices.Contains(own, l.info.Uses[id].(*types.Var)) {
			return false
		}
	}
	for n := range ast.Preorder(post) {
		switch n := n.(type) {
		case *ast.Ident, *ast.BasicLit, *ast.IncDecStmt, *ast.ParenExpr:
		case *ast.AssignStmt:
			if n.Tok > token.MUL_ASSIGN && n.Tok <= token.AND_NOT_ASSIGN {
				return false
			}
		case *ast.BinaryExpr:
			if n.Op != token.ADD && n.Op != token.SUB && n.Op != token.MUL {
				return false
			}
		default:
			return false
		}
	}
	return true
}

// tripCount returns the number of iterations that a loop seems to have, if it
// counts by ones between constants.
func (l *lowerer) tripCount(s *ast.ForStmt, own []*types.Var) (count int, known bool) {
	cond, compares := s.Cond.(*ast.BinaryExpr)
	post, steps := s.Post.(*ast.IncDecStmt)
	if !compares || !steps || len(own) == 0 || !l.isHarmless(post, own) || l.rolled[s.Pos()] {
		return 0, false
	}
	id, isName := cond.X.(*ast.Ident)
	if !isName || l.info.Uses[id] != l.info.Uses[post.X.(*ast.Ident)] {
		return 0, false
	}
	// The bounds are lowered on trial.
	outer, before := l.Block, l.state
	l.Block, l.state = &ir.Block{Func: outer.Func}, before.clone()
	first, firstKnown := l.node(l.expr(cond.X)).Int()
	bound, boundKnown := l.node(l.expr(cond.Y)).Int()
	firstKnown = firstKnown && l.isPassive(l.Block.Nodes, before) && !slices.ContainsFunc(l.Block.Nodes, func(n *ir.Node) bool { return n.Op == ir.Opaque })
	l.Block, l.state = outer, before
	switch {
	case post.Tok == token.INC && cond.Op == token.LSS:
		count = bound - first
	case post.Tok == token.INC && cond.Op == token.LEQ:
		count = bound - first + 1
	case post.Tok == token.DEC && cond.Op == token.GTR:
		count = first - bound
	case post.Tok == token.DEC && cond.Op == token.GEQ:
		count = first - bound + 1
	default:
		return 0, false
	}
	return max(0, count), firstKnown && boundKnown
}

func (l *lowerer) rangeStmt(s *ast.RangeStmt, label string) {
	t := l.typeOf(s.X)
	wanted := func(x ast.Expr) bool { return x != nil && (nameOf(x) == nil || nameOf(x).Name != "_") }
	body := func(values ...value) {
		var sets []func(value)
		for _, x := range []ast.Expr{s.Key, s.Value} {
			if x != nil {
				l.hoist(x)
				_, set := l.destination(x)
				sets = append(sets, set)
			}
		}
		for i, set := range sets {
			set(values[i])
		}
		l.iteration(s.Body, label)
	}
	var n *ir.Node
	var element func(index *ir.Node) place
	end := l.openTarget(s.Pos(), token.BREAK, label)
	defer end()
	switch u := t.Underlying().(type) {
	case *types.Signature:
		l.rangeFunc(l.expr(s.X), body)
		return
	case *types.Map:
		l.rangeMap(s, u, body)
		return
	case *types.Slice:
		slice := l.expr(s.X)
		n, element = l.length(slice), func(i *ir.Node) place { return l.element(slice, i) }
	case *types.Array, *types.Pointer:
		var array place
		switch pointer, isPointer := u.(*types.Pointer); {
		case isPointer:
			array = l.through(l.expr(s.X).leaves[0], pointer.Elem())
		case wanted(s.Value) || !l.isPlace(s.X):
			array = l.temporary(s.X.Pos(), l.expr(s.X))
		default:
			array.typ = t
		}
		n = ir.IntConst(int(array.typ.Underlying().(*types.Array).Len()))
		element = func(i *ir.Node) place { return l.arrayElement(array, i) }
	default:
		if !ir.IsInteger(t) {
			l.fail("a range over a string or a channel is not compiled")
		}
		n = l.node(l.expr(s.X))
	}
	name := "i"
	if wanted(s.Key) && nameOf(s.Key) != nil {
		name = nameOf(s.Key).Name
	}
	l.count(s.Pos(), n, name, syntaxSize(s.Body), func(index *ir.Node) {
		l.Pos = s.Pos()
		var v value
		if wanted(s.Value) {
			added := l.Added
			l.Added = true // the index is in range
			v = l.load(element(index))
			l.Added = added
		}
		body(single(index.Type, index), v)
	})
}

// rangeMap lowers a range over a map, as one over the keys that it has at the start.
// Go lets a loop pass over the entries that it adds.
func (l *lowerer) rangeMap(s *ast.RangeStmt, t *types.Map, body func(values ...value)) {
	if !l.isPlain(t.Key()) || !l.Nameable(t.Key()) {
		l.fail("a range over a map with such keys is not compiled")
	}
	m := l.expr(s.X)
	keys := l.opaque(ir.Effect{Inspects: true}, []value{m}, func(names ir.Names, args []string) string {
		return names.Import("slices") + ".Collect(" + names.Import("maps") + ".Keys(" + args[0] + "))"
	}, types.NewSlice(t.Key()))
	l.count(s.Pos(), l.length(keys), "i", syntaxSize(s.Body), func(index *ir.Node) {
		l.Pos = s.Pos()
		key := l.load(l.element(keys, index))
		entry := l.split(l.mapIndex(m, key, true))
		// The entry has been deleted, or its key is a NaN.
		l.branch(l.Not(l.node(entry[1])), l.decline, func() {})
		body(key, entry[0])
	})
}

// rangeFunc lowers a range over an iterator, whose yield runs the loop's body.
func (l *lowerer) rangeFunc(iterator value, body func(values ...value)) {
	f := l.frame
	yield := &function{loop: func(args []value) *ir.Node {
		defer func(inner *frame) { l.frame = inner }(l.frame)
		l.frame = f
		for _, t := range f.targets {
			if l.values[t.flag] == nil {
				l.fail("a recursive iterator is not compiled")
			}
		}
		l.clearFlags()
		body(args...)
		return l.Not(l.jumped())
	}}
	sig := iterator.typ.Underlying().(*types.Signature)
	l.apply(iterator.leaves[0], sig, []value{single(sig.Params().At(0).Type(), yield)})
}

// nameOf returns x if it is an identifier, and else nil.
func nameOf(x ast.Expr) *ast.Ident {
	id, _ := ast.Unparen(x).(*ast.Ident)
	return id
}
