package elemental

import "math"

// Hypot is Sqrt(x² + y²) without overflow or underflow on the way.
// At the origin, which is a kink, its partials are 0.
func Hypot(x, y, f float64) (dx, dy, dxx, dxy, dyy, kink float64) {
	dx = Cosine(x, y, f)
	dy = Cosine(y, x, f)
	unit := PolarUnit(f)
	r := Radius(x, y, f)
	return dx, dy, dy / r * unit * dy, -(dx * dy / r * unit), dx / r * unit * dx, f
}

// Atan2 is the angle of the point (x, y), in radians.
// At the origin, where the angle jumps, its partials are 0.
func Atan2(y, x, f float64) (dy, dx, dyy, dyx, dxx, kink float64) {
	hypot := math.Hypot(x, y)
	cos := Cosine(x, y, hypot)
	sin := Cosine(y, x, hypot)
	unit := PolarUnit(hypot)
	r := Radius(x, y, hypot)
	dxx = 2 * (cos * sin / r * unit / r * unit)
	minusCos2 := (y*unit - x*unit) / r * ((y*unit + x*unit) / r) // sin² - cos² would cancel
	return cos / r * unit, -sin / r * unit, -dxx, Times(minusCos2/r*unit, unit/r), dxx, hypot
}

// PolarUnit returns a factor that brings the distance r well inside the normal range.
func PolarUnit(r float64) float64 {
	switch {
	case r < 0x1p-1000:
		return 0x1p100
	case r > 0x1p1000:
		return 0.25
	}
	return 1
}

// Radius returns r, which is hypot(x, y), with all its digits and times its unit.
// It is +Inf at the origin, so that what is divided by it is 0.
func Radius(x, y, r float64) float64 {
	switch unit := PolarUnit(r); {
	case r == 0:
		return math.Inf(1)
	case unit != 1:
		return math.Hypot(x*unit, y*unit)
	}
	return r
}

// Cosine returns x/r, where r is hypot(x, y). It is 0 at the origin.
func Cosine(x, y, r float64) float64 {
	switch {
	case math.IsInf(x, 0) && math.IsInf(y, 0):
		return math.Copysign(math.Sqrt2/2, x)
	case math.IsInf(x, 0):
		return math.Copysign(1, x)
	}
	return x * PolarUnit(r) / Radius(x, y, r)
}
