package sweep

import (
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/memory"
)

// The runtime's types, as far as nodes need them.
var (
	runtimePackage = types.NewPackage(ir.RuntimePath, "adjoint")
	refType        = runtimeType("Ref", types.Typ[types.Int64])
	linksType      = types.NewSlice(runtimeType("Link", types.NewStruct(nil, nil)))
	operandType    = runtimeType("Operand", types.NewStruct(nil, nil))
)

func runtimeType(name string, underlying types.Type) types.Type {
	return types.NewNamed(types.NewTypeName(token.NoPos, runtimePackage, name, nil), underlying, nil)
}

// A derivative is a program with all that its reverse sweep refers to.
type derivative struct {
	*program
	callers map[*ir.Func][]*ir.Node

	// The companions of references: the address of their first float's adjoint,
	// and the Links of the references that they lead to.
	refs, links  map[*ir.Node]*ir.Node
	companions   map[*ir.Node]Companion  // of the root's parameters
	like         map[*ir.Node]*ir.Node   // the user's Load beside a Load of a Link
	operands     map[*ir.Node][]*ir.Node // the adjoint.Operand of each result of a Library
	ahead, after map[*ir.Node]*ir.Block  // new nodes, until they are put in their places

	adjoints  map[*ir.Node]element // of what a Load or a Store deals with, and of a scalar input
	moves     map[*ir.Node]move    // of a Copy or a Clear
	rules     map[*ir.Node]rule
	snapshots map[*ir.Node]*ir.Node    // of a Load
	sunk      map[*ir.Block][]*ir.Node // the earlier nodes that are reversed with a side of an If, last first
	sunkTo    map[*ir.Node]*ir.Block
	partials  map[*ir.Node][]partial
	loops     map[*ir.Node]*counter
	works     map[*ir.Block]bool // it has a reverse
}

// An element is the adjoint at an index from an address.
type element struct{ ref, index *ir.Node }

// A move is a copy of so many floats. The source is the constant 0 if it is passive.
type move struct{ dst, src, count *ir.Node }

func differentiate(p *program, inputs []*ir.Node) (d *derivative, err error) {
	defer func() {
		if failure := recover(); failure != nil {
			refusal, ok := failure.(*ir.Error)
			if !ok {
				panic(failure)
			}
			err = refusal
		}
	}()
	d = &derivative{
		program: p, callers: p.Callers(), refs: map[*ir.Node]*ir.Node{}, links: map[*ir.Node]*ir.Node{},
		companions: map[*ir.Node]Companion{}, like: map[*ir.Node]*ir.Node{}, operands: map[*ir.Node][]*ir.Node{},
		ahead: map[*ir.Node]*ir.Block{}, after: map[*ir.Node]*ir.Block{}, rules: map[*ir.Node]rule{},
		adjoints: map[*ir.Node]element{}, moves: map[*ir.Node]move{}, partials: map[*ir.Node][]partial{},
		snapshots: map[*ir.Node]*ir.Node{}, sunk: map[*ir.Block][]*ir.Node{}, sunkTo: map[*ir.Node]*ir.Block{},
		loops: map[*ir.Node]*counter{}, works: map[*ir.Block]bool{},
	}
	for _, input := range inputs {
		if d.IsActive(input) {
			d.adjoints[input] = element{d.rootCompanion(input, refType), ir.IntConst(0)}
		}
	}
	p.Walk(d.visit)
	d.splice()
	d.findWork()
	d.sink()
	d.addSnapshots()
	p.Walk(d.count)
	d.splice()
	return d, nil
}

// visit adds what the reverse of n needs.
func (d *derivative) visit(n *ir.Node) {
	switch n.Op {
	case ir.Math:
		if d.IsActive(n) {
			d.addPartials(n)
		}
	case ir.Load, ir.Store:
		if d.IsActive(n) || n.Op == ir.Store && d.Reverses(n) {
			if !ir.IsFloat(n.Cell) {
				refuse(n, "a struct with unexported fields is stored over values that depend on the inputs")
			}
			d.adjoints[n] = element{d.ref(n.Args[0]), d.offset(n, floatsOf)}
		}
		if n.Op == ir.Store && d.HasLinks(n, n.Args[0]) {
			d.storeLink(n)
		}
	case ir.Copy, ir.Clear:
		d.visitMove(n)
	case ir.Library:
		if d.Reverses(n) {
			d.addOperands(n)
		}
	}
}

func refuse(n *ir.Node, reason string) { panic(&ir.Error{Pos: n.Pos, Reason: reason}) }

// builder returns a builder whose nodes will follow n.
func (d *derivative) builder(n *ir.Node) *ir.Builder {
	if n.Op == ir.Out {
		n = n.Owner
	}
	if d.after[n] == nil {
		d.after[n] = new(ir.Block)
	}
	return &ir.Builder{Block: d.after[n], Pos: n.Pos, Added: true}
}

