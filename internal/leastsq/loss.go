package leastsq

import "math"

// Loss is a function ρ of a residual u, in units of the loss's scale. Each is
// u² near zero.
type Loss int

const (
	Squares Loss = iota // u²
	Huber               // u² up to 1, then 2|u| - 1
	SoftL1              // 2(√(1+u²) - 1)
	Cauchy              // log(1+u²)
)

// root returns √ρ with the sign of u, and its slope. The sum of ρ is the sum of
// the squares of the roots, so a robust fit is an ordinary fit of those.
func (l Loss) root(u float64) (root, slope float64) {
	a := math.Abs(u)
	switch {
	case l == Squares, a < 1e-8, l == Huber && a <= 1:
		return u, 1
	case l == Huber:
		root = math.Sqrt2 * math.Sqrt(a-0.5)
	case l == SoftL1:
		root = a * math.Sqrt(2/(1+math.Hypot(1, a)))
	case a > 1e8:
		root = math.Sqrt(2 * math.Log(a))
	default:
		root = math.Sqrt(math.Log1p(a * a))
	}
	psi, _ := l.influence(a)
	return math.Copysign(root, u), psi / root
}

// influence returns ψ = ρ′/2 and its slope.
func (l Loss) influence(u float64) (psi, slope float64) {
	switch h := math.Hypot(1, u); {
	case l == Huber && math.Abs(u) > 1:
		return math.Copysign(1, u), 0
	case l == SoftL1:
		return u / h, 1 / (h * h * h)
	case l == Cauchy:
		return u / h / h, (2/(h*h) - 1) / (h * h)
	}
	return u, 1
}
