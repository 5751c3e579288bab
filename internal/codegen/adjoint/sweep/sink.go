package sweep

import (
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
)

// sink finds the values that get their adjoints from just one side of a later If.
// They are reversed on that side, since on the other they would only hand on zeros.
func (d *derivative) sink() {
	users := map[*ir.Node][]*ir.Node{} // a result counts as used by a node at the end of its block
	use := func(user *ir.Node, values []*ir.Node) {
		for _, v := range values {
			if d.IsActive(v) {
				users[v] = append(users[v], user)
			}
		}
	}
	for _, f := range d.Funcs {
		use(&ir.Node{Block: f.Body}, f.Body.Results)
	}
	d.Walk(func(n *ir.Node) {
		if d.hasReverse(n) {
			use(n, n.Args)
		}
		for _, b := range n.Blocks {
			use(&ir.Node{Block: b}, b.Results)
		}
	})
	d.Walk(func(branch *ir.Node) {
		if branch.Op != ir.If || !d.hasReverse(branch) {
			return
		}
		earlier := branch.Block.Nodes[:slices.Index(branch.Block.Nodes, branch)]
		for _, n := range slices.Backward(earlier) {
			if !d.hasReverse(n) {
				continue
			}
			if n.Op != ir.Load && !n.IsPure() {
				return // it may change adjoints in memory
			}
			for _, side := range branch.Blocks {
				elsewhere := func(user *ir.Node) bool { return !user.Within(side) && d.sunkTo[user] != side }
				if users[n] != nil && !slices.ContainsFunc(users[n], elsewhere) {
					d.sunkTo[n], d.sunk[side] = side, append(d.sunk[side], n)
				}
			}
		}
	})
}
