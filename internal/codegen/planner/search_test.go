package planner

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

func load(t testing.TB, name string) *Graph {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name+".dot"))
	if err != nil {
		t.Fatal(err)
	}
	g, err := ParseDOT(text)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// build returns the graph of the given edges, with vertices named by number.
func build(t rapid.TB, edges []Edge) *Graph {
	var names []string
	for _, e := range edges {
		for len(names) <= max(e.From, e.To) {
			names = append(names, strconv.Itoa(len(names)))
		}
	}
	g, err := NewGraph(names, edges)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// shuffle returns g with its vertices and edges in a random order.
func shuffle(t rapid.TB, g *Graph, seed uint64) *Graph {
	r := rand.New(rand.NewPCG(seed, 0))
	number := r.Perm(len(g.names))
	var edges []Edge
	for _, i := range r.Perm(len(g.edges)) {
		e := g.edges[i]
		edges = append(edges, Edge{number[e.From], number[e.To], e.Kind})
	}
	return build(t, edges)
}

func TestPublishedCounts(t *testing.T) {
	for name, want := range map[string]map[Technique]int{
		"varnik":  {Forward: 6, Reverse: 8},
		"naumann": {BestVertex: 7, BestEdge: 7, BestFace: 7},
		"lion":    {BestVertex: 12, BestEdge: 11, BestFace: 11},
		"bat":     {BestVertex: 24, BestEdge: 23, BestFace: 22},
	} {
		for seed := range uint64(10) {
			plans := Search(shuffle(t, load(t, name), seed), Settings{Seed: seed, Effort: 4_000_000})
			for technique, count := range want {
				if got := plans[technique].Multiplications; got != count {
					t.Errorf("%s, seed %d, %v: %d multiplications, want %d", name, seed, technique, got, count)
				}
			}
		}
	}
}

func TestPublishedFillIn(t *testing.T) {
	for _, c := range []struct {
		name          string
		technique     Technique
		edges, fillIn int
	}{
		{"products", Reverse, 12, 9},
		{"varnik", Forward, 6, 5},
		{"varnik", Reverse, 6, 6},
	} {
		g := load(t, c.name)
		if p := Search(g, Settings{Effort: -1})[c.technique]; len(g.edges) != c.edges || p.FillIn != c.fillIn {
			t.Errorf("%+v: got %d edges and fill-in %d", c, len(g.edges), p.FillIn)
		}
	}
}

func TestProof(t *testing.T) {
	lion := Search(load(t, "lion"), Settings{})
	for _, p := range lion {
		if p.Proven != (p.Technique >= BestVertex) {
			t.Errorf("lion, %v: Proven is %t", p.Technique, p.Proven)
		}
	}
	if p := Search(load(t, "bat"), Settings{})[BestEdge]; !p.Proven || p.Multiplications != 23 {
		t.Errorf("bat: the best edge order is %+v, want 23 and proven", p)
	}
	if p := Search(load(t, "bat"), Settings{Effort: 100})[BestEdge]; p.Proven {
		t.Error("bat: proven with no effort")
	}
}

// The engine reduces each assignment in reverse order. These are the heat and
// Burgers updates as the tape records them, with l, u and r the old values.
func TestReverseIsBestWithinAssignments(t *testing.T) {
	const heat = "{r u} -> a; {a l} -> b; {u b} -> h;"
	for edges, want := range map[string]int{heat: 4, heat + "{r l} -> c; {u c} -> d; {h d} -> y": 10} {
		g, err := ParseDOT([]byte("digraph {" + edges + "}"))
		if err != nil {
			t.Fatal(err)
		}
		plans := Search(g, Settings{})
		if reverse, best := plans[Reverse], plans[BestFace]; reverse.Multiplications != want || best.Multiplications != want || !best.Proven {
			t.Errorf("%s: reverse takes %d and the best %+v, want %d and proven", edges, reverse.Multiplications, best.Counts, want)
		}
	}
}

// graphs generates graphs of up to the given number of vertices.
func graphs(vertices int) *rapid.Generator[*Graph] {
	return rapid.Custom(func(t *rapid.T) *Graph {
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		known := rapid.Bool().Draw(t, "known partials")
		n := max(3, vertices-r.IntN(vertices/2))
		var edges []Edge
		for v := 1 + r.IntN(n/3); v < n; v++ {
			for _, u := range r.Perm(min(v, n-n/4))[:min(v, 1+r.IntN(3))] {
				edges = append(edges, Edge{From: u, To: v})
				if known {
					edges[len(edges)-1].Kind = Kind(r.IntN(3))
				}
			}
		}
		return shuffle(t, build(t, edges), r.Uint64())
	})
}

func times[T uint64 | float64](a, b T) T { return a * b }
func plus[T uint64 | float64](a, b T) T  { return a + b }

// sumOverPaths is the chain rule with nothing shared.
func sumOverPaths(g *Graph, partials []uint64) map[[2]int]uint64 {
	sums := map[[2]int]uint64{}
	var walk func(input, v int, product uint64)
	walk = func(input, v int, product uint64) {
		if slices.Contains(g.outputs, v) {
			sums[[2]int{v, input}] += product
		}
		for i, e := range g.edges {
			if e.From == v {
				walk(input, e.To, product*partials[i])
			}
		}
	}
	for _, input := range g.inputs {
		walk(input, input, 1)
	}
	return sums
}

// checkPlan executes p in arithmetic modulo 2⁶⁴, where every order gives the
// same bits, and recounts its multiplications.
func checkPlan(t *rapid.T, g *Graph, p *Plan) {
	partials := make([]uint64, len(g.edges))
	kinds := make([]Kind, len(g.edges))
	r := rand.New(rand.NewPCG(1, 2))
	for i, e := range g.edges {
		partials[i], kinds[i] = r.Uint64()|1, e.Kind
	}
	entries := Execute(p, partials, times, plus)
	got := map[[2]int]uint64{}
	for _, e := range entries {
		got[[2]int{e.Output, e.Input}] = e.Value
	}
	if want := sumOverPaths(g, partials); len(entries) != len(want) || !reflect.DeepEqual(got, want) {
		t.Fatalf("%v: got %v, want %v\n%s", p.Technique, entries, want, g.DOT())
	}
	count := 0
	Execute(p, kinds, func(a, b Kind) Kind {
		if a != Unit && b != Unit && (a == Variable || b == Variable) {
			count++
		}
		return productKind(a, b)
	}, sumKind)
	if count != p.Multiplications {
		t.Fatalf("%v: made %d multiplications, reported %d", p.Technique, count, p.Multiplications)
	}
}

func TestPlansEqualSumOverPaths(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := graphs(rapid.IntRange(4, 24).Draw(t, "size")).Draw(t, "graph")
		s := Settings{Effort: 200_000, Seed: rapid.Uint64().Draw(t, "seed"), Additions: rapid.Bool().Draw(t, "additions")}
		cost := func(p *Plan) int {
			if s.Additions {
				return p.Multiplications + p.Additions
			}
			return p.Multiplications
		}
		plans := Search(g, s)
		for i, p := range plans {
			checkPlan(t, g, p)
			if searched := plans[max(BestVertex, min(Technique(i+1), BestFace))]; cost(searched) > cost(p) {
				t.Fatalf("%v costs %d, more than %v at %d", searched.Technique, cost(searched), p.Technique, cost(p))
			}
		}
	})
}

