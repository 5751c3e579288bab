package lower

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

const (
	gonumPath  = "gonum.org/v1/gonum/"
	floatsPath = gonumPath + "floats"
)

// intrinsic lowers a call of a function that the generator knows.
func (l *lowerer) intrinsic(f *function, sig *types.Signature, args []value) (v value, ok bool) {
	fn := f.obj.Origin()
	switch path, name := activity.PathOf(fn), fn.Name(); {
	case l.Derivative(fn) != nil:
		return l.registered(f, sig, args)
	case l.solvers[fn] != nil:
		return l.solver(f, sig, args)
	case path == "math":
		return l.math(f, sig, args), true
	case path == activity.MatPath:
		return l.matrix(f, sig, args)
	case activity.IsClone(fn):
		if _, isView := args[0].leaves[0].(view); isView {
			clone := l.makeSlice(l.Pos, args[0].typ, l.length(args[0]), l.length(args[0]))
			l.copy(clone, args[0])
			return clone, true
		}
		return single(args[0].typ, l.duplicate(args[0].typ, "Clone", "(%s)", l.Variable(l.node(args[0])))), true
	case (path == "sort" && name == "Float64s" || path == "slices" && name == "Sort") && ir.Elem(args[0].typ) == ir.Float64:
		l.sort(l.node(args[0]))
		return join(nil), true
	case activity.IsModel(fn) && name == "constant":
		n := l.Add(&ir.Node{Op: ir.Expr, Type: ir.Float64, Args: []*ir.Node{l.Variable(l.node(args[0]))}, Code: template("(%s)"), Effect: ir.Effect{Inspects: true}})
		return single(ir.Float64, n), true
	case path == floatsPath && !l.Ghost && slices.Contains(inAssembly, name):
		return l.described(f, sig, args), true
	}
	return value{}, false
}

// sort lowers a sort of floats as a search for their order, which is passive, and a permutation.
func (l *lowerer) sort(slice *ir.Node) {
	floats := single(floatSlice, l.Variable(slice))
	order := l.opaque(ir.Effect{Inspects: true}, []value{floats}, func(names ir.Names, args []string) string {
		return names.Import(ir.RuntimePath) + ".Order(" + args[0] + ")"
	}, types.NewSlice(ir.Int))
	old := single(floatSlice, l.duplicate(floatSlice, "Clone", "(%s)", l.node(floats)))
	l.count(l.Pos+1, l.length(floats), "i", mostPassive, func(i *ir.Node) {
		l.store(l.element(floats, i), l.load(l.element(old, l.node(l.load(l.element(order, i))))))
	})
}

// inAssembly lists the functions of package floats that are faster than Go, and
// read no element after writing it.
var inAssembly = []string{"Add", "AddConst", "AddScaled", "AddScaledTo", "AddTo", "Div", "DivTo", "Dot", "Scale", "ScaleTo", "Sub", "SubTo", "Sum"}

// described calls a function as it is, after ghosts that say what it does.
func (l *lowerer) described(f *function, sig *types.Signature, args []value) value {
	for i, arg := range args {
		args[i] = single(arg.typ, l.node(arg))
	}
	pos := l.Pos
	l.Ghost = true
	ghost := l.callDeclared(f, sig, args)
	l.Ghost, l.gone, l.Pos = false, false, pos
	real := l.callByName(ir.Effect{Inspects: true}, f, sig, args)
	if ir.IsFloat(real.typ) {
		return single(real.typ, l.Op(ir.WithValue, ir.Float64, l.node(ghost), l.node(real)))
	}
	if sig.Results().Len() > 0 {
		return args[0] // the destination
	}
	return real
}

