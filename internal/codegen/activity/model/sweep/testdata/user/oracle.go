// Package sweep compares the derivatives of gonum's functions with differences
// of their values, at the round arguments where gonum takes shortcuts.
package sweep

import "math"

// A line is a function along a line through the point under test, which is at 0.
type line func(t float64) float64

// derivatives returns the first two derivatives of f at 0, and a bound on the
// error of each. ok is false unless f is smooth there: finite, and with the same
// central differences at two steps. A jump or a kink, even in the second
// derivative, makes them differ.
func (f line) derivatives() (d, tolerance [2]float64, ok bool) {
	for _, h := range []float64{0x1p-5, 0x1p-8, 0x1p-10} {
		coarse, _ := f.differences(h)
		fine, size := f.differences(h / 2)
		size += math.Abs(fine[0]) + math.Abs(fine[1])
		tolerance = [2]float64{2e-8*size + 1e-15/h, 2e-6*size + 1e-14/(h*h)}
		ok = size < 1e12 && math.Abs(coarse[0]-fine[0]) <= tolerance[0]/2 && math.Abs(coarse[1]-fine[1]) <= tolerance[1]/2
		if ok {
			return fine, tolerance, true
		}
	}
	return d, tolerance, false
}

// differences returns central differences of order six, and the largest value.
func (f line) differences(h float64) (d [2]float64, size float64) {
	middle := f(0)
	size = math.Abs(middle)
	for i, weight := range []float64{3.0 / 4, -3.0 / 20, 1.0 / 60} {
		k := float64(i + 1)
		right, left := f(k*h), f(-k*h)
		d[0] += weight * (right - left) / h
		d[1] += 2 * weight / k * ((right - middle) + (left - middle)) / (h * h)
		size = max(size, math.Abs(right), math.Abs(left))
	}
	return d, size
}