// Searches seldom keep a face move, so this makes nothing else.
func TestRandomFaceOrders(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := graphs(12).Draw(t, "graph")
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		d, p := newDual(g), &Plan{Technique: BestFace, graph: g}
		floor := 0
		for {
			floor = max(floor, d.Multiplications+d.bound())
			var moves []move
			for _, v := range g.order {
				moves = d.movesAt(moves, v, faceGrain)
			}
			if len(moves) == 0 {
				break
			}
			p.moves = append(p.moves, moves[r.IntN(len(moves))])
			d.apply(p.moves[len(p.moves)-1])
		}
		p.Counts = d.Counts
		checkPlan(t, g, p)
		if floor > p.Multiplications {
			t.Fatalf("a lower bound of %d exceeds the cost, %d", floor, p.Multiplications)
		}
	})
}

// enumerate returns the least cost from st, with no bounds and no shortcuts.
func enumerate[S state[S]](st S, g grain, additions bool, memo map[string]int) int {
	key := string(st.key(nil))
	if cost, ok := memo[key]; ok {
		return cost
	}
	best := -1
	for _, v := range st.books().graph.order {
		for _, m := range st.movesAt(nil, v, g) {
			var none S
			next := st.clone(none)
			next.apply(m)
			cost := next.books().cost(additions) - st.books().cost(additions) + enumerate(next, g, additions, memo)
			if best < 0 || cost < best {
				best = cost
			}
		}
	}
	memo[key] = max(best, 0)
	return memo[key]
}

func checkExhaust[S state[S]](t *rapid.T, start S, g grain) {
	additions := rapid.Bool().Draw(t, "additions")
	s := search[S]{graph: start.books().graph, start: start, grain: g, additions: additions, cost: 1000}
	if !s.exhaust(math.MaxInt64) {
		t.Fatal("gave up")
	}
	want := enumerate(start, g, additions, map[string]int{})
	for _, m := range s.best {
		start.apply(m)
	}
	if got := start.books().cost(additions); s.cost != want || got != want {
		t.Fatalf("grain %d: claimed %d and took %d, want %d\n%s", g, s.cost, got, want, s.graph.DOT())
	}
}

func TestBranchAndBoundIsExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		checkExhaust(t, newPrimal(graphs(10).Draw(t, "vertex")), vertexGrain)
		checkExhaust(t, newPrimal(graphs(6).Draw(t, "edge")), edgeGrain)
		checkExhaust(t, newDual(graphs(5).Draw(t, "face")), faceGrain)
	})
}

// stencil returns the given steps of a three-point stencil on a ring.
func stencil(t rapid.TB, width, steps int) *Graph {
	var edges []Edge
	for v := width; v < width*(steps+1); v++ {
		for d := range 3 {
			edges = append(edges, Edge{From: (v/width-1)*width + (v+d)%width, To: v})
		}
	}
	return build(t, edges)
}

func TestAnnealingBeatsGreedyOrdersRepeatably(t *testing.T) {
	g := graphs(70).Example(1)
	s := Settings{Effort: 3_000_000, Seed: 7}
	plans := Search(g, s)
	for _, p := range plans[:BestVertex] {
		if best := plans[BestVertex]; best.Multiplications >= p.Multiplications || best.Proven {
			t.Errorf("annealing gave %d (proven: %t), and %v gives %d", best.Multiplications, best.Proven, p.Technique, p.Multiplications)
		}
	}
	if !reflect.DeepEqual(plans, Search(g, s)) {
		t.Error("two searches with equal settings differ")
	}
}

func BenchmarkSearch(b *testing.B) {
	for name, g := range map[string]*Graph{"bat": load(b, "bat"), "stencil": stencil(b, 8, 12), "large": stencil(b, 30, 300)} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				p := Search(g, Settings{})[BestFace]
				b.ReportMetric(float64(p.Multiplications), "multiplications")
			}
		})
	}
}
