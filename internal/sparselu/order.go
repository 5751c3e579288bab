package sparselu

import (
	"math"
	"slices"
)

// A quotientGraph is the graph of a symmetric elimination, in no more room than
// the matrix takes. Eliminating a node would join all its neighbours pairwise;
// instead the node stays as an element, which lists them.
type quotientGraph struct {
	neighbours [][]int32 // of a node: the nodes next to it. Of an element: its members
	elements   [][]int32 // of a node: the elements that it is a member of
	outside    []int32   // of an element: how many members the newest element lacks
	stamp      []int32   // the last step at which a node or element was met, plus 1

	// Nodes of one degree form a doubly linked list.
	degree, head, next, previous []int32
}

// orderingBytes bounds the memory of a quotientGraph.
func orderingBytes(n, entries int) int64 { return 72*int64(n) + 32*int64(entries) }

// minimumDegree sets order to the rows of a, such that each has few neighbours
// left in the graph of a + aᵀ when its turn comes. Degrees are upper bounds, as
// in Amestoy, Davis and Duff's approximate minimum degree algorithm.
func minimumDegree(order []int32, a []Row) {
	n := len(a)
	g := newQuotientGraph(a)

	// Nearly full rows would make every step slow, and belong last anyway.
	count, full := n, 16+int(10*math.Sqrt(float64(n)))
	for i, list := range g.neighbours {
		if len(list) > full {
			count--
			order[count], g.degree[i] = int32(i), -1
		}
	}
	for i, list := range slices.Backward(g.neighbours) {
		if g.degree[i] == 0 {
			g.neighbours[i] = slices.DeleteFunc(list, func(j int32) bool { return g.degree[j] < 0 })
			g.link(int32(i), int32(len(g.neighbours[i])))
		}
	}
	least := int32(0)
	for k := range count {
		for g.head[least] < 0 {
			least++
		}
		order[k] = g.head[least]
		least = min(least, g.eliminate(order[k], int32(k+1), int32(count-k-1)))
	}
}

func newQuotientGraph(a []Row) *quotientGraph {
	n := len(a)
	ints := func(v int32) []int32 { return slices.Repeat([]int32{v}, n) }
	g := &quotientGraph{
		neighbours: make([][]int32, n), elements: make([][]int32, n), outside: ints(0), stamp: ints(0),
		degree: ints(0), head: ints(-1), next: ints(-1), previous: ints(-1),
	}
	for i, row := range a {
		for _, j := range row.Index {
			if int(j) != i {
				g.neighbours[i], g.neighbours[j] = append(g.neighbours[i], j), append(g.neighbours[j], int32(i))
			}
		}
	}
	for i, list := range g.neighbours {
		slices.Sort(list)
		g.neighbours[i] = slices.Compact(list)
	}
	return g
}

// eliminate makes p an element, and returns the least degree of its members.
// After it, left nodes remain.
func (g *quotientGraph) eliminate(p, stamp, left int32) (least int32) {
	g.unlink(p)
	g.stamp[p] = stamp
	var members []int32
	for _, e := range append(g.elements[p], p) {
		for _, i := range g.neighbours[e] {
			if g.stamp[i] != stamp {
				g.stamp[i], members = stamp, append(members, i)
			}
		}
		g.neighbours[e] = nil // absorbed
	}
	g.elements[p] = nil
	for _, i := range members {
		for _, e := range g.elements[i] {
			if g.stamp[e] != stamp {
				g.stamp[e], g.outside[e] = stamp, int32(len(g.neighbours[e]))
			}
			g.outside[e]--
		}
	}
	least = left
	for _, i := range members {
		g.neighbours[i] = slices.DeleteFunc(g.neighbours[i], func(j int32) bool { return g.stamp[j] == stamp })
		degree := len(g.neighbours[i]) + len(members) - 1
		kept := g.elements[i][:0]
		for _, e := range g.elements[i] {
			if g.outside[e] > 0 {
				kept, degree = append(kept, e), degree+int(g.outside[e])
			} else {
				g.neighbours[e] = nil
			}
		}
		g.elements[i] = append(kept, p)
		g.unlink(i)
		g.link(i, int32(min(degree, int(g.degree[i])+len(members)-1, int(left)-1)))
		least = min(least, g.degree[i])
	}
	g.neighbours[p] = members
	return least
}

func (g *quotientGraph) link(i, degree int32) {
	first := g.head[degree]
	g.degree[i], g.next[i], g.previous[i], g.head[degree] = degree, first, -1, i
	if first >= 0 {
		g.previous[first] = i
	}
}

func (g *quotientGraph) unlink(i int32) {
	next, previous := g.next[i], g.previous[i]
	if next >= 0 {
		g.previous[next] = previous
	}
	if previous >= 0 {
		g.next[previous] = next
	} else {
		g.head[g.degree[i]] = next
	}
}
