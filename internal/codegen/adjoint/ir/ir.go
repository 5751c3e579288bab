// Package ir is the form in which the adjoint generator sees a function.
//
// It is static single assignment with structured control flow: each [Node] is
// one operation, computed once where it stands, and the only control flow is If
// and Loop, whose blocks hand values out as results. There are no jumps, so a
// block can be run backwards as it is. Structs and small arrays are split into
// their leaves, and memory is touched only by Load, Store, Copy, Clear and calls.
//
//	for i := range x {           sum' = Loop(0, 0.0) { i, sum:
//		sum += x[i]                  While(i < Len(x))
//	}                                results i+1, sum+Load(x[i]) }
package ir

import (
	"go/constant"
	"go/token"
	"go/types"

	"github.com/tapefold/tapefold/internal/codegen/activity"
)

// An Op is the kind of a node.
type Op int

const (
	Const    Op = iota // Value, or with none the zero of Type; it is in no block
	Global             // the address of the variable Object; it is in no block
	Param              // of a function, or a value that a loop carries
	Out                // a result of Owner
	Variable           // the constant Args[0], where Go would refuse a constant

	Unary     // Token Args[0]
	Binary    // Args[0] Token Args[1]
	Convert   // a number to another type
	Math      // the function Callee of package math, or min or max
	Helper    // the function Callee of package elemental
	WithValue // Args[1], with the derivatives of Args[0]
	Len       //
	Cap       //
	Expr      // Code, which has no effect; it hides what it does with references
	Alias     // Code, which is the reference Args[0] under another type

	New   // a pointer to a zero value
	Make  // a slice with the length Args[0] and the capacity Args[1]; Code, if any, makes it from other Args
	Slice // Args[0][Args[1]:Args[2]], with Args[3] as the capacity if it is there
	Addr  // of the place that Path leads to from Args[0], with the next Args as its indices
	Load  // likewise
	Store // likewise, of the last of Args
	Copy  // from the slice Args[1] to Args[0]
	Clear // the slice Args[0]

	If      // Blocks[0] if Args[0], else Blocks[1]; Outs are their results
	Loop    // Blocks[0], whose Params start as Args and go on as its results; Outs are their last values
	While   // leaves the loop unless Args[0]; only passive values are computed before it
	Call    // Func
	Opaque  // Code, which is not looked into; Effect says what it may do
	Library // a call into package mat that has a rule
	Panic   // with Args[0]
	Decline // gives the call up to recording

	// These serve the adjoints.

	Alloc    // the address of Args[0] new adjoints
	Snapshot // Args[0][Args[1]:Args[2]] as it is now, for the reverse sweep
	Offset   // the address Args[0] plus Args[1]
)

// A Node is an operation, and its value if it has just one.
type Node struct {
	Op   Op
	Type types.Type
	Args []*Node
	Name string // of the user's variable that holds it, if any
	Pos  token.Pos

	Block  *Block   // that it stands in; for a Param, that it belongs to
	Blocks []*Block // of an If or a Loop
	Outs   []*Node
	Owner  *Node // of an Out
	Index  int   // among Params or Outs

	Value  constant.Value
	Token  token.Token
	Callee string
	Object types.Object
	Code   Code
	Func   *Func
	Effect Effect
	Rule   *Rule

	Path []Step
	Cell types.Type // the declared type of the place that Path leads to

	// A Store that Replaces a Load is right only if nothing else in its block reaches that slice.
	Replaces *Node

	// A Ghost describes what a later call does, and is not itself run.
	Ghost bool
	// An Added node is not the user's, and so may be left out even if it could panic.
	Added bool
}

// Code returns the Go code of a node, given that of its arguments.
type Code func(names Names, args []string) string

// Names spells what generated code refers to.
type Names interface {
	Type(t types.Type) string
	Object(obj types.Object) string
	Import(path string) string
	View(t types.Type) string                     // the inspect.View of a struct with unexported fields
	Identity(value string, fn *types.Func) string // the test of whether a function value is fn
	Solver(s *activity.Site) string               // the function on tape.Var for a solver whose residual is named
	Sweep() string                                // the variable that holds the adjoint.Sweep
	Helper(name string) string                    // the copy of a function of package elemental
}

// An Effect says what code that is not looked into may do.
type Effect struct {
	Writes   []int  // the arguments through which it may write
	Anything bool   // it may write whatever is not local to the function
	Inspects bool   // it keeps nothing, and nothing that it returns has a derivative
	Panics   bool   // for an Expr or an Alias
	Reason   string // why it must not be given active values
	At       token.Pos
}

// A Rule is the pair of functions that do an operation of package mat and its reverse.
type Rule struct {
	Forward, Reverse *types.Func
	Writes           []int // the arguments whose elements it sets
	Views            []int // those whose storage its results, or the arguments that it sets, may share
}

// FillsResults reports whether the rule computes the elements of its results, and does not just view them.
func (r *Rule) FillsResults() bool { return r.Views == nil || r.Writes != nil }

// A Step selects a field, or with no Field an element.
type Step struct {
	Field string
	// The offset of the field, or the size of an element, in floats and in references.
	Floats, Links int
}

// A Block is a sequence of nodes.
type Block struct {
	Params, Nodes, Results []*Node
	Owner                  *Node // nil for the body of a function
	Func                   *Func
}

// A Func is the root, or a helper that is not inlined.
type Func struct {
	Name string
	Body *Block
}

