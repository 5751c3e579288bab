package row

import (
	"fmt"
	"go/token"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A formula is a float64 computation: a value of the expression or part of a
// partial. Equal formulas are one node, so each is computed once.
type formula struct {
	format string // with a %s for each argument; a leaf has its code here
	args   []*formula
	prec   int  // of the outermost operator
	cheap  bool // not worth a temporary
	uses   int
	name   string // of its temporary
}

// formulas interns the formulas of one assignment.
type formulas map[string]*formula

func (fs formulas) intern(f formula) *formula {
	key := f.format
	for _, a := range f.args {
		key += fmt.Sprintf(" %p", a)
	}
	if fs[key] == nil {
		fs[key] = &f
	}
	return fs[key]
}

func (fs formulas) leaf(code string, cheap bool) *formula {
	return fs.intern(formula{format: code, prec: token.HighestPrec, cheap: cheap})
}

func (fs formulas) number(c float64) *formula {
	return fs.leaf(strconv.FormatFloat(c, 'g', -1, 64), true)
}

func (fs formulas) binary(x *formula, op token.Token, y *formula) *formula {
	return fs.intern(formula{format: "%s " + op.String() + " %s", args: []*formula{x, y}, prec: op.Precedence()})
}

func (fs formulas) neg(x *formula) *formula {
	return fs.intern(formula{format: "-%s", args: []*formula{x}, prec: token.UnaryPrec})
}

func (fs formulas) call(name string, args ...*formula) *formula {
	format := name + "(%s" + strings.Repeat(", %s", len(args)-1) + ")"
	return fs.intern(formula{format: format, args: args, prec: token.HighestPrec})
}

// use counts one more reader of f.
func (f *formula) use() {
	if f.uses++; f.uses == 1 {
		for _, a := range f.args {
			a.use()
		}
	}
}

// code returns f's code and its precedence. A formula with several readers goes
// through define, which returns the name of a temporary that holds it.
func (f *formula) code(define func(code string) string) (string, int) {
	if f.name != "" {
		return f.name, token.HighestPrec
	}
	code := f.format
	if len(f.args) > 0 {
		parts := strings.Split(f.format, "%s")
		code = parts[0]
		for i, a := range f.args {
			arg, prec := a.code(define)
			onRight := i > 0 || f.prec == token.UnaryPrec
			if f.prec < token.HighestPrec && (prec < f.prec || prec == f.prec && onRight) {
				arg = "(" + arg + ")"
			}
			code += arg + parts[i+1]
		}
	}
	if f.uses > 1 && !f.cheap {
		f.name = define(code)
		return f.name, token.HighestPrec
	}
	return code, f.prec
}

// A term is a constant times a formula, or times 1 if that is nil.
type term struct {
	c float64
	f *formula
}

// A sum is an adjoint, with like terms collected.
type sum []term

func (s sum) plus(t sum) sum {
	for _, u := range t {
		if i := slices.IndexFunc(s, func(v term) bool { return v.f == u.f }); i >= 0 {
			s[i].c += u.c
		} else {
			s = append(s, u)
		}
	}
	return slices.DeleteFunc(s, func(t term) bool { return t.c == 0 })
}

// times returns s·t. A product of two formulas goes through mul,
// in which a zero factor wins.
func (fs formulas) times(s sum, t term, mul func(x, y *formula) *formula) sum {
	switch {
	case t.f == nil || len(s) == 0:
		s = slices.Clone(s)
		for i := range s {
			s[i].c *= t.c
		}
		return s
	case len(s) > 1:
		s = sum{{1, fs.total(s)}}
	}
	switch u := s[0]; u.f {
	case nil:
		return sum{{u.c * t.c, t.f}}
	case t.f:
		return sum{{u.c * t.c, fs.binary(t.f, token.MUL, t.f)}}
	default:
		return sum{{u.c * t.c, mul(u.f, t.f)}}
	}
}

// total returns the formula of s.
func (fs formulas) total(s sum) *formula {
	if len(s) == 0 {
		return fs.number(0)
	}
	scaled := func(c float64, f *formula) *formula {
		switch {
		case f == nil:
			return fs.number(c)
		case c == 1:
			return f
		case c == -1:
			return fs.neg(f)
		}
		return fs.binary(fs.number(c), token.MUL, f)
	}
	total := scaled(s[0].c, s[0].f)
	for _, t := range s[1:] {
		op := token.ADD
		if t.c < 0 {
			op = token.SUB
		}
		total = fs.binary(total, op, scaled(math.Abs(t.c), t.f))
	}
	return total
}