// before returns a builder whose nodes will precede n.
func (d *derivative) before(n *ir.Node) *ir.Builder {
	if d.ahead[n] == nil {
		d.ahead[n] = new(ir.Block)
	}
	return &ir.Builder{Block: d.ahead[n], Pos: n.Pos, Added: true}
}

// splice puts the new nodes in their places.
func (d *derivative) splice() {
	var visit func(b *ir.Block)
	visit = func(b *ir.Block) {
		var nodes []*ir.Node
		take := func(from map[*ir.Node]*ir.Block, n *ir.Node) {
			if added := from[n]; added != nil {
				nodes = append(nodes, added.Nodes...)
			}
		}
		for _, param := range b.Params {
			take(d.after, param)
		}
		for _, n := range b.Nodes {
			take(d.ahead, n)
			nodes = append(nodes, n)
			take(d.after, n)
			for _, inner := range n.Blocks {
				visit(inner)
			}
		}
		b.Nodes = nodes
		for _, n := range nodes {
			n.Block = b
		}
	}
	for _, f := range d.Funcs {
		visit(f.Body)
	}
	clear(d.after)
	clear(d.ahead)
}

func floatsOf(step ir.Step) int { return step.Floats }
func linksOf(step ir.Step) int  { return step.Links }

// offset returns how many floats or references lie before the end of n's path.
func (d *derivative) offset(n *ir.Node, size func(ir.Step) int) *ir.Node {
	b, indices := d.builder(n), n.Indices()
	variable, fixed := ir.IntConst(0), 0
	for _, step := range n.Path {
		if step.Field != "" {
			fixed += size(step)
			continue
		}
		if i, known := indices[0].Int(); known {
			fixed += i * size(step)
		} else {
			variable = b.Binary(token.ADD, variable, b.Binary(token.MUL, indices[0], ir.IntConst(size(step))))
		}
		indices = indices[1:]
	}
	return b.Binary(token.ADD, variable, ir.IntConst(fixed))
}

// extent returns how many floats or references the reference n leads to.
func (d *derivative) extent(n *ir.Node, size func(ir.Step) int) *ir.Node {
	elem := ir.Elem(n.Type)
	if elem == nil || ir.IsMatrix(n.Type) {
		refuse(n, "an interface or a matrix from outside is mixed with ones that hold values that depend on the inputs")
	}
	each := ir.IntConst(size(ir.ElemStep(elem)))
	if _, isSlice := n.Type.Underlying().(*types.Slice); !isSlice {
		return each
	}
	b := d.builder(n)
	if n.Op == ir.Make && n.Code == nil {
		return b.Binary(token.MUL, n.Args[1], each)
	}
	return b.Binary(token.MUL, b.Cap(n), each)
}

// ref returns the address of the adjoints of what n refers to.
func (d *derivative) ref(n *ir.Node) *ir.Node {
	if !d.Targets(n).Any(func(o *memory.Object) bool { return o.Shadowed }) {
		return ir.Zero(refType)
	}
	if known := d.refs[n]; known != nil {
		return known
	}
	var ref *ir.Node
	switch {
	case n.Op == ir.Global:
		refuse(n, "the address of the global variable "+n.Object.Name()+" is mixed with those of values that depend on the inputs")
	case n.Op == ir.New || n.Op == ir.Make || d.IsForeign(n) && n.Op != ir.Param:
		size := d.extent(n, floatsOf)
		ref = d.builder(n).Op(ir.Alloc, refType, size)
	case n.Op == ir.Alias:
		return d.ref(n.Args[0])
	case n.Op == ir.Slice || n.Op == ir.Addr:
		ref = d.ref(n.Args[0])
		if offset := d.start(n, floatsOf); !offset.IsInt(0) {
			ref = d.builder(n).Op(ir.Offset, refType, ref, offset)
		}
	case n.Op == ir.Load:
		ref = d.linkAt(n, ir.Load, "At", refType)
	case n.Op == ir.Out && n.Owner.Op == ir.Library:
		ref = d.fromOperand(n, "At()", refType)
	default:
		return d.merged(n, d.refs, d.ref, refType)
	}
	d.refs[n] = named(ref, n, "At")
	return ref
}

