package straight

import "slices"

// A statement is a step of the generated function.
type statement struct {
	write func()
	rank  int // its place in the order of the elimination

	needs, neededBy []*statement
	// An eager statement sets no variable, and may end the life of some. It
	// follows at once on the last statement that it needs.
	eager bool
	// A thrifty statement does the same if it is then the last to read a variable.
	thrifty bool
	done    bool
}

func (s *statement) need(others ...*statement) {
	for _, o := range others {
		if o != nil && o != s {
			s.needs, o.neededBy = append(s.needs, o), append(o.neededBy, s)
		}
	}
}

// schedule writes s after all that it needs, depth first.
func (s *statement) schedule() {
	for _, earlier := range s.needs {
		if !earlier.done {
			earlier.schedule()
		}
	}
	if s.done {
		return
	}
	s.done = true
	s.write()
	s.wake()
	for _, earlier := range s.needs {
		earlier.wake()
	}
}

// wake schedules the readers of s that are due.
func (s *statement) wake() {
	for _, later := range s.neededBy {
		if !later.done && !slices.ContainsFunc(later.needs, (*statement).waiting) && (later.eager || later.thrifty && later.isLastReader()) {
			later.schedule()
		}
	}
}

func (s *statement) waiting() bool { return !s.done }

func (s *statement) isLastReader() bool {
	return slices.ContainsFunc(s.needs, func(read *statement) bool {
		return !slices.ContainsFunc(read.neededBy, func(other *statement) bool { return other != s && !other.done })
	})
}

// maxInline is the most operations that one statement takes on.
const maxInline = 8

// A usage says which nodes of a function get a variable, and what each branch
// has to compute.
type usage struct {
	held    map[*node]bool
	nodes   map[*scope][]*node // those held, in order of creation
	selects map[*branch][]*node
}

// newUsage gives a variable to each node that is pinned, is used twice or from
// another scope, had a name in the kernel, or would make too long an expression.
func newUsage(body *scope, roots, pinned []*node) usage {
	u := usage{map[*node]bool{}, map[*scope][]*node{}, map[*branch][]*node{}}
	uses := map[*node]int{}
	var use func(n *node, from *scope)
	use = func(n *node, from *scope) {
		uses[n]++
		if n.scope != from {
			uses[n]++
		}
		if n.isFree() {
			for _, a := range n.args {
				use(a, from)
			}
		}
	}
	for _, n := range slices.Concat(roots, pinned, pinned) {
		use(n, body)
	}
	branches := map[*branch]bool{}
	for g := range body.allGuards {
		branches[g] = true
	}
	nodes := live(body, slices.Concat(roots, pinned))
	for _, n := range nodes {
		switch {
		case n.op == opSelect:
			use(n.args[0], n.branch.arms[0])
			use(n.args[1], n.branch.arms[1])
			u.selects[n.branch], branches[n.branch] = append(u.selects[n.branch], n), true
		case !n.isFree():
			for _, a := range n.args {
				use(a, n.scope)
			}
		}
	}
	for b := range branches {
		use(b.cond, b.scope)
	}

	size := map[*node]int{}
	for _, n := range nodes {
		for _, a := range n.args {
			size[n] += size[a]
		}
		if n.isFree() {
			continue
		}
		size[n]++
		if uses[n] > 1 || n.name != "" || size[n] >= maxInline || slices.Contains([]op{opLoad, opSelect, opFirst, opSecond}, n.op) {
			u.held[n], size[n] = true, 0
			u.nodes[n.scope] = append(u.nodes[n.scope], n)
		}
	}
	return u
}

// isFree reports whether n is written out wherever it is used.
func (n *node) isFree() bool {
	return n.isConst() || n.isNeg() || n.op >= opRoot || n.op == opLoad && n.args[0].op == opRoot
}

// inputs returns the variables of scope s that the nodes are computed from, or are.
func (u usage) inputs(s *scope, nodes ...*node) []*node {
	var found []*node
	seen := map[*node]bool{}
	var visit func(n *node)
	visit = func(n *node) {
		switch {
		case seen[n]:
		case !u.held[n] || !s.within(n.scope):
			seen[n] = true
			for _, a := range n.args {
				visit(a)
			}
			if n.op == opSelect {
				visit(n.branch.cond)
			}
		case n.scope == s:
			seen[n], found = true, append(found, n)
		}
	}
	for _, n := range nodes {
		visit(n)
	}
	return found
}
