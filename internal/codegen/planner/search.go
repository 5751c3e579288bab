package planner

import (
	"cmp"
	"math/rand/v2"
	"slices"
)

// DefaultEffort is the effort of a search unless Settings says otherwise. It
// takes a second or two.
const DefaultEffort = 100_000_000

// Settings control a search. The zero value is ready to use.
type Settings struct {
	// Effort limits the steps of the three searches together; a step is about
	// one visit to an edge. The default is DefaultEffort. With a negative
	// value only the greedy orders are tried.
	Effort int64
	// Seed starts the annealing. Equal settings give equal plans.
	Seed uint64
	// Additions makes the search minimise multiplications plus additions,
	// rather than multiplications.
	Additions bool
}

// exactLimit is the number of intermediate vertices in one part beyond which
// branch and bound has no hope, at each grain.
var exactLimit = [...]int{vertexGrain: 28, edgeGrain: 12, faceGrain: 8}

// Search returns one plan for each technique, indexed by it. BestVertex costs
// no more than any greedy order, BestEdge no more than BestVertex, and
// BestFace no more than BestEdge.
func Search(g *Graph, s Settings) []*Plan {
	best := [...]*Plan{{Technique: BestVertex}, {Technique: BestEdge}, {Technique: BestFace}}
	var disproved [len(best)]bool
	effort := max(cmp.Or(s.Effort, DefaultEffort), 0)
	for _, p := range g.split() {
		share := effort / int64(len(g.edges)) * int64(len(p.edges))
		for grain, r := range searchPart(p.Graph, s, share) {
			for _, m := range r.moves {
				m.from, m.at, m.to = p.whole[m.from], p.whole[m.at], p.whole[m.to]
				best[grain].moves = append(best[grain].moves, m)
			}
			disproved[grain] = disproved[grain] || !r.proven
		}
	}
	for grain, p := range best {
		p.graph, p.Proven = g, !disproved[grain]
		books, _ := p.replay(false)
		p.Counts = books.Counts
	}
	return append(greedyPlans(g), best[:]...)
}

type result struct {
	moves  []move
	proven bool
}

// searchPart searches at each grain in turn, from the best plan so far.
func searchPart(g *Graph, s Settings, effort int64) (r [faceGrain + 1]result) {
	var starts [][]move
	for _, p := range greedyPlans(g) {
		starts = append(starts, p.moves)
	}
	r[vertexGrain] = improve(newPrimal(g), vertexGrain, starts, s, effort*4/10)
	r[edgeGrain] = improve(newPrimal(g), edgeGrain, [][]move{r[vertexGrain].moves}, s, effort*3/10)
	r[faceGrain] = improve(newDual(g), faceGrain, [][]move{r[edgeGrain].moves}, s, effort*3/10)
	// What no finer plan can beat, no coarser plan can.
	for fine := faceGrain; fine > vertexGrain; fine-- {
		if r[fine].proven && slices.Equal(r[fine].moves, r[fine-1].moves) {
			r[fine-1].proven = true
		}
	}
	return r
}

// A search looks for a cheap elimination of one part at one grain.
type search[S state[S]] struct {
	graph     *Graph
	start     S
	grain     grain
	additions bool
	random    *rand.Rand
	floor     int // a lower bound on the cost

	best       []move
	cost, sums int // of best; of equal costs, fewer additions win
}

// improve returns the best plan that it can find, starting from the best of
// those given.
func improve[S state[S]](start S, grain grain, starts [][]move, set Settings, effort int64) result {
	s := search[S]{
		graph: start.books().graph, start: start, grain: grain, additions: set.Additions,
		random: rand.New(rand.NewPCG(set.Seed, uint64(grain))),
	}
	var st S
	for _, moves := range starts {
		st = start.clone(st)
		for _, m := range moves {
			st.apply(m)
		}
		b := st.books()
		if c := b.cost(s.additions); s.best == nil || cmp.Or(c-s.cost, b.Additions-s.sums) < 0 {
			s.best, s.cost, s.sums = slices.Clone(moves), c, b.Additions
		}
	}
	if len(s.graph.order) == 1 {
		return result{s.best, true}
	}
	if len(s.graph.order) > exactLimit[grain] {
		s.anneal(effort)
		return result{s.best, s.cost == 0}
	}
	s.floor = start.bound()
	s.anneal(effort / 3)
	proven := s.cost == s.floor || s.exhaust(effort*2/3)
	return result{s.completed(), proven}
}

// completed returns s.best with the vertex moves that annealing relies on.
func (s *search[S]) completed() []move {
	for _, v := range s.graph.order {
		if !slices.ContainsFunc(s.best, func(m move) bool { return m.op == vertexMove && m.at == v }) {
			s.best = append(s.best, move{op: vertexMove, at: v})
		}
	}
	return s.best
}
