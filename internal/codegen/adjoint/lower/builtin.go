package lower

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"math"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

func (l *lowerer) builtin(x *ast.CallExpr, name string) value {
	t, pos := l.typeOf(x), l.Pos
	operands := x.Args
	if len(operands) > 0 && l.info.Types[operands[0]].IsType() {
		operands = operands[1:]
	}
	args := l.list(operands)
	l.Pos = pos
	switch name {
	case "len":
		return single(t, l.length(args[0]))
	case "cap":
		return single(t, l.capacity(args[0]))
	case "min", "max":
		n := l.node(args[0])
		for _, arg := range args[1:] {
			n = l.Extreme(name, n, l.node(arg))
		}
		return single(t, n)
	case "new":
		var initial *value
		if len(args) > 0 {
			initial = &args[0]
		}
		return single(t, l.address(l.placeOf(l.declare(site{x.Pos(), "new"}, "", ir.Elem(t), initial))))
	case "make":
		if _, isSlice := t.Underlying().(*types.Slice); !isSlice {
			return l.makeMap(t)
		}
		return l.makeSlice(x.Pos(), t, l.Index(l.node(args[0]), math.MaxInt32), l.Index(l.node(args[len(args)-1]), math.MaxInt32))
	case "append":
		return l.append(l.coerce(args[0], t), args[1:], x.Ellipsis.IsValid())
	case "copy":
		return single(t, l.copy(args[0], args[1]))
	case "clear":
		l.clear(args[0])
	case "delete":
		args[1] = l.coerce(args[1], args[0].typ.Underlying().(*types.Map).Key())
		l.opaque(mapWrite, args, template("delete(%s, %s)"))
	case "panic":
		if !ir.IsString(args[0].typ) {
			args[0] = l.coerce(args[0], types.Universe.Lookup("any").Type())
		}
		l.Op(ir.Panic, nil, l.whole(args[0], true))
		l.gone = true
	default:
		l.fail("%s is not compiled", name)
	}
	return join(nil)
}

// template returns the code that puts the arguments in a format.
func template(format string) ir.Code {
	return func(_ ir.Names, args []string) string {
		operands := make([]any, len(args))
		for i, arg := range args {
			operands[i] = arg
		}
		return fmt.Sprintf(format, operands...)
	}
}

// code returns an operation on strings.
func (l *lowerer) code(t types.Type, format string, args ...value) value {
	args[0] = single(ir.Normal(args[0].typ), l.Variable(l.node(args[0])))
	return value{t, l.opaque(ir.Effect{}, args, template(format), ir.Normal(t)).leaves}
}

func (l *lowerer) length(v value) *ir.Node {
	switch t := v.typ.Underlying().(type) {
	case *types.Array:
		return ir.IntConst(int(t.Len()))
	case *types.Pointer:
		return l.length(value{typ: t.Elem()})
	case *types.Map, *types.Chan:
		return l.node(l.opaque(ir.Effect{Inspects: true}, []value{v}, template("len(%s)"), ir.Int))
	}
	if slice, ok := v.leaves[0].(view); ok {
		return ir.IntConst(slice.len)
	}
	return l.Len(l.node(v))
}

func (l *lowerer) capacity(v value) *ir.Node {
	switch v.typ.Underlying().(type) {
	case *types.Chan:
		l.fail("goroutines and channels are not compiled")
	case *types.Array, *types.Pointer:
		return l.length(v)
	}
	if slice, ok := v.leaves[0].(view); ok {
		return ir.IntConst(slice.cap)
	}
	return l.Cap(l.node(v))
}

// makeSlice returns a slice of zeros. A small one is a variable, until it needs memory.
func (l *lowerer) makeSlice(pos token.Pos, t types.Type, length, capacity *ir.Node) value {
	n, lengthKnown := length.Int()
	c, capacityKnown := capacity.Int()
	at := site{pos, "slice"}
	if lengthKnown && capacityKnown && n > c {
		length, lengthKnown = l.Variable(length), false
	}
	if lengthKnown && capacityKnown && !l.knowledge.inMemory[at] {
		array := types.NewArray(ir.Elem(t), int64(c))
		if parts := l.leavesOf(array); len(parts) > 0 && !parts[0].Large {
			return single(t, view{l.declare(at, "", array, nil), 0, n, c})
		}
	}
	return single(t, l.Op(ir.Make, ir.Normal(t), length, capacity))
}