// A Program is a root function, which comes first, and the helpers that it calls.
type Program struct {
	Funcs []*Func
	Types *Types
}

// Root returns the body of the root function.
func (p *Program) Root() *Block { return p.Funcs[0].Body }

// Walk calls visit for each node of the program, in order, before those within it.
func (p *Program) Walk(visit func(*Node)) {
	for _, f := range p.Funcs {
		f.Body.Walk(visit)
	}
}

// Walk calls visit for each node of b, in order, before those within it.
func (b *Block) Walk(visit func(*Node)) {
	for _, n := range b.Nodes {
		visit(n)
		for _, inner := range n.Blocks {
			inner.Walk(visit)
		}
	}
}

// Parent returns the block around b, or nil.
func (b *Block) Parent() *Block {
	if b.Owner == nil {
		return nil
	}
	return b.Owner.Block
}

// IsLoop reports whether b is the body of a loop.
func (b *Block) IsLoop() bool { return b.Owner != nil && b.Owner.Op == Loop }

// Depth returns the number of loops that b is or is in.
func (b *Block) Depth() (loops int) {
	for ; b != nil; b = b.Parent() {
		if b.IsLoop() {
			loops++
		}
	}
	return loops
}

// Home returns the block in which n's value is known, or nil if that is everywhere.
func (n *Node) Home() *Block {
	if n.Op == Out {
		return n.Owner.Block
	}
	return n.Block
}

// Within reports whether n is computed in b or in a block inside it.
func (n *Node) Within(b *Block) bool {
	for home := n.Home(); home != nil; home = home.Parent() {
		if home == b {
			return true
		}
	}
	return false
}

// Indices returns the arguments of an Addr, Load or Store that are indices.
func (n *Node) Indices() []*Node {
	if n.Op == Store {
		return n.Args[1 : len(n.Args)-1]
	}
	return n.Args[1:]
}

// Stored returns the value of a Store.
func (n *Node) Stored() *Node { return n.Args[len(n.Args)-1] }

// Int returns the value of an integer constant.
func (n *Node) Int() (int, bool) {
	if n.Op != Const || !IsInteger(n.Type) {
		return 0, false
	}
	if n.Value == nil {
		return 0, true
	}
	v, ok := constant.Int64Val(n.Value)
	return int(v), ok && int64(int32(v)) == v
}

// Is reports whether n is the given boolean constant.
func (n *Node) Is(v bool) bool {
	return n.Op == Const && IsBool(n.Type) && (n.Value != nil && constant.BoolVal(n.Value)) == v
}

// IsInt reports whether n is the given integer constant.
func (n *Node) IsInt(v int) bool {
	have, ok := n.Int()
	return ok && have == v
}

// Same reports whether two nodes are one, or equal constants.
func Same(a, b *Node) bool {
	switch {
	case a == b:
		return true
	case a.Op != b.Op:
		return false
	case a.Op == Const:
		return types.Identical(a.Type, b.Type) && a.Literal() == b.Literal()
	}
	return a.Op == Global && a.Object == b.Object
}

// IsPure reports whether n's value follows from its arguments alone.
func (n *Node) IsPure() bool {
	switch n.Op {
	case Variable, Unary, Binary, Convert, Math, Helper, WithValue, Len, Cap, Expr, Alias, Slice, Addr, Offset:
		return true
	}
	return false
}

// MayPanic reports whether n is a value that may panic instead.
func (n *Node) MayPanic() bool {
	switch n.Op {
	case Load, Addr:
		return len(n.Args) > 1 || n.Args[0].Op != Global && n.Args[0].Op != New
	case Slice, Make:
		return true
	case Binary:
		risky := n.Token == token.QUO || n.Token == token.REM || n.Token == token.SHL || n.Token == token.SHR
		return risky && IsInteger(n.Type) && n.Args[1].Op != Const || types.IsInterface(n.Args[0].Type)
	}
	return n.Effect.Panics
}

// Sources returns the values that a Param of a loop, or an Out of an If, a Loop
// or a Call, takes over.
func (n *Node) Sources() []*Node {
	switch {
	case n.Op == Param && n.Block.IsLoop():
		return []*Node{n.Block.Owner.Args[n.Index], n.Block.Results[n.Index]}
	case n.Op != Out:
		return nil
	}
	switch owner := n.Owner; owner.Op {
	case If:
		return []*Node{owner.Blocks[0].Results[n.Index], owner.Blocks[1].Results[n.Index]}
	case Loop:
		return []*Node{owner.Blocks[0].Params[n.Index]}
	case Call:
		return []*Node{owner.Func.Body.Results[n.Index]}
	}
	return nil
}

// AddParam gives b another parameter.
func (b *Block) AddParam(t types.Type, name string) *Node {
	p := &Node{Op: Param, Type: t, Name: name, Block: b, Index: len(b.Params)}
	b.Params = append(b.Params, p)
	return p
}

// AddOut gives n another result.
func (n *Node) AddOut(t types.Type, name string) *Node {
	out := &Node{Op: Out, Type: t, Name: name, Pos: n.Pos, Owner: n, Index: len(n.Outs)}
	n.Outs = append(n.Outs, out)
	return out
}

// AddBlock gives n another block.
func (n *Node) AddBlock() *Block {
	b := &Block{Owner: n, Func: n.Block.Func}
	n.Blocks = append(n.Blocks, b)
	return b
}

// An Error says why a function cannot be compiled.
type Error struct {
	Pos    token.Pos
	Reason string
}

func (e *Error) Error() string { return e.Reason }
