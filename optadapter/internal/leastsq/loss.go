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

// root returns √ρ with the sign of u. Costs are held as norms of roots, which
// neither overflow nor underflow.
func (l Loss) root(u float64) float64 {
	a := math.Abs(u)
	switch {
	case l == Squares, a < 1e-8, l == Huber && a <= 1:
	case l == Huber:
		a = math.Sqrt2 * math.Sqrt(a-0.5)
	case l == SoftL1:
		a *= math.Sqrt(2 / (1 + math.Hypot(1, a)))
	case a > 1e8:
		a = math.Sqrt(2 * math.Log(a))
	default:
		a = math.Sqrt(math.Log1p(a * a))
	}
	return math.Copysign(a, u)
}

// quadratic models ρ(u+d) as (b + w·d)² plus a constant, with the true slope.
//
// Among outliers the true curvature is next to nothing, or negative, which is
// of use only near the minimum. So w² is at least minCurvature times the curvature
// of a parabola that touches ρ at u and has its minimum at zero cost.
func (l Loss) quadratic(u, minCurvature float64) (w, b float64) {
	if u == 0 {
		return 1, 0
	}
	psi, curvature := l.influence(u)
	w = max(math.Sqrt(max(curvature, 0)), math.Sqrt(minCurvature)*psi/l.root(u))
	return w, psi / w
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
