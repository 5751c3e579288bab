package straight

import (
	"fmt"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// The limits of a kernel.
const (
	maxOperations = 5000      // in its unrolled form
	maxEntries    = 1 << 16   // in its Jacobian, zeros included
	maxGenerated  = 50_000    // operations in its Jacobian code
	maxSteps      = 2_000_000 // instructions executed while tracing
	maxNesting    = 64        // of branches
	maxCalls      = 1000      // in progress at once
)

// A tracer executes SSA code on expressions.
type tracer struct {
	builder
	program *source.Program
	kernel  *source.Func

	steps, calls int
	log          []write
	flows        map[*ssa.Function]*flow
	globals      map[*ssa.Global]*root
	roots        []*root
	unordered    map[*ssa.Call][]*ssa.UnOp   // see unorderedLoads
	registered   map[*types.Func]*types.Func // inlining these would differentiate their bodies

	names  map[*node]*types.Var // the variable or field that a place ends in
	cells  map[*node]*cell      // the cell of each place that is read
	arrays map[*node]*cell      // what each len(s) or p == nil is about
	stored []*cell              // the caller's cells that are written
}

// A refusal is the panic that carries an error out of tracing.
type refusal struct{ error }

// refuse abandons the kernel, blaming the instruction being traced.
func (tr *tracer) refuse(format string, args ...any) { tr.refuseAt(tr.pos, format, args...) }

func (tr *tracer) refuseAt(pos token.Pos, format string, args ...any) {
	panic(refusal{tr.program.Errorf(pos, "%s has no straight-line form: %s\n\tplain \"tapefold gen\", without --jacobian, has no such limit",
		tr.kernel.Obj.Name(), fmt.Sprintf(format, args...))})
}

// catch, when deferred, turns a refusal into an error.
func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case refusal:
		*err = r.error
	default:
		panic(r)
	}
}

func (tr *tracer) spend() {
	tr.steps++
	if tr.steps > maxSteps || len(tr.all) > maxSteps/8 {
		tr.refuse("it is too large to unroll; the limit is %d operations", maxOperations)
	}
}

// A frame is a call in progress.
type frame struct {
	*flow
	registers map[ssa.Value]*cell
	result    cell
}

func (tr *tracer) define(f *frame, r ssa.Value, v value) {
	if f.registers[r] == nil {
		f.registers[r] = new(cell)
	}
	tr.set(f.registers[r], v)
}

// peek returns the value of an operand, which may be a conflict.
func (tr *tracer) peek(f *frame, r ssa.Value) value {
	switch r := r.(type) {
	case *ssa.Const:
		if r.Value != nil {
			return tr.constant(r.Value, r.Type())
		}
		return tr.load(&cell{typ: r.Type()})
	case *ssa.Function:
		return &closure{fn: r}
	case *ssa.Global:
		if tr.globals[r] == nil {
			tr.globals[r] = tr.newRoot(r.Object().(*types.Var), global)
		}
		return pointer{tr.globals[r].cell}
	}
	return f.registers[r].value
}

// operand returns the value of r, which the instruction needs to be a T.
func operand[T value](tr *tracer, f *frame, r ssa.Value) T {
	v, ok := tr.peek(f, r).(T)
	if _, conflicts := tr.peek(f, r).(conflict); conflicts {
		tr.refuse("which %v this is depends on a branch", r.Type())
	} else if !ok {
		tr.refuse("this use of a %v is not supported", r.Type())
	}
	return v
}

func (tr *tracer) newRoot(v *types.Var, index int) *root {
	r := &root{Var: v, index: index}
	place := tr.make(node{op: opRoot, text: fmt.Sprint(len(tr.roots))})
	r.cell = &cell{typ: v.Type(), root: r, place: place}
	tr.names[place] = v
	tr.roots = append(tr.roots, r)
	return r
}

// inline executes a call and returns its results.
func (tr *tracer) inline(fn *ssa.Function, bindings, args aggregate) aggregate {
	tr.calls++
	if tr.calls > maxCalls {
		tr.refuse("this recursion cannot be unrolled")
	}
	f := &frame{flow: tr.flowOf(fn), registers: map[ssa.Value]*cell{}}
	for i, v := range fn.FreeVars {
		tr.define(f, v, bindings[i])
	}
	for i, v := range fn.Params {
		tr.define(f, v, args[i])
	}
	pos := tr.pos
	tr.run(f, fn.Blocks[0], nil)
	tr.pos = pos
	tr.calls--
	return f.result.value.(aggregate)
}

// run executes from the start of block b until it enters block stop or returns.
func (tr *tracer) run(f *frame, b, stop *ssa.BasicBlock) {
	for {
		if !f.returns[b.Index] {
			tr.refuse("it panics or never returns")
		}
		for _, instr := range b.Instrs {
			tr.spend()
			if isPlaced(instr) {
				tr.pos = instr.Pos()
			}
			switch instr := instr.(type) {
			case *ssa.Jump:
				b = tr.enter(f, b, 0)
			case *ssa.If:
				b = tr.fork(f, b, operand[*node](tr, f, instr.Cond))
			case *ssa.Return:
				tr.set(&f.result, tr.operands(f, instr.Results))
				return
			default:
				tr.execute(f, instr)
			}
		}
		if b == stop {
			return
		}
	}
}

