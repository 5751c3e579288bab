package straight

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/planner"
)

// A lineariser builds the expressions of a kernel's Jacobian.
type lineariser struct {
	algebra
	kernel   *kernel
	order    Order
	settings planner.Settings
	size     int // the kernel's active nodes, among which the effort is shared

	regions []*region // in order of completion, so the body's is last
}

// A term is a derivative with respect to a node, or to the place of an input.
type term struct{ of, slope *node }

// A region is the linearised graph of one scope. Its sources are inputs and
// the nodes of outer scopes. A branch inside it has been eliminated already,
// and leaves one edge for each entry of its own Jacobian.
type region struct {
	nodes    []*node // of each vertex; nil for those that no value stands behind
	vertices map[*node]int
	edges    []planner.Edge
	partials []*node
	sinks    []int // the vertex of each result; -1 if it is passive
}

func (k *kernel) lineariser(o Options, careful bool) *lineariser {
	l := &lineariser{algebra: algebra{builder: &k.builder, careful: careful, risky: map[*node]bool{}}, kernel: k, order: o.Order, settings: o.Search}
	l.settings.Additions = true
	l.settings.Effort = cmp.Or(l.settings.Effort, planner.DefaultEffort)
	if careful || o.Order != Cheapest {
		l.settings.Effort = -1
	}
	for _, n := range live(nil, k.outputValues()) {
		if n.active {
			l.size++
		}
		l.wide = l.wide || careful && !isPolynomial(n)
	}
	return l
}

// entries returns the Jacobian row by row, with nil for a structural zero.
func (l *lineariser) entries() []*node {
	k := l.kernel
	values := make([]*node, len(k.outputs))
	for i, out := range k.outputs {
		values[i] = cmp.Or(out.value, l.number(0))
	}
	column := k.columns()
	entries := make([]*node, len(k.outputs)*len(k.inputs))
	for i, row := range l.jacobian(k.body, values) {
		for _, t := range row {
			entries[i*len(k.inputs)+column[t.of]] = l.narrow(t.slope)
		}
	}
	return entries
}

// jacobian returns the derivatives of each result with respect to what comes
// into scope s.
func (l *lineariser) jacobian(s *scope, results []*node) [][]term {
	r := l.region(s, results)
	l.regions = append(l.regions, r)
	g, err := planner.NewGraph(make([]string, len(r.nodes)), r.edges)
	if err != nil {
		panic("straight: invalid linearised graph: " + err.Error())
	}
	settings := l.settings
	if settings.Effort > 0 {
		settings.Effort = max(1, settings.Effort/int64(max(l.size, len(r.nodes), 1))*int64(len(r.nodes)))
	}
	plans := planner.Search(g, settings)
	switch l.order {
	case Forward:
		plans = plans[planner.Forward:][:1]
	case Reverse:
		plans = plans[planner.Reverse:][:1]
	}

	bySink := map[int][]term{}
	for _, e := range l.cheapest(s, r, plans, results) {
		bySink[e.Output] = append(bySink[e.Output], term{r.nodes[e.Input], e.Value})
	}
	rows := make([][]term, len(results))
	for i, v := range r.sinks {
		rows[i] = bySink[v]
	}
	return rows
}

// cheapest executes the plans, and returns the entries that take the fewest
// operations. The planner's counts do not settle that, since it does not know
// which partials are equal.
func (l *lineariser) cheapest(s *scope, r *region, plans []*planner.Plan, results []*node) (best []planner.Entry[*node]) {
	slices.SortStableFunc(plans, func(a, b *planner.Plan) int { return cost(a) - cost(b) })
	least := cost(plans[0])
	if least > maxGenerated {
		l.kernel.refuseSize(least)
	}
	l.scope = s
	fewest := math.MaxInt
	try := func(p *planner.Plan) {
		entries := planner.Execute(p, r.partials, l.times, l.plus)
		roots := slices.Clone(results)
		for _, e := range entries {
			roots = append(roots, e.Value)
		}
		if n := operations(live(nil, roots)); n < fewest {
			best, fewest = entries, n
		}
	}
	spent := 0
	for _, p := range plans {
		spent += cost(p)
		if cost(p) > 2*least || spent > maxGenerated {
			break
		}
		try(p)
		if l.order == Cheapest && !l.careful {
			l.identities = newIdentities(s, live(nil, results))
			try(p)
			l.identities = nil
		}
	}
	return best
}

func cost(p *planner.Plan) int { return p.Multiplications + p.Additions }

