package straight

import "slices"

// sentinels returns a few of the values and entries such that, if they are all
// finite, no risky product in the entries has met an infinity or a NaN, and so
// a plain product has given what a careful one would.
//
// Sums, products and the like are not finite if an operand is not. A risky
// product is therefore cleared by any candidate that it flows into, or that its
// two factors do. The factors are often values, and a few outputs then clear a
// whole Jacobian.
func sentinels(values, entries []*node, risky map[*node]bool) []*node {
	var products []*node
	users := map[*node][]*node{} // the products that each node helps to clear
	for _, p := range cone(entries, false) {
		if risky[p] {
			products = append(products, p)
			for _, n := range []*node{p, p.args[0], p.args[1]} {
				users[n] = append(users[n], p)
			}
		}
	}
	witnesses := map[*node]int{}
	cones := map[*node][]*node{}
	var chosen []*node
	for _, c := range slices.Concat(values, entries) {
		if _, seen := cones[c]; !seen && !c.isConst() && c.isFloat() {
			cones[c] = slices.DeleteFunc(cone([]*node{c}, true), func(n *node) bool { return users[n] == nil })
			chosen = append(chosen, c)
			for _, n := range cones[c] {
				witnesses[n]++
			}
		}
	}
	cleared := func(p *node) bool { return witnesses[p] > 0 || witnesses[p.args[0]] > 0 && witnesses[p.args[1]] > 0 }

	// A product that only one arm of a branch uses may be in no cone. The entries
	// that it flows into then stay.
	unseen := slices.DeleteFunc(products, cleared)

	// Start from all of them, and drop each that is not missed, least first.
	slices.SortStableFunc(chosen, func(a, b *node) int { return len(cones[a]) - len(cones[b]) })
	return slices.DeleteFunc(chosen, func(c *node) bool {
		if len(unseen) > 0 && slices.ContainsFunc(cone([]*node{c}, false), func(n *node) bool { return slices.Contains(unseen, n) }) {
			return false
		}
		for _, n := range cones[c] {
			witnesses[n]--
		}
		missed := slices.ContainsFunc(cones[c], func(n *node) bool {
			return witnesses[n] == 0 && slices.ContainsFunc(users[n], func(p *node) bool { return !cleared(p) })
		})
		if missed {
			for _, n := range cones[c] {
				witnesses[n]++
			}
		}
		return !missed
	})
}

// cone returns the nodes that are finite if the tops are, on the runs that use
// them; or, with always set, on every run that computes them.
func cone(tops []*node, always bool) []*node {
	seen := map[*node]bool{}
	var nodes []*node
	// A path through an arm says nothing of nodes outside it, which are
	// computed even when the other arm is taken.
	var visit func(n *node, arm *scope)
	visit = func(n *node, arm *scope) {
		if seen[n] || always && n.scope != arm {
			return
		}
		seen[n] = true
		nodes = append(nodes, n)
		switch {
		case n.op == opSelect:
			visit(n.args[0], n.branch.arms[0])
			visit(n.args[1], n.branch.arms[1])
		case n.op == opBinary && n.text != "/":
			visit(n.args[0], arm)
			visit(n.args[1], arm)
		case n.op == opBinary, n.op == opUnary, n.text == "math.Sqrt", n.text == "math.Abs":
			visit(n.args[0], arm)
		}
	}
	for _, top := range tops {
		visit(top, top.scope)
	}
	return nodes
}
