package taped

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/adjoint"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/straight"
)

// A function with one float as its result starts by trying its compiled adjoint.
// Where a root has none, the helpers that it calls may.

// A Fallback says why a function has no compiled adjoint, and is recorded.
type Fallback struct {
	Func, Where, Reason string
}

func (f Fallback) String() string {
	return fmt.Sprintf("%s: note: the gradient of %s is recorded, which is slower than a compiled adjoint: %s", f.Where, f.Func, f.Reason)
}

// compilation is what the file knows of its compiled adjoints.
type compilation struct {
	compiled     map[*activity.Instance]*compiled
	declarers    map[string]*activity.Instance // of the functions that belong to them
	uncompiled   map[token.Pos]error           // what an earlier attempt at the file found wrong, by function
	inlined      []*source.Func
	packageNames map[string]bool
	fallbacks    []Fallback
	sweeps       strings.Builder
}

// A compiled is a function that has a compiled adjoint.
type compiled struct {
	*adjoint.Function
	signature *activity.Shape
	title     string
	stem      []string
	name      string // of its entry, once that is written
}

// compile chooses the functions that get compiled adjoints.
func (f *file) compile(roots []*activity.Root) {
	f.compiled, f.declarers = map[*activity.Instance]*compiled{}, map[string]*activity.Instance{}
	seen := map[*activity.Instance]bool{nil: true}
	var helpers func(sites []*activity.Site)
	helpers = func(sites []*activity.Site) {
		for _, s := range sites {
			helpers(s.Cases)
			if inst := s.Target; !seen[inst] {
				seen[inst] = true
				if c, _ := f.prepare(inst, inst.Sig); c != nil && c.SuitsHelper() && !f.hasKernel(inst) {
					c.title, c.stem, f.compiled[inst] = f.docName(inst.Obj), []string{inst.Obj.Name()}, c
				} else {
					helpers(inst.Sites)
				}
			}
		}
	}
	for _, r := range roots {
		seen[r.Target] = true
	}
	for i, r := range roots {
		if r.Made != nil {
			continue
		}
		c, err := f.prepare(r.Target, r.Outside())
		if c == nil {
			f.noteFallback(r, err)
			helpers(r.Target.Sites)
			continue
		}
		c.title, f.compiled[r.Target] = r.Subject.Title, c
		if i > 0 {
			c.stem = []string{activity.ReceiverName(r.Obj), strings.TrimSuffix(r.Name, "Tape")}
		}
	}
}

// hasKernel reports whether a helper has Jacobian code, which the user has asked for.
func (f *file) hasKernel(inst *activity.Instance) bool {
	if inst.Lifted || len(inst.TypeArgs) > 0 || !f.Visible(inst.Obj) {
		return false
	}
	layout, _ := straight.Lookup(f.Prog, inst.Func) // gen --jacobian reports what is wrong with a kernel
	return layout != nil
}

func (f *file) reportFallbacks() {
	for _, fallback := range f.fallbacks {
		if f.Fallback != nil && len(f.errs) == 0 {
			f.Fallback(fallback)
		}
	}
}

// prepare returns nil and no error for a function that is not of the kind to be compiled.
func (f *file) prepare(inst *activity.Instance, signature *activity.Shape) (*compiled, error) {
	if f.Operations || inst.Err != nil || !adjoint.IsScalar(signature) {
		return nil, nil
	}
	if err := f.uncompiled[inst.Obj.Pos()]; err != nil {
		return nil, err
	}
	fn, err := adjoint.Prepare(f.Analysis, inst, signature)
	if err != nil {
		return nil, err
	}
	return &compiled{Function: fn, signature: signature}, nil
}

func (f *file) noteFallback(r *activity.Root, err error) {
	if why, ok := err.(*adjoint.Error); ok {
		f.fallbacks = append(f.fallbacks, Fallback{r.Subject.Title, f.Prog.Where(cmp.Or(why.Pos, r.Obj.Pos())), why.Reason})
	}
}

// compiledShortcut returns the statement that tries the compiled adjoint of inst,
// or nothing if it has none for this signature.
func (f *file) compiledShortcut(inst *activity.Instance, signature *activity.Shape, params []string) []string {
	c := f.compiled[inst]
	if c == nil || !activity.Alike(c.signature, signature) || params == nil {
		return nil
	}
	if c.name == "" {
		f.writeCompiled(inst, c)
	}
	args := slices.Clone(params)
	for i, s := range signature.Params() {
		if args[i] == "_" {
			args[i] = "*new(" + f.typeName(s) + ")"
		}
	}
	var results []string
	for i := range signature.Results() {
		results = append(results, f.free("result"+strings.TrimPrefix(strconv.Itoa(i), "0")))
	}
	list := strings.Join(results, ", ")
	return []string{fmt.Sprintf("if %s, %s := %s(%s); %[2]s {", list, f.free("compiled"), c.name, strings.Join(args, ", ")), "return " + list, "}"}
}

