package model

import (
	"cmp"
	"slices"
)

//tapefold:model slices.Sort
func Sort[S ~[]E, E cmp.Ordered](x S) {
	slices.SortFunc(x, func(a, b E) int { return cmp.Compare(a, b) })
}

//tapefold:model sort.Float64s
func Float64s(x []float64) { Sort(x) }

//tapefold:model sort.Float64sAreSorted
func Float64sAreSorted(x []float64) bool {
	return slices.IsSortedFunc(x, func(a, b float64) int { return cmp.Compare(a, b) })
}

//tapefold:model sort.SearchFloat64s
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

//tapefold:model floats.Argsort
func Argsort(dst []float64, inds []int) { argsort(dst, inds, false) }

//tapefold:model floats.ArgsortStable
func ArgsortStable(dst []float64, inds []int) { argsort(dst, inds, true) }

func argsort(dst []float64, inds []int, stable bool) {
	if len(dst) != len(inds) {
		panic("floats: destination slice length does not match input")
	}
	for i := range inds {
		inds[i] = i
	}
	old := slices.Clone(dst)
	order := func(i, j int) int { return sign(old[i] < old[j]) }
	if stable {
		slices.SortStableFunc(inds, order)
	} else {
		slices.SortFunc(inds, order)
	}
	for i, j := range inds {
		dst[i] = old[j]
	}
}

// sign serves sorts that ask only what is less.
func sign(less bool) int {
	if less {
		return -1
	}
	return 1
}