func (l *lowerer) math(f *function, sig *types.Signature, args []value) value {
	var nodes []*ir.Node
	for _, arg := range args {
		nodes = append(nodes, l.node(arg))
	}
	call := func(name string, t types.Type) *ir.Node {
		return l.Add(&ir.Node{Op: ir.Math, Callee: name, Type: t, Args: slices.Clone(nodes)})
	}
	if sig.Results().Len() == 1 {
		return single(resultType(sig), call(f.obj.Name(), resultType(sig)))
	}
	rules := map[string][2]string{"Sincos": {"Sin", "Cos"}, "Modf": {1: "Modf"}, "Lgamma": {"Lgamma"}, "Frexp": {"Frexp"}}[f.obj.Name()]
	results := l.split(l.callByName(ir.Effect{Inspects: true}, f, sig, args))
	for i, rule := range rules {
		if rule != "" {
			ghost := call(rule, ir.Float64)
			ghost.Ghost = true
			results[i] = single(ir.Float64, l.Op(ir.WithValue, ir.Float64, ghost, l.node(results[i])))
		}
	}
	return join(results)
}

// registered lowers a call of a function from floats to a float whose derivative
// is registered. It is linear in its arguments as far as the reverse sweep can tell.
func (l *lowerer) registered(f *function, sig *types.Signature, args []value) (v value, ok bool) {
	derivative := l.Derivative(f.obj.Origin())
	if !l.touched[derivative] || sig.Results().Len() != 1 || !ir.IsFloat(resultType(sig)) || sig.Variadic() {
		return value{}, false
	}
	if f.receiver != nil {
		args = append([]value{*f.receiver}, args...)
	}
	var active []int
	results := []types.Type{ir.Float64}
	for i, arg := range args {
		switch t := derivative.Signature().Params().At(i).Type(); {
		case activity.IsVar(t):
			active, results = append(active, i), append(results, ir.Float64)
			args[i] = value{ir.Float64, arg.leaves}
		case !types.Identical(t, arg.typ) || !l.isPlain(t):
			return value{}, false
		}
	}
	if len(active) > mostDerived || !activity.IsVar(derivative.Signature().Results().At(0).Type()) {
		return value{}, false
	}
	var outs []*ir.Node
	if partials, ok := derivative.Pkg().Scope().Lookup(derivative.Name() + "Partials").(*types.Func); ok && strings.HasPrefix(activity.PathOf(derivative), "github.com/tapefold/tapefold/") {
		outs = l.nodes(l.opaque(ir.Effect{Inspects: true}, args, func(names ir.Names, args []string) string {
			return names.Object(partials) + "(" + strings.Join(args, ", ") + ")"
		}, results...))
	} else {
		outs = l.derive(derivative, args, active)
	}
	return l.linearized(resultType(sig), outs, args, active), true
}

// linearized returns the value outs[0], whose partials in the active arguments are the other outs.
func (l *lowerer) linearized(t types.Type, outs []*ir.Node, args []value, active []int) value {
	l.Ghost = true
	sum := ir.FloatConst(0)
	for i, arg := range active {
		sum = l.Binary(token.ADD, sum, l.Binary(token.MUL, outs[1+i], l.node(args[arg])))
	}
	l.Ghost = false
	return single(t, l.Op(ir.WithValue, ir.Float64, sum, outs[0]))
}

// isPlain reports whether a value of type t holds no reference.
func (l *lowerer) isPlain(t types.Type) bool {
	return !slices.ContainsFunc(l.leavesOf(t), func(part ir.Leaf) bool {
		_, isBasic := part.Type.Underlying().(*types.Basic)
		return !isBasic
	})
}

// mostDerived is the most inputs of adjoint.Sweep.Derive.
const mostDerived = 8

