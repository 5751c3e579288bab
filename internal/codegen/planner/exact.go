package planner

import (
	"math"
	"slices"
)

// An exhaustion is a branch-and-bound search for the cheapest way through the
// states of an elimination (Naumann's metagraph).
type exhaustion[S state[S]] struct {
	*search[S]
	effort int64 // what is left
	known  map[string]knowledge
	stack  []S
	key    []byte

	group, links []int32
}

// knowledge is a lower bound on the cost of finishing from a state.
type knowledge struct {
	cost  int32
	exact bool
}

// exhaust makes s.best optimal and reports true, unless the effort runs out.
func (s *search[S]) exhaust(effort int64) bool {
	x := exhaustion[S]{search: s, effort: effort, known: map[string]knowledge{}, stack: []S{s.start}}
	cost := x.solve(0, s.cost)
	if x.effort < 0 {
		return false
	}
	if cost < s.cost {
		x.effort = math.MaxInt64
		s.best, s.cost = x.retrace(cost), cost
	}
	return true
}

// solve returns the least cost of finishing from the state at the given depth
// if that is below limit, and otherwise a lower bound of at least limit.
func (x *exhaustion[S]) solve(depth, limit int) int {
	st := x.stack[depth]
	x.key = st.key(x.key[:0])
	k, ok := x.known[string(x.key)]
	if !ok {
		k.cost = int32(st.bound())
	}
	x.effort -= st.books().work
	if k.exact || int(k.cost) >= limit {
		return int(k.cost)
	}
	key, moves := string(x.key), x.choices(st)
	if len(moves) == 0 {
		return 0
	}
	best := math.MaxInt32
	for _, m := range moves {
		if x.effort < 0 {
			return limit
		}
		step := x.step(depth, m)
		if best = min(best, step+x.solve(depth+1, min(limit, best)-step)); best == int(k.cost) {
			break
		}
	}
	x.known[key] = knowledge{int32(best), best < limit}
	return best
}

// step puts the result of a move at the next depth, and returns its cost.
func (x *exhaustion[S]) step(depth int, m move) int {
	if depth+1 == len(x.stack) {
		var none S
		x.stack = append(x.stack, none)
	}
	st := x.stack[depth]
	next := st.clone(x.stack[depth+1])
	x.stack[depth+1] = next
	next.apply(m)
	return next.books().cost(x.additions) - st.books().cost(x.additions)
}

// choices returns the moves in one connected group of the remaining vertices.
// Groups do not interact, so taking them in turn loses nothing.
func (x *exhaustion[S]) choices(st S) []move {
	var moves []move
	x.group = x.group[:0]
	for _, v := range x.graph.order {
		if moves = st.movesAt(nil, v, x.grain); len(moves) > 0 {
			x.group = append(x.group, v)
			break
		}
	}
	for i := 0; i < len(x.group); i++ {
		x.links = st.linked(x.links[:0], x.group[i])
		for _, v := range x.links {
			if !slices.Contains(x.group, v) {
				x.group = append(x.group, v)
				moves = st.movesAt(moves, v, x.grain)
			}
		}
	}
	// A lone vertex needs each of its products once, in any order, unless it
	// has parallel nodes that might merge.
	if len(x.group) == 1 && !slices.ContainsFunc(moves, func(m move) bool { return m.nth > 0 }) {
		return append(moves[:0], move{op: vertexMove, at: x.group[0]})
	}
	return moves
}

// retrace returns moves that achieve the optimal cost.
func (x *exhaustion[S]) retrace(cost int) []move {
	var path []move
	for depth := 0; ; depth++ {
		moves := x.choices(x.stack[depth])
		if len(moves) == 0 {
			break
		}
		for _, m := range moves {
			if rest := cost - x.step(depth, m); x.solve(depth+1, rest+1) == rest {
				path, cost = append(path, m), rest
				break
			}
		}
	}
	return path
}
