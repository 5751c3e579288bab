package straight

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"

	"golang.org/x/tools/go/ssa"
)

// execute runs an instruction that is not a jump.
func (tr *tracer) execute(f *frame, instr ssa.Instruction) {
	switch in := instr.(type) {
	case *ssa.Phi: // done on entry to the block
	case *ssa.DebugRef:
		id, named := in.Expr.(*ast.Ident)
		if c := f.registers[in.X]; named && c != nil && !in.IsAddr && id.Name != "_" {
			if n, ok := c.value.(*node); ok && n.name == "" {
				n.name = id.Name
			}
		}
	case *ssa.Store:
		tr.store(tr.target(f, in.Addr), tr.peek(f, in.Val))
	case ssa.Value:
		tr.define(f, in, tr.evaluate(f, in))
	default:
		tr.unsupported(instr)
	}
}

func (tr *tracer) unsupported(instr ssa.Instruction) {
	what := "this operation"
	switch instr.(type) {
	case *ssa.Go, *ssa.Send, *ssa.Select, *ssa.MakeChan:
		what = "a goroutine or channel"
	case *ssa.Defer, *ssa.RunDefers:
		what = "defer"
	case *ssa.MakeMap, *ssa.MapUpdate, *ssa.Lookup, *ssa.Range:
		what = "this use of a map or string"
	case *ssa.TypeAssert:
		what = "a type assertion"
	}
	tr.refuse("%s is not supported", what)
}

// target returns the cell that r points to.
func (tr *tracer) target(f *frame, r ssa.Value) *cell {
	p := operand[pointer](tr, f, r)
	if p.cell == nil {
		tr.refuse("this pointer is nil")
	}
	return p.cell
}

// view returns a slice, or the array behind a pointer, as a slice.
func (tr *tracer) view(f *frame, r ssa.Value) slice {
	if ptr, ok := r.Type().Underlying().(*types.Pointer); ok {
		t := ptr.Elem().Underlying().(*types.Array)
		return slice{tr.target(f, r), t.Elem(), 0, int(t.Len()), int(t.Len())}
	}
	return operand[slice](tr, f, r).resolve()
}

// size returns the value of r, which must be known, or else the default if r
// is nil.
func (tr *tracer) size(f *frame, r ssa.Value, byDefault int) int {
	if r == nil {
		return byDefault
	}
	n, ok := operand[*node](tr, f, r).knownInt()
	if !ok {
		tr.refuse("this index or size is not known until run time")
	} else if n < 0 {
		tr.refuse("index or size %d is negative", n)
	}
	return n
}

func (tr *tracer) evaluate(f *frame, v ssa.Value) value {
	switch in := v.(type) {
	case *ssa.Alloc:
		return pointer{&cell{typ: in.Type().Underlying().(*types.Pointer).Elem()}}
	case *ssa.UnOp:
		if in.Op == token.MUL {
			return tr.load(tr.target(f, in.X))
		} else if in.Op != token.ARROW {
			return tr.unary(in.Op, operand[*node](tr, f, in.X))
		}
	case *ssa.BinOp:
		if isComparison(in.Op) {
			return tr.compare(tr.peek(f, in.X), in.Op, tr.peek(f, in.Y))
		}
		return tr.binary(operand[*node](tr, f, in.X), in.Op, operand[*node](tr, f, in.Y))
	case *ssa.Convert:
		return tr.convert(operand[*node](tr, f, in.X), in.Type())
	case *ssa.ChangeType:
		return tr.peek(f, in.X)
	case *ssa.ChangeInterface:
		return operand[*boxed](tr, f, in.X)
	case *ssa.MakeInterface:
		return &boxed{in.X.Type(), tr.peek(f, in.X)}
	case *ssa.MakeClosure:
		return &closure{in.Fn.(*ssa.Function), tr.operands(f, in.Bindings)}
	case *ssa.MakeSlice:
		return slice{new(cell), in.Type().Underlying().(*types.Slice).Elem(), 0, tr.size(f, in.Len, 0), tr.size(f, in.Cap, 0)}
	case *ssa.Slice:
		return tr.reslice(f, in)
	case *ssa.SliceToArrayPointer:
		array := &cell{typ: in.Type().Underlying().(*types.Pointer).Elem(), parts: map[int]*cell{}}
		for i := range int(array.typ.Underlying().(*types.Array).Len()) {
			array.parts[i] = tr.at(tr.view(f, in.X), i)
		}
		return pointer{array}
	case *ssa.FieldAddr:
		c := tr.target(f, in.X)
		field := c.typ.Underlying().(*types.Struct).Field(in.Field)
		return pointer{tr.part(c, in.Field, field.Type(), field)}
	case *ssa.IndexAddr:
		return pointer{tr.element(tr.view(f, in.X), operand[*node](tr, f, in.Index))}
	case *ssa.Field:
		return operand[aggregate](tr, f, in.X)[in.Field]
	case *ssa.Extract:
		return operand[aggregate](tr, f, in.Tuple)[in.Index]
	case *ssa.Index:
		array, i := operand[aggregate](tr, f, in.X), tr.size(f, in.Index, 0)
		if i >= len(array) {
			tr.refuse("index %d is out of range", i)
		}
		return array[i]
	case *ssa.Call:
		return tr.callInOrder(f, in)
	}
	tr.unsupported(v.(ssa.Instruction))
	return nil
}

