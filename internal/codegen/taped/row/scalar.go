package row

import (
	"fmt"
	"go/token"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A scalar is a float64 computation: a value of the expression or part of a
// partial. Equal scalars are one node, so each is computed once.
type scalar struct {
	format string // with a %s for each argument; a leaf has its code here
	args   []*scalar
	prec   int  // of the outermost operator
	cheap  bool // not worth a temporary
	uses   int
	name   string // of its temporary
}

// scalars interns the scalars of one assignment.
type scalars map[string]*scalar

func (ss scalars) intern(f scalar) *scalar {
	key := f.format
	for _, a := range f.args {
		key += fmt.Sprintf(" %p", a)
	}
	if ss[key] == nil {
		ss[key] = &f
	}
	return ss[key]
}

func (ss scalars) leaf(code string, cheap bool) *scalar {
	return ss.intern(scalar{format: code, prec: token.HighestPrec, cheap: cheap})
}

func (ss scalars) number(c float64) *scalar {
	return ss.leaf(strconv.FormatFloat(c, 'g', -1, 64), true)
}

func (ss scalars) binary(x *scalar, op token.Token, y *scalar) *scalar {
	return ss.intern(scalar{format: "%s " + op.String() + " %s", args: []*scalar{x, y}, prec: op.Precedence()})
}

func (ss scalars) neg(x *scalar) *scalar {
	return ss.intern(scalar{format: "-%s", args: []*scalar{x}, prec: token.UnaryPrec})
}

func (ss scalars) call(name string, args ...*scalar) *scalar {
	format := name + "(%s" + strings.Repeat(", %s", len(args)-1) + ")"
	return ss.intern(scalar{format: format, args: args, prec: token.HighestPrec})
}

// use counts one more reader of f.
func (f *scalar) use() {
	f.uses++
	if f.uses == 1 {
		for _, a := range f.args {
			a.use()
		}
	}
}

// code returns f's code and its precedence. A scalar with several readers goes
// through define, which returns the name of a temporary that holds it.
func (f *scalar) code(define func(code string) string) (string, int) {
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

// A term is a constant times a scalar, or times 1 if that is nil.
type term struct {
	c float64
	f *scalar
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

// times returns s·t. A product of two scalars goes through mul,
// in which a zero factor wins.
func (ss scalars) times(s sum, t term, mul func(x, y *scalar) *scalar) sum {
	switch {
	case t.f == nil || len(s) == 0:
		s = slices.Clone(s)
		for i := range s {
			s[i].c *= t.c
		}
		return s
	case len(s) > 1:
		s = sum{{1, ss.total(s)}}
	}
	switch u := s[0]; u.f {
	case nil:
		return sum{{u.c * t.c, t.f}}
	case t.f:
		return sum{{u.c * t.c, ss.binary(t.f, token.MUL, t.f)}}
	default:
		return sum{{u.c * t.c, mul(u.f, t.f)}}
	}
}

// total returns the scalar of s.
func (ss scalars) total(s sum) *scalar {
	if len(s) == 0 {
		return ss.number(0)
	}
	scaled := func(c float64, f *scalar) *scalar {
		switch {
		case f == nil:
			return ss.number(c)
		case c == 1:
			return f
		case c == -1:
			return ss.neg(f)
		}
		return ss.binary(ss.number(c), token.MUL, f)
	}
	total := scaled(s[0].c, s[0].f)
	for _, t := range s[1:] {
		op := token.ADD
		if t.c < 0 {
			op = token.SUB
		}
		total = ss.binary(total, op, scaled(math.Abs(t.c), t.f))
	}
	return total
}
