package taped

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
	"unicode"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

// A root is a function that was asked for.
type root struct {
	*source.Func
	*site
	name   string
	params []*types.Var // with the receiver first
	inputs []int        // indices into params
}

// stem returns the start of the names of the root's helpers.
func (r *root) stem() string {
	return recase(receiverName(r.Obj)+recase(r.name, unicode.ToUpper), unicode.ToLower)
}

func (r *root) isMethod() bool { return r.Obj.Signature().Recv() != nil }

// newRoot finds a function and analyses all that it calls.
func (a *analysis) newRoot(name, suffix string, wrt []string) (*root, error) {
	fn, err := a.prog.Lookup(name)
	if err != nil {
		return nil, err
	}
	r := &root{Func: fn, name: fn.Obj.Name() + suffix, params: parameters(fn.Obj.Signature())}
	if err := a.checkRoot(r); err != nil {
		return nil, err
	}
	if r.inputs, err = a.chooseInputs(r, wrt); err != nil {
		return nil, err
	}
	if r.site, err = a.analyse(r, r.inputs); err != nil {
		return nil, err
	}
	if !r.sig.parts[1].changed() && len(wrt) == 0 && r.inputs[0] > 0 {
		// A destination is one even if only constants are stored in it.
		for _, p := range r.sig.params()[:r.inputs[0]] {
			if onlyFloats(p) && p.isReference() && (p.elem().isWritten() || len(r.params) == 2) {
				p.activate()
				p.elem().store()
			}
		}
		a.solve(r.site)
	}
	return r, a.findScratch(r)
}

func (a *analysis) checkRoot(r *root) error {
	sig, pos := r.Obj.Signature(), r.Obj.Pos()
	clash := a.prog.Root.Types.Scope().Lookup(r.name)
	if r.isMethod() {
		clash, _, _ = types.LookupFieldOrMethod(sig.Recv().Type(), true, r.Obj.Pkg(), r.name)
		if method, ok := clash.(*types.Func); ok && receiverName(method) != receiverName(r.Obj) {
			clash = nil // an embedded type's
		}
	}
	switch {
	case clash != nil:
		return a.prog.Errorf(clash.Pos(), "%s is declared already; rename it, or delete its file if an earlier go:generate line wrote that", r.name)
	case r.Decl.Body == nil:
		return a.prog.Errorf(pos, "%s is written in assembly; call it from a function in Go, and register its derivative with %s", r.Obj.Name(), directive)
	case sig.RecvTypeParams() != nil:
		return a.prog.Errorf(pos, "%s is a method of a generic type; call it from a function on float64, and name that one", r.Obj.Name())
	}
	return a.prog.Check(r.Func)
}

// signature returns the root's type, with the receiver first and float64 for
// every type parameter, and its type arguments.
func (r *root) signature() (*types.Signature, []types.Type, error) {
	sig := r.Obj.Signature()
	if r.isMethod() {
		return flatten(sig.Recv().Type(), sig), nil, nil
	}
	if sig.TypeParams() == nil {
		return sig, nil, nil
	}
	args := slices.Repeat([]types.Type{types.Typ[types.Float64]}, sig.TypeParams().Len())
	instance, err := types.Instantiate(nil, sig, args, true)
	if err != nil {
		return nil, nil, err
	}
	return instance.(*types.Signature), args, nil
}

// analyse returns the site of a call of r in which the given parameters and all
// results are active.
func (a *analysis) analyse(r *root, inputs []int) (*site, error) {
	sig, args, err := r.signature()
	if err != nil {
		return nil, a.prog.Errorf(r.Obj.Pos(), "%s is generic, and %v; call it from a function on float64, and name that one", r.Obj.Name(), err)
	}
	s := a.newSite(r.Obj, args, sig)
	s.route = translated
	for _, i := range inputs {
		s.sig.params()[i].activate()
	}
	s.sig.parts[1].activate()
	for _, p := range s.sig.params() {
		if p.kind == function {
			expectDependence(p)
		}
	}
	a.solve(s)
	return s, nil
}

// expectDependence notes that a function that the caller supplies may pass
// anything that it is given on to its results, and to what it is given by reference.
func expectDependence(fn *shape) {
	given := new(flag)
	fn.parts[0].each(func(s *shape) { s.active.implies(given) })
	outputs := slices.DeleteFunc(slices.Clone(fn.params()), func(p *shape) bool { return !p.has((*shape).isReference) })
	for _, out := range append(outputs, fn.parts[1]) {
		out.each(func(s *shape) {
			if s.isNumeric() {
				given.implies(&s.active)
			}
		})
	}
}

// chooseInputs returns the indices of the parameters named in wrt, or of the default one.
func (a *analysis) chooseInputs(r *root, wrt []string) (inputs []int, err error) {
	probe, err := a.analyse(r, nil)
	if err != nil {
		return nil, err
	}
	shapes := probe.sig.params()
	for _, name := range wrt {
		i := slices.IndexFunc(r.params, func(p *types.Var) bool { return p.Name() == name })
		if i < 0 || !canBeInput(shapes[i]) {
			return nil, a.prog.Errorf(r.Obj.Pos(), "--wrt %s: %s has no parameter of that name that is made of float64; %s", name, r.Obj.Name(), wrapIt)
		}
		inputs = append(inputs, i)
	}
	if len(inputs) > 0 {
		return inputs, nil
	}
	for _, test := range []func(*shape) bool{onlyFloats, canBeInput} {
		for i, s := range shapes {
			if test(s) && (i > 0 || !r.isMethod()) {
				inputs = append(inputs, i)
			}
		}
		if len(inputs) > 0 {
			break
		}
	}
	if len(inputs) == 0 {
		return nil, a.prog.Errorf(r.Obj.Pos(), "%s has no float64 parameter to differentiate by; name a receiver with --wrt, or %s", r.Obj.Name(), wrapIt)
	}
	if probe, err = a.analyse(r, inputs); err != nil {
		return nil, err
	}
	return []int{skipDestinations(probe.sig, inputs)}, nil
}