func (tr *tracer) reslice(f *frame, in *ssa.Slice) slice {
	s := tr.view(f, in.X)
	low, high, capacity := tr.size(f, in.Low, 0), tr.size(f, in.High, s.length), tr.size(f, in.Max, s.capacity)
	if high != unbounded && (low > high || s.capacity != unbounded && max(high, capacity) > s.capacity) {
		tr.refuse("the slice bounds are out of range")
	}
	less := func(n int) int {
		if n == unbounded {
			return n
		}
		return n - low
	}
	if s.array != nil && high != unbounded {
		s.array.extent = max(s.array.extent, s.offset+high)
	}
	return slice{s.array, s.elem, s.offset + low, less(high), less(capacity)}
}

// compare also decides whether references are nil.
func (tr *tracer) compare(x value, op token.Token, y value) *node {
	a, scalarX := x.(*node)
	b, scalarY := y.(*node)
	if scalarX && scalarY {
		return tr.binary(a, op, b)
	}
	if isNil(x) {
		x, y = y, x
	}
	var c *cell
	switch x := x.(type) {
	case pointer:
		c = x.cell
	case slice:
		if x.length == unbounded || x.length == 0 { // else it has elements, and is not nil
			c = x.array
		}
	case conflict:
		y = x
	}
	switch {
	case !isNil(y):
		tr.refuse("this comparison is not supported")
	case c == nil || c.root == nil || c.typ != nil && c.place.op != opDeref:
		return tr.boolean(isNil(x) == (op == token.EQL))
	}
	reference := c.place
	if c.typ != nil {
		reference = c.place.args[0]
	}
	test := tr.make(node{op: opBinary, typ: boolType, text: op.String(), args: []*node{reference, tr.constant(nil, types.Typ[types.UnsafePointer])}})
	tr.arrays[test] = c
	return test
}

func isNil(v value) bool {
	switch v := v.(type) {
	case *node:
		return v.isConst() && v.text == "nil"
	case pointer:
		return v.cell == nil
	case slice:
		return v.array == nil
	}
	return false
}