// duplicate returns a new slice, which code makes and fills with the elements of
// the first of args.
func (l *lowerer) duplicate(t types.Type, function, format string, args ...*ir.Node) *ir.Node {
	n := l.Op(ir.Make, ir.Normal(t), args...)
	n.Code = func(names ir.Names, args []string) string {
		return names.Import("slices") + "." + function + template(format)(names, args)
	}
	l.Op(ir.Copy, nil, n, args[0]).Ghost = true
	return n
}

func (l *lowerer) append(slice value, rest []value, spread bool) value {
	if len(rest) == 0 {
		return slice
	}
	if spread && ir.IsString(rest[0].typ) {
		return l.opaque(ir.Effect{Writes: []int{0}}, []value{slice, rest[0]}, template("append(%s, %s...)"), slice.typ)
	}
	count := ir.IntConst(len(rest))
	if spread {
		rest[0] = l.coerce(rest[0], ir.Normal(slice.typ))
		count = l.length(rest[0])
	}
	old := l.length(slice)
	total := l.Binary(token.ADD, old, count)
	slice = l.slice(l.choose(l.Binary(token.GTR, total, l.capacity(slice)), slice.typ,
		func() value {
			return single(slice.typ, l.duplicate(slice.typ, "Grow", "(%s, %s)", l.Variable(l.node(slice)), count))
		},
		func() value { return slice }), ir.IntConst(0), total)
	if spread {
		l.copy(l.slice(slice, old, total), rest[0])
		return slice
	}
	for i, v := range rest {
		l.store(l.element(slice, l.Binary(token.ADD, old, ir.IntConst(i))), v)
	}
	return slice
}

func (l *lowerer) copy(dst, src value) (count *ir.Node) {
	if ir.IsString(src.typ) {
		return l.node(l.opaque(ir.Effect{Writes: []int{0}}, []value{dst, src}, template("copy(%s, %s)"), ir.Int))
	}
	count = l.Min(l.length(dst), l.length(src))
	_, dstIsView := dst.leaves[0].(view)
	_, srcIsView := src.leaves[0].(view)
	if n, known := count.Int(); known && (dstIsView || srcIsView || n == 0) {
		var values []value
		for i := range n {
			values = append(values, l.load(l.element(src, ir.IntConst(i))))
		}
		for i, v := range values {
			l.store(l.element(dst, ir.IntConst(i)), v)
		}
		return count
	}
	l.Op(ir.Copy, nil, l.node(dst), l.node(src))
	return count
}

func (l *lowerer) clear(v value) {
	if _, isMap := v.typ.Underlying().(*types.Map); isMap {
		l.opaque(mapWrite, []value{v}, template("clear(%s)"))
		return
	}
	slice, isView := v.leaves[0].(view)
	if !isView {
		l.Op(ir.Clear, nil, l.node(v))
	}
	for i := range slice.len {
		l.store(l.element(v, ir.IntConst(i)), l.zero(ir.Elem(v.typ)))
	}
}

// Maps are left to Go, and so hold only passive values.

var mapWrite = ir.Effect{Writes: []int{0}, Reason: "is stored in a map"}

func (l *lowerer) makeMap(t types.Type) value {
	if _, isMap := t.Underlying().(*types.Map); !isMap {
		l.fail("goroutines and channels are not compiled")
	}
	return l.opaque(ir.Effect{}, nil, func(names ir.Names, _ []string) string { return "make(" + names.Type(t) + ")" }, t)
}

func (l *lowerer) mapIndex(m, key value, commaOK bool) value {
	t := m.typ.Underlying().(*types.Map)
	results := []types.Type{t.Elem()}
	if commaOK {
		results = append(results, ir.Bool)
	}
	return l.opaque(ir.Effect{Inspects: true}, []value{m, l.coerce(key, t.Key())}, template("%s[%s]"), results...)
}

func (l *lowerer) mapStore(m, key, v value) {
	t := m.typ.Underlying().(*types.Map)
	l.opaque(mapWrite, []value{m, l.coerce(key, t.Key()), l.coerce(v, t.Elem())}, template("%s[%s] = %s"))
}
