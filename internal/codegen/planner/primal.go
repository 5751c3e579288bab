package planner

import (
	"encoding/binary"
	"slices"
)

// primal is the state of a vertex or edge elimination: the graph itself, as
// adjacency lists.
type primal struct {
	ledger
	in  [][]int32 // predecessors
	out [][]arc   // successors, with the partials

	paths pathFinder
}

type arc struct {
	to int32
	label
}

func newPrimal(g *Graph) *primal {
	p := &primal{ledger: ledger{graph: g}, in: make([][]int32, len(g.names)), out: make([][]arc, len(g.names))}
	for i, e := range g.edges {
		p.out[e.From] = append(p.out[e.From], arc{int32(e.To), label{e.Kind, int32(i)}})
		p.in[e.To] = append(p.in[e.To], int32(e.From))
	}
	return p
}

func (p *primal) clone(dst *primal) *primal {
	if dst == nil {
		dst = new(primal)
	}
	dst.ledger = p.ledger
	dst.work = int64(len(p.in))
	dst.in = copyLists(dst.in, p.in)
	dst.out = copyLists(dst.out, p.out)
	return dst
}

// find returns the position of the edge from -> to in p.out[from], or -1.
func (p *primal) find(from, to int32) int {
	p.work += 1 + int64(len(p.out[from]))/16
	for i := range p.out[from] {
		if p.out[from][i].to == to {
			return i
		}
	}
	return -1
}

// cut removes the edge from -> to, if there is one, and returns its partial.
func (p *primal) cut(from, to int32) (label, bool) {
	i := p.find(from, to)
	if i < 0 {
		return label{}, false
	}
	l := p.out[from][i].label
	p.out[from] = swapOut(p.out[from], i)
	p.in[to] = swapOut(p.in[to], slices.Index(p.in[to], from))
	return l, true
}

func swapOut[T any](s []T, i int) []T {
	s[i] = s[len(s)-1]
	return s[:len(s)-1]
}

// join adds the product of a and b to the edge from -> to.
func (p *primal) join(from, to int32, a, b label) {
	product := p.multiply(a, b)
	if i := p.find(from, to); i >= 0 {
		old := &p.out[from][i].label
		*old = p.add(from, to, *old, product)
		return
	}
	p.fill(from, to)
	p.out[from] = append(p.out[from], arc{to, product})
	p.in[to] = append(p.in[to], from)
}

func (p *primal) apply(m move) bool {
	v := m.at
	switch m.op {
	case vertexMove:
		if len(p.in[v]) == 0 {
			return false
		}
		for len(p.in[v]) > 0 {
			p.front(p.in[v][0], v)
		}
	case frontMove:
		if !p.front(m.from, v) {
			return false
		}
	case backMove:
		if !p.back(v, m.to) {
			return false
		}
	default:
		panic("planner: face elimination needs the dual graph")
	}
	// A vertex that has lost one side lies on no path.
	for len(p.in[v]) == 0 && len(p.out[v]) > 0 {
		p.cut(v, p.out[v][0].to)
	}
	for len(p.out[v]) == 0 && len(p.in[v]) > 0 {
		p.cut(p.in[v][0], v)
	}
	return true
}

func (p *primal) front(u, v int32) bool {
	first, ok := p.cut(u, v)
	if ok {
		for _, second := range p.out[v] {
			p.join(u, second.to, first, second.label)
		}
	}
	return ok
}

func (p *primal) back(v, w int32) bool {
	second, ok := p.cut(v, w)
	if ok {
		for _, u := range p.in[v] {
			p.join(u, w, p.out[u][p.find(u, v)].label, second)
		}
	}
	return ok
}

func (p *primal) movesAt(dst []move, v int32, g grain) []move {
	if len(p.in[v]) == 0 {
		return dst
	}
	if g == vertexGrain {
		return append(dst, move{op: vertexMove, at: v})
	}
	for _, u := range p.in[v] {
		dst = append(dst, move{op: frontMove, from: u, at: v})
	}
	for _, a := range p.out[v] {
		dst = append(dst, move{op: backMove, at: v, to: a.to})
	}
	return dst
}

func (p *primal) linked(dst []int32, v int32) []int32 {
	for _, u := range p.in[v] {
		if p.graph.inner[u] {
			dst = append(dst, u)
		}
	}
	for _, a := range p.out[v] {
		if p.graph.inner[a.to] {
			dst = append(dst, a.to)
		}
	}
	return dst
}

func (p *primal) key(dst []byte) []byte {
	for u, arcs := range p.out {
		slices.SortFunc(arcs, func(a, b arc) int { return int(a.to - b.to) })
		for _, a := range arcs {
			if !p.final(int32(u), a.to) {
				dst = binary.AppendUvarint(dst, 1+3*uint64(a.to)+uint64(a.kind))
			}
		}
		dst = append(dst, 0)
	}
	p.work += int64(len(dst))
	return dst
}

func (p *primal) bound() int {
	total := 0
	for _, v := range p.graph.order {
		p.paths.restart(len(p.in))
		var before, after [Unit + 1]int
		// Paths of one edge go first, since they block the fewest others.
		for _, long := range [...]bool{false, true} {
			for _, u := range p.in[v] {
				if p.graph.inner[u] == long && p.reachInput(u) {
					before[p.out[u][p.find(u, v)].kind]++
				}
			}
			for _, a := range p.out[v] {
				if p.graph.inner[a.to] == long && p.reachOutput(a.to) {
					after[a.kind]++
				}
			}
		}
		total += before[Variable]*(after[Variable]+after[Constant]) + before[Constant]*after[Variable]
	}
	return total
}

func (p *primal) reachInput(v int32) bool {
	p.work++
	return p.paths.take(v) && (!p.graph.inner[v] || slices.ContainsFunc(p.in[v], p.reachInput))
}

func (p *primal) reachOutput(v int32) bool {
	p.work++
	return p.paths.take(v) && (!p.graph.inner[v] ||
		slices.ContainsFunc(p.out[v], func(a arc) bool { return p.reachOutput(a.to) }))
}

func (p *primal) entries() []Entry[int32] {
	var list []Entry[int32]
	for u, arcs := range p.out {
		for _, a := range arcs {
			list = append(list, Entry[int32]{Output: int(a.to), Input: u, Value: a.value})
		}
	}
	return list
}
