package planner

import (
	"cmp"
	"slices"
)

// Technique is a way of choosing an elimination.
type Technique int

// The greedy vertex orders, the same after reverse pre-elimination, and the
// searches.
const (
	Forward Technique = iota
	Reverse
	Markowitz
	VLR
	PreForward
	PreReverse
	PreMarkowitz
	PreVLR
	BestVertex
	BestEdge
	BestFace
)

// String returns the technique's name in reports.
func (t Technique) String() string {
	return [...]string{
		"forward", "reverse", "markowitz", "vlr",
		"pre+forward", "pre+reverse", "pre+markowitz", "pre+vlr",
		"vertex", "edge", "face",
	}[t]
}

// Counts is the cost of a plan.
type Counts struct {
	Multiplications int // leaving out those by ±1 and those of two constants
	Additions       int
	FillIn          int // edges created
}

// A Plan is a complete elimination of a graph.
type Plan struct {
	Technique Technique
	Counts
	// Proven reports that the search was complete: no plan of this grain is
	// cheaper. It is false for the greedy orders.
	Proven bool

	graph *Graph
	moves []move
}

// Entry is the derivative of one output vertex with respect to one input
// vertex.
type Entry[T any] struct {
	Output, Input int
	Value         T
}

// Execute runs a plan on the partials, one for each edge of its graph. It
// returns an entry for each input and output that a path joins, ordered by
// output and then by input.
func Execute[T any](p *Plan, partials []T, multiply, add func(a, b T) T) []Entry[T] {
	if len(partials) != len(p.graph.edges) {
		panic("planner: Execute needs one partial for each edge")
	}
	books, entries := p.replay(true)
	values := slices.Grow(slices.Clone(partials), len(books.record))
	for _, op := range books.record {
		f := multiply
		if op.sum {
			f = add
		}
		values = append(values, f(values[op.a], values[op.b]))
	}
	jacobian := make([]Entry[T], len(entries))
	for i, e := range entries {
		jacobian[i] = Entry[T]{e.Output, e.Input, values[e.Value]}
	}
	slices.SortFunc(jacobian, func(a, b Entry[T]) int { return cmp.Or(a.Output-b.Output, a.Input-b.Input) })
	return jacobian
}

func (p *Plan) replay(record bool) (*ledger, []Entry[int32]) {
	if slices.ContainsFunc(p.moves, func(m move) bool { return m.op == faceMove }) {
		return run(newDual(p.graph), p.moves, record)
	}
	return run(newPrimal(p.graph), p.moves, record)
}

func run[S state[S]](st S, moves []move, record bool) (*ledger, []Entry[int32]) {
	st.books().recording = record
	for _, m := range moves {
		st.apply(m)
	}
	return st.books(), st.entries()
}