const wrapIt = "wrap it in a function that takes a []float64"

// skipDestinations returns the first candidate that is not a destination, as y
// is in func(y, x []float64).
func skipDestinations(sig *shape, candidates []int) int {
	params := sig.params()
	isWritten := func(i int) bool { return params[i].isReference() && params[i].elem().isWritten() }
	returnsNumber := slices.ContainsFunc(sig.results(), func(s *shape) bool { return s.kind == float })
	if first := candidates[0]; returnsNumber || !params[first].isReference() {
		return first
	}
	rest := slices.DeleteFunc(slices.Clone(candidates[1:]), func(i int) bool { return params[i].kind == float })
	if len(rest) == 0 {
		rest = candidates[1:]
	}
	source := slices.IndexFunc(rest, func(i int) bool { return !isWritten(i) })
	switch {
	case len(rest) == 0:
	case isWritten(candidates[0]):
		return rest[max(source, 0)]
	case len(sig.results()) == 0 && !slices.ContainsFunc(candidates, isWritten):
		return rest[0]
	}
	return candidates[0]
}

// onlyFloats reports whether s is a float, or pointers, slices and arrays that end in one.
func onlyFloats(s *shape) bool {
	other := func(s *shape) bool { return s.kind != float && s.kind != pointer && s.kind != slice && s.kind != array }
	return canBeInput(s) && !s.has(other)
}

func canBeInput(s *shape) bool {
	return s.kind != function && s.has(func(s *shape) bool { return s.kind == float }) &&
		!s.has(func(s *shape) bool { return s.kind == dense })
}

// outside returns the signature that the tape function has for its callers.
// Inputs, outputs and functions take tape.Var; other parameters keep their
// types, even where the code inside needs them active.
func (r *root) outside() *shape {
	params := slices.Clone(r.sig.params())
	for i, p := range params {
		isReceiver := i == 0 && r.isMethod()
		output := p.isReference() && p.elem().has(func(s *shape) bool { return s.written.set && s.active.set }) &&
			!isReceiver && (onlyFloats(p) || !r.sig.parts[1].changed())
		if !slices.Contains(r.inputs, i) && !output && p.kind != function {
			params[i] = passiveLike(p)
		}
	}
	return &shape{kind: function, typ: r.sig.typ, parts: []*shape{{kind: tuple, parts: params}, r.sig.parts[1]}}
}

// root writes the tape function.
func (f *file) root(r *root) {
	f.refuseRecovery(r)
	f.at = r.Obj.Pos()
	outside := r.outside()
	isOutput := func(p *shape) bool { return p.isReference() && p.changed() && p.elem().isWritten() }
	switch {
	case !outside.parts[1].changed() && !slices.ContainsFunc(outside.params(), isOutput):
		f.fail("%s has no output: it must return a float64, or write one through a parameter", r.Obj.Name())
	case outside.has(func(s *shape) bool { return s.active.set && (s.kind == dense || s.kind == matrix) }):
		f.fail("%s has a matrix of package mat as an input or output; %s, and use mat.NewDense or mat.NewVecDense there", r.Obj.Name(), wrapIt)
	case r.isMethod() && outside.params()[0].changed() && outside.params()[0].pointee().kind != record:
		f.fail("the receiver of %s is an input but not a struct; %s", r.Obj.Name(), wrapIt)
	}
	var inputs []string
	for _, i := range r.inputs {
		inputs = append(inputs, r.params[i].Name())
	}
	doc := fmt.Sprintf("// %s is [%s] on tape.Var.\n", r.name, f.docName(r.Obj))
	if names := strings.Join(inputs, " and "); strings.Trim(names, "_") != "" {
		doc = fmt.Sprintf("%s, with %s as the inputs.\n", strings.TrimSuffix(doc, ".\n"), names)
	}
	f.keepUsed(r)
	if !alike(outside, r.sig) {
		f.entries.WriteString(doc + f.wrapper(r, outside))
		return
	}
	f.funcs.WriteString(doc)
	f.function(r.target, r.name, r.isMethod())
}

// docName returns the name of fn for comments.
func (f *file) docName(fn *types.Func) string {
	if fn.Pkg() == f.prog.Root.Types {
		return strings.TrimPrefix(displayName(fn), fn.Pkg().Name()+".")
	}
	return displayName(fn)
}

// keepUsed refers to an unexported root, whose only use may be as the source of
// its tape function. Linters would have it deleted.
func (f *file) keepUsed(r *root) {
	name := r.Obj.Name()
	switch {
	case r.Obj.Exported() || f.Operations:
		return
	case r.isMethod():
		name = operand(f.typeName(passiveLike(r.sig.params()[0]))) + "." + name
	case len(r.typeArgs) > 0:
		name += "[float64" + strings.Repeat(", float64", len(r.typeArgs)-1) + "]"
	}
	fmt.Fprintf(&f.entries, "var _ = %s // is in use\n\n", name)
}