// derive returns the value and the partials of a derivative on tape.Var, which is
// recorded by itself. The other arguments must be passive.
func (l *lowerer) derive(derivative *types.Func, args []value, active []int) []*ir.Node {
	for i, arg := range args {
		if !slices.Contains(active, i) {
			reason := "is given to " + derivative.Name() + " as a float64"
			args[i] = l.opaque(ir.Effect{Reason: reason}, []value{arg}, conversion(arg.typ), arg.typ)
		}
	}
	code := func(names ir.Names, args []string) string {
		var inputs []string
		for i, arg := range active {
			inputs, args[arg] = append(inputs, args[arg]), "in["+numerals([]int{i})[0]+"]"
		}
		tapeVar := names.Import(activity.TapePath) + ".Var"
		return names.Sweep() + ".Derive(func(in []" + tapeVar + ") " + tapeVar + " { return " +
			names.Object(derivative) + "(" + strings.Join(args, ", ") + ") }, " + strings.Join(inputs, ", ") + ")"
	}
	return l.nodes(l.opaque(ir.Effect{Inspects: true}, args, code, ir.Float64, types.NewArray(ir.Float64, mostDerived)))
}

// untranslated lowers a call of a function that is not looked into.
func (l *lowerer) untranslated(f *function, sig *types.Signature, args []value) value {
	fn := f.obj.Origin()
	effect := l.effectOf(f, sig, args)
	effect.Reason = "is given to " + activity.DisplayName(fn)
	if err := l.knowledge.opaque[fn]; err != nil {
		effect.Reason, effect.At = err.Reason, err.Pos
		defer func() { // the first obstacle is the one to report
			p := recover()
			if _, failed := p.(*ir.Error); failed {
				p = err
			}
			if p != nil {
				panic(p)
			}
		}()
	}
	return l.callByName(effect, f, sig, args)
}

// harmless lists the standard packages whose functions touch only what they are given.
var harmless = []string{"bytes", "cmp", "errors", "maps", "math", "slices", "strconv", "strings", "sync", "time", "unicode"}

// effectOf returns what a call of f may do. The receiver is argument 0.
func (l *lowerer) effectOf(f *function, sig *types.Signature, args []value) (effect ir.Effect) {
	fn := f.obj.Origin()
	path, name := activity.PathOf(fn), fn.Name()
	if f.receiver != nil {
		args = append([]value{*f.receiver}, args...)
	}
	top, _, _ := strings.Cut(path, "/")
	callsBack := slices.ContainsFunc(args, func(v value) bool { _, ok := v.typ.Underlying().(*types.Signature); return ok })
	returns := func(test func(types.Type) bool) bool {
		return slices.ContainsFunc(slices.Collect(sig.Results().Variables()), func(v *types.Var) bool { return test(v.Type()) })
	}
	switch {
	case l.ReadsValues(fn):
		effect.Inspects = true
		if strings.HasPrefix(name, "Fprint") || strings.HasPrefix(name, "Append") {
			effect.Writes = []int{0}
		}
		return effect
	case path == "" && name == "Error", path == "slices" && (name == "Equal" || name == "Contains" || name == "Index" || name == "IsSorted"):
		return ir.Effect{Inspects: true}
	case path == "sort" && (name == "SearchFloat64s" || name == "SearchInts" || name == "Float64sAreSorted"):
		return ir.Effect{Inspects: true}
	case callsBack || !strings.HasPrefix(path, gonumPath) && !slices.Contains(harmless, top) && (path != "sort" || name != "Ints" && name != "Float64s"):
		return ir.Effect{Anything: true}
	case path == activity.MatPath && slices.Contains(measures, name):
		return ir.Effect{Inspects: true}
	case path == activity.MatPath && slices.ContainsFunc(readers, func(prefix string) bool { return strings.HasPrefix(name, prefix) }),
		(path == floatsPath || path == gonumPath+"stat") && f.receiver == nil && returns(ir.IsFloat) && !returns(ir.IsReference):
		return effect
	}
	for i := range args {
		effect.Writes = append(effect.Writes, i)
	}
	if path == activity.MatPath && f.receiver != nil && !strings.HasSuffix(name, "To") {
		effect.Writes = []int{0}
	}
	return effect
}

// In package mat, measures say how large a matrix is, and the names of the other
// functions that change nothing start with one of readers.
var (
	measures = []string{"Cap", "Caps", "Dims", "IsEmpty", "Len", "SymmetricDim"}
	readers  = []string{"At", "ColView", "Det", "Dot", "Inner", "LogDet", "Max", "Min", "New", "Norm", "Raw", "RowView", "Slice", "Sum", "Trace"}
)

