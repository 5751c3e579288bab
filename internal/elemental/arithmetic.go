package elemental

import "math"

// FMA is x·y + z, rounded only once.
func FMA(x, y, z, f float64) (dx, dy, dz, dxy float64) { return y, x, 1, 1 }

// Times returns a·b, where a zero factor wins over Inf and NaN.
func Times(a, b float64) float64 {
	p := a * b
	if p != p && (a == 0 || b == 0) {
		return 0
	}
	return p
}

// NonNegative returns x, but +0 for -0 and NaN for a negative x, so that a slope
// has the right sign at the edge of a domain and no value beyond it.
func NonNegative(x float64) float64 {
	if x < 0 {
		return math.NaN()
	}
	return math.Abs(x)
}

// IsNormal reports whether x is finite and large enough to have all its digits.
func IsNormal(x float64) bool {
	x = math.Abs(x)
	return x > 0x1p-1022 && x <= math.MaxFloat64
}
