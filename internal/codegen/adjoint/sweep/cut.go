package sweep

import "math"

// A network is a directed graph whose edges have capacities.
type network struct {
	edges []edge  // each is followed by its opposite
	from  [][]int // the edges that leave each vertex
}

type edge struct {
	to   int
	room float64
}

// The first two vertices.
const source, sink = 0, 1

func newNetwork() *network { return &network{from: make([][]int, 2)} }

func (g *network) addVertex() int {
	g.from = append(g.from, nil)
	return len(g.from) - 1
}

func (g *network) addEdge(from, to int, capacity float64) {
	g.from[from], g.from[to] = append(g.from[from], len(g.edges)), append(g.from[to], len(g.edges)+1)
	g.edges = append(g.edges, edge{to, capacity}, edge{from, 0})
}

// minimumCut reports for each vertex whether it is on the sink's side of the
// cheapest cut, taking the one that is nearest to the sink. It is Dinic's method.
func (g *network) minimumCut() (beyond []bool) {
	for {
		distance := g.distances()
		if distance[source] == 0 {
			beyond = make([]bool, len(g.from))
			for v, d := range distance {
				beyond[v] = d > 0
			}
			return beyond
		}
		tried := make([]int, len(g.from))
		for g.augment(source, math.Inf(1), distance, tried) > 0 {
		}
	}
}

// distances returns one more than the number of edges with room from each vertex
// to the sink, or 0 if there is no way.
func (g *network) distances() []int {
	distance := make([]int, len(g.from))
	distance[sink] = 1
	for queue := []int{sink}; len(queue) > 0; queue = queue[1:] {
		for _, e := range g.from[queue[0]] {
			if v := g.edges[e].to; g.edges[e^1].room > 0 && distance[v] == 0 {
				distance[v], queue = distance[queue[0]]+1, append(queue, v)
			}
		}
	}
	return distance
}

// augment sends up to most along one shortest path from v, and returns how much.
func (g *network) augment(v int, most float64, distance, tried []int) float64 {
	if v == sink {
		return most
	}
	for ; tried[v] < len(g.from[v]); tried[v]++ {
		i := g.from[v][tried[v]]
		e := &g.edges[i]
		if e.room <= 0 || distance[e.to] != distance[v]-1 {
			continue
		}
		if sent := g.augment(e.to, min(most, e.room), distance, tried); sent > 0 {
			e.room -= sent
			g.edges[i^1].room += sent
			return sent
		}
	}
	return 0
}
