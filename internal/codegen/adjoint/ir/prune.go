package ir

import "slices"

// Live is a set of nodes that must be computed.
type Live struct {
	Nodes   map[*Node]bool
	callers map[*Func][]*Node
	ghosts  bool
}

// Callers returns the calls of each function.
func (p *Program) Callers() map[*Func][]*Node {
	callers := map[*Func][]*Node{}
	p.Walk(func(n *Node) {
		if n.Op == Call {
			callers[n.Func] = append(callers[n.Func], n)
		}
	})
	return callers
}

// Live returns the nodes that the root's results and the user's effects need.
// With ghosts, it also has those that only describe a derivative.
func (p *Program) Live(ghosts bool) *Live {
	l := &Live{Nodes: map[*Node]bool{}, callers: p.Callers(), ghosts: ghosts}
	p.Walk(func(n *Node) {
		switch n.Op {
		case Store, Copy, Clear, Opaque, Library, Panic, Decline, Call, Loop:
			if !n.Ghost && !n.Added || n.Ghost && ghosts && n.Op != Panic {
				l.Mark(n)
			}
		default:
			if n.MayPanic() && !n.Added {
				l.Mark(n)
			}
		}
	})
	for _, result := range p.Root().Results {
		l.Mark(result)
	}
	return l
}

// Mark adds n and all that it needs.
func (l *Live) Mark(n *Node) {
	if l.Nodes[n] {
		return
	}
	l.Nodes[n] = true
	needs := n.Args
	switch n.Op {
	case Param:
		needs = n.Sources()
		if n.Block.Owner == nil {
			for _, call := range l.callers[n.Block.Func] {
				needs = append(needs, call.Args[n.Index])
			}
		}
	case Out:
		needs = append(n.Sources(), n.Owner)
		if n.Owner.Op == Call { // every call has the same results
			for _, call := range l.callers[n.Owner.Func] {
				needs = append(needs, call.Outs[n.Index])
			}
		}
	case Loop:
		needs = slices.DeleteFunc(slices.Clone(n.Blocks[0].Nodes), func(n *Node) bool { return n.Op != While })
	case Call:
		needs = nil
	case WithValue:
		if !l.ghosts {
			needs = n.Args[1:]
		}
	}
	if n.Block != nil && n.Block.Owner != nil {
		l.Mark(n.Block.Owner)
	}
	for _, need := range needs {
		l.Mark(need)
	}
}

// Prune deletes the nodes, parameters and results that nothing needs. The
// parameters of the root keep their places.
func (p *Program) Prune() {
	live := p.Live(true).Nodes
	callers := p.Callers()
	keep := func(list, by []*Node) (kept []*Node) {
		for i, n := range list {
			if live[by[i]] {
				kept = append(kept, n)
			}
		}
		return kept
	}
	renumber := func(list []*Node) []*Node {
		list = keep(list, list)
		for i, n := range list {
			n.Index = i
		}
		return list
	}
	p.Funcs = slices.DeleteFunc(p.Funcs, func(f *Func) bool { return f != p.Funcs[0] && callers[f] == nil })
	for _, f := range p.Funcs[1:] {
		f.Body.Results = keep(f.Body.Results, callers[f][0].Outs)
		for _, call := range callers[f] {
			call.Args, call.Outs = keep(call.Args, f.Body.Params), renumber(call.Outs)
		}
		f.Body.Params = renumber(f.Body.Params)
	}
	var prune func(b *Block)
	prune = func(b *Block) {
		b.Nodes = keep(b.Nodes, b.Nodes)
		for _, n := range b.Nodes {
			for _, inner := range n.Blocks {
				prune(inner)
			}
			switch n.Op {
			case If:
				n.Blocks[0].Results, n.Blocks[1].Results = keep(n.Blocks[0].Results, n.Outs), keep(n.Blocks[1].Results, n.Outs)
				n.Outs = renumber(n.Outs)
			case Loop:
				body := n.Blocks[0]
				for i, param := range body.Params {
					live[n.Outs[i]] = live[param]
				}
				n.Args, body.Results = keep(n.Args, body.Params), keep(body.Results, body.Params)
				n.Outs, body.Params = renumber(n.Outs), renumber(body.Params)
			}
		}
	}
	for _, f := range p.Funcs {
		prune(f.Body)
	}
}

// Replace substitutes the values of with for its keys, wherever they are used.
func (p *Program) Replace(with map[*Node]*Node) {
	replace := func(list []*Node) {
		for i := range list {
			for with[list[i]] != nil {
				list[i] = with[list[i]]
			}
		}
	}
	for _, f := range p.Funcs {
		replace(f.Body.Results)
	}
	p.Walk(func(n *Node) {
		replace(n.Args)
		for _, b := range n.Blocks {
			replace(b.Results)
		}
	})
}
