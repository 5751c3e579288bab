package planner

import (
	"fmt"
	"slices"
	"strings"
)

// Kind says what is known of a partial before the program runs.
type Kind uint8

// The kinds, from least to most known.
const (
	Variable Kind = iota // computed at run time
	Constant             // a known number
	Unit                 // +1 or -1
)

// costly reports whether a product of the two kinds needs a multiplication at
// run time.
func costly(a, b Kind) bool {
	return max(a, b) != Unit && min(a, b) == Variable
}

func productKind(a, b Kind) Kind { return min(a, b) }
func sumKind(a, b Kind) Kind     { return min(a, b, Constant) }

// Edge says that vertex To is computed from vertex From.
type Edge struct {
	From, To int
	Kind     Kind
}

// Graph is a linearised graph. Its sources are the inputs, its sinks are the
// outputs, and the other vertices are intermediate.
type Graph struct {
	names []string
	edges []Edge
	inner []bool  // whether each vertex is intermediate
	order []int32 // the intermediate vertices, each after its predecessors

	inputs, outputs []int
}

// NewGraph returns the graph with one vertex for each name. A cycle or a
// repeated edge is an error. Vertices with no edge play no part.
func NewGraph(names []string, edges []Edge) (*Graph, error) {
	g := &Graph{names: names, edges: edges, inner: make([]bool, len(names))}
	preds := make([][]int, len(names))
	used := make([]bool, len(names))
	seen := make(map[[2]int]bool, len(edges))
	for _, e := range edges {
		if min(e.From, e.To) < 0 || max(e.From, e.To) >= len(names) {
			return nil, fmt.Errorf("edge %d -> %d is outside a graph of %d vertices", e.From, e.To, len(names))
		}
		if seen[[2]int{e.From, e.To}] {
			return nil, fmt.Errorf("edge %s -> %s is repeated", names[e.From], names[e.To])
		}
		seen[[2]int{e.From, e.To}] = true
		preds[e.To] = append(preds[e.To], e.From)
		used[e.From] = true
	}
	for v := range names {
		switch computed := len(preds[v]) > 0; {
		case computed && used[v]:
			g.inner[v] = true
		case computed:
			g.outputs = append(g.outputs, v)
		case used[v]:
			g.inputs = append(g.inputs, v)
		}
	}
	if err := g.sort(preds); err != nil {
		return nil, err
	}
	return g, nil
}

// sort fills g.order by a depth-first search that keeps the vertices' own
// order where that is already topological.
func (g *Graph) sort(preds [][]int) error {
	const open, closed = 1, 2
	mark := make([]uint8, len(preds))
	var path []int
	var visit func(v int) error
	visit = func(v int) error {
		switch mark[v] {
		case closed:
			return nil
		case open:
			cycle := []string{g.names[v]}
			for _, u := range slices.Backward(path[slices.Index(path, v):]) {
				cycle = append(cycle, g.names[u])
			}
			return fmt.Errorf("the graph has a cycle: %s", strings.Join(cycle, " -> "))
		}
		mark[v] = open
		path = append(path, v)
		for _, u := range preds[v] {
			if err := visit(u); err != nil {
				return err
			}
		}
		path = path[:len(path)-1]
		mark[v] = closed
		if g.inner[v] {
			g.order = append(g.order, int32(v))
		}
		return nil
	}
	for v := range preds {
		if err := visit(v); err != nil {
			return err
		}
	}
	return nil
}

// Edges returns the edges. The caller must not change them.
func (g *Graph) Edges() []Edge { return g.edges }

// Size returns the number of vertices in each role.
func (g *Graph) Size() (inputs, intermediates, outputs int) {
	return len(g.inputs), len(g.order), len(g.outputs)
}

// AllVariable returns g with nothing known of its partials, so that every
// product counts, as in the literature.
func (g *Graph) AllVariable() *Graph {
	h := *g
	h.edges = slices.Clone(g.edges)
	for i := range h.edges {
		h.edges[i].Kind = Variable
	}
	return &h
}

// A part is a connected set of intermediate vertices, with the inputs and
// outputs next to them. No elimination in one part affects another.
type part struct {
	*Graph
	whole []int32 // each vertex's number in the graph that was split
}

// split returns the parts of g. Vertices and edges keep their relative order.
func (g *Graph) split() []part {
	leader := make([]int, len(g.names))
	for v := range leader {
		leader[v] = v
	}
	find := func(v int) int {
		for leader[v] != v {
			leader[v] = leader[leader[v]]
			v = leader[v]
		}
		return v
	}
	for _, e := range g.edges {
		if g.inner[e.From] && g.inner[e.To] {
			leader[find(e.To)] = find(e.From)
		}
	}
	groups := make([][]Edge, len(g.names))
	for _, e := range g.edges {
		v := e.From
		if !g.inner[v] {
			v = e.To
		}
		if g.inner[v] {
			groups[find(v)] = append(groups[find(v)], e)
		}
	}
	var parts []part
	for _, edges := range groups {
		if len(edges) > 0 {
			parts = append(parts, g.subgraph(edges))
		}
	}
	return parts
}

// subgraph returns the graph of the given edges, which it renumbers in place.
func (g *Graph) subgraph(edges []Edge) part {
	var whole []int32
	for _, e := range edges {
		whole = append(whole, int32(e.From), int32(e.To))
	}
	slices.Sort(whole)
	whole = slices.Compact(whole)
	for i := range edges {
		e := &edges[i]
		e.From, _ = slices.BinarySearch(whole, int32(e.From))
		e.To, _ = slices.BinarySearch(whole, int32(e.To))
	}
	sub, err := NewGraph(make([]string, len(whole)), edges)
	if err != nil {
		panic("planner: invalid subgraph of a valid graph: " + err.Error())
	}
	return part{sub, whole}
}
