// Package lower turns a Go function, and all that it calls, into package ir's form.
//
// It is a partial evaluator. Helpers, methods and closures are inlined, short
// loops are unrolled, and local structs, pointers to locals and small slices are
// followed while the code is being read, so none of them is left to pay for.
//
// It starts from the most hopeful assumptions: that no variable needs memory, no
// loop changes anything, and every function can be inlined. Each that proves wrong
// is noted as a fact, and the function is read again until no new fact turns up.
package lower

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"maps"
	"slices"

	"golang.org/x/tools/go/types/typeutil"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A Parameter says which leaf of which parameter a parameter of the root is.
type Parameter struct {
	Index int // the receiver is 0
	ir.Leaf
}

// A Result is a lowered function.
type Result struct {
	*ir.Program
	Parameters []Parameter
	// Inlined lists the functions that the program has copies of.
	Inlined []*source.Func
}

// mostNodes is the size beyond which helpers stop being inlined, and
// mostPasses bounds the search for facts.
const mostNodes, mostPasses = 5000, 200

// Lower returns the program of inst. The error is an *ir.Error.
func Lower(a *activity.Analysis, inst *activity.Instance) (*Result, error) {
	k := newKnowledge(a, inst)
	for range mostPasses {
		l := &lowerer{knowledge: k, outlines: map[string]*ir.Func{}, sizes: map[*ast.BlockStmt]*size{}, dispatching: map[*types.Func]bool{}, unrolled: 1}
		k.learnt = false
		result, err := l.root(inst)
		if !k.learnt && err == nil {
			l.limitSize()
		}
		if !k.learnt {
			return result, err
		}
	}
	return nil, &ir.Error{Pos: inst.Decl.Pos(), Reason: "the function is too intricate"}
}

// A site names a variable or a temporary by where it is declared.
type site struct {
	pos  token.Pos
	role string
}

// A slot is a leaf of the variables at a site, within a loop or an outlined function.
type slot struct {
	within token.Pos
	site
	leaf int
}

// knowledge is what lasts from one reading of the function to the next.
type knowledge struct {
	*activity.Analysis
	types     *ir.Types
	rootFile  *token.File
	leaves    map[types.Type][]ir.Leaf
	touched   map[*types.Func]bool             // it is called with active values somewhere
	ruled     map[*types.Func]bool             // it must not be looked into
	solvers   map[*types.Func][]*activity.Site // the calls of each solver whose residual is named
	cases     map[*types.Func][]types.Type     // the types that may be behind a method of an interface
	functions typeutil.Map                     // the functions that may be behind a function value, by its signature

	inMemory map[site]bool
	changes  map[slot]bool
	rolled   map[token.Pos]bool // loops that must not be unrolled
	eventful map[token.Pos]bool // loops whose condition does more than look
	outlined map[*ast.BlockStmt]bool
	opaque   map[*types.Func]*ir.Error // and why it cannot be inlined
	learnt   bool
}

func newKnowledge(a *activity.Analysis, root *activity.Instance) *knowledge {
	k := &knowledge{
		Analysis: a, rootFile: a.Prog.Fset.File(root.Decl.Pos()), leaves: map[types.Type][]ir.Leaf{},
		touched: map[*types.Func]bool{root.Obj: true}, ruled: map[*types.Func]bool{}, cases: map[*types.Func][]types.Type{},
		inMemory: map[site]bool{}, changes: map[slot]bool{}, rolled: map[token.Pos]bool{}, eventful: map[token.Pos]bool{},
		outlined: map[*ast.BlockStmt]bool{}, opaque: map[*types.Func]*ir.Error{}, solvers: map[*types.Func][]*activity.Site{},
	}
	k.types = &ir.Types{IsOpen: k.isOpen}
	values := a.FunctionsCalled(root)
	for _, c := range values {
		k.note(c)
		if cases, _ := k.functions.At(c.Sig.Type).([]*types.Func); !slices.Contains(cases, c.Original) {
			k.functions.Set(c.Sig.Type, append(cases, c.Original))
		}
	}
	for _, inst := range append(activity.Reachable(slices.Concat(root.Sites, values)), root) {
		k.touched[inst.Obj] = true
		for _, s := range inst.Sites {
			k.note(s)
			if len(s.Cases) > len(k.cases[s.Fn]) {
				k.cases[s.Fn] = nil
				for _, c := range s.Cases {
					k.cases[s.Fn] = append(k.cases[s.Fn], c.Dynamic)
				}
			}
		}
	}
	return k
}

// note takes in what the activity analysis says of a call.
func (k *knowledge) note(s *activity.Site) {
	switch s.Route {
	case activity.Untouched, activity.Translated, activity.Dispatched, activity.Emulated:
	case activity.Retyped:
		k.touched[s.Fn] = true
	case activity.Replaced:
		k.touched[s.Replacement] = true
	case activity.Implicit:
		k.ruled[s.Fn], k.solvers[s.Fn] = true, append(k.solvers[s.Fn], s)
	default: // its derivative is not that of its code
		k.ruled[s.Fn] = true
	}
	for _, c := range s.Cases {
		k.note(c)
	}
}

