package colour

// star is the graph in which neighbours differ and no path of four vertices
// has only two colours. The edges between any two colours then form stars, and
// each edge is alone in the cell of the end that is not its star's centre.
type star struct {
	adjacency
	// toCentre is set at the place of an edge (w, x), both painted, if x has
	// another neighbour of w's colour.
	toCentre []bool
}

func (g *star) reset() {
	g.adjacency.reset()
	clear(g.toCentre)
}

func (g *star) paint(of []int32, v int32) {
	g.survey(of, v)
	// With the colour of x, a path v-w-x would grow to four vertices if v or x
	// had a second neighbour of w's colour.
	for _, w := range g.line(v) {
		if of[w] == None {
			continue
		}
		twice := g.slots[of[w]].twice == v
		for q := g.ptr[w]; q < g.ptr[w+1]; q++ {
			if k := of[g.idx[q]]; k != None && (twice || g.toCentre[q]) {
				g.slots[k].barred = v
			}
		}
	}
	of[v] = g.lowestOpen(v)

	for p := g.ptr[v]; p < g.ptr[v+1]; p++ {
		w := g.idx[p]
		if of[w] == None {
			continue
		}
		g.toCentre[g.twin[p]] = g.slots[of[w]].twice == v
		for q := g.ptr[w]; q < g.ptr[w+1]; q++ {
			if x := g.idx[q]; x != v && of[x] == of[v] {
				g.toCentre[p], g.toCentre[g.twin[q]] = true, true
				break
			}
		}
	}
}
