package straight

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/tapefold/tapefold/internal/codegen/planner"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// Order says which elimination the code follows.
type Order int

// Only Forward and Reverse are backward stable.
const (
	Cheapest Order = iota
	Forward
	Reverse
)

var orderNames = [...]string{Cheapest: "cheapest", Forward: "forward", Reverse: "reverse"}

// String returns the order's name on the command line.
func (o Order) String() string { return orderNames[o] }

// Set makes an Order a flag.Value.
func (o *Order) Set(name string) error {
	i := slices.Index(orderNames[:], name)
	if i < 0 {
		return errors.New("want cheapest, forward or reverse")
	}
	*o = Order(i)
	return nil
}

// Options says what to generate.
type Options struct {
	Funcs []string // functions, as Flux, and methods, as Gas.Flux
	Wrt   []string // the parameters that are inputs; empty for the default

	Order  Order
	Search planner.Settings // for the cheapest order
	// InOrder leaves the statements in the order of the elimination. Otherwise they
	// go depth first, each close to those that need it.
	InOrder bool
}

// header returns the file's first line, with the command that asks for o.
func (o Options) header() string {
	var words []string
	if o.Order != Cheapest {
		words = append(words, "--order", o.Order.String())
	}
	if o.InOrder {
		words = append(words, "--depth-first=false")
	}
	if e := o.Search.Effort; e != 0 && e != planner.DefaultEffort {
		words = append(words, "--effort", strconv.FormatInt(max(e, 0), 10))
	}
	if o.Search.Seed != 0 {
		words = append(words, "--seed", strconv.FormatUint(o.Search.Seed, 10))
	}
	return source.Header("--jacobian", o.Funcs, o.Wrt, words...)
}

// Generate returns the source of the file that holds the Jacobian code.
func Generate(p *source.Program, o Options) (src []byte, err error) {
	defer catch(&err)
	f := newFile(p)
	var done []*source.Func
	for _, name := range o.Funcs {
		fn, err := p.Lookup(name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(done, fn) {
			return nil, fmt.Errorf("%s is named twice", name)
		}
		done = append(done, fn)
		k, err := trace(p, fn, o.Wrt)
		if err != nil {
			return nil, err
		}
		if err := f.add(k, o); err != nil {
			return nil, err
		}
	}
	return f.source(o.header()), nil
}

// Graph returns the linearised graph of a kernel. The arms of its branches
// stand beside the rest, unconnected, since each is eliminated on its own.
func Graph(p *source.Program, name string, wrt []string) (g *planner.Graph, err error) {
	defer catch(&err)
	fn, err := p.Lookup(name)
	if err != nil {
		return nil, err
	}
	k, err := trace(p, fn, wrt)
	if err != nil {
		return nil, err
	}
	l := k.lineariser(Options{Search: planner.Settings{Effort: -1}}, false)
	l.entries()
	return l.graph()
}
