package planner

import (
	"cmp"
	"encoding/binary"
	"slices"
)

// dual is the state of a face elimination. Its nodes are the edges of the
// graph, and a face joins two nodes whose product is still owed. Unlike the
// graph, it can hold several nodes between the same two vertices, which differ
// in their faces.
type dual struct {
	ledger
	nodes []node
	into  [][]int32 // the live nodes that end at each vertex, in increasing order

	paths        pathFinder
	sorted, rank []int32 // scratch for key and bound
}

type node struct {
	from, to int32
	label
	before, after []int32 // the nodes across its faces, in increasing order
}

func newDual(g *Graph) *dual {
	d := &dual{ledger: ledger{graph: g}, into: make([][]int32, len(g.names))}
	for i, e := range g.edges {
		d.nodes = append(d.nodes, node{from: int32(e.From), to: int32(e.To), label: label{e.Kind, int32(i)}})
		d.into[e.To] = append(d.into[e.To], int32(i))
	}
	for j, e := range g.edges {
		d.nodes[j].before = slices.Clone(d.into[e.From])
		for _, i := range d.into[e.From] {
			d.nodes[i].after = append(d.nodes[i].after, int32(j))
		}
	}
	return d
}

func (d *dual) clone(dst *dual) *dual {
	if dst == nil {
		dst = new(dual)
	}
	dst.ledger = d.ledger
	dst.work = int64(len(d.into) + len(d.nodes))
	dst.into = copyLists(dst.into, d.into)
	dst.nodes = dst.nodes[:0]
	for i := range d.nodes {
		dst.push(&d.nodes[i])
	}
	return dst
}

// push appends a deep copy of n, reusing the lists of an earlier occupant.
func (d *dual) push(n *node) {
	d.nodes = slices.Grow(d.nodes, 1)[:len(d.nodes)+1]
	last := &d.nodes[len(d.nodes)-1]
	last.from, last.to, last.label = n.from, n.to, n.label
	last.before = append(last.before[:0], n.before...)
	last.after = append(last.after[:0], n.after...)
}

// twin returns a live node other than self that has the ends and faces of n,
// or -1.
func (d *dual) twin(n *node, self int32) int32 {
	d.work += 1 + int64(len(d.into[n.to]))/8
	for _, k := range d.into[n.to] {
		if t := &d.nodes[k]; t.from == n.from && k != self && slices.Equal(t.before, n.before) && slices.Equal(t.after, n.after) {
			return k
		}
	}
	return -1
}

// eliminate removes the face between nodes i and j (Naumann, Rule 1).
func (d *dual) eliminate(i, j int32) {
	a, b := &d.nodes[i], &d.nodes[j]
	product := node{a.from, b.to, d.multiply(a.label, b.label), a.before, b.after}
	a.after = without(a.after, j)
	b.before = without(b.before, i)
	if k := d.twin(&product, -1); k >= 0 {
		d.absorb(k, product.label)
	} else {
		d.insert(&product)
	}
	d.tidy(i)
	d.tidy(j)
}

func (d *dual) absorb(k int32, l label) {
	n := &d.nodes[k]
	n.label = d.add(n.from, n.to, n.label, l)
}

func (d *dual) insert(n *node) {
	k := int32(len(d.nodes))
	d.fill(n.from, n.to)
	d.push(n)
	d.into[n.to] = append(d.into[n.to], k)
	for _, i := range n.before {
		d.nodes[i].after = append(d.nodes[i].after, k)
	}
	for _, j := range n.after {
		d.nodes[j].before = append(d.nodes[j].before, k)
	}
	d.work += 1 + int64(len(n.before)+len(n.after))/2
}

// tidy removes node k if it lies on no path, or can be merged with another.
func (d *dual) tidy(k int32) {
	n, inner := &d.nodes[k], d.graph.inner
	if isolated := inner[n.from] && len(n.before) == 0 || inner[n.to] && len(n.after) == 0; !isolated {
		t := d.twin(n, k)
		if t < 0 {
			return
		}
		d.absorb(t, n.label)
	}
	for _, i := range n.before {
		d.nodes[i].after = without(d.nodes[i].after, k)
	}
	for _, j := range n.after {
		d.nodes[j].before = without(d.nodes[j].before, k)
	}
	d.work += 1 + int64(len(n.before)+len(n.after))
	n.before, n.after = n.before[:0], n.after[:0]
	d.into[n.to] = without(d.into[n.to], k)
}

func without(list []int32, k int32) []int32 {
	i := slices.Index(list, k)
	return append(list[:i], list[i+1:]...)
}

