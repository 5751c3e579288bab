package lower

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// matrix lowers a call into package mat. The elements of dense matrices and
// vectors are reached directly, and whole operations have rules.
func (l *lowerer) matrix(f *function, sig *types.Signature, args []value) (v value, ok bool) {
	if m := l.denseOf(f.receiver); m != nil {
		if v, ok = m.access(f, sig, args); ok {
			return v, true
		}
	}
	rule := l.rule(f)
	if rule == nil || sig.Variadic() {
		return value{}, false
	}
	n := &ir.Node{Op: ir.Library, Rule: rule, Object: f.obj, Effect: ir.Effect{Reason: "is given to " + activity.DisplayName(f.obj)}}
	if f.receiver != nil {
		args = append([]value{*f.receiver}, args...)
	}
	for _, arg := range args {
		n.Args = append(n.Args, l.Variable(l.whole(arg, false)))
	}
	var results []types.Type
	for r := range sig.Results().Variables() {
		results = append(results, r.Type())
	}
	return l.outs(l.Add(n), results), true
}

// rule returns the pair of functions of the runtime that stand for f, or nil.
func (l *lowerer) rule(f *function) *ir.Rule {
	pkg := l.Prog.Package(activity.MatAdjointPath)
	if pkg == nil || pkg.Types == nil {
		return nil
	}
	scope, receiver := pkg.Types.Scope(), activity.ReceiverName(f.obj)
	forward, _ := scope.Lookup(receiver + f.obj.Name()).(*types.Func)
	if forward == nil && receiver != "" {
		forward, _ = scope.Lookup("Any" + f.obj.Name()).(*types.Func)
	}
	if forward == nil {
		return nil
	}
	forEachFloat := func(list *types.Tuple, word string) (words string) {
		for v := range list.Variables() {
			if v.Type() == ir.Float64 {
				words += word
			}
		}
		return words
	}
	sig := forward.Signature()
	reverse := scope.Lookup("Reverse" + forEachFloat(sig.Results(), "Result") + forEachFloat(sig.Params(), "Scalar")).(*types.Func)
	var params []string
	for _, p := range activity.Parameters(forward.Signature())[1:] {
		if !activity.IsNamed(p.Type(), ir.RuntimePath, "Operand") {
			params = append(params, p.Name())
		}
	}
	rule := &ir.Rule{Forward: forward, Reverse: reverse}
	if doc := l.Prog.Decl(forward).Decl.Doc; doc != nil {
		for _, comment := range doc.List {
			words := strings.Fields(comment.Text)
			for _, word := range words[1:] {
				switch words[0] {
				case "//tapefold:writes":
					rule.Writes = append(rule.Writes, slices.Index(params, word))
				case "//tapefold:views":
					rule.Views = append(rule.Views, slices.Index(params, word))
				}
			}
		}
	}
	return rule
}

// A dense is a *mat.Dense or a *mat.VecDense.
type dense struct {
	*lowerer
	pointer  *ir.Node
	isVector bool
}

func (l *lowerer) denseOf(v *value) *dense {
	if v == nil {
		return nil
	}
	if x, ok := v.leaves[0].(*boxed); ok {
		v = &x.value
	}
	pointer, ok := v.typ.Underlying().(*types.Pointer)
	if !ok || !activity.IsNamed(pointer.Elem(), activity.MatPath, "Dense", "VecDense") {
		return nil
	}
	return &dense{l, l.Variable(l.node(*v)), activity.IsNamed(pointer.Elem(), activity.MatPath, "VecDense")}
}

var floatSlice = types.NewSlice(ir.Float64)

// header returns a field of the matrix's raw form.
func (m *dense) header(field string) *ir.Node {
	raw, t := "RawMatrix().", types.Type(ir.Int)
	if m.isVector {
		raw = "RawVector()."
	}
	if field == "Data" {
		t = floatSlice
	}
	n := m.lowerer.access(ir.Load, t, place{typ: ir.Elem(m.pointer.Type), base: m.pointer, path: []ir.Step{{Field: raw + field}}})
	n.Name, n.Added = strings.ToLower(field), true
	return n
}

