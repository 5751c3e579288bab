package main

import (
	"errors"
	"flag"
	"fmt"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/planner"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/sparsity"
	"github.com/tapefold/tapefold/internal/codegen/straight"
)

// straightFlags are the flags of gen that ask for code with no tape.
type straightFlags struct {
	jacobian, sparsity bool
	depthFirst         bool
	order              straight.Order
	search             searchFlags
}

func (s *straightFlags) define(fs *flag.FlagSet) {
	fs.BoolVar(&s.jacobian, "jacobian", false, "write NameJacobian, straight code for the values and Jacobian of a small kernel")
	fs.BoolVar(&s.sparsity, "sparsity", false, "write NameSparsity, which finds the pattern of the Jacobian from bit vectors")
	fs.Var(&s.order, "order", "the `order` of elimination for --jacobian (cheapest, the default; forward or reverse),\nor of propagation for --sparsity (forward, the default; or reverse)")
	fs.BoolVar(&s.depthFirst, "depth-first", true, "with --jacobian, put each statement close to its uses; false keeps the order of the elimination")
	s.search.define(fs)
}

// check refuses flags that would have no effect.
func (s *straightFlags) check(fs *flag.FlagSet) (err error) {
	fs.Visit(func(f *flag.Flag) {
		switch {
		case s.jacobian && s.sparsity:
			err = errors.New("--jacobian and --sparsity write separate files: give each a command of its own")
		case f.Name == "order" && !s.jacobian && !s.sparsity:
			err = errors.New("--order needs --jacobian or --sparsity")
		case f.Name == "order" && s.sparsity && s.order == straight.Cheapest:
			err = errors.New("--sparsity takes --order forward or --order reverse")
		case slices.Contains([]string{"depth-first", "effort", "seed"}, f.Name) && !s.jacobian:
			err = fmt.Errorf("--%s needs --jacobian", f.Name)
		}
	})
	return err
}

// generate writes the file that --jacobian or --sparsity asks for.
func (s *straightFlags) generate(g *genFlags) error {
	if s.sparsity {
		return g.generate("sparsity", func(p *source.Program) ([]byte, error) {
			return sparsity.Generate(p, sparsity.Options{Funcs: g.funcs, Wrt: g.wrt, Reverse: s.order == straight.Reverse})
		})
	}
	return g.generate("jacobian", func(p *source.Program) ([]byte, error) {
		return straight.Generate(p, straight.Options{
			Funcs: g.funcs, Wrt: g.wrt, Order: s.order, Search: s.search.settings(), InOrder: !s.depthFirst,
		})
	})
}

// searchFlags control the planner.
type searchFlags struct{ effort, seed uint64 }

func (s *searchFlags) define(fs *flag.FlagSet) {
	fs.Uint64Var(&s.effort, "effort", planner.DefaultEffort, "the `steps` that the search for a plan may take; 0 tries only the greedy orders")
	fs.Uint64Var(&s.seed, "seed", 0, "the `number` that starts the search's annealing")
}

func (s *searchFlags) settings() planner.Settings {
	if s.effort == 0 {
		return planner.Settings{Effort: -1, Seed: s.seed}
	}
	return planner.Settings{Effort: int64(min(s.effort, 1<<50)), Seed: s.seed}
}