// callByName calls f itself.
func (l *lowerer) callByName(effect ir.Effect, f *function, sig *types.Signature, args []value) value {
	if !l.Visible(f.obj) || activity.IsModel(f.obj) {
		l.fail("%s cannot be named in the generated file", activity.DisplayName(f.obj))
	}
	if f.receiver == nil {
		name := l.functionCode(f)
		return l.opaqueCall(effect, sig, args, func(names ir.Names, args []string) (string, []string) { return name(names, nil), args })
	}
	receiver := *f.receiver
	l.needName(receiver.typ)
	return l.opaqueCall(effect, sig, append([]value{receiver}, args...), func(names ir.Names, args []string) (string, []string) {
		if _, isPointer := receiver.typ.Underlying().(*types.Pointer); !isPointer && !types.IsInterface(receiver.typ) {
			args[0] = ir.ConversionCode(names.Type(receiver.typ), args[0])
		}
		return args[0] + "." + f.obj.Name(), args[1:]
	})
}

// functionCode returns the code that names a function.
func (l *lowerer) functionCode(f *function) ir.Code {
	for _, t := range f.typeArgs {
		l.needName(t)
	}
	return func(names ir.Names, _ []string) string {
		var typeArgs []string
		for _, t := range f.typeArgs {
			typeArgs = append(typeArgs, names.Type(t))
		}
		if typeArgs == nil {
			return names.Object(f.obj)
		}
		return names.Object(f.obj) + "[" + strings.Join(typeArgs, ", ") + "]"
	}
}

// functionNode returns f as a value that exists at run time, and so is passive.
func (l *lowerer) functionNode(f *function, t types.Type) *ir.Node {
	if f.obj == nil || f.receiver != nil || !l.Visible(f.obj) {
		l.fail("a closure is kept in memory, changed in a loop, or given to code that is not compiled")
	}
	return l.Add(&ir.Node{Op: ir.Expr, Type: t, Code: l.functionCode(f)})
}

// opaqueCall adds a call. callee returns the code of the function, and the arguments that are left.
func (l *lowerer) opaqueCall(effect ir.Effect, sig *types.Signature, args []value, callee func(ir.Names, []string) (string, []string)) value {
	spread := ""
	if sig.Variadic() {
		last := len(args) - 1
		if rest, ok := args[last].leaves[0].(*variadic); ok {
			args = slices.Concat(args[:last], rest.args)
			for i := last + 1; i < len(args) && slices.Contains(effect.Writes, last); i++ {
				effect.Writes = append(effect.Writes, i)
			}
			effect.Writes = slices.DeleteFunc(effect.Writes, func(i int) bool { return i >= len(args) })
		} else {
			spread = "..."
		}
	}
	var results []types.Type
	for r := range sig.Results().Variables() {
		results = append(results, r.Type())
	}
	return l.opaque(effect, args, func(names ir.Names, args []string) string {
		code, args := callee(names, args)
		return code + "(" + strings.Join(args, ", ") + spread + ")"
	}, results...)
}

// opaque adds code that is not looked into, and returns its results.
func (l *lowerer) opaque(effect ir.Effect, args []value, code ir.Code, results ...types.Type) value {
	n := &ir.Node{Op: ir.Opaque, Code: code, Effect: effect}
	for _, arg := range args {
		n.Args = append(n.Args, l.whole(arg, effect.Inspects))
	}
	l.Add(n)
	return l.outs(n, results)
}

// outs gives a call its results.
func (l *lowerer) outs(n *ir.Node, results []types.Type) value {
	var values []value
	for _, t := range results {
		if !l.Nameable(t) && ir.IsReference(t) && !types.IsInterface(t) {
			l.needName(t)
		}
		values = append(values, l.explode(n.AddOut(t, ""), t))
	}
	return join(values)
}
