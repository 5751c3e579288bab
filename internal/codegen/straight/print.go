package straight

import (
	"fmt"
	"go/token"
	"go/types"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A printer writes the expressions of one generated function.
type printer struct {
	*file
	kernel *kernel

	variables map[*node]string // of the nodes that have one, and of the parameters' places
	taken     map[string]bool
	last      map[string]int // the last number given to each stem
}

// newPrinter reserves every outer name that the code for the nodes might use.
func newPrinter(f *file, k *kernel, nodes []*node) *printer {
	p := &printer{f, k, map[*node]string{}, map[string]bool{"_": true, "": true}, map[string]int{}}
	for _, name := range append(types.Universe.Names(), "math", "math_", "errors", "errors_", k.kernel.Obj.Name()) {
		p.taken[name] = true
	}
	reserve := func(code string) {
		for name := range strings.FieldsFuncSeq(code, func(r rune) bool { return strings.ContainsRune(" .,;*[]{}()", r) }) {
			p.taken[name] = true
		}
	}
	for _, n := range nodes {
		if n.op == opRoot && !slices.ContainsFunc(k.params, func(r *root) bool { return r.cell.place == n }) {
			reserve(p.place(n))
		}
	}
	// Naming a type imports its package, so this only notes the names.
	name := func(pkg *types.Package) string { return pkg.Name() + " " + pkg.Name() + "_" }
	for _, c := range k.stored {
		reserve(types.TypeString(c.typ, name))
	}
	for v := range k.kernel.Obj.Signature().Results().Variables() {
		eachPart(v.Type(), func(t types.Type) { reserve(types.TypeString(t, name)) })
	}
	return p
}

// eachPart calls do for t and the types of its fields and elements.
func eachPart(t types.Type, do func(types.Type)) {
	do(t)
	switch t := t.Underlying().(type) {
	case *types.Array:
		eachPart(t.Elem(), do)
	case *types.Struct:
		for field := range t.Fields() {
			eachPart(field.Type(), do)
		}
	}
}

// fresh returns name, or if that is taken, name with a number.
func (p *printer) fresh(name string) string {
	if p.taken[name] {
		p.last[name] = max(p.last[name], 1)
		return p.numbered(name + "_")
	}
	p.taken[name] = true
	return name
}

func (p *printer) numbered(stem string) string {
	for {
		p.last[stem]++
		if name := stem + strconv.Itoa(p.last[stem]); !p.taken[name] {
			p.taken[name] = true
			return name
		}
	}
}

// declare gives n a variable, named as in the kernel if it can be.
func (p *printer) declare(n *node) string {
	switch {
	case n.name != "":
		p.variables[n] = p.fresh(n.name)
	case n.op == opLoad:
		p.variables[n] = p.fresh(p.hint(n.args[0]))
	case n.id < p.kernel.traced:
		p.variables[n] = p.numbered("v")
	default:
		p.variables[n] = p.numbered("d")
	}
	return p.variables[n]
}

// hint suggests a name for what is loaded from a place: x3 for x[3].
func (p *printer) hint(place *node) string {
	switch {
	case place.op == opRoot || place.op == opField:
		return p.kernel.names[place].Name()
	case place.op == opIndex && place.args[1].isConst():
		return p.hint(place.args[0]) + place.args[1].text
	}
	return p.hint(place.args[0])
}

// typeName returns t as the generated file spells it.
func (p *printer) typeName(t types.Type) string {
	if t == wideType {
		return p.helper("Wide")
	}
	if named, ok := t.(interface{ Obj() *types.TypeName }); ok {
		p.checkAccess(named.Obj())
	}
	return types.TypeString(t, p.qualifier)
}

// checkAccess refuses a name that inlining has brought out of its own package.
func (p *printer) checkAccess(obj types.Object) {
	if !obj.Exported() && obj.Pkg() != nil && obj.Pkg() != p.program.Root.Types {
		p.kernel.refuseAt(p.kernel.kernel.Obj.Pos(), "it uses %s, which package %s does not export", obj.Name(), obj.Pkg().Name())
	}
}

func (p *printer) place(n *node) string {
	switch n.op {
	case opField:
		p.checkAccess(p.kernel.names[n])
		return p.operand(n.args[0], token.HighestPrec) + "." + n.text
	case opIndex:
		return p.operand(n.args[0], token.HighestPrec) + "[" + p.expr(n.args[1]) + "]"
	case opDeref:
		return n.text + p.expr(n.args[0])
	}
	if name, ok := p.variables[n]; ok {
		return name
	}
	v := p.kernel.names[n]
	p.checkAccess(v)
	return strings.TrimPrefix(p.qualifier(v.Pkg())+"."+v.Name(), ".")
}

// expr returns n's variable if it has one, and otherwise its formula.
func (p *printer) expr(n *node) string { return p.operand(n, token.LowestPrec) }

// operand is expr, in brackets unless it binds at least as tightly as prec.
func (p *printer) operand(n *node, prec int) string {
	if name, ok := p.variables[n]; ok {
		return name
	}
	code, own := p.formula(n)
	if own < prec {
		return "(" + code + ")"
	}
	return code
}

var precedences = func() map[string]int {
	m := map[string]int{}
	for t := token.ADD; t <= token.GEQ; t++ {
		m[t.String()] = t.Precedence()
	}
	return m
}()

// formula returns the code that computes n, and its precedence.
func (p *printer) formula(n *node) (string, int) {
	switch n.op {
	case opConst:
		return p.literal(n)
	case opLoad:
		if t := p.kernel.cells[n.args[0]].typ; !types.Identical(t, n.typ) {
			return p.typeName(n.typ) + "(" + p.place(n.args[0]) + ")", token.HighestPrec
		}
		return p.place(n.args[0]), token.UnaryPrec
	case opUnary:
		return n.text + p.operand(n.args[0], token.HighestPrec), token.UnaryPrec
	case opBinary:
		prec := precedences[n.text]
		left := p.operand(n.args[0], prec)
		if n.args[0].isConst() && (n.text == "<<" || n.text == ">>") {
			left = p.typeName(n.typ) + "(" + left + ")"
		}
		if c := n.args[1]; c.float < 0 && isNormal(c.float) && prec == token.ADD.Precedence() {
			return left + map[string]string{"+": " - ", "-": " + "}[n.text] + c.text[1:], prec
		}
		return left + " " + n.text + " " + p.operand(n.args[1], prec+1), prec
	case opConvert:
		return p.call(p.typeName(n.typ), n.args), token.HighestPrec
	case opCall, opFirst, opSecond:
		name := n.text
		if pkg, fn, ok := strings.Cut(name, "."); ok {
			name = p.use(pkg, pkg) + "." + fn
		}
		return p.call(name, n.args), token.HighestPrec
	case opHelper:
		return p.call(p.helper(n.text), n.args), token.HighestPrec
	case opDeref:
		if n.text != "" {
			return p.place(n), token.UnaryPrec
		}
	}
	return p.place(n), token.HighestPrec
}

func (p *printer) call(name string, args []*node) string {
	codes := make([]string, len(args))
	for i, a := range args {
		codes[i] = p.expr(a)
	}
	return name + "(" + strings.Join(codes, ", ") + ")"
}

func (p *printer) literal(n *node) (string, int) {
	switch c := n.float; {
	case math.IsNaN(c):
		return p.use("math", "math") + ".NaN()", token.HighestPrec
	case math.IsInf(c, 0):
		return fmt.Sprintf("%s.Inf(%g)", p.use("math", "math"), math.Copysign(1, c)), token.HighestPrec
	case c == 0 && math.Signbit(c):
		return p.use("math", "math") + ".Copysign(0, -1)", token.HighestPrec
	case strings.HasPrefix(n.text, "-"):
		return n.text, token.UnaryPrec
	}
	return n.text, token.HighestPrec
}

// value returns v as an expression of type t.
func (p *printer) value(v value, t types.Type) string {
	parts, ok := v.(aggregate)
	if !ok {
		n := v.(*node)
		if n.isConst() && math.Abs(n.float) > 0 && isNormal(n.float) || types.Identical(t, n.typ) || !has(t, types.IsConstType) {
			return p.expr(n)
		}
		return p.typeName(t) + "(" + p.expr(n) + ")"
	}
	var codes []string
	for i, part := range parts {
		switch t := t.Underlying().(type) {
		case *types.Array:
			codes = append(codes, p.value(part, t.Elem()))
		case *types.Struct:
			if field := t.Field(i); field.Name() != "_" {
				p.checkAccess(field)
				codes = append(codes, field.Name()+": "+p.value(part, field.Type()))
			}
		}
	}
	return p.typeName(t) + "{" + strings.Join(codes, ", ") + "}"
}
