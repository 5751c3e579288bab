package planner

import (
	"container/heap"
	"math/big"
	"math/bits"
	"slices"
)

// A greedy builds a vertex order by eliminating as it goes.
type greedy struct {
	*primal
	moves []move
}

// heuristics lists the greedy orders. Each is also tried after pre-elimination.
var heuristics = [...]struct {
	plain, pre Technique
	finish     func(*greedy)
}{
	{Forward, PreForward, (*greedy).forward},
	{Reverse, PreReverse, (*greedy).reverse},
	{Markowitz, PreMarkowitz, (*greedy).markowitz},
	{VLR, PreVLR, (*greedy).vlr},
}

// greedyPlans returns the plans of the techniques Forward to PreVLR, in order.
func greedyPlans(g *Graph) []*Plan {
	plans := make([]*Plan, BestVertex)
	for _, h := range heuristics {
		for _, t := range [...]Technique{h.plain, h.pre} {
			o := greedy{primal: newPrimal(g)}
			if t == h.pre {
				o.preEliminate()
			}
			h.finish(&o)
			plans[t] = &Plan{Technique: t, Counts: o.Counts, graph: g, moves: o.moves}
		}
	}
	return plans
}

func (o *greedy) eliminate(v int32) {
	if m := (move{op: vertexMove, at: v}); o.apply(m) {
		o.moves = append(o.moves, m)
	}
}

func (o *greedy) forward() {
	for _, v := range o.graph.order {
		o.eliminate(v)
	}
}

func (o *greedy) reverse() {
	for _, v := range slices.Backward(o.graph.order) {
		o.eliminate(v)
	}
}

// preEliminate removes the vertices that have one successor, last first (Forth
// et al., section 3.7). A removal changes the successors of earlier vertices
// only, so one sweep finds them all.
func (o *greedy) preEliminate() {
	for _, v := range slices.Backward(o.graph.order) {
		if len(o.out[v]) == 1 {
			o.eliminate(v)
		}
	}
}

// markowitz always takes the vertex with the fewest products.
func (o *greedy) markowitz() {
	o.lowestFirst(make([]int, len(o.in)))
}

// vlr ("vertex, lowest relative") takes the vertex whose products now fall
// furthest below those it would have if it were left until last: the inputs
// that reach it times the outputs that it reaches.
func (o *greedy) vlr() {
	g := o.graph
	reach := make([]big.Int, len(o.in))
	for bit, v := range g.inputs {
		reach[v].SetBit(&reach[v], bit, 1)
	}
	for bit, v := range g.outputs {
		reach[v].SetBit(&reach[v], bit, 1)
	}
	last := make([]int, len(o.in))
	for _, v := range g.order {
		for _, u := range o.in[v] {
			reach[v].Or(&reach[v], &reach[u])
		}
		last[v] = ones(&reach[v])
	}
	for _, v := range slices.Backward(g.order) {
		reach[v].SetInt64(0)
		for _, a := range o.out[v] {
			reach[v].Or(&reach[v], &reach[a.to])
		}
		last[v] *= ones(&reach[v])
	}
	o.lowestFirst(last)
}

func ones(set *big.Int) (n int) {
	for _, w := range set.Bits() {
		n += bits.OnesCount(uint(w))
	}
	return n
}

// lowestFirst eliminates vertices in order of their number of products less
// their discount. Of equals it takes the last in forward order.
func (o *greedy) lowestFirst(discount []int) {
	position := make([]int, len(o.in))
	rate := func(v int32) candidate {
		return candidate{len(o.in[v])*len(o.out[v]) - discount[v], position[v], v}
	}
	var queue candidates
	for i, v := range o.graph.order {
		position[v] = i
		heap.Push(&queue, rate(v))
	}
	var touched []int32
	for len(queue) > 0 {
		c := heap.Pop(&queue).(candidate)
		if c != rate(c.vertex) {
			continue // a later entry has its present score
		}
		touched = o.linked(touched[:0], c.vertex)
		o.eliminate(c.vertex)
		for _, v := range touched {
			heap.Push(&queue, rate(v))
		}
	}
}

type candidate struct {
	score, position int
	vertex          int32
}

// candidates is a heap.Interface.
type candidates []candidate

func (q candidates) Len() int      { return len(q) }
func (q candidates) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q candidates) Less(i, j int) bool {
	return q[i].score < q[j].score || q[i].score == q[j].score && q[i].position > q[j].position
}
func (q *candidates) Push(c any) { *q = append(*q, c.(candidate)) }
func (q *candidates) Pop() any {
	c := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return c
}