// link returns the Links of what n refers to.
func (d *derivative) link(n *ir.Node) *ir.Node {
	if d.IsForeign(n) || !d.Targets(n).Any(func(o *memory.Object) bool { return o.Linked }) {
		return ir.Zero(linksType)
	}
	if known := d.links[n]; known != nil {
		return known
	}
	var links *ir.Node
	switch {
	case n.Op == ir.New || n.Op == ir.Make:
		size := d.extent(n, linksOf)
		links = d.builder(n).Op(ir.Make, linksType, size, size)
	case n.Op == ir.Alias:
		return d.link(n.Args[0])
	case n.Op == ir.Slice || n.Op == ir.Addr:
		links = d.link(n.Args[0])
		if offset := d.start(n, linksOf); !offset.IsInt(0) {
			links = tail(d.builder(n), links, offset)
		}
	case n.Op == ir.Load:
		links = d.linkAt(n, ir.Load, "Links", linksType)
	case n.Op == ir.Out && n.Owner.Op == ir.Library:
		links = d.fromOperand(n, "Links()", linksType)
	default:
		return d.merged(n, d.links, d.link, linksType)
	}
	d.links[n] = named(links, n, "Links")
	return links
}

func tail(b *ir.Builder, slice, from *ir.Node) *ir.Node {
	slice = b.Variable(slice)
	return b.Op(ir.Slice, slice.Type, slice, from, b.Len(slice))
}

func named(companion, n *ir.Node, suffix string) *ir.Node {
	if companion.Name == "" && n.Name != "" && companion.Op != ir.Const {
		companion.Name = n.Name + suffix
	}
	return companion
}

// start returns how many floats or references a Slice or an Addr skips.
func (d *derivative) start(n *ir.Node, size func(ir.Step) int) *ir.Node {
	if n.Op == ir.Addr {
		return d.offset(n, size)
	}
	return d.builder(n).Binary(token.MUL, n.Args[1], ir.IntConst(size(ir.ElemStep(ir.Elem(n.Type)))))
}

// merged returns the companion of a Param or an Out, which takes over those of its sources.
func (d *derivative) merged(n *ir.Node, known map[*ir.Node]*ir.Node, of func(*ir.Node) *ir.Node, t types.Type) *ir.Node {
	suffix := map[types.Type]string{refType: "At", linksType: "Links"}[t]
	// Each list gets its new element before any source is followed, since that may add more.
	type pending struct {
		list *[]*ir.Node
		at   int
	}
	var open []pending
	extend := func(list *[]*ir.Node) {
		open, *list = append(open, pending{list, len(*list)}), append(*list, nil)
	}
	switch {
	case n.Op == ir.Out && n.Owner.Op == ir.Loop:
		param := of(n.Sources()[0])
		return n.Owner.Outs[param.Index]
	case n.Op == ir.Out && n.Owner.Op == ir.If:
		known[n] = named(n.Owner.AddOut(t, ""), n, suffix)
		extend(&n.Owner.Blocks[0].Results)
		extend(&n.Owner.Blocks[1].Results)
	case n.Op == ir.Out:
		for _, call := range d.callers[n.Owner.Func] {
			known[call.Outs[n.Index]] = named(call.AddOut(t, ""), call.Outs[n.Index], suffix)
		}
		extend(&n.Owner.Func.Body.Results)
	case n.Block == d.Root():
		known[n] = d.rootCompanion(n, t)
	case n.Block.IsLoop():
		known[n] = named(n.Block.AddParam(t, ""), n, suffix)
		n.Block.Owner.AddOut(t, known[n].Name)
		extend(&n.Block.Owner.Args)
		extend(&n.Block.Results)
	default:
		known[n] = named(n.Block.AddParam(t, ""), n, suffix)
		for _, call := range d.callers[n.Block.Func] {
			extend(&call.Args)
		}
	}
	for _, p := range open {
		source := of((*p.list)[n.Index])
		(*p.list)[p.at] = source
	}
	return known[n]
}

func (d *derivative) rootCompanion(n *ir.Node, t types.Type) *ir.Node {
	param := named(d.Root().AddParam(t, ""), n, map[types.Type]string{refType: "At", linksType: "Links"}[t])
	d.companions[param] = Companion{n, t == linksType}
	return param
}

// linkAt adds an access of a field of the Link beside the place of n.
func (d *derivative) linkAt(n *ir.Node, op ir.Op, field string, t types.Type, stored ...*ir.Node) *ir.Node {
	links, index := d.link(n.Args[0]), d.offset(n, linksOf)
	b := d.builder(n)
	access := b.Add(&ir.Node{Op: op, Args: append([]*ir.Node{b.Variable(links), index}, stored...), Path: []ir.Step{{}, {Field: field}}, Cell: t})
	if op == ir.Load {
		access.Type, d.like[access] = t, n
	} else {
		access.Added = false
	}
	return access
}

func (d *derivative) storeLink(n *ir.Node) {
	v := n.Stored()
	if !ir.IsReference(v.Type) {
		refuse(n, "a struct with unexported fields is stored over references to values that depend on the inputs")
	}
	floats, links := 1, 1
	if elem := ir.Elem(v.Type); elem != nil {
		floats, links = ir.Size(elem)
	}
	if floats > 0 {
		d.linkAt(n, ir.Store, "At", refType, d.ref(v))
	}
	if links > 0 {
		d.linkAt(n, ir.Store, "Links", linksType, d.link(v))
	}
}

