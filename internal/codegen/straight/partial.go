package straight

import "math"

// partial returns the derivative of n with respect to its operand i, or nil if
// it has none. The formulas avoid overflow and cancellation where the textbook
// ones do not, and take the middle at a kink.
func (a *algebra) partial(n *node, i int) *node {
	x, y, other := n.args[0], n.args[len(n.args)-1], n.args[max(0, len(n.args)-1-i)]
	c, call, one := a.number, a.call, a.number(1)
	op := a.arithmetic
	over := func(numerator float64, denominator *node) *node { return op(c(numerator), "/", denominator) }
	oneLessSquare := func() *node { return op(op(one, "-", x), "*", op(one, "+", x)) }
	bessel := func(name string, order *node) *node {
		neighbour := func(step string) *node {
			if k, ok := order.knownInt(); ok {
				return call(name, a.integer(k+map[string]int{"+": 1, "-": -1}[step]), y)
			}
			return call(name, a.make(node{op: opBinary, typ: intType, text: step, args: []*node{order, a.integer(1)}}), y)
		}
		return a.helper("Bessel", order, neighbour("-"), neighbour("+"))
	}

	switch n.text {
	case "+":
		return one
	case "-":
		return a.signed(one, i == 1 || n.op == opUnary)
	case "*":
		return other
	case "/":
		if i == 0 {
			return over(1, y)
		} else if a.careful {
			return a.neg(op(n, "/", y))
		}
		return a.signed(a.times(n, over(1, y)), true)
	case "math.FMA":
		return [...]*node{n.args[1], x, one}[i]

	case "math.Sqrt":
		return over(0.5, call("math.Abs", n)) // the root of -0 is -0
	case "math.Cbrt":
		return over(1.0/3, op(n, "*", n))
	case "math.Pow":
		switch {
		case i == 1:
			return a.helper("Mul", n, call("math.Log", x))
		case y.is(0) || y.is(1):
			return y
		case y.is(2):
			return a.times(y, x)
		case y.is(3):
			return a.times(y, op(x, "*", x))
		}
		return a.helper("PowBase", x, y, n)
	case "math.Hypot":
		return a.helper("Cosine", n.args[i], other, n)

	case "math.Exp":
		return n
	case "math.Exp2":
		return op(c(math.Ln2), "*", n)
	case "math.Expm1":
		return call("math.Exp", x)
	case "math.Log":
		return a.helper("Inverse", x)
	case "math.Log2":
		return op(c(math.Log2E), "*", a.helper("Inverse", x))
	case "math.Log10":
		return op(c(math.Log10E), "*", a.helper("Inverse", x))
	case "math.Log1p":
		return a.helper("Inverse", op(one, "+", x))

	case "math.Sin":
		return call("math.Cos", x)
	case "math.Cos":
		return a.neg(call("math.Sin", x))
	case "math.Tan":
		return op(one, "+", op(n, "*", n))
	case "math.Asin", "math.Acos":
		return a.signed(over(1, call("math.Sqrt", oneLessSquare())), n.text == "math.Acos")
	case "math.Atan":
		return a.helper("Atan", x)
	case "math.Atan2":
		return a.signed(a.helper("Angle", other, n.args[i], call("math.Hypot", x, y)), i == 1)

	case "math.Sinh":
		return call("math.Cosh", x)
	case "math.Cosh":
		return call("math.Sinh", x)
	case "math.Tanh":
		sech := over(1, call("math.Cosh", x))
		return op(sech, "*", sech)
	case "math.Asinh":
		return over(1, call("math.Hypot", x, one))
	case "math.Acosh":
		return over(1, op(call("math.Sqrt", op(x, "-", one)), "*", call("math.Sqrt", op(x, "+", one))))
	case "math.Atanh":
		return a.helper("Inverse", oneLessSquare())

	case "math.Erf", "math.Erfc":
		return a.signed(a.helper("Erf", x), n.text == "math.Erfc")
	case "math.Erfinv":
		return a.helper("Erfinv", n, op(one, "-", call("math.Abs", x)))
	case "math.Erfcinv":
		return a.neg(a.helper("Erfinv", n, call("min", x, op(c(2), "-", x))))
	case "math.Gamma":
		return op(n, "*", a.helper("Digamma", x))
	case "math.Lgamma":
		return a.helper("Digamma", x)
	case "math.J0":
		return a.neg(call("math.J1", x))
	case "math.Y0":
		return a.neg(call("math.Y1", x))
	case "math.J1", "math.Y1":
		return bessel(n.text[:len(n.text)-1]+"n", a.integer(1))
	case "math.Jn", "math.Yn":
		return bessel(n.text, x)

	case "math.Abs":
		return a.helper("Sign", x)
	case "math.Dim":
		return a.signed(a.helper("Step", x, y), i == 1)
	case "math.Max", "max":
		return a.helper("Step", n.args[i], other)
	case "math.Min", "min":
		return a.helper("Step", other, n.args[i])
	case "math.Copysign":
		return op(a.helper("Sign", x), "*", call("math.Copysign", one, y))
	case "math.Modf", "math.Nextafter":
		return one
	case "math.Mod", "math.Remainder":
		if i == 0 {
			return one
		}
		return call("math.Round", op(op(n, "-", x), "/", y))
	case "math.Ldexp":
		return call("math.Ldexp", one, y)
	case "math.Frexp":
		exponent := a.make(node{op: opSecond, typ: intType, text: n.text, args: n.args})
		return call("math.Ldexp", one, a.make(node{op: opUnary, typ: intType, text: "-", args: []*node{exponent}}))
	}
	return nil
}

// activeArgs yields the operands through which n depends on the inputs: those
// that are active, unless n is a step function of them.
func (n *node) activeArgs(yield func(int, *node) bool) {
	args := n.args
	switch n.text {
	case "math.Floor", "math.Ceil", "math.Trunc", "math.Round", "math.RoundToEven", "math.Logb":
		return
	case "math.Modf":
		if n.op == opFirst {
			return
		}
	case "math.Copysign", "math.Nextafter":
		args = args[:1]
	}
	for i, a := range args {
		if a.active && !yield(i, a) {
			return
		}
	}
}