func (k *knowledge) isOpen(t types.Type) bool {
	if ir.IsMatrix(t) {
		return false
	}
	for field := range t.Underlying().(*types.Struct).Fields() {
		if !k.Visible(field) && k.Nameable(t) {
			return false
		}
	}
	return true
}

func (k *knowledge) leavesOf(t types.Type) []ir.Leaf {
	leaves, ok := k.leaves[t]
	if !ok {
		leaves = k.types.Leaves(t)
		k.leaves[t] = leaves
	}
	return leaves
}

// learn notes a fact.
func learn[K comparable](k *knowledge, facts map[K]bool, key K) {
	k.learnt = k.learnt || !facts[key]
	facts[key] = true
}

// A lowerer reads the function once.
type lowerer struct {
	*knowledge
	ir.Builder
	*frame
	state

	program     *ir.Program
	inlined     []*source.Func
	stack       []*ast.BlockStmt // the bodies that are being inlined
	outlines    map[string]*ir.Func
	sizes       map[*ast.BlockStmt]*size
	dispatching map[*types.Func]bool // the methods of interfaces whose cases are being inlined
	cells       int                  // made so far
	unrolled    int                  // copies that unrolling makes of the current statement
}

// A scope gives meaning to the syntax of one function.
type scope struct {
	obj   *types.Func // that it is, or is in
	info  *types.Info
	subst func(types.Type) types.Type // puts the arguments in place of type parameters
}

// A frame is one call of a function.
type frame struct {
	scope
	vars    map[*types.Var]*cell
	results []*cell
	targets []*target // of jumps, outermost first; the first is the function's end
	hoisted map[ast.Expr]value
}

func (l *lowerer) root(inst *activity.Instance) (result *Result, err error) {
	defer func() {
		switch p := recover().(type) {
		case nil:
		case *ir.Error:
			err = p
		default:
			if !l.learnt { // else a wrong assumption may be to blame
				panic(p)
			}
		}
	}()
	f := &ir.Func{Name: inst.Obj.Name()}
	f.Body = &ir.Block{Func: f}
	l.program = &ir.Program{Funcs: []*ir.Func{f}, Types: l.types}
	l.Block, l.Pos, l.state = f.Body, inst.Decl.Pos(), state{values: map[*cell][]leaf{}}
	result = &Result{Program: l.program}

	body := l.bodyOf(inst.Func, inst.TypeArgs)
	var args []value
	for i, p := range body.params {
		arg := value{typ: body.subst(p.Type())}
		for _, part := range l.leavesOf(arg.typ) {
			arg.leaves = append(arg.leaves, f.Body.AddParam(part.NodeType(), leafName(p.Name(), part)))
			result.Parameters = append(result.Parameters, Parameter{i, part})
		}
		args = append(args, arg)
	}
	for _, v := range l.inline(body, args) {
		if len(v.leaves) == 1 && ir.IsFloat(v.typ) {
			f.Body.Results = append(f.Body.Results, l.node(v))
		} else {
			f.Body.Results = append(f.Body.Results, l.whole(v, false))
		}
	}
	result.Inlined = l.inlined
	return result, nil
}

// A size says how much code the copies of a function's body make.
type size struct{ copies, nodes int }

func countNodes(nodes []*ir.Node) (count int) {
	(&ir.Block{Nodes: nodes}).Walk(func(*ir.Node) { count++ })
	return count
}

// limitSize outlines the function whose copies take the most room, if the program is large.
func (l *lowerer) limitSize() {
	total := 0
	for _, f := range l.program.Funcs {
		total += countNodes(f.Body.Nodes)
	}
	var largest *ast.BlockStmt
	saved := 0
	for body := range maps.Keys(l.sizes) {
		s := l.sizes[body]
		saving := s.nodes - s.nodes/s.copies
		if s.nodes/s.copies > 40 && (saving > saved || saving == saved && saved > 0 && body.Pos() < largest.Pos()) {
			largest, saved = body, saving
		}
	}
	if total > mostNodes && saved > total/20 {
		learn(l.knowledge, l.outlined, largest)
	}
}

// fail gives up on the function that is being read.
func (l *lowerer) fail(format string, args ...any) {
	panic(&ir.Error{Pos: l.Pos, Reason: fmt.Sprintf(format, args...)})
}

// typeOf returns the type of x in the current function.
func (l *lowerer) typeOf(x ast.Expr) types.Type { return l.subst(l.info.TypeOf(x)) }

// syntaxSize returns the number of nodes in a syntax tree.
func syntaxSize(tree ast.Node) (count int) {
	for range ast.Preorder(tree) {
		count++
	}
	return count
}
