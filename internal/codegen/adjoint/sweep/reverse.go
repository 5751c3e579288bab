package sweep

import (
	"cmp"
	"fmt"
	"go/token"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// A reverse writes the reverse sweep. With no plan, it only notes which values that needs.
type reverse struct {
	*derivative
	plan    *plan
	funcs   map[*ir.Func]string
	careful bool // a zero factor wins over Inf and NaN

	needs      map[*ir.Node]bool
	order      []*ir.Node // of needs
	kept       []*ir.Node // the values of the root that it takes as arguments
	multiplies bool       // by something that is not a constant

	// These are for the current function.
	*namer
	scopes   []*scope
	variable map[*ir.Node]string
	starts   map[*ir.Node]string // the index at which each Snapshot starts
	shadows  map[*ir.Node]string // the slices of adjoints, by their addresses
}

// A scope is a block that is being reversed. What a statement needs of an outer
// block is added to that block's lines, which come before it.
type scope struct {
	block   *ir.Block
	lines   lines
	terms   map[*ir.Node]sum // that the adjoint of each value has got so far
	touched []*ir.Node       // the keys of terms, in order
}

// A term is a part of an adjoint. It refers only to variables that no longer change.
type term struct {
	expr
	negative bool
}

type sum []term

func (s sum) expr() expr {
	if len(s) == 0 {
		return primary("0")
	}
	s = slices.Clone(s)
	if i := slices.IndexFunc(s, func(t term) bool { return !t.negative }); i > 0 {
		s[0], s[i] = s[i], s[0]
	}
	e := s[0].expr
	if s[0].negative {
		e = unary("-", e)
	}
	for _, t := range s[1:] {
		e = binary(e, map[bool]token.Token{false: token.ADD, true: token.SUB}[t.negative], t.expr)
	}
	return e
}

// addTo returns the statement that adds s to a place.
func (s sum) addTo(place string) string {
	if len(s) == 1 && s[0].negative {
		return place + " -= " + s[0].code
	}
	return place + " += " + s.expr().code
}

func (r *reverse) scope() *scope { return r.scopes[len(r.scopes)-1] }
func (r *reverse) out() *lines   { return &r.scope().lines }

// home returns the scope in which n is known. For a constant that is the outermost.
func (r *reverse) home(n *ir.Node) *scope {
	return r.scopes[max(0, slices.IndexFunc(r.scopes, func(s *scope) bool { return s.block == n.Home() }))]
}

// give adds terms to the adjoint of n.
func (r *reverse) give(n *ir.Node, terms ...term) {
	s := r.scope()
	if !r.IsActive(n) || len(terms) == 0 {
		return
	}
	if s.terms[n] == nil {
		s.touched = append(s.touched, n)
	}
	s.terms[n] = append(s.terms[n], terms...)
}

// take returns the terms of an adjoint that is complete.
func (r *reverse) take(n *ir.Node) sum {
	s := r.scope()
	terms := s.terms[n]
	delete(s.terms, n)
	return terms
}

// adjoint returns the complete adjoint of n as one variable, or as nothing if it is zero.
func (r *reverse) adjoint(n *ir.Node) sum {
	terms := r.take(n)
	if len(terms) == 0 || len(terms) == 1 && token.IsIdentifier(terms[0].code) {
		return terms
	}
	negative := len(terms) == 1 && terms[0].negative
	terms[0].negative = terms[0].negative && !negative
	return sum{{primary(r.bind(barName(n), terms.expr().code)), negative}}
}

func barName(n *ir.Node) string {
	if n.Name == "" {
		return "bar"
	}
	return n.Name + "Bar"
}

// bind declares a variable in the current scope.
func (r *reverse) bind(hint, code string) string {
	name := r.fresh(hint)
	r.out().add("%s := %s", name, code)
	return name
}

// value returns a value of the forward sweep.
func (r *reverse) value(n *ir.Node) expr {
	switch {
	case n.Home() == nil:
		return r.constant(n)
	case r.variable[n] != "":
		return primary(r.variable[n])
	case r.plan == nil:
		if !r.needs[n] {
			r.needs[n], r.order = true, append(r.order, n)
		}
		return primary("needed")
	case r.isOnce(n.Home()):
		r.kept = append(r.kept, n)
		fallthrough
	case r.plan.saved[n], n.Op == ir.Param: // its declaration follows from its having a name
		r.variable[n] = r.fresh(n.Name)
		return primary(r.variable[n])
	}
	e := r.recompute(n)
	if r.home(n) == r.scope() && isCheap(n) {
		return e
	}
	r.variable[n] = r.fresh(n.Name)
	r.home(n).lines.add("%s := %s", r.variable[n], e.code)
	return primary(r.variable[n])
}

func (r *reverse) recompute(n *ir.Node) expr {
	if saved := r.snapshots[n]; saved != nil {
		return primary(r.variable[saved] + "[" + binary(r.value(n.Args[1]), token.SUB, primary(r.starts[saved])).code + "]")
	}
	var args []expr
	for _, arg := range inputsOf(n) {
		args = append(args, r.value(arg))
	}
	return r.expression(n, args)
}

// isCheap reports whether n reads better, and costs no more, where it is used.
func isCheap(n *ir.Node) bool {
	return n.Op == ir.WithValue || isNeighbour(n) || n.Name == "" && (n.Op == ir.Len || ir.IsBool(n.Type) && n.Op != ir.Variable && n.Op != ir.Load ||
		n.Op == ir.Binary && n.Type == ir.Int && n.Token != token.QUO && n.Token != token.REM)
}

// float returns a float of the forward sweep as a float64.
func (r *reverse) float(n *ir.Node) expr {
	if n.Type != ir.Float64 && n.Op != ir.Const {
		return call("float64", r.value(n))
	}
	return r.value(n)
}

// shadow returns the slice of the adjoints from an address on.
func (r *reverse) shadow(ref *ir.Node) string {
	if r.shadows[ref] != "" {
		return r.shadows[ref]
	}
	var code string
	if ref.Op == ir.Offset && r.plan != nil && r.plan.recomputed[ref] {
		code = r.shadow(ref.Args[0]) + ".From(" + r.valueIn(r.home(ref), ref.Args[1]).code + ")"
	} else {
		code = call(r.sweep+".Bars", r.valueIn(r.home(ref), ref)).code
	}
	hint := "adjoints"
	if len(ref.Name) > len("At") {
		hint = ref.Name[:len(ref.Name)-len("At")] + "Bar"
	}
	r.shadows[ref] = r.fresh(hint)
	r.home(ref).lines.add("%s := %s", r.shadows[ref], code)
	return r.shadows[ref]
}

// valueIn is value for a statement of an outer scope.
func (r *reverse) valueIn(s *scope, n *ir.Node) expr {
	defer func(scopes []*scope) { r.scopes = scopes }(r.scopes)
	r.scopes = r.scopes[:slices.Index(r.scopes, s)+1]
	return r.value(n)
}

// element returns the place of the adjoint that a Load or a Store deals with.
func (r *reverse) element(n *ir.Node) string {
	e := r.adjoints[n]
	return "*" + r.shadow(e.ref) + ".At(" + r.value(e.index).code + ")"
}

// times returns a·factor.
func (r *reverse) times(a sum, factor *ir.Node) sum {
	c, isConstant := factor.Float()
	switch {
	case len(a) == 0 || isConstant && c == 0:
		return nil
	case isConstant && (c == 1 || c == -1):
		return sum{{a[0].expr, a[0].negative != (c < 0)}}
	case isConstant:
		return sum{{binary(r.value(factor), token.MUL, a[0].expr), a[0].negative}}
	}
	return r.product(a, r.float(factor))
}

func (r *reverse) product(a sum, factor expr) sum {
	r.multiplies = true
	if r.careful {
		return sum{{call(r.Helper("Times"), a[0].expr, factor), a[0].negative}}
	}
	return sum{{binary(a[0].expr, token.MUL, factor), a[0].negative}}
}

// over returns a/divisor.
func (r *reverse) over(a sum, divisor *ir.Node) sum {
	if len(a) == 0 {
		return nil
	}
	r.multiplies = r.multiplies || divisor.Op != ir.Const
	if r.careful && divisor.Op != ir.Const {
		return r.product(a, binary(primary("1"), token.QUO, r.float(divisor)))
	}
	return sum{{binary(a[0].expr, token.QUO, r.float(divisor)), a[0].negative}}
}

func negated(s sum) (minus sum) {
	for _, t := range s {
		minus = append(minus, term{t.expr, !t.negative})
	}
	return minus
}

// node writes the reverse of a node.
func (r *reverse) node(n *ir.Node) {
	switch n.Op {
	case ir.Convert, ir.WithValue:
		r.give(n.Args[0], r.take(n)...)
	case ir.Unary:
		r.give(n.Args[0], negated(r.take(n))...)
	case ir.Binary:
		r.arithmetic(n)
	case ir.Math:
		if len(r.partials[n]) == 0 {
			break
		}
		a := r.adjoint(n)
		for _, p := range r.partials[n] {
			if p.divisor == nil {
				r.give(p.arg, r.times(a, p.factor)...)
			} else {
				r.give(p.arg, r.over(r.times(a, p.factor), p.divisor)...)
			}
		}
	case ir.Load:
		if terms := r.take(n); len(terms) > 0 {
			r.out().add("%s", terms.addTo(r.element(n)))
		}
	case ir.Store:
		r.store(n)
	case ir.Copy, ir.Clear:
		m := r.moves[n]
		r.out().add("%s", call(r.sweep+".CopyReverse", r.value(m.dst), r.value(m.src), r.value(m.count)).code)
	case ir.Alloc:
		r.out().add("%s", call(r.sweep+".Free", r.value(n)).code)
	case ir.If:
		r.branch(n)
	case ir.Loop:
		r.loop(n)
	case ir.Call:
		r.call(n)
	case ir.Library:
		r.library(n)
	}
}

func (r *reverse) arithmetic(n *ir.Node) {
	x, y := n.Args[0], n.Args[1]
	var a sum
	if (n.Token == token.ADD || n.Token == token.SUB) && r.IsActive(x) != r.IsActive(y) {
		a = r.take(n)
	} else {
		a = r.adjoint(n)
	}
	switch {
	case len(a) == 0:
	case n.Token == token.ADD:
		r.give(y, a...)
		r.give(x, a...)
	case n.Token == token.SUB:
		r.give(y, negated(a)...)
		r.give(x, a...)
	case n.Token == token.MUL && x == y:
		r.give(x, r.times(r.times(a, ir.FloatConst(2)), x)...)
	case n.Token == token.MUL:
		if r.IsActive(y) {
			r.give(y, r.times(a, x)...)
		}
		if r.IsActive(x) {
			r.give(x, r.times(a, y)...)
		}
	default:
		if r.IsActive(y) { // in this order, the product stays in range
			product := r.times(a, n)[0]
			r.give(y, term{call(r.sweep+".Over", product.expr, r.float(y)), !product.negative})
		}
		if r.IsActive(x) {
			r.give(x, r.over(a, y)...)
		}
	}
}

func (r *reverse) store(n *ir.Node) {
	v := n.Stored()
	change, negative := r.increment(n)
	switch {
	case change != nil && !r.IsActive(change):
	case change != nil:
		r.give(change, term{primary(r.bind(barName(change), r.element(n))), negative})
	case r.IsActive(v):
		r.give(v, term{expr: primary(r.bind(barName(v), r.element(n)))})
		fallthrough
	default:
		r.out().add("%s = 0", r.element(n))
	}
}

// increment returns what a Store adds to the value that its place had, or
// subtracts from it. The adjoint of such a place stays as it is.
func (r *reverse) increment(store *ir.Node) (change *ir.Node, negative bool) {
	v, nodes := store.Stored(), store.Block.Nodes
	if v.Op != ir.Binary || v.Token != token.ADD && v.Token != token.SUB {
		return nil, false
	}
	for i, old := range v.Args {
		samePlace := old.Op == ir.Load && old.Block == store.Block && slices.Equal(old.Path, store.Path) &&
			slices.EqualFunc(old.Args, store.Args[:len(store.Args)-1], ir.Same)
		if !samePlace || i == 1 && v.Token == token.SUB {
			continue
		}
		between := nodes[slices.Index(nodes, old):slices.Index(nodes, store)]
		if !slices.ContainsFunc(between, func(n *ir.Node) bool { return n.Type == nil && r.Clobbers(n)(old) }) {
			return v.Args[1-i], v.Token == token.SUB
		}
	}
	return nil, false
}

// block returns the reverse of b, and the terms that it has for values that it does
// not compute. seeds has the adjoints of its results.
func (r *reverse) block(b *ir.Block, seeds []sum) *scope {
	s := &scope{block: b, terms: map[*ir.Node]sum{}}
	r.scopes = append(r.scopes, s)
	for i, seed := range seeds {
		r.give(b.Results[i], seed...)
	}
	for _, n := range slices.Backward(b.Nodes) {
		if r.hasReverse(n) && r.sunkTo[n] == nil {
			r.node(n)
		}
		if n.Op == ir.Snapshot && r.plan != nil && r.plan.saved[n] {
			r.popSnapshot(n)
		}
	}
	for _, n := range r.sunk[b] {
		r.node(n)
	}
	for _, n := range b.Nodes {
		if r.starts[n] != "" {
			s.lines.add("%s.Release(%s)", r.sweep, r.variable[n])
		}
	}
	if b == r.Root() {
		for _, param := range b.Params {
			if terms := r.take(param); len(terms) > 0 {
				s.lines.add("%s", terms.addTo(r.element(param)))
			}
		}
	}
	r.scopes = r.scopes[:len(r.scopes)-1]
	s.touched = slices.DeleteFunc(s.touched, func(n *ir.Node) bool { return s.terms[n] == nil })
	s.lines = append(r.pops(b), s.lines...)
	return s
}

func (r *reverse) popSnapshot(n *ir.Node) {
	r.variable[n], r.starts[n] = r.fresh(cmp.Or(n.Name, "saved")), r.fresh("start")
	r.out().add("%s.Top = %s\n%s, %s := %[1]s.PopRange()\n%[2]s = %[1]s.Top", r.sweep, r.top, r.variable[n], r.starts[n])
}

// pops returns the statements that take the frames of b off the stack.
func (r *reverse) pops(b *ir.Block) (out lines) {
	if r.plan == nil {
		return nil
	}
	for _, f := range slices.Backward(r.plan.frames[b]) {
		if f.checked {
			out.add("if %s.Empty(%s) {\n%[2]s = %[1]s.Refill(%[2]s)\n}", r.sweep, r.top)
		}
		if f.size > 0 {
			out.add("%s = %[1]s.Back(%d)", r.top, f.size)
		}
		for i, at := range f.offsets() {
			v := f.values[i]
			kind, t := kindOf(v)
			code := call(r.top+"."+kind, primary(strconv.Itoa(at)))
			if v.Type != t {
				code = call(r.Type(v.Type), code)
			}
			if r.variable[v] != "" {
				out.add("%s := %s", r.variable[v], code.code)
			}
		}
	}
	return out
}

// seeds returns the adjoints of the results of n.
func (r *reverse) seeds(n *ir.Node) (seeds []sum) {
	for _, out := range n.Outs {
		seeds = append(seeds, r.adjoint(out))
	}
	return seeds
}

func (r *reverse) branch(n *ir.Node) {
	seeds := r.seeds(n)
	sides := [2]*scope{r.block(n.Blocks[0], seeds), r.block(n.Blocks[1], seeds)}
	done := map[*ir.Node]bool{}
	for _, v := range slices.Concat(sides[0].touched, sides[1].touched) {
		if done[v] {
			continue
		}
		done[v] = true
		// What both sides give needs no branch.
		then, otherwise := slices.Clone(sides[0].terms[v]), slices.Clone(sides[1].terms[v])
		then = slices.DeleteFunc(then, func(t term) bool {
			i := slices.Index(otherwise, t)
			if i >= 0 {
				otherwise = slices.Delete(otherwise, i, i+1)
				r.give(v, t)
			}
			return i >= 0
		})
		if len(then)+len(otherwise) == 0 {
			continue
		}
		name := r.fresh(barName(v))
		r.out().add("var %s float64", name)
		for i, terms := range []sum{then, otherwise} {
			if len(terms) > 0 {
				sides[i].lines.add("%s = %s", name, terms.expr().code)
			}
		}
		r.give(v, term{expr: primary(name)})
	}
	if len(sides[0].lines)+len(sides[1].lines) > 0 || r.plan == nil {
		r.out().ifElse(r.value(n.Args[0]), sides[0].lines, sides[1].lines)
	}
}

func (r *reverse) loop(n *ir.Node) {
	body, c := n.Blocks[0], r.loops[n]
	var carried []*ir.Node
	var names []string
	var next []expr
	seeds := make([]sum, len(body.Params))
	for i, param := range body.Params {
		if r.IsActive(param) {
			start := "0.0"
			if terms := r.take(n.Outs[i]); len(terms) > 0 {
				start = terms.expr().code
			}
			name := r.bind(barName(param), start)
			carried, names, seeds[i] = append(carried, param), append(names, name), sum{{expr: primary(name)}}
		}
	}
	index := r.fresh(c.param.Name)
	r.variable[c.param] = index

	s := r.block(body, seeds)
	for _, v := range s.touched {
		if v.Home() != body {
			total := r.bind(barName(v), "0.0")
			s.lines.add("%s", s.terms[v].addTo(total))
			r.give(v, term{expr: primary(total)})
		}
	}
	for _, param := range carried {
		next = append(next, s.terms[param].expr())
		r.give(n.Args[param.Index], seeds[param.Index]...)
	}
	for _, name := range names {
		if !s.lines.mentions(name) {
			r.out().add("_ = %s", name)
		}
	}
	s.lines.assign(names, next)
	for _, param := range body.Params {
		if i, ok := inductionOf(param); ok && param != c.param && r.plan != nil && r.plan.recomputed[param] && r.variable[param] != "" {
			r.out().add("%s := %s", r.variable[param], r.value(n.Outs[param.Index]).code)
			undo := map[token.Token]string{token.ADD: "-=", token.SUB: "+="}[i.op]
			s.lines = slices.Insert(s.lines, 0, fmt.Sprint(r.variable[param], " ", undo, " ", r.value(i.step).code))
		}
	}
	if !isBrief(n) && (r.plan == nil || !slices.ContainsFunc(r.plan.frames[body], func(f frame) bool { return f.size > 0 })) {
		s.lines.add("if %s.Due() {\n%[1]s.Poll()\n}", r.sweep)
	}
	step := stride(c.param)
	last := r.value(c.last)
	if known, ok := c.last.Int(); ok {
		last = primary(strconv.Itoa(known + c.offset))
	} else if c.offset != 0 {
		last = binary(last, map[bool]token.Token{true: token.ADD, false: token.SUB}[c.offset > 0], primary(strconv.Itoa(max(c.offset, -c.offset))))
	}
	test := binary(primary(index), map[bool]token.Token{true: token.GEQ, false: token.LEQ}[step > 0], r.value(n.Args[c.param.Index]))
	r.out().add("for %s := %s; %s; %s {\n%s}", index, last.code, test.code, stepCode(index, -step), s.lines)
}

// receive writes a call whose results are the adjoints of some nodes.
func (r *reverse) receive(first []string, nodes []*ir.Node, code expr) {
	names := slices.Clone(first)
	for _, n := range nodes {
		if !r.IsActive(n) {
			names = append(names, "_")
			continue
		}
		name := r.fresh(barName(n))
		names = append(names, name)
		r.out().add("var %s float64", name)
		r.give(n, term{expr: primary(name)})
	}
	if len(names) == 0 {
		r.out().add("%s", code.code)
	} else {
		r.out().add("%s = %s", list(names), code.code)
	}
}

// passed returns the parameters of a function that its reverse gets from its callers.
func (r *reverse) passed(f *ir.Func) []*ir.Node {
	return slices.DeleteFunc(slices.Clone(f.Body.Params), func(param *ir.Node) bool { return r.plan == nil || !r.plan.recomputed[param] })
}

func (r *reverse) call(n *ir.Node) {
	args := []expr{primary(r.sweep), primary(r.top)}
	for _, param := range r.passed(n.Func) {
		args = append(args, r.value(n.Args[param.Index]))
	}
	for i, out := range n.Outs {
		if r.IsActive(n.Func.Body.Results[i]) {
			args = append(args, r.take(out).expr())
		}
	}
	var inputs []*ir.Node
	for i, param := range n.Func.Body.Params {
		if r.IsActive(param) {
			inputs = append(inputs, n.Args[i])
		}
	}
	r.receive([]string{r.top}, inputs, call(r.funcs[n.Func], args...))
}

func (r *reverse) library(n *ir.Node) {
	rule, args := r.rules[n], []expr{primary(r.sweep)}
	for _, out := range n.Outs[:rule.results] {
		if out.Type == ir.Float64 {
			args = append(args, r.take(out).expr())
		}
	}
	r.out().add("%s.Top = %s", r.sweep, r.top)
	r.receive(nil, rule.scalars, call(r.Object(n.Rule.Reverse), args...))
	r.out().add("%s = %s.Top", r.top, r.sweep)
}

func (r *reverse) write() (code string) {
	for i, f := range r.Funcs {
		if i == 0 || r.works[f.Body] {
			code += r.function(f)
		}
	}
	return code
}

func (r *reverse) function(f *ir.Func) string {
	r.namer, r.variable, r.shadows, r.starts = newNamer(r.file), map[*ir.Node]string{}, map[*ir.Node]string{}, map[*ir.Node]string{}
	params := []string{r.sweep + " *" + r.runtime("Sweep"), r.top + " " + r.runtime("Cursor")}
	for _, param := range r.passed(f) {
		params = append(params, r.value(param).code+" "+r.Type(param.Type))
	}
	isRoot := f == r.Funcs[0]
	var start lines
	seeds := make([]sum, len(f.Body.Results))
	for i, result := range f.Body.Results {
		if !r.IsActive(result) {
			continue
		}
		name := r.fresh("resultBar")
		seeds[i] = sum{{expr: primary(name)}}
		if isRoot {
			start.add("%s := 1.0", name)
		} else {
			params = append(params, name+" float64")
		}
	}
	s := r.block(f.Body, seeds)

	var results, values []string
	if isRoot {
		if strings.Contains(s.lines.String(), r.top+" = ") {
			s.lines.add("%s.Top = %s", r.sweep, r.top)
		}
		for _, n := range r.kept {
			params = append(params, r.variable[n]+" "+r.Type(n.Type))
		}
		if len(r.rules) > 0 { // or else a linter finds its last value unused
			s.lines.add("_ = %s", r.top)
		}
	} else {
		results, values = []string{r.runtime("Cursor")}, []string{r.top}
		for _, param := range f.Body.Params {
			if r.IsActive(param) {
				results, values = append(results, "float64"), append(values, s.terms[param].expr().code)
			}
		}
		s.lines.add("return %s", list(values))
	}
	comment := ""
	if r.careful {
		comment = ", in which a zero factor wins over Inf and NaN"
	}
	return fmt.Sprintf("// %s is the reverse sweep of %s%s.\nfunc %[1]s(%[4]s) (%s) {\n%s%s}\n\n", r.funcs[f], r.describe(f), comment, list(params), list(results), start, useAll(s.lines.String()))
}
