// Package optimize removes repeated work from a lowered program.
//
// Go's compiler would do some of this to the forward sweep. It is done here for
// the reverse sweep's sake: a value that is read once has one adjoint to update,
// and one that is read outside a loop is pushed once and summed in a register.
package optimize

import (
	"fmt"
	"maps"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/memory"
)

// Program improves p. The pointers in notNil are known not to be nil.
func Program(p *ir.Program, a *memory.Analysis, notNil []*ir.Node) {
	share(p, a)
	h := hoister{a, notNil}
	for _, f := range p.Funcs {
		h.block(f.Body)
	}
	share(p, a)
	p.Prune()
}

// Copies replaces the results of loops and branches that only pass a value on.
func Copies(p *ir.Program) {
	for {
		with := map[*ir.Node]*ir.Node{}
		replace := func(n, by *ir.Node) {
			if by.Op != ir.Const && by != n {
				with[n] = by
			}
		}
		p.Walk(func(n *ir.Node) {
			for i, out := range n.Outs {
				switch {
				case n.Op == ir.If && n.Blocks[0].Results[i] == n.Blocks[1].Results[i]:
					replace(out, n.Blocks[0].Results[i])
				case n.Op == ir.Loop && (n.Blocks[0].Results[i] == n.Blocks[0].Params[i] || n.Blocks[0].Results[i] == n.Args[i]):
					replace(out, n.Args[i])
					replace(n.Blocks[0].Params[i], n.Args[i])
				}
			}
		})
		p.Replace(with)
		p.Prune()
		if len(with) == 0 {
			return
		}
	}
}

// A sharer finds nodes whose value is at hand already.
type sharer struct {
	*memory.Analysis
	with map[*ir.Node]*ir.Node
}

// known is what is at hand at a point: pure nodes, and the last access of each place.
type known struct{ values, places map[string]*ir.Node }

func share(p *ir.Program, a *memory.Analysis) {
	s := sharer{a, map[*ir.Node]*ir.Node{}}
	for _, f := range p.Funcs {
		s.block(f.Body, known{map[string]*ir.Node{}, map[string]*ir.Node{}})
	}
	p.Replace(s.with)
	Copies(p)
}

// final returns the node that has taken n's place, or n.
func (s sharer) final(n *ir.Node) *ir.Node {
	for s.with[n] != nil {
		n = s.with[n]
	}
	return n
}

func (s sharer) key(n *ir.Node, args []*ir.Node) string {
	key := fmt.Sprint(n.Token, n.Callee, n.Path)
	for _, arg := range args {
		arg = s.final(arg)
		switch arg.Op {
		case ir.Const:
			key += fmt.Sprint(" ", arg.Literal(), " ", arg.Type)
		case ir.Global:
			key += fmt.Sprintf(" %p", arg.Object)
		default:
			key += fmt.Sprintf(" %p", arg)
		}
	}
	return key
}

func (s sharer) block(b *ir.Block, k known) {
	b.Nodes = slices.DeleteFunc(b.Nodes, func(n *ir.Node) bool {
		kill := func() {
			clobbers := s.Clobbers(n)
			maps.DeleteFunc(k.places, func(_ string, at *ir.Node) bool { return clobbers(at) })
		}
		switch {
		case n.IsPure() && n.Code == nil:
			return s.reuse(n, k.values, fmt.Sprint(n.Op, n.Type, n.Ghost, s.key(n, n.Args)))
		case n.Op == ir.Load:
			return s.reuse(n, k.places, s.key(n, n.Args))
		case n.Op == ir.Store && !n.Ghost && k.places[s.key(n, n.Args[:len(n.Args)-1])] == s.final(n.Stored()):
			return true // the place has that value already
		case n.Op == ir.Loop:
			kill()
		}
		for _, inner := range n.Blocks {
			s.block(inner, known{maps.Clone(k.values), maps.Clone(k.places)})
		}
		kill()
		if n.Op == ir.Store && !n.Ghost {
			k.places[s.key(n, n.Args[:len(n.Args)-1])] = n
		}
		return false
	})
}

// reuse reports whether an earlier node has taken n's place.
func (s sharer) reuse(n *ir.Node, earlier map[string]*ir.Node, key string) bool {
	first := earlier[key]
	switch {
	case first == nil || first.Ghost && !n.Ghost:
		earlier[key] = n
		return false
	case first.Op == ir.Store && first.Stored().Op == ir.Const:
		n.Op, n.Args, n.Path = ir.Variable, []*ir.Node{first.Stored()}, nil
		return false
	case first.Op == ir.Store:
		first = first.Stored()
	case first.Block == n.Block:
		first.Added = first.Added && n.Added
	}
	if first.Name == "" {
		first.Name = n.Name
	}
	s.with[n] = first
	return true
}
