// Package sparsity writes code that finds the pattern of a function's Jacobian
// by propagating bit vectors, after Giering and Kaminski, "Automatic sparsity
// detection implemented as a source-to-source transformation" (2006).
//
// It starts from [taped.Operations], in which package activity has settled what
// depends on the inputs, and so takes all the Go that the tape does. It finds the
// values that control flow and indices need (need.go), turns each run of
// operations into a join of its operands that computes a value only for those
// (rewrite.go), and removes whatever is then idle (prune.go).
package sparsity

import (
	"fmt"
	"go/ast"
	"go/format"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped"
)

// suffix ends the name of the generated function.
const suffix = "Sparsity"

// Options says what to generate.
type Options struct {
	Funcs   []string // functions, as Residual, and methods, as Model.Residual
	Wrt     []string // the parameters that are inputs; empty for the default
	Reverse bool     // bits stand for outputs and go backward
}

// header returns the file's first line, with the command that asks for o.
func (o Options) header() string {
	return source.Header("--sparsity", o.Funcs, o.Wrt, map[bool][]string{true: {"--order", "reverse"}}[o.Reverse]...)
}

// Generate returns the source of the file that holds the sparsity code. The
// program must have been loaded with [activity.TapePath].
func Generate(p *source.Program, o Options) ([]byte, error) {
	a, err := activity.New(p)
	if err != nil {
		return nil, err
	}
	roots, err := a.Roots(o.Funcs, suffix, o.Wrt)
	if err != nil {
		return nil, err
	}
	src, err := taped.Operations(a, roots)
	if err != nil {
		return nil, err
	}
	u, err := check(p, string(src))
	if err != nil {
		return nil, err
	}
	var entries []entry
	for _, r := range roots {
		if r.Lifted || r.Made != nil {
			return nil, p.Errorf(r.Obj.Pos(), "%s is not a declared function; %s", r.Subject.Title, useTape)
		}
		if len(r.TypeArgs) > 0 {
			return nil, p.Errorf(r.Obj.Pos(), "%s is generic: call it from a function on float64, and name that one", r.Obj.Name())
		}
		entries = append(entries, entry{r, u.counterpart(r.Obj, entries)})
	}
	for n := range ast.Preorder(u.file) {
		if id, ok := n.(*ast.Ident); ok && u.info.Uses[id] == types.Universe.Lookup("recover") {
			return nil, p.Errorf(entries[0].Obj.Pos(), "this calls recover, and sparsity code leaves out calculations that might panic; %s", useTape)
		}
	}
	text, err := newRewriter(findNeeds(u, entries), entries).source(o, entries)
	if err != nil {
		return nil, err
	}
	for last := ""; text != last; last, text = text, prune(u, entries) {
		if u, err = check(p, text); err != nil {
			return nil, fmt.Errorf("internal error: the sparsity code does not parse: %w", err)
		}
	}
	if len(u.errs) > 0 {
		return nil, p.Errorf(entries[0].Obj.Pos(), "cannot write sparsity code for this (%s); %s", u.errs[0].Msg, useTape)
	}
	return format.Source([]byte(text))
}

const useTape = `plain "tapefold gen" and gradient.NewJacobian find the same pattern`

// counterpart returns the function of u that package taped wrote for fn, other than those
// of the entries so far. Its receiver may have another type than fn's.
func (u *unit) counterpart(fn *types.Func, entries []entry) (found *types.Func) {
	for _, d := range slices.Backward(u.file.Decls) {
		decl, ok := d.(*ast.FuncDecl)
		if !ok || decl.Name.Name != fn.Name()+suffix || (decl.Recv == nil) != (fn.Signature().Recv() == nil) {
			continue
		}
		candidate := u.info.Defs[decl.Name].(*types.Func)
		if candidate.FullName() == fn.FullName()+suffix {
			return candidate
		}
		recv, _ := content(candidate.Signature().Recv().Type())
		if u.contains(recv.(*types.Named).Obj().Pos()) && !slices.ContainsFunc(entries, func(e entry) bool { return e.inner == candidate }) {
			found = candidate
		}
	}
	return found
}
