package sparselu

// A Heap hands out numbers, the least first. Package container/heap would
// allocate for each.
type Heap []int32

// Push adds v.
func (h *Heap) Push(v int32) {
	s := append(*h, v)
	i := len(s) - 1
	for ; i > 0 && s[(i-1)/2] > v; i = (i - 1) / 2 {
		s[i] = s[(i-1)/2]
	}
	s[i], *h = v, s
}

// Pop removes the least number and returns it.
func (h *Heap) Pop() int32 {
	s := *h
	n := len(s) - 1
	least, v, i := s[0], s[n], 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && s[child+1] < s[child] {
			child++
		}
		if s[child] >= v {
			break
		}
		s[i], i = s[child], child
	}
	s[i], *h = v, s[:n]
	return least
}
