package sweep

import (
	"cmp"
	"go/token"
	"go/types"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/support/adjoint"
)

// A plan says how the reverse sweep comes by the values of the forward sweep.
// One that is computed once stays in a variable. Another that is saved goes in a
// frame, which is pushed at the end of its block. The rest are computed again.
type plan struct {
	saved, recomputed map[*ir.Node]bool
	snapshots         []*ir.Node // those that are saved
	frames            map[*ir.Block][]frame
}

// A frame is values that are pushed together.
type frame struct {
	values  []*ir.Node
	size    int
	checked bool // the chunk is changed after it, if it is full
}

// offsets returns where each value is in the frame.
func (f frame) offsets() (offsets []int) {
	at := 0
	for _, v := range f.values {
		offsets, at = append(offsets, at), at+sizeOf(v)
	}
	return offsets
}

func sizeOf(n *ir.Node) int {
	if ir.IsBool(n.Type) {
		return 1
	}
	return 8
}

// kindOf returns the word that ends the names of the cursor's methods for n, and
// the type that those deal in.
func kindOf(n *ir.Node) (string, types.Type) {
	switch {
	case ir.IsBool(n.Type):
		return "Bool", ir.Bool
	case ir.IsFloat(n.Type):
		return "Float", ir.Float64
	case ir.IsInteger(n.Type):
		return "Int", types.Typ[types.Int64]
	}
	return "", nil
}

// pushed returns the values that go on the stack.
func (p *plan) pushed() (values []*ir.Node) {
	values = slices.Clone(p.snapshots)
	for _, frames := range p.frames {
		for _, f := range frames {
			values = append(values, f.values...)
		}
	}
	return values
}

// The costs of saving a value and of computing one again, in units of about one addition.
const (
	wordCost, byteCost = 10, 2.5
	never              = 1e30
)

// frequency estimates how often a block runs.
func (d *derivative) frequency(b *ir.Block) float64 {
	f := 1.0
	for ; b.Owner != nil; b = b.Parent() {
		if b.IsLoop() {
			f *= 16
		} else {
			f *= 0.9
		}
	}
	if b.Func != d.Funcs[0] {
		f *= 256
	}
	return min(f, 1e12)
}

func (d *derivative) costOfSaving(n *ir.Node) float64 {
	switch kind, _ := kindOf(n); {
	case n.Op == ir.Snapshot:
		return 24 * wordCost * d.frequency(n.Home())
	case d.isOnce(n.Home()):
		return 0
	case kind == "":
		return never
	case kind == "Bool":
		return byteCost * d.frequency(n.Home())
	}
	return wordCost * d.frequency(n.Home())
}

// recipe returns what computing n again costs, and from which values.
func (d *derivative) recipe(n *ir.Node) (cost float64, from []*ir.Node) {
	cost = 1
	switch n.Op {
	case ir.Param:
		if i, ok := inductionOf(n); ok {
			if c := d.loops[n.Block.Owner]; c != nil && c.param == n {
				return 0, nil
			}
			return d.frequency(n.Block), []*ir.Node{n.Block.Owner.Outs[n.Index], i.step}
		}
		if n.Block.Owner != nil || n.Block == d.Root() {
			return never, nil
		}
		return d.frequency(n.Block), d.Sources(n)
	case ir.Load:
		if saved := d.snapshots[n]; saved != nil {
			return d.frequency(n.Block), []*ir.Node{saved, n.Args[1]}
		}
		if !d.IsFinal(cmp.Or(d.like[n], n)) {
			return never, nil
		}
	case ir.Binary:
		switch divides := n.Token == token.QUO || n.Token == token.REM; {
		case divides && (ir.IsFloat(n.Type) || n.Args[1].Op == ir.Const):
			cost = 4
		case divides:
			cost = 7
		}
	case ir.Math, ir.Helper:
		cost = cmp.Or(quickFunctions[n.Callee], 60)
	case ir.Variable, ir.WithValue, ir.Alias:
		cost = 0.1
	case ir.Expr:
		if n.Args != nil && n.Args[0].Type == operandType { // its Link may change
			return never, nil
		}
	default:
		if !n.IsPure() {
			return never, nil
		}
	}
	return cost * d.frequency(n.Block), inputsOf(n)
}

