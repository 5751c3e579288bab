package colour

import (
	"math/bits"
	"slices"
)

// Order is the sequence in which vertices take the lowest colour open to them.
type Order int

const (
	// Best tries the four orders below, and keeps the first with the fewest
	// colours, counted before those that recovery does not read are dropped.
	// It stops early at the lower bound.
	Best Order = iota
	// Natural takes the vertices by index.
	Natural
	// LargestFirst takes them by falling degree.
	LargestFirst
	// SmallestLast puts last a vertex of least degree, and orders the graph
	// without it in the same way.
	SmallestLast
	// Saturation takes next the vertex whose neighbours show the most colours,
	// and among those the one of largest degree.
	Saturation
)

// A graph is a set of vertices with a rule for colouring them.
type graph interface {
	// needs reports whether v needs a colour.
	needs(v int32) bool
	// neighbours returns, each once, vertices that cannot have v's colour. It
	// only guides the order, and so may leave out pairs that are dear to list;
	// unlisted estimates how many. The slice is valid until the next call.
	neighbours(v int32) (listed []int32, unlisted int)
	// reset forgets all colours.
	reset()
	// paint sets of[v] to the lowest colour that the rule allows, given the
	// vertices painted since reset. The others are None in of.
	paint(of []int32, v int32)
}

// search colours the n vertices of g in the given order. Best stops at a
// colouring with no more than enough colours.
func search(g graph, n int, order Order, enough int) *Colouring {
	orders := []Order{order}
	if order == Best {
		// Saturation wins most often, which saves trying the rest.
		orders = []Order{Natural, Saturation, SmallestLast, LargestFirst}
	}
	s := sequencer{g: g, n: int32(n)}
	best := new(Colouring)
	var of []int32
	for i, order := range orders {
		if of == nil {
			of = make([]int32, n)
		}
		s.colour(of, order)
		if count := countColours(of); i == 0 || count < best.Count {
			best.Count, best.Order = count, order
			best.Of, of = of, best.Of
		}
		if best.Count <= enough {
			break
		}
	}
	return best
}

func countColours(of []int32) int {
	if len(of) == 0 {
		return 0
	}
	return int(slices.Max(of)) + 1
}

// A sequencer paints a graph in one order after another, in the same storage.
type sequencer struct {
	g      graph
	n      int32
	degree []int32 // nil until an order needs it
	stack  []int32
	queue  buckets
}

// Saturation tells apart this many colours, and this many classes of degree.
const (
	saturations = 64
	classes     = 16
)

func (s *sequencer) colour(of []int32, order Order) {
	fill(of, None)
	s.g.reset()
	if order != Natural && s.degree == nil {
		s.measure()
	}
	switch order {
	case Natural:
		for v := range s.n {
			if s.g.needs(v) {
				s.g.paint(of, v)
			}
		}
	case LargestFirst:
		s.enqueue(func(degree int32) int32 { return degree })
		for v := s.queue.pop(); v != None; v = s.queue.pop() {
			s.g.paint(of, v)
		}
	case SmallestLast:
		s.smallestLast(of)
	case Saturation:
		s.saturation(of)
	}
}

func (s *sequencer) measure() {
	s.degree = make([]int32, s.n)
	for v := range s.n {
		listed, unlisted := s.g.neighbours(v)
		s.degree[v] = int32(len(listed) + min(unlisted, int(s.n)-1-len(listed)))
	}
	s.stack = make([]int32, s.n)
	s.queue = newBuckets(int(s.n), max(int(s.n), (saturations+1)*classes))
}

// enqueue fills the queue so that, among equal keys, low indices come first.
func (s *sequencer) enqueue(key func(degree int32) int32) {
	for v := s.n - 1; v >= 0; v-- {
		if s.g.needs(v) {
			s.queue.push(v, key(s.degree[v]))
		}
	}
}

func (s *sequencer) smallestLast(of []int32) {
	s.enqueue(func(degree int32) int32 { return s.n - 1 - degree })
	removed := s.stack[:0]
	for v := s.queue.pop(); v != None; v = s.queue.pop() {
		removed = append(removed, v)
		listed, _ := s.g.neighbours(v)
		for _, w := range listed {
			if s.queue.has(w) {
				s.queue.raise(w, 1)
			}
		}
	}
	for _, v := range slices.Backward(removed) {
		s.g.paint(of, v)
	}
}

func (s *sequencer) saturation(of []int32) {
	// Degrees are classed by rank among those that occur, the largest ranks
	// each on their own.
	class := fill(s.stack, 0)
	for _, d := range s.degree {
		class[d] = 1
	}
	next := int32(classes - 1)
	for d, occurs := range slices.Backward(class) {
		class[d] = next
		next = max(next-occurs, 0)
	}
	s.enqueue(func(degree int32) int32 { return class[degree] })

	seen := make([]uint64, s.n)
	for v := s.queue.pop(); v != None; v = s.queue.pop() {
		s.g.paint(of, v)
		bit := bits.RotateLeft64(1, int(of[v]))
		listed, _ := s.g.neighbours(v)
		for _, w := range listed {
			if seen[w]&bit == 0 && s.queue.has(w) {
				seen[w] |= bit
				s.queue.raise(w, classes)
			}
		}
	}
}
