package colour

// acyclic is the graph in which neighbours differ and no cycle has only two
// colours. The edges between any two colours then form trees, whose entries
// follow from the leaves inwards. The trees are kept as disjoint sets of edges.
type acyclic struct {
	adjacency
	parent  []int32 // by edge; a root holds minus the size of its tree
	reached []int32 // by root: the last place from which the tree was reached
}

func (g *acyclic) reset() {
	g.adjacency.reset()
	fill(g.parent, -1)
	fill(g.reached, None)
}

func (g *acyclic) paint(of []int32, v int32) {
	g.survey(of, v)
	// If two of v's neighbours lie in one tree, the tree's other colour would
	// close a cycle through v.
	for p := g.ptr[v]; p < g.ptr[v+1]; p++ {
		w := g.idx[p]
		if of[w] == None || g.slots[of[w]].twice != v {
			continue
		}
		for q := g.ptr[w]; q < g.ptr[w+1]; q++ {
			k := of[g.idx[q]]
			if k == None || g.slots[k].barred == v {
				continue
			}
			from := &g.reached[g.root(q)]
			if g.ptr[v] <= *from && *from < p {
				g.slots[k].barred = v
			}
			*from = p
		}
	}
	of[v] = g.lowestOpen(v)

	for p := g.ptr[v]; p < g.ptr[v+1]; p++ {
		w := g.idx[p]
		if of[w] == None {
			continue
		}
		g.join(p, g.slots[of[w]].place)
		for q := g.ptr[w]; q < g.ptr[w+1]; q++ {
			if x := g.idx[q]; x != v && of[x] == of[v] {
				g.join(p, q)
				break
			}
		}
	}
}

// root returns the edge that stands for the tree of the edge at a place. An
// edge is named by the lower of its two places.
func (g *acyclic) root(place int32) int32 {
	e := min(place, g.twin[place])
	for g.parent[e] >= 0 {
		if above := g.parent[g.parent[e]]; above >= 0 {
			g.parent[e] = above
		}
		e = g.parent[e]
	}
	return e
}

// join merges the trees of the edges at two places.
func (g *acyclic) join(p, q int32) {
	large, small := g.root(p), g.root(q)
	if large == small {
		return
	}
	if g.parent[large] > g.parent[small] {
		large, small = small, large
	}
	g.parent[large] += g.parent[small]
	g.parent[small] = large
}
