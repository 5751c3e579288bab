package planner

// grain is how finely a search may divide an elimination.
type grain uint8

const (
	vertexGrain grain = iota
	edgeGrain
	faceGrain
)

// A move eliminates products that meet at the intermediate vertex at. Moves
// name vertices of the original graph, so a move keeps its meaning when others
// are put before it, and does nothing where it no longer applies.
type move struct {
	op           moveOp
	from, at, to int32
	nth          int32 // which face, where the dual graph has several from -> at -> to
}

type moveOp uint8

const (
	vertexMove moveOp = iota // every product at the vertex
	frontMove                // those with the edge from -> at
	backMove                 // those with the edge at -> to
	faceMove                 // the one product from -> at -> to
)

// A state is a graph part of the way through an elimination. S is the
// implementing type.
type state[S any] interface {
	// clone returns a copy, in the storage of dst if that is not nil.
	clone(dst S) S
	// apply makes the move, and reports whether it did anything.
	apply(m move) bool
	// movesAt appends the moves of the given grain at vertex v.
	movesAt(dst []move, v int32, g grain) []move
	// linked appends the intermediate predecessors and successors of v.
	linked(dst []int32, v int32) []int32
	// key appends bytes that are equal only for states with equal futures.
	key(dst []byte) []byte
	// bound returns a lower bound on the multiplications still to come.
	bound() int
	// entries returns the Jacobian of a finished elimination.
	entries() []Entry[int32]
	books() *ledger
}

// A label is the partial on an edge.
type label struct {
	kind  Kind
	value int32 // its number in the ledger's record
}

// An operation is a product or sum of two earlier values. The first values are
// the graph's partials.
type operation struct {
	sum  bool
	a, b int32
}

// A ledger does the arithmetic of an elimination on labels, and counts it.
type ledger struct {
	graph *Graph
	Counts
	finished int   // how much of FillIn joins an input to an output
	work     int64 // steps taken, which Settings.Effort limits

	recording bool
	record    []operation
}

func (l *ledger) books() *ledger { return l }

// cost is what a search minimises. It charges an addition for the first
// product in each Jacobian entry too. That adds the same to every plan, and
// frees the cost of a move from which entries already exist.
func (l *ledger) cost(additions bool) int {
	if additions {
		return l.Multiplications + l.Additions + l.finished
	}
	return l.Multiplications
}

func (l *ledger) multiply(a, b label) label {
	if costly(a.kind, b.kind) {
		l.Multiplications++
	}
	return label{productKind(a.kind, b.kind), l.note(operation{false, a.value, b.value})}
}

// add returns the sum of two labels on the edge from -> to.
func (l *ledger) add(from, to int32, a, b label) label {
	if min(a.kind, b.kind) == Variable || l.final(from, to) {
		l.Additions++
	}
	return label{sumKind(a.kind, b.kind), l.note(operation{true, a.value, b.value})}
}

// fill counts a new edge from -> to.
func (l *ledger) fill(from, to int32) {
	l.FillIn++
	if l.final(from, to) {
		l.finished++
	}
}

// final reports whether an edge from -> to is an entry of the Jacobian.
func (l *ledger) final(from, to int32) bool {
	return !l.graph.inner[from] && !l.graph.inner[to]
}

func (l *ledger) note(op operation) int32 {
	if !l.recording {
		return 0
	}
	l.record = append(l.record, op)
	return int32(len(l.graph.edges) + len(l.record) - 1)
}

// copyLists makes dst a deep copy of src, reusing its storage.
func copyLists[T any](dst, src [][]T) [][]T {
	if dst == nil {
		dst = make([][]T, len(src))
	}
	for i, list := range src {
		dst[i] = append(dst[i][:0], list...)
	}
	return dst
}

// A pathFinder greedily picks paths that share no vertex.
//
// Both lower bounds rest on it. Take disjoint paths from inputs to a vertex v,
// and from v to outputs. For each pair, one of each, some product at v must
// join a tail of the first to a head of the second, and the products of
// different pairs have different ends.
type pathFinder struct {
	taken []uint32 // equal to round for vertices already used
	round uint32
}

func (f *pathFinder) restart(vertices int) {
	if f.taken == nil {
		f.taken = make([]uint32, vertices)
	}
	f.round++
}

// take claims v, and reports whether it was free.
func (f *pathFinder) take(v int32) bool {
	free := f.taken[v] != f.round
	f.taken[v] = f.round
	return free
}
