package tape

import "math"

// Hypot returns Sqrt(v² + w²) without overflow or underflow on the way.
// At the origin, which is a kink, its partials are 0.
func Hypot(v, w Var) Var {
	value := math.Hypot(v.value, w.value)
	if passive(v, w) {
		return plain(value, v, w)
	}
	p := newPolar(v.value, w.value, value)
	cos, sin := p.x/p.r, p.y/p.r
	if !detailed(v, w) {
		return binary(value, v, cos, w, sin, linear)
	}
	return binary(value, v, cos, w, sin, &curvature{
		has: hasAll,
		vv:  p.over(sin) * sin,
		vw:  -p.sinCosOver(),
		ww:  p.over(cos) * cos,
	})
}

// Atan2 returns the angle of the point (x, y), in radians.
// At the origin, where the angle jumps, its partials are 0.
func Atan2(y, x Var) Var {
	value := math.Atan2(y.value, x.value)
	if passive(y, x) {
		return plain(value, y, x)
	}
	p := newPolar(x.value, y.value, math.Hypot(x.value, y.value))
	dy, dx := p.over(p.x/p.r), -p.over(p.y/p.r)
	if !detailed(y, x) {
		return binary(value, y, dy, x, dx, linear)
	}
	xx := 2 * p.over(p.sinCosOver())
	minusCos2 := (p.y - p.x) / p.r * ((p.y + p.x) / p.r)
	return binary(value, y, dy, x, dx, &curvature{has: hasAll, vv: -xx, vw: p.over(p.over(minusCos2)), ww: xx})
}

// A polar is a point and its distance r from the origin, all times scale, which
// keeps r well inside the normal range.
type polar struct{ x, y, r, scale float64 }

func newPolar(x, y, r float64) polar {
	scale := 1.0
	switch {
	case r == 0:
		return polar{r: 1}
	case math.IsInf(x, 0) || math.IsInf(y, 0):
		x, y, scale = ifInfinite(x), ifInfinite(y), 0
		return polar{x, y, math.Hypot(x, y), scale}
	case r < 0x1p-1000:
		scale = 0x1p100
	case r > 0x1p1000:
		scale = 0x1p-2
	default:
		return polar{x, y, r, scale}
	}
	x, y = x*scale, y*scale
	return polar{x, y, math.Hypot(x, y), scale}
}

// ifInfinite returns ±1 for ±Inf, and 0 for a finite x.
func ifInfinite(x float64) float64 {
	if math.IsInf(x, 0) {
		return math.Copysign(1, x)
	}
	return 0 * x
}

// over divides a by the true distance.
func (p polar) over(a float64) float64 { return a / p.r * p.scale }

// sinCosOver returns sin·cos of the angle, over the true distance.
func (p polar) sinCosOver() float64 { return p.over(p.x / p.r * (p.y / p.r)) }