var quickFunctions = map[string]float64{
	"Abs": 1, "Copysign": 2, "min": 3, "max": 3, "Min": 8, "Max": 8, "Sqrt": 7, "Floor": 2, "Ceil": 2, "Trunc": 2, "IsNaN": 1, "IsInf": 2, "Inf": 1, "NaN": 1,
	"AbsSlope": 3, "ShareOf": 4, "Times": 3, "NonNegative": 2, "Guard": 3,
}

// plan finds the cheapest way to have the needed values. In the network, each value
// is an edge whose capacity is the cost of saving it. The source feeds that edge
// with the cost of computing the value, and so do the values that it is made from.
func (d *derivative) plan(needs []*ir.Node) *plan {
	net := newNetwork()
	entries := map[*ir.Node]int{} // the edge of a value goes from there to the next vertex
	var add func(n *ir.Node) (exit int)
	add = func(n *ir.Node) int {
		if entry, known := entries[n]; known {
			return entry + 1
		}
		entry := net.addVertex()
		entries[n] = entry
		net.addEdge(entry, net.addVertex(), d.costOfSaving(n))
		cost, from := d.recipe(n)
		net.addEdge(source, entry, cost)
		for _, arg := range from {
			if arg.Home() != nil && !d.isOnce(n.Home()) {
				net.addEdge(add(arg), entry, math.Inf(1))
			}
		}
		return entry + 1
	}
	for _, n := range needs {
		net.addEdge(add(n), sink, math.Inf(1))
	}
	beyond := net.minimumCut()

	p := &plan{saved: map[*ir.Node]bool{}, recomputed: map[*ir.Node]bool{}, frames: map[*ir.Block][]frame{}}
	saved := map[*ir.Block][]*ir.Node{}
	var decide func(n *ir.Node)
	decide = func(n *ir.Node) {
		cost, from := d.recipe(n)
		switch {
		case n.Home() == nil || p.saved[n] || p.recomputed[n]:
		case !d.isOnce(n.Home()) && (beyond[entries[n]] || cost == 0):
			p.recomputed[n] = true
			for _, arg := range from {
				decide(arg)
			}
		case n.Op == ir.Snapshot:
			p.saved[n], p.snapshots = true, append(p.snapshots, n)
		default:
			p.saved[n], saved[n.Home()] = true, append(saved[n.Home()], n)
		}
	}
	for _, n := range needs {
		decide(n)
	}
	d.lay(p, d.Root(), saved, 0)
	for _, f := range d.Funcs[1:] {
		d.lay(p, f.Body, saved, mostUnchecked)
	}
	return p
}

// mostUnchecked bounds both a frame and the bytes before it that no check has seen.
const mostUnchecked = adjoint.Slack / 2

// lay makes the frames of a block. It takes and returns how many bytes may have
// been pushed since the last check, and reports whether the block adds to them.
func (d *derivative) lay(p *plan, b *ir.Block, saved map[*ir.Block][]*ir.Node, unchecked int) (after int, adds bool) {
	for _, n := range b.Nodes {
		before := unchecked
		for _, inner := range n.Blocks {
			after, innerAdds := d.lay(p, inner, saved, before)
			unchecked, adds = max(unchecked, after), adds || innerAdds
		}
		if n.Op == ir.Call {
			unchecked = mostUnchecked
		}
	}
	if d.isOnce(b) {
		return unchecked, false
	}
	values := slices.Clone(saved[b])
	slices.SortStableFunc(values, func(m, n *ir.Node) int { return sizeOf(n) - sizeOf(m) })
	var frames []frame
	for _, v := range values {
		if len(frames) == 0 || frames[len(frames)-1].size+sizeOf(v) > mostUnchecked {
			frames = append(frames, frame{})
		}
		f := &frames[len(frames)-1]
		f.values, f.size = append(f.values, v), f.size+sizeOf(v)
	}
	repeats := b.Owner == nil || b.IsLoop()
	if repeats && adds && frames == nil {
		frames = []frame{{}}
	}
	for i := range frames {
		unchecked, adds = unchecked+frames[i].size, true
		if unchecked > mostUnchecked || repeats && i == len(frames)-1 {
			frames[i].checked, unchecked, adds = true, 0, false
		}
	}
	p.frames[b] = frames
	return unchecked, adds
}
