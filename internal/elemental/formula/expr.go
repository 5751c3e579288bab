package formula

import (
	"go/token"
	"slices"
	"strconv"
	"strings"
)

// An Op is the kind of an expression.
type Op int

const (
	Constant Op = iota // Value
	Arg                // the argument Index of the call, or its Result
	Neg
	Add
	Sub
	Mul
	Div
	Math   // a call of the function Name of package math
	Helper // a call of the helper Name of package elemental
)

// Result is the Index that stands for the value of the call.
const Result = -1

// An Expr is part of a rule. Rules share them, so they must not be changed.
type Expr struct {
	Op       Op
	Args     []*Expr
	Value    float64
	Index    int
	Name     string
	Variable string // that holds it in the rule, if any
}

// Token returns the operator of a sum, difference, product or quotient.
func (e *Expr) Token() token.Token { return token.ADD + token.Token(e.Op-Add) }

// Reads reports whether e needs the argument i, or the [Result].
func (e *Expr) Reads(i int) bool {
	return e.Op == Arg && e.Index == i || slices.ContainsFunc(e.Args, func(a *Expr) bool { return a.Reads(i) })
}

// A Scope names what generated code uses.
type Scope interface {
	Import(path string) string // the name of an imported package
	Helper(name string) string // the name of the copy of a helper
}

// Code returns e as a Go expression. The result and the arguments of the call
// must be primary expressions, and may be evaluated more than once.
func (e *Expr) Code(s Scope, result string, args ...string) string {
	return e.Format(s, func(part *Expr) string {
		if part.Op != Arg {
			return ""
		}
		return append([]string{result}, args...)[part.Index-Result]
	})
}

// Format returns e as a Go expression in which known gives the code of each
// Arg, and of any other part for which it does not return "".
func (e *Expr) Format(s Scope, known func(*Expr) string) string {
	var operand func(e *Expr, least int) string
	operand = func(e *Expr, least int) string {
		code, prec := known(e), token.HighestPrec
		switch {
		case code != "":
		case e.Op == Constant:
			code, prec = strconv.FormatFloat(e.Value, 'g', -1, 64), token.UnaryPrec
		case e.Op == Neg:
			code, prec = "-"+operand(e.Args[0], token.HighestPrec), token.UnaryPrec
		case e.Op == Math || e.Op == Helper:
			var args []string
			for _, a := range e.Args {
				args = append(args, operand(a, token.LowestPrec))
			}
			code = e.Callee(s) + "(" + strings.Join(args, ", ") + ")"
		default:
			prec = e.Token().Precedence()
			code = operand(e.Args[0], prec) + " " + e.Token().String() + " " + operand(e.Args[1], prec+1)
		}
		if prec < least {
			return "(" + code + ")"
		}
		return code
	}
	return operand(e, token.LowestPrec)
}

// Callee returns the code of the function that e calls.
func (e *Expr) Callee(s Scope) string {
	if e.Op == Math {
		return s.Import("math") + "." + e.Name
	}
	return s.Helper(e.Name)
}