func (f *file) writeCompiled(inst *activity.Instance, c *compiled) {
	target := sweepFile{f, inst, c.Inlined()}
	c.name = target.Declare(append(slices.Clip(c.stem), "Compiled")...)
	entry := adjoint.Entry{Name: c.name, Title: c.title, Stem: c.stem}
	for i, p := range activity.Parameters(inst.Obj.Signature()) {
		name := p.Name()
		for name == "" || name == "_" || target.IsReserved(name) || slices.Contains(entry.Params, name) {
			name = strings.Trim(name, "_") + "Arg"
		}
		entry.Params, entry.Types = append(entry.Params, name), append(entry.Types, f.typeName(c.signature.Params()[i]))
	}
	for _, s := range c.signature.Results() {
		entry.Results = append(entry.Results, f.typeName(s))
	}
	code, err := c.Write(target, entry)
	if err != nil {
		f.uncompiled[inst.Obj.Pos()] = err
	}
	f.sweeps.WriteString(code)
	for _, fn := range c.Inlined() {
		f.inlined = append(f.inlined, fn)
		if !fn.Lifted && f.Prog.IsOwn(fn.Pkg) {
			f.addPart(fn.Pkg, fn.Decl, f.docName(fn.Obj))
		}
	}
}

// refuseCompiled reports whether a type error of the generated file is in a
// compiled adjoint, which the next attempt will then leave out.
func (f *file) refuseCompiled(generated *ast.File, err types.Error) bool {
	name := ""
	for _, d := range generated.Decls {
		if fn, ok := d.(*ast.FuncDecl); ok && fn.Pos() <= err.Pos && err.Pos < fn.End() {
			name = fn.Name.Name
		}
	}
	inst := f.declarers[name]
	if inst != nil && f.uncompiled[inst.Obj.Pos()] == nil {
		f.uncompiled[inst.Obj.Pos()] = &adjoint.Error{Pos: inst.Decl.Pos(), Reason: fmt.Sprintf("%s: %s, in %s", adjoint.Internal, err.Msg, name)}
	}
	return inst != nil
}

// A sweepFile is the file as the compiled adjoint of one function sees it.
type sweepFile struct {
	*file
	inst    *activity.Instance
	inlined []*source.Func
}

func (f sweepFile) Type(t types.Type) string {
	elem := t
	if slice, ok := t.(*types.Slice); ok {
		elem = slice.Elem()
	}
	if named, ok := elem.(*types.Named); ok && activity.PathOf(named.Obj()) == activity.AdjointPath {
		return types.TypeString(t, f.qualifier)
	}
	return f.typeName(activity.ShapeOf(t))
}

func (f sweepFile) Object(obj types.Object) string {
	if v, ok := obj.(*types.Var); ok && !f.Visible(v) && f.table(v) != "" {
		return f.table(v)
	}
	return f.qualified(obj)
}

func (f sweepFile) Declare(words ...string) string {
	name := f.declare(words...)
	f.declarers[name] = f.inst
	return name
}

func (f sweepFile) IsReserved(name string) bool {
	if f.packageNames == nil {
		f.packageNames = map[string]bool{}
		for _, pkg := range f.Prog.Packages() {
			f.packageNames[pkg.Name] = true
		}
	}
	// An import whose name is taken gets a digit. Longer numbers stay free, so that a search for a name ends.
	stem := strings.TrimRight(name, "0123456789")
	isImport := f.packageNames[name] || f.packageNames[stem] && len(name) == len(stem)+1
	return f.Prog.Root.Types.Scope().Lookup(name) != nil || types.Universe.Lookup(name) != nil ||
		isImport || strings.HasPrefix(name, f.prefix)
}

func (f sweepFile) Line(pos token.Pos) string {
	for _, fn := range f.inlined {
		if fn.Decl.Pos() <= pos && pos < fn.Decl.End() || fn.Decl.Body.Pos() <= pos && pos < fn.Decl.Body.End() {
			return f.lineDirective(&activity.Instance{Func: fn}, pos)
		}
	}
	return f.ownLine()
}