// invoke executes a call.
func (tr *tracer) invoke(f *frame, call *ssa.CallCommon) value {
	if b, ok := call.Value.(*ssa.Builtin); ok {
		return tr.builtin(f, b.Name(), call.Args)
	}
	args := tr.operands(f, call.Args)
	var callee closure
	switch v := tr.peek(f, call.Value).(type) {
	case *closure:
		callee = *v
	case *boxed:
		callee.fn = call.Value.Parent().Prog.LookupMethod(v.typ, call.Method.Pkg(), call.Method.Name())
		args = append(aggregate{v.value}, args...)
	default:
		tr.refuse("the function that this calls is not known until run time")
	}
	name := callee.fn.String()
	if fn, ok := callee.fn.Object().(*types.Func); ok && tr.registered[fn.Origin()] != nil {
		tr.refuse("%s has a registered derivative, which needs the tape", name)
	}
	if strings.HasPrefix(name, "math.") && callee.fn.Blocks == nil || name == "errors.New" {
		scalars := make([]*node, len(args))
		for i, a := range args {
			scalars[i] = a.(*node)
		}
		return tr.library(callee.fn.Object().(*types.Func), scalars)
	}
	if name == gonumAssembly+".Sum" || name == gonumAssembly+".DotUnitary" {
		return tr.sumOfProducts(args)
	}
	if callee.fn.Blocks == nil {
		tr.refuse("%s cannot be inlined", name)
	}
	results := tr.inline(callee.fn, callee.bindings, args)
	if len(results) == 1 {
		return results[0]
	}
	return results
}

const gonumAssembly = "gonum.org/v1/gonum/internal/asm/f64"

// sumOfProducts stands for the assembly behind floats.Sum and floats.Dot. It adds from left to right.
func (tr *tracer) sumOfProducts(factors aggregate) *node {
	var terms []*node
	for k, factor := range factors {
		s, ok := factor.(slice)
		if !ok {
			tr.refuse("this slice depends on a branch")
		}
		if k == 0 {
			for _, c := range tr.elements(s.resolve()) {
				terms = append(terms, tr.load(c).(*node))
			}
			continue
		}
		for i := range terms {
			terms[i] = tr.binary(terms[i], token.MUL, tr.load(tr.at(s, i)).(*node))
		}
	}
	sum := tr.constant(nil, types.Typ[types.Float64])
	for _, term := range terms {
		sum = tr.binary(sum, token.ADD, term)
	}
	return sum
}

func (tr *tracer) builtin(f *frame, name string, args []ssa.Value) value {
	switch name {
	case "ssa:wrapnilchk":
		return tr.peek(f, args[0])
	case "min", "max":
		result := operand[*node](tr, f, args[0])
		for _, a := range args[1:] {
			result = tr.extreme(name, result, operand[*node](tr, f, a))
		}
		return result
	case "len", "cap":
		s := tr.view(f, args[0])
		if n := map[string]int{"len": s.length, "cap": s.capacity}[name]; n != unbounded {
			return tr.integer(n)
		}
		n := tr.make(node{op: opCall, typ: intType, text: name, args: []*node{s.array.place}})
		if name == "len" {
			tr.arrays[n] = s.array
		}
		if s.offset == 0 {
			return n
		}
		return tr.binary(n, token.SUB, tr.integer(s.offset))
	case "clear":
		for _, c := range tr.elements(tr.view(f, args[0])) {
			tr.store(c, tr.load(&cell{typ: c.typ}))
		}
		return aggregate{}
	case "copy":
		return tr.integer(tr.copy(tr.view(f, args[0]), tr.view(f, args[1])))
	case "append":
		return tr.append(tr.view(f, args[0]), tr.view(f, args[1]))
	}
	tr.refuse("%s is not supported", name)
	return nil
}

// copy takes a slice of unknown length to be at least as long as the other.
func (tr *tracer) copy(dst, src slice) int {
	switch {
	case src.length == unbounded:
		src.length = dst.length
	case dst.length != unbounded:
		src.length = min(src.length, dst.length)
	}
	var values aggregate
	for _, c := range tr.elements(src) {
		values = append(values, tr.load(c))
	}
	for i, v := range values {
		tr.store(tr.at(dst, i), v)
	}
	return len(values)
}

func (tr *tracer) append(s, more slice) slice {
	before, added := len(tr.elements(s)), len(tr.elements(more))
	grown := s
	grown.length += added
	if s.capacity == unbounded && added > 0 {
		tr.refuse("whether this append changes %s depends on its capacity", s.array.root.Name())
	} else if grown.length > s.capacity && added > 0 {
		grown = slice{new(cell), s.elem, 0, grown.length, grown.length}
		tr.copy(grown, s)
	}
	tr.copy(slice{grown.array, s.elem, grown.offset + before, added, added}, more)
	return grown
}
