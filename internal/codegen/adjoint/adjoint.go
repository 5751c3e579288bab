// Package adjoint compiles the gradient of a function that returns one float.
//
// Recording costs several nanoseconds for each statement, where plain Go takes
// about one. A compiled adjoint is plain Go too: a forward sweep, which is the
// function and saves a few values, and a reverse sweep, which is its statements'
// derivatives in the opposite order. The whole call then leaves one row.
//
//	lower      inlines the function and its helpers into the form of package ir
//	memory     finds what may alias, and which values need adjoints
//	optimize   removes repeated work
//	sweep      writes the sweeps
//	entry.go   writes the function on tape.Var that calls them
//
// Each step refuses what it cannot do for certain, with a position and a reason.
// The caller then keeps the code that records, which it writes in any case.
package adjoint

import (
	"fmt"
	"go/token"
	"go/types"
	"slices"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/ir"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/lower"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/memory"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/optimize"
	"github.com/tapefold/tapefold/internal/codegen/adjoint/sweep"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

// File is the generated file that the code goes into.
type File = sweep.File

// An Error says why a function is not compiled.
type Error = ir.Error

// A Function can be compiled.
type Function struct {
	inst      *activity.Instance
	signature *activity.Shape
	lowered   *lower.Result
	memory    *memory.Analysis
	inputs    []*ir.Node // the root's parameters that are given as tape.Var
	result    int        // the one that is a float
	receiver  *ir.Node   // if it is a pointer
}

// IsScalar reports whether a function with this signature returns one active float,
// and no other active value.
func IsScalar(signature *activity.Shape) bool {
	active := slices.DeleteFunc(slices.Clone(signature.Results()), func(s *activity.Shape) bool { return !s.Carries() })
	return len(active) == 1 && active[0].Kind == activity.Float
}

// Prepare analyses a scalar function. The signature is that of its version on
// tape.Var. The error is an *Error.
func Prepare(a *activity.Analysis, inst *activity.Instance, signature *activity.Shape) (f *Function, err error) {
	defer rescue(inst, &err)
	f = &Function{inst: inst, signature: signature, result: slices.IndexFunc(signature.Results(), (*activity.Shape).Carries)}
	if f.lowered, err = lower.Lower(a, inst); err != nil {
		return nil, err
	}
	root := f.lowered.Root()
	for i, p := range f.lowered.Parameters {
		switch s := shapeOf(signature.Params()[p.Index], p.Path); {
		case !s.Changed():
		case s.Kind == activity.Float || s.Kind == activity.Slice && s.Elem().Type == ir.Float64:
			f.inputs = append(f.inputs, root.Params[i])
		default:
			name := activity.Parameters(inst.Obj.Signature())[p.Index].Name()
			return nil, &Error{Pos: inst.Decl.Pos(), Reason: fmt.Sprintf("the input %s is not made of floats, slices of floats and small structs", name)}
		}
	}
	var notNil []*ir.Node
	if recv := inst.Obj.Signature().Recv(); recv != nil {
		if _, isPointer := recv.Type().(*types.Pointer); isPointer {
			f.receiver, notNil = root.Params[0], root.Params[:1]
		}
	}

	program := f.lowered.Program
	optimize.Copies(program)
	first := memory.Analyse(program, f.inputs)
	if err := first.Check(); err != nil {
		return nil, f.placed(err)
	}
	optimize.Program(program, first, notNil)
	f.memory = memory.Analyse(program, f.inputs)
	if err := f.memory.Check(); err != nil {
		return nil, f.placed(err)
	}
	for i, result := range root.Results {
		if i != f.result && f.isInput(result) {
			return nil, &Error{Pos: inst.Decl.Pos(), Reason: "it returns a part of its inputs"}
		}
	}
	return f, nil
}

// rescue turns a fault of the compiler into a reason to record.
func rescue(inst *activity.Instance, err *error) {
	switch p := recover().(type) {
	case nil:
	case *Error:
		*err = p
	default:
		*err = &Error{Pos: inst.Decl.Pos(), Reason: fmt.Sprintf("%s: %v", Internal, p)}
	}
}

// Internal starts the reason of an Error that is the compiler's own fault.
const Internal = "internal error"

func (f *Function) placed(err *Error) *Error {
	if !err.Pos.IsValid() {
		err.Pos = f.inst.Decl.Pos()
	}
	return err
}

// shapeOf returns the shape at the end of a path through structs and arrays.
func shapeOf(s *activity.Shape, path []ir.Step) *activity.Shape {
	for _, step := range path {
		switch s.Kind {
		case activity.Array:
			s = s.Elem()
		case activity.Struct:
			for i, part := range s.Parts {
				if s.Field(i).Name() == step.Field {
					s = part
					break
				}
			}
		}
	}
	return s
}

// Inlined returns the functions that the compiled code has copies of.
func (f *Function) Inlined() []*source.Func { return f.lowered.Inlined }

// leastNodes is the size from which code without a loop is faster compiled than recorded.
const leastNodes = 60

// SuitsHelper reports whether a function that recorded code calls should be compiled.
// It must have enough to do, and change nothing that has a derivative.
func (f *Function) SuitsHelper() bool {
	active, repeats := 0, false
	f.lowered.Walk(func(n *ir.Node) {
		if f.memory.IsActive(n) {
			active++
			repeats = repeats || n.Block.Depth() > 0 || n.Block.Func != f.lowered.Funcs[0]
		}
		repeats = repeats || n.Op == ir.Library
	})
	effects := f.memory.Effects()
	return (repeats || active >= leastNodes) && !effects.Retains && f.overwritten() == nil && !f.memory.IsExposed()
}

// overwritten returns the inputs that the function writes.
func (f *Function) overwritten() (list []int) {
	for k, input := range f.slices() {
		if f.memory.IsWritten(input) {
			list = append(list, k)
		}
	}
	return list
}

// slices returns the inputs that are slices.
func (f *Function) slices() []*ir.Node {
	return slices.DeleteFunc(slices.Clone(f.inputs), func(n *ir.Node) bool { return ir.IsFloat(n.Type) })
}

func (f *Function) isInput(n *ir.Node) bool {
	return f.memory.Targets(n).Any(func(o *memory.Object) bool { return o.Origin == memory.Input })
}

// readsAll reports whether the function seems to read every element of its inputs.
func (f *Function) readsAll() bool {
	return !slices.ContainsFunc(f.slices(), func(input *ir.Node) bool {
		whole := false
		f.lowered.Walk(func(n *ir.Node) {
			whole = whole || slices.Contains(n.Args, input) && (n.Op == ir.Copy || n.Op == ir.Library || n.Op == ir.Len && f.bounds(n))
		})
		return !whole
	})
}

// isLight reports whether the function's work is at most one loop, in which it
// may well read only a few elements of its inputs.
func (f *Function) isLight() bool {
	light := len(f.lowered.Funcs) == 1
	f.lowered.Walk(func(n *ir.Node) { light = light && n.Op != ir.Library && (n.Op != ir.Loop || n.Block.Depth() == 0) })
	return light
}

// bounds reports whether a loop's test depends on a length.
func (f *Function) bounds(length *ir.Node) (found bool) {
	var depends func(n *ir.Node) bool
	depends = func(n *ir.Node) bool {
		return n == length || n.Op == ir.Binary && n.Token != token.REM && n.Token != token.LAND && slices.ContainsFunc(n.Args, depends)
	}
	f.lowered.Walk(func(n *ir.Node) { found = found || n.Op == ir.While && depends(n.Args[0]) })
	return found
}