// next returns the first face that m covers.
func (d *dual) next(m move) (i, j int32, ok bool) {
	anyFrom := m.op == vertexMove || m.op == backMove
	anyTo := m.op == vertexMove || m.op == frontMove
	skip := m.nth
	for _, i := range d.into[m.at] {
		if !anyFrom && d.nodes[i].from != m.from {
			continue
		}
		for _, j := range d.nodes[i].after {
			if anyTo || d.nodes[j].to == m.to {
				if skip--; skip < 0 {
					return i, j, true
				}
			}
		}
	}
	return 0, 0, false
}

func (d *dual) apply(m move) (applied bool) {
	for !applied || m.op != faceMove {
		i, j, ok := d.next(m)
		if !ok {
			break
		}
		d.eliminate(i, j)
		applied = true
	}
	return applied
}

func (d *dual) movesAt(dst []move, v int32, _ grain) []move {
	start := len(dst)
	for _, i := range d.into[v] {
		for _, j := range d.nodes[i].after {
			m := move{op: faceMove, from: d.nodes[i].from, at: v, to: d.nodes[j].to}
			for _, earlier := range dst[start:] {
				if earlier.from == m.from && earlier.to == m.to {
					m.nth++
				}
			}
			d.work += 1 + int64(len(dst)-start)/16
			dst = append(dst, m)
		}
	}
	return dst
}

func (d *dual) linked(dst []int32, v int32) []int32 {
	for _, i := range d.into[v] {
		if u := d.nodes[i].from; d.graph.inner[u] {
			dst = append(dst, u)
		}
		for _, j := range d.nodes[i].after {
			if w := d.nodes[j].to; d.graph.inner[w] {
				dst = append(dst, w)
			}
		}
	}
	return dst
}

// key numbers the nodes by their ends, so that most orders of the same moves
// give the same bytes, and then lists their faces.
func (d *dual) key(dst []byte) []byte {
	d.sorted = d.sorted[:0]
	for _, list := range d.into {
		start := len(d.sorted)
		for _, k := range list {
			if !d.final(d.nodes[k].from, d.nodes[k].to) {
				d.sorted = append(d.sorted, k)
			}
		}
		slices.SortStableFunc(d.sorted[start:], func(i, j int32) int {
			a, b := &d.nodes[i], &d.nodes[j]
			return cmp.Or(int(a.from-b.from), len(a.before)-len(b.before), len(a.after)-len(b.after))
		})
	}
	d.rank = slices.Grow(d.rank[:0], len(d.nodes))[:len(d.nodes)]
	for r, k := range d.sorted {
		d.rank[k] = int32(r)
	}
	var buffer [16]int32
	for _, k := range d.sorted {
		n := &d.nodes[k]
		dst = binary.AppendUvarint(dst, uint64(n.from))
		dst = binary.AppendUvarint(dst, 3*uint64(n.to)+uint64(n.kind))
		ranks := buffer[:0]
		for _, j := range n.after {
			ranks = append(ranks, d.rank[j])
		}
		slices.Sort(ranks)
		for _, r := range ranks {
			dst = binary.AppendUvarint(dst, 1+uint64(r))
		}
		dst = append(dst, 0)
	}
	d.work += int64(len(dst))
	return dst
}

func (d *dual) bound() int {
	const unknown, chosen, rejected = 0, 1, 2
	verdict := append(d.rank[:0], make([]int32, len(d.nodes))...) // on each node as the start of a path
	d.rank = verdict
	total := 0
	for _, v := range d.graph.order {
		d.paths.restart(len(d.into))
		for _, i := range d.into[v] {
			if !d.reachInput(i) {
				continue
			}
			for _, j := range d.nodes[i].after {
				if verdict[j] == unknown {
					verdict[j] = rejected
					if d.reachOutput(j) {
						verdict[j] = chosen
					}
				}
				if verdict[j] == chosen && costly(d.nodes[i].kind, d.nodes[j].kind) {
					total++
				}
			}
		}
	}
	return total
}

func (d *dual) reachInput(k int32) bool {
	d.work++
	n := &d.nodes[k]
	return d.paths.take(n.from) && (len(n.before) == 0 || slices.ContainsFunc(n.before, d.reachInput))
}

func (d *dual) reachOutput(k int32) bool {
	d.work++
	n := &d.nodes[k]
	return d.paths.take(n.to) && (len(n.after) == 0 || slices.ContainsFunc(n.after, d.reachOutput))
}

func (d *dual) entries() []Entry[int32] {
	var list []Entry[int32]
	for _, nodes := range d.into {
		for _, k := range nodes {
			n := &d.nodes[k]
			list = append(list, Entry[int32]{Output: int(n.to), Input: int(n.from), Value: n.value})
		}
	}
	return list
}
