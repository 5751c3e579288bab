// Package model holds plain Go versions of library functions whose own code
// cannot be translated: gonum's assembly, and sorting. The generator translates
// these in their place. Each has the name and signature of its original.
package model

import (
	"cmp"
	"math"
	"slices"
)

// Sort stands for slices.Sort.
func Sort[S ~[]E, E cmp.Ordered](x S) {
	slices.SortFunc(x, func(a, b E) int { return cmp.Compare(a, b) })
}

// Float64s stands for sort.Float64s.
func Float64s(x []float64) { Sort(x) }

// Float64sAreSorted stands for sort.Float64sAreSorted.
func Float64sAreSorted(x []float64) bool {
	return slices.IsSortedFunc(x, func(a, b float64) int { return cmp.Compare(a, b) })
}

// SearchFloat64s stands for sort.SearchFloat64s.
func SearchFloat64s(a []float64, x float64) int {
	low, high := 0, len(a)
	for low < high {
		if middle := (low + high) / 2; a[middle] >= x {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low
}

// AxpyUnitaryTo sets dst to alpha·x + y.
func AxpyUnitaryTo(dst []float64, alpha float64, x, y []float64) {
	for i := range x {
		dst[i] = alpha*x[i] + y[i]
	}
}

// AddConst adds alpha to each element of x.
func AddConst(alpha float64, x []float64) {
	for i := range x {
		x[i] += alpha
	}
}

// ScalUnitary multiplies each element of x by alpha.
func ScalUnitary(alpha float64, x []float64) {
	for i := range x {
		x[i] *= alpha
	}
}

// ScalUnitaryTo sets dst to alpha·x.
func ScalUnitaryTo(dst []float64, alpha float64, x []float64) {
	for i := range x {
		dst[i] = alpha * x[i]
	}
}

// Div divides dst by s, element by element.
func Div(dst, s []float64) { DivTo(dst, dst, s) }

// DivTo sets dst to the quotients of s and t.
func DivTo(dst, s, t []float64) []float64 {
	for i := range s {
		dst[i] = s[i] / t[i]
	}
	return dst
}

// CumSum sets dst to the running sums of s, which is not empty.
func CumSum(dst, s []float64) []float64 {
	dst[0] = s[0]
	for i := 1; i < len(s); i++ {
		dst[i] = dst[i-1] + s[i]
	}
	return dst
}

// CumProd sets dst to the running products of s, which is not empty.
func CumProd(dst, s []float64) []float64 {
	dst[0] = s[0]
	for i := 1; i < len(s); i++ {
		dst[i] = dst[i-1] * s[i]
	}
	return dst
}

// Sum returns the sum of x.
func Sum(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

// DotUnitary returns the scalar product of x and y.
func DotUnitary(x, y []float64) (sum float64) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// L2NormUnitary returns the Euclidean norm of x. It scales by a power of two,
// which is exact and has no derivative, so that the squares stay in range.
func L2NormUnitary(x []float64) float64 {
	exponent := -1000
	for _, v := range x {
		if e := math.Ilogb(v); e > exponent && e < 1024 {
			exponent = e
		}
	}
	scale, sum := math.Ldexp(1, exponent), 0.0
	for _, v := range x {
		sum += (v / scale) * (v / scale)
	}
	return scale * math.Sqrt(sum)
}

// L2DistanceUnitary returns the Euclidean norm of x - y.
func L2DistanceUnitary(x, y []float64) float64 {
	difference := make([]float64, len(x))
	for i := range x {
		difference[i] = x[i] - y[i]
	}
	return L2NormUnitary(difference)
}

// Argsort stands for floats.Argsort.
func Argsort(dst []float64, inds []int) { argsort(dst, inds, false) }

// ArgsortStable stands for floats.ArgsortStable.
func ArgsortStable(dst []float64, inds []int) { argsort(dst, inds, true) }

func argsort(dst []float64, inds []int, stable bool) {
	if len(dst) != len(inds) {
		panic("floats: destination slice length does not match input")
	}
	for i := range inds {
		inds[i] = i
	}
	old := slices.Clone(dst)
	order := func(i, j int) int {
		if old[i] < old[j] {
			return -1
		}
		return 1 // the sorts ask only what is less
	}
	if stable {
		slices.SortStableFunc(inds, order)
	} else {
		slices.SortFunc(inds, order)
	}
	for i, j := range inds {
		dst[i] = old[j]
	}
}