// region linearises the part of scope s that the results depend on.
func (l *lineariser) region(s *scope, results []*node) *region {
	operands := map[*node][]term{}
	used := map[*node]int{}
	for _, n := range results {
		used[sourceOf(n)]++
	}
	// Going backward, every use of a node is met before the node.
	nodes := live(nil, results)
	for i, n := range slices.Backward(nodes) {
		if !n.active || n.scope != s || used[n] == 0 {
			continue
		}
		if n.op != opSelect {
			l.scope, l.pos = s, n.pos
			operands[n] = l.operands(n)
		} else if operands[n] == nil {
			siblings := slices.DeleteFunc(slices.Clone(nodes[:i+1]), func(m *node) bool {
				return m.branch != n.branch || !m.active || used[m] == 0
			})
			for j, row := range l.acrossBranch(n.branch, siblings) {
				operands[siblings[j]] = row
			}
		}
		for _, t := range operands[n] {
			used[t.of]++
		}
	}

	r := &region{vertices: map[*node]int{}}
	for _, n := range nodes {
		if terms := operands[n]; n.op == opBinary && n.text == "/" && len(terms) == 2 && !l.careful {
			// (a/b)' = (a' - (a/b)·b')/b has a common factor, which a vertex of
			// its own offers to the planner.
			numerator := r.connect(nil, term{terms[0].of, l.number(1)}, term{terms[1].of, l.neg(n)})
			r.edge(numerator, r.vertex(n), terms[0].slope)
		} else if terms != nil {
			r.connect(n, terms...)
		}
	}
	for _, n := range results {
		switch {
		case !n.active:
			r.sinks = append(r.sinks, -1)
		case operands[n] != nil && used[n] == 1:
			r.sinks = append(r.sinks, r.vertices[n])
		default:
			r.sinks = append(r.sinks, r.connect(nil, term{sourceOf(n), l.number(1)}))
		}
	}
	return r
}

// sourceOf returns the place of a load, since an input may be loaded in several
// scopes, and any other node as it is.
func sourceOf(n *node) *node {
	if n.op == opLoad {
		return n.args[0]
	}
	return n
}

// operands returns the partials of n with respect to its active operands.
func (l *lineariser) operands(n *node) []term {
	var terms []term
	for i, arg := range n.activeArgs {
		slope, err := l.partial(n, i)
		if err != nil {
			l.kernel.refuseAt(n.pos, "%v", err)
		}
		if j := slices.IndexFunc(terms, func(t term) bool { return t.of == sourceOf(arg) }); j >= 0 {
			terms[j].slope = l.plus(terms[j].slope, slope)
		} else {
			terms = append(terms, term{sourceOf(arg), slope})
		}
	}
	return terms
}

// acrossBranch returns the partials of the given results of a branch.
func (l *lineariser) acrossBranch(b *branch, selects []*node) [][]term {
	var byArm [2][][]term
	for arm, s := range b.arms {
		results := make([]*node, len(selects))
		for i, n := range selects {
			results[i] = n.args[arm]
		}
		byArm[arm] = l.jacobian(s, results)
	}
	l.scope = b.scope
	rows := make([][]term, len(selects))
	for i := range rows {
		slopes := map[*node][2]*node{}
		for arm := range b.arms {
			for _, t := range byArm[arm][i] {
				both, seen := slopes[t.of]
				if !seen {
					both = [2]*node{l.number(0), l.number(0)}
					rows[i] = append(rows[i], t)
				}
				both[arm] = t.slope
				slopes[t.of] = both
			}
		}
		for j, t := range rows[i] {
			both := slopes[t.of]
			for arm, s := range b.arms {
				l.scope = s
				both[arm] = l.widen(both[arm])
			}
			l.scope = b.scope
			rows[i][j].slope = l.choose(b, both[0], both[1])
		}
	}
	return rows
}

// vertex returns the vertex of n, or a new one if n is nil.
func (r *region) vertex(n *node) int {
	v, ok := r.vertices[n]
	if !ok || n == nil {
		v = len(r.nodes)
		r.nodes, r.vertices[n] = append(r.nodes, n), v
	}
	return v
}

// connect adds an edge to the vertex of n for each term, and returns that vertex.
func (r *region) connect(n *node, terms ...term) int {
	from := make([]int, len(terms))
	for i, t := range terms {
		from[i] = r.vertex(t.of)
	}
	v := r.vertex(n)
	for i, t := range terms {
		r.edge(from[i], v, t.slope)
	}
	return v
}

func (r *region) edge(from, to int, partial *node) {
	e := planner.Edge{From: from, To: to}
	if partial.is(1) || partial.is(-1) {
		e.Kind = planner.Unit
	} else if partial.isConst() {
		e.Kind = planner.Constant
	}
	r.edges, r.partials = append(r.edges, e), append(r.partials, partial)
}

func (k *kernel) refuseSize(operations int) {
	k.refuseAt(k.kernel.Obj.Pos(), "its Jacobian would take %d operations, and the limit is %d", operations, maxGenerated)
}

// graph returns the regions side by side as one graph, with its vertices named
// after the kernel's variables.
func (l *lineariser) graph() (*planner.Graph, error) {
	var names []string
	var edges []planner.Edge
	taken := map[string]int{}
	for _, r := range slices.Backward(l.regions) {
		labels := make([]string, len(r.nodes))
		for v, n := range r.nodes {
			switch {
			case n == nil:
				labels[v] = "tmp"
			case n.op >= opRoot:
				labels[v] = l.kernel.label(l.kernel.element(l.kernel.cells[n]))
			default:
				labels[v] = cmp.Or(n.name, n.text, "if")
			}
		}
		for i, v := range r.sinks {
			if v >= 0 && len(names) == 0 {
				labels[v] = l.kernel.label(l.kernel.outputs[i].Element)
			}
		}
		for _, e := range r.edges {
			edges = append(edges, planner.Edge{From: len(names) + e.From, To: len(names) + e.To, Kind: e.Kind})
		}
		for _, label := range labels {
			taken[label]++
			if taken[label] > 1 {
				label = fmt.Sprintf("%s #%d", label, taken[label])
			}
			names = append(names, label)
		}
	}
	return planner.NewGraph(names, edges)
}