// isPlaced reports whether instr has the position of a statement or expression.
// That of a φ-node is its variable's declaration.
func isPlaced(instr ssa.Instruction) bool {
	_, isPhi := instr.(*ssa.Phi)
	return !isPhi && instr.Pos().IsValid()
}

func (tr *tracer) operands(f *frame, registers []ssa.Value) aggregate {
	values := make(aggregate, len(registers))
	for i, r := range registers {
		values[i] = tr.peek(f, r)
	}
	return values
}

// enter moves from block b to one of its successors, and returns that.
func (tr *tracer) enter(f *frame, b *ssa.BasicBlock, successor int) *ssa.BasicBlock {
	next := b.Succs[successor]
	edge := slices.Index(next.Preds, b)
	var incoming []ssa.Value
	for _, instr := range next.Instrs {
		if phi, ok := instr.(*ssa.Phi); ok {
			incoming = append(incoming, phi.Edges[edge])
		}
	}
	for i, v := range tr.operands(f, incoming) {
		tr.define(f, next.Instrs[i].(*ssa.Phi), v)
	}
	return next
}

// fork executes the if at the end of b, and returns the block that follows.
// Unless the condition is known it executes both arms, up to where they join.
func (tr *tracer) fork(f *frame, b *ssa.BasicBlock, cond *node) *ssa.BasicBlock {
	if arm, ok := tr.decided(cond); ok {
		return tr.enter(f, b, arm)
	}
	for arm, next := range b.Succs {
		if !f.returns[next.Index] {
			tr.guard(cond, arm == 0, panicMessage(next))
			return tr.enter(f, b, 1-arm)
		}
	}
	if tr.scope.depth == maxNesting {
		// The test of a range loop has no position, but the start of its body has.
		if i := slices.IndexFunc(b.Succs[0].Instrs, isPlaced); i >= 0 && !slices.ContainsFunc(b.Instrs, isPlaced) {
			tr.pos = b.Succs[0].Instrs[i].Pos()
		}
		tr.refuse("branches nest more than %d deep, or this loop cannot be unrolled because its count is not a constant "+
			"(to range over a slice, cut it to a constant length, as x[:8])", maxNesting)
	}
	tr.noteSizeTests(cond)

	br := &branch{cond: cond, scope: tr.scope}
	join, mark, pos := f.join[b.Index], len(tr.log), tr.pos
	var changed []*cell
	outcomes := map[*cell][2]value{}
	for arm := range br.arms {
		br.arms[arm] = newScope(br.scope, br)
		tr.scope = br.arms[arm]
		if next := tr.enter(f, b, arm); next != join {
			tr.run(f, next, join)
		}
		for _, w := range tr.log[mark:] {
			tr.spend()
			both, seen := outcomes[w.cell]
			if !seen {
				changed = append(changed, w.cell)
				both = [2]value{w.old, w.old}
			}
			both[arm] = w.cell.value
			outcomes[w.cell] = both
		}
		for _, w := range slices.Backward(tr.log[mark:]) {
			w.cell.value = w.old
		}
		tr.scope, tr.log, tr.pos = br.scope, tr.log[:mark], pos
	}
	if len(br.arms[0].guards)+len(br.arms[1].guards) > 0 {
		tr.scope.guards = append(tr.scope.guards, br)
	}

	for _, c := range changed {
		both := outcomes[c]
		for arm, v := range both {
			if v == nil && c.typ != nil {
				both[arm] = tr.load(c)
			}
		}
		outcomes[c] = both
	}
	for _, c := range changed {
		// A register that only one arm defines is dead.
		if both := outcomes[c]; both[0] != nil && both[1] != nil {
			tr.set(c, tr.merge(br, both[0], both[1]))
		}
	}
	return join
}

// decided returns the arm that cond leads to, if it is a constant or has been
// tested on the way here.
func (tr *tracer) decided(cond *node) (arm int, ok bool) {
	if cond.isConst() {
		return slices.Index([]string{"true", "false"}, cond.text), true
	}
	for s := tr.scope; s.branch != nil; s = s.parent {
		if s.branch.cond == cond {
			return slices.Index(s.branch.arms[:], s), true
		}
	}
	return 0, false
}

// guard notes that the kernel panics if cond has the given value. A guard on
// the length of a slice fixes that length.
func (tr *tracer) guard(cond *node, when bool, message string) {
	if cond.op == opBinary && cond.text == map[bool]string{true: "!=", false: "=="}[when] && tr.scope == tr.body {
		for i, side := range cond.args {
			if n, ok := cond.args[1-i].knownInt(); ok && side.op == opCall && tr.arrays[side] != nil {
				tr.arrays[side].length = n
				tr.arrays[side].extent = max(tr.arrays[side].extent, n)
			}
		}
	}
	if !when {
		cond = tr.unary(token.NOT, cond)
	}
	if !slices.ContainsFunc(tr.scope.guards, func(g *branch) bool { return g.cond == cond && g.arms[0] == nil }) {
		tr.scope.guards = append(tr.scope.guards, &branch{cond: cond, scope: tr.scope, message: message})
	}
}

// noteSizeTests marks the parameters whose length, or being nil, decides cond.
func (tr *tracer) noteSizeTests(cond *node) {
	tr.spend()
	if c := tr.arrays[cond]; c != nil {
		c.root.sizeTest = tr.pos
	} else if !cond.isFloat() && cond.op != opLoad {
		for _, a := range cond.args {
			tr.noteSizeTests(a)
		}
	}
}
