package colour

import "slices"

// colourSymmetric colours the adjacency graph of the symmetric pattern l.
func colourSymmetric(l lines, method Method, order Order, enough int) *Colouring {
	hubs, hubColours := colourHubs(l)
	light := func(v int32) bool { return hubs == nil || hubs[v] == None }

	edges := matrix{lines: l.filter(func(v, p int32) bool {
		w := l.idx[p]
		return w != v && light(v) && light(w)
	})}
	twin, _ := edges.twins() // The filter is symmetric, and so is l.
	a := adjacency{
		lines: edges.lines,
		twin:  twin,
		need:  make([]bool, l.width),
		slots: make([]slot, mostColours(l.width, edges.longest())+1),
	}
	for v := range l.count() {
		for _, w := range l.line(v) {
			a.need[v] = a.need[v] || light(v) && light(w)
		}
	}
	var g graph
	if method == Star {
		g = &star{adjacency: a, toCentre: make([]bool, len(twin))}
	} else {
		g = &acyclic{adjacency: a, parent: make([]int32, len(twin)), reached: make([]int32, len(twin))}
	}

	c := search(g, l.width, order, enough-hubColours)
	for v, k := range hubs {
		if k != None {
			c.Of[v] = int32(c.Count) + k
		}
	}
	c.Count += hubColours
	return c
}

// mostColours bounds the colours that the star and acyclic rules give a graph
// of the given size and degree. A colour is barred only by a vertex within two
// edges, and hubs have left the graph.
func mostColours(vertices, degree int) int {
	degree = min(degree, long)
	return min(vertices, degree*degree+1)
}

// colourHubs colours the vertices of more than long neighbours, whose lines
// the star and acyclic rules would walk once for each neighbour. It returns
// None for the other vertices, or nil if there are no hubs.
//
// Hubs go in tiers, each of those with over half the largest degree left. A
// tier has colours of its own, and hubs that share a remaining line differ, so
// each of their entries is alone in a cell and they can leave the graph.
func colourHubs(l lines) (of []int32, count int) {
	degree := make([]int32, l.width) // within the remaining graph
	var largest int32
	for v := range l.count() {
		degree[v] = int32(len(l.line(v)))
		largest = max(largest, degree[v])
	}
	if largest <= long {
		return nil, 0
	}
	of = fill(make([]int32, l.width), None)
	p := newPalettes(l)
	remaining := make([]int32, 0, largest)
	for ; largest > long; largest = slices.Max(degree) {
		p.reset()
		base := int32(count)
		for v := range l.count() {
			if degree[v] <= largest/2 {
				continue
			}
			remaining = remaining[:0]
			for _, i := range l.line(v) {
				if of[i] == None || of[i] >= base {
					remaining = append(remaining, i)
				}
			}
			of[v] = base + p.take(remaining)
			count = max(count, int(of[v])+1)
		}
		for v := range l.count() {
			if of[v] >= base {
				degree[v] = 0
				for _, w := range l.line(v) {
					degree[w]--
				}
			}
		}
	}
	return of, count
}

// adjacency is what the star and acyclic rules share: the off-diagonal entries
// of a symmetric matrix, as edges. Each edge has two places, one at each end.
type adjacency struct {
	lines
	twin  []int32
	need  []bool
	slots []slot // by colour
}

// A slot is what the vertex being painted knows about one colour. Each field
// holds that vertex if the statement is true, so none needs clearing.
type slot struct {
	barred int32 // the colour is not open to the vertex
	once   int32 // a neighbour has the colour
	twice  int32 // two neighbours have it
	place  int32 // the edge to the first such neighbour, if once holds
}

func (a *adjacency) needs(v int32) bool { return a.need[v] }

func (a *adjacency) neighbours(v int32) ([]int32, int) { return a.line(v), 0 }

func (a *adjacency) reset() {
	for k := range a.slots {
		a.slots[k] = slot{None, None, None, None}
	}
}

// survey fills the slots of the colours of v's neighbours.
func (a *adjacency) survey(of []int32, v int32) {
	for p := a.ptr[v]; p < a.ptr[v+1]; p++ {
		k := of[a.idx[p]]
		if k == None {
			continue
		}
		if s := &a.slots[k]; s.once == v {
			s.twice = v
		} else {
			s.barred, s.once, s.place = v, v, p
		}
	}
}

// lowestOpen returns the lowest colour that is not barred to v.
func (a *adjacency) lowestOpen(v int32) int32 {
	var k int32
	for a.slots[k].barred == v {
		k++
	}
	return k
}
