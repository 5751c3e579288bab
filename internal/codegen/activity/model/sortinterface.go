package model

import (
	"slices"
	"sort"
)

// Both sort the indices first, by the same algorithm as the original, so that
// ties come out the same. Then they swap the elements into place.

//tapefold:model sort.Sort
func SortInterface(data sort.Interface) {
	order := indices(data.Len())
	slices.SortFunc(order, func(i, j int) int { return sign(data.Less(i, j)) })
	permute(data, order)
}

//tapefold:model sort.Stable
func StableInterface(data sort.Interface) {
	order := indices(data.Len())
	slices.SortStableFunc(order, func(i, j int) int { return sign(data.Less(i, j)) })
	permute(data, order)
}

func indices(n int) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	return order
}

// permute moves the element at order[i] to i, one cycle at a time. It uses up order.
func permute(data sort.Interface, order []int) {
	for start := range order {
		for i := start; order[i] != i; {
			from := order[i]
			order[i] = i
			if from == start {
				break
			}
			data.Swap(i, from)
			i = from
		}
	}
}
