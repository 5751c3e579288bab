// Package lint warns of code whose derivative is likely to be lost.
//
// Generated code differentiates the path that a run takes. That is right where
// nearby inputs take the same path, or one that computes the same function. It
// is wrong in two kinds of code, which no generator can mend:
//
//	if x == 0 { return 1 }                      // a shortcut: a value with no slope
//	if f(mid) < a { lo = mid } else { hi = mid } // a staircase: a moves mid only by the comparison
//
// Limiters, step control and interpolation also compare and round, and they are
// sound. So the tests here (equality.go, search.go, rounding.go) look for what sets
// the unsound apart, and would sooner miss a case than warn of an ordinary model.
package lint

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A Warning is a place in the user's code, and what may go wrong there.
type Warning struct {
	Pos     token.Pos
	Where   string // file, line and column
	Message string
}

func (w Warning) String() string { return w.Where + ": warning: " + w.Message }

// Advice says what to do about any warning.
const Advice = "If a warning does not apply, put " + activity.NoWarn + " on its line, on the line above, or in the function's comment."

// Check returns the warnings for the named functions and all that they call in
// the user's own modules, in order of position.
func Check(p *source.Program, funcs, wrt []string) ([]Warning, error) {
	a, err := activity.New(p)
	if err != nil {
		return nil, err
	}
	roots, err := a.Roots(funcs, "Tape", wrt)
	if err != nil {
		return nil, err
	}
	var warnings []Warning
	for _, root := range roots {
		before := len(warnings)
		for _, inst := range activity.Reachable([]*activity.Site{root.Site}) {
			if m := inst.Pkg.Module; inst.Err == nil && (inst.Pkg == p.Root || m != nil && m.Main) {
				c := newChecker(p, inst, &warnings)
				c.equalities()
				c.searches()
				c.roundings()
			}
		}
		if len(warnings) == before && root.Target.Err == nil {
			newChecker(p, root.Target, &warnings).staircase(root)
		}
	}
	warnings = slices.DeleteFunc(warnings, func(w Warning) bool { return w.Message == "" })
	slices.SortFunc(warnings, func(v, w Warning) int {
		a, b := p.Fset.Position(v.Pos), p.Fset.Position(w.Pos)
		return cmp.Or(cmp.Compare(a.Filename, b.Filename), cmp.Compare(a.Offset, b.Offset))
	})
	return slices.CompactFunc(warnings, func(v, w Warning) bool { return v.Pos == w.Pos }), nil
}

// A checker looks at one instance of a function.
type checker struct {
	*activity.Instance
	prog     *source.Program
	flow     *flow
	warnings *[]Warning
}

func newChecker(p *source.Program, inst *activity.Instance, warnings *[]Warning) *checker {
	return &checker{inst, p, newFlow(inst), warnings}
}

// warn adds a warning, which has no message if it is silenced.
func (c *checker) warn(pos token.Pos, format string, args ...any) {
	w := Warning{Pos: pos, Where: c.prog.Where(pos)}
	if !c.isSilenced(pos) {
		w.Message = fmt.Sprintf(format, args...)
	}
	*c.warnings = append(*c.warnings, w)
}

func (c *checker) isSilenced(pos token.Pos) bool {
	line := func(pos token.Pos) int { return c.prog.Fset.Position(pos).Line }
	silences := func(group *ast.CommentGroup) bool {
		return group != nil && slices.ContainsFunc(group.List, func(c *ast.Comment) bool { return strings.HasPrefix(c.Text, activity.NoWarn) })
	}
	for _, d := range c.File.Decls {
		if fn, ok := d.(*ast.FuncDecl); ok && fn.Pos() <= pos && pos < fn.End() && silences(fn.Doc) {
			return true
		}
	}
	return slices.ContainsFunc(c.File.Comments, func(group *ast.CommentGroup) bool {
		return silences(group) && (line(group.Pos()) == line(pos) || line(group.End())+1 == line(pos))
	})
}