func (d *derivative) visitMove(n *ir.Node) {
	reverses, hasLinks := d.Reverses(n), d.HasLinks(n, n.Args[0])
	if !reverses && !hasLinks {
		return
	}
	b, dst := d.builder(n), n.Args[0]
	count := b.Len(dst)
	if n.Op == ir.Copy {
		count = b.Min(count, b.Len(n.Args[1]))
	}
	each := ir.ElemStep(ir.Elem(dst.Type))
	if reverses {
		m := move{d.ref(dst), ir.Zero(refType), b.Binary(token.MUL, count, ir.IntConst(each.Floats))}
		if d.CopiesActive(n) {
			m.src = d.ref(n.Args[1])
		}
		d.moves[n] = m
	}
	if hasLinks {
		links := b.Variable(d.link(dst))
		to := b.Op(ir.Slice, linksType, links, ir.IntConst(0), b.Binary(token.MUL, count, ir.IntConst(each.Links)))
		if n.Op == ir.Copy && d.HasLinks(n, n.Args[1]) {
			b.Op(ir.Copy, nil, to, d.link(n.Args[1])).Added = false
		} else {
			b.Op(ir.Clear, nil, to).Added = false
		}
	}
}

// addOperands turns a Library node into a call of its rule.
func (d *derivative) addOperands(n *ir.Node) {
	var args []*ir.Node
	for i, arg := range n.Args {
		args = append(args, arg)
		if !memory.IsOperand(arg.Type) {
			continue
		}
		function, companion := "Matrix", (*ir.Node)(nil)
		if _, isSlice := arg.Type.Underlying().(*types.Slice); isSlice || ir.IsMatrix(arg.Type) {
			function, companion = "Elements", d.ref(arg)
		} else {
			companion = d.link(arg)
		}
		stable := ir.BoolConst(!slices.Contains(n.Rule.Writes, i) && d.IsStable(n, arg))
		args = append(args, d.before(n).Add(&ir.Node{Op: ir.Expr, Type: operandType, Args: []*ir.Node{companion, stable}, Code: func(names ir.Names, args []string) string {
			return names.Import(ir.RuntimePath) + "." + function + "(" + list(args) + ")"
		}}))
	}
	d.rules[n] = rule{scalars: slices.DeleteFunc(slices.Clone(n.Args), func(arg *ir.Node) bool { return arg.Type != ir.Float64 }), results: len(n.Outs)}
	for _, out := range n.Outs {
		var operand *ir.Node
		if memory.IsOperand(out.Type) {
			operand = n.AddOut(operandType, "")
		}
		d.operands[n] = append(d.operands[n], operand)
	}
	n.Args = args
}

// A rule describes a Library node that calls its rule.
type rule struct {
	scalars []*ir.Node // the arguments whose adjoints the reverse returns
	results int        // the Outs that the original function has
}

// fromOperand returns a part of the adjoint.Operand that goes with a result of a rule.
func (d *derivative) fromOperand(out *ir.Node, method string, t types.Type) *ir.Node {
	if d.operands[out.Owner] == nil {
		return ir.Zero(t)
	}
	return d.builder(out).Add(&ir.Node{Op: ir.Expr, Type: t, Args: []*ir.Node{d.operands[out.Owner][out.Index]},
		Code: func(_ ir.Names, args []string) string { return args[0] + "." + method }})
}

// hasReverse reports whether the reverse sweep does anything for n itself.
func (d *derivative) hasReverse(n *ir.Node) bool {
	_, hasAdjoint := d.adjoints[n]
	_, moves := d.moves[n]
	_, hasRule := d.rules[n]
	return hasAdjoint || moves || hasRule || d.IsActive(n) || n.Op == ir.Alloc && !d.isOnce(n.Block) ||
		slices.ContainsFunc(n.Outs, d.IsActive) || n.Op == ir.Call && d.works[n.Func.Body] ||
		slices.ContainsFunc(n.Blocks, func(b *ir.Block) bool { return d.works[b] || slices.ContainsFunc(b.Params, d.IsActive) })
}

func (d *derivative) findWork() {
	for known := -1; known < len(d.works); {
		known = len(d.works)
		d.Walk(func(n *ir.Node) {
			if !d.hasReverse(n) {
				return
			}
			d.works[n.Block] = true
			if n.Op == ir.Call {
				d.works[n.Func.Body] = true
			}
		})
	}
}

// isOnce reports whether a block runs at most once in a call of the root.
func (p *program) isOnce(b *ir.Block) bool { return b.Func == p.Funcs[0] && b.Depth() == 0 }