// size returns the numbers of rows and columns.
func (m *dense) size() (rows, cols *ir.Node) {
	if m.isVector {
		return m.header("N"), ir.IntConst(1)
	}
	return m.header("Rows"), m.header("Cols")
}

// element returns the place of an element, whose indices are in range.
func (m *dense) element(i, j *ir.Node) place {
	stride := "Stride"
	if m.isVector {
		stride = "Inc"
	}
	return m.lowerer.element(single(floatSlice, m.header("Data")), m.Binary(token.ADD, m.Binary(token.MUL, i, m.header(stride)), j))
}

// check leaves an index that is out of range to the recorded code, which has gonum's panic.
func (m *dense) check(i, j *ir.Node) {
	rows, cols := m.size()
	beyond := func(index, n *ir.Node) *ir.Node {
		if index.IsInt(0) && n.IsInt(1) {
			return ir.BoolConst(false)
		}
		return m.Binary(token.GEQ, m.Convert(index, types.Typ[types.Uint]), m.Convert(n, types.Typ[types.Uint]))
	}
	m.branch(m.Binary(token.LOR, beyond(i, rows), beyond(j, cols)), m.decline, func() {})
}

// access lowers a method that deals in single elements.
func (m *dense) access(f *function, sig *types.Signature, args []value) (v value, ok bool) {
	index := func(i int) *ir.Node { return m.node(args[i]) }
	at := func(i, j *ir.Node) place { m.check(i, j); return m.element(i, j) }
	switch f.obj.Name() {
	case "At":
		return m.load(at(index(0), index(1))), true
	case "AtVec":
		return m.load(at(index(0), ir.IntConst(0))), true
	case "Set":
		m.store(at(index(0), index(1)), args[2])
		return join(nil), true
	case "SetVec":
		m.store(at(index(0), ir.IntConst(0)), args[1])
		return join(nil), true
	case "Len":
		return single(ir.Int, m.header("N")), true
	case "Dims":
		if !m.isVector {
			rows, cols := m.size()
			return value{sig.Results(), []leaf{rows, cols}}, true
		}
	case "RawRowView":
		m.check(index(0), ir.IntConst(0))
		start := m.Binary(token.MUL, index(0), m.header("Stride"))
		return m.slice(single(floatSlice, m.header("Data")), start, m.Binary(token.ADD, start, m.header("Cols"))), true
	case "RawMatrix", "RawVector":
		v.typ = resultType(sig)
		for _, part := range m.leavesOf(v.typ) {
			v.leaves = append(v.leaves, m.header(part.Path[0].Field))
		}
		return v, true
	case "Apply":
		return m.applyToElements(f, args[0], args[1])
	}
	return value{}, false
}

// applyToElements lowers Apply as a copy, and a loop over its elements.
func (m *dense) applyToElements(f *function, fn, from value) (v value, ok bool) {
	if _, known := fn.leaves[0].(*function); !known {
		return value{}, false
	}
	pos := m.Pos
	call := func(name string, args ...value) {
		obj, _, _ := types.LookupFieldOrMethod(f.receiver.typ, true, nil, name)
		m.apply(&function{obj: obj.(*types.Func), receiver: f.receiver}, obj.Type().(*types.Signature), args)
	}
	if source := m.denseOf(&from); source == nil || source.pointer != m.pointer {
		call("Scale", single(ir.Float64, ir.FloatConst(1)), from) // unlike Copy, it has Apply's rules for the receiver
	}
	rows, cols := m.size()
	m.count(pos+1, rows, "i", mostPassive, func(i *ir.Node) {
		m.count(pos+2, cols, "j", mostPassive, func(j *ir.Node) {
			element := m.element(i, j)
			args := []value{single(ir.Int, i), single(ir.Int, j), m.load(element)}
			m.store(element, m.apply(fn.leaves[0], fn.typ.Underlying().(*types.Signature), args))
			if !m.learnt {
				m.Block.Nodes[len(m.Block.Nodes)-1].Replaces = args[2].leaves[0].(*ir.Node)
			}
		})
	})
	return join(nil), true
}
