package taped

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"go/ast"
	"go/format"
	"go/token"
	"go/types"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/codegen/taped/prelude"
)

// A file is the generated file while it is being written.
type file struct {
	*activity.Analysis
	Options
	Operations bool // the file is for [Operations]

	// Every declaration but the tape functions starts with prefix, so that
	// several generated files can share a package.
	prefix  string
	taken   map[string]bool // names that a new declaration must avoid
	imports source.Imports

	entries, funcs, types, helpers strings.Builder

	reached     []*activity.Instance
	oldLoops    bool // the file keeps a Go version before 1.22, for the sake of its loops
	queue       []pending
	funcNames   map[*activity.Instance]string
	variants    []variant
	converters  []converter
	dispatchers []dispatcher
	boxNames    map[*activity.Box]string
	attached    *activity.Shape // of a root's function that is known to bring its tape function, so that it needs no case
	accessors   []accessor
	unboxers    []unboxer
	tables      map[*types.Var]string
	solvers     map[string]string // names, by code
	prelude     prelude.Selection
	preludeName map[string]string

	printing bool   // values are being made plain for code that only looks at them
	isEntry  bool   // the function that is being written is one that the user calls
	source   string // the name of the variable that holds the fingerprints
	parts    []part

	awaited []string // Jacobian code that is called, and may not be generated yet

	at     token.Pos   // what is being translated
	caller token.Pos   // the call in the root package that leads there, if it is elsewhere
	called *types.Func // what that call names
	blamed []token.Pos // the calls that have an error
	errs   []error

	within  string           // the key of the case that leads there, if any
	refused map[string]error // the cases that have errors, as for Refusals
	hazards
	compilation
}

// A pending instance has a name and no code yet.
type pending struct {
	*activity.Instance
	caller token.Pos
	called *types.Func
	within string
}

func newFile(a *activity.Analysis, o Options, roots []*activity.Root) *file {
	f := &file{
		Analysis: a, Options: o, prefix: stem(roots[0]),
		boxNames: map[*activity.Box]string{}, refused: map[string]error{},
		taken: map[string]bool{}, imports: map[string]string{},
		funcNames: map[*activity.Instance]string{}, preludeName: map[string]string{}, tables: map[*types.Var]string{}, solvers: map[string]string{},
		hazards: hazards{copied: map[*types.Var]token.Pos{}, assigned: map[*types.Var]bool{}},
	}
	for _, name := range slices.Concat(a.Prog.Root.Types.Scope().Names(), types.Universe.Names()) {
		f.taken[name] = true
	}
	var sites []*activity.Site
	for _, r := range roots {
		sites = append(sites, r.Site)
		f.taken[r.Name] = true
		f.taken[r.Binder] = true
		if !r.IsMethod() && r.Made == nil && activity.Alike(r.Outside(), r.Sig) {
			f.funcNames[r.Target] = r.Name // other code calls it as it is
		}
	}
	f.reached = activity.Reachable(sites)
	f.oldLoops = hasOldLoops(roots[0].Func) && slices.ContainsFunc(f.reached, needsOldLoops)
	for _, inst := range f.reached {
		for n := range ast.Preorder(inst.Decl) {
			if id, ok := n.(*ast.Ident); ok {
				if _, declared := inst.Info.Defs[id]; declared {
					f.taken[id.Name] = true
				}
			}
		}
	}
	return f
}

// fail notes an error at the current position. Translation goes on, so that one
// run reports them all, but its result is never used.
func (f *file) fail(format string, args ...any) {
	err := f.Prog.Errorf(f.at, format, args...)
	if f.caller.IsValid() {
		err = f.Prog.Errorf(f.caller, "in the code that this calls, at %v", err)
	}
	f.report(err)
}

// report notes an error, against the file or against the case that leads to it.
func (f *file) report(err error) {
	if f.within != "" {
		f.refused[f.within] = cmp.Or(f.refused[f.within], err)
		return
	}
	// For a call into another module one reason is enough, since the user cannot mend them.
	if f.caller.IsValid() && !f.Prog.IsOwn(f.Prog.Package(activity.PathOf(f.called))) {
		if slices.Contains(f.blamed, f.caller) {
			return
		}
		f.blamed = append(f.blamed, f.caller)
	}
	if !slices.ContainsFunc(f.errs, func(e error) bool { return e.Error() == err.Error() }) {
		f.errs = append(f.errs, err)
	}
}

// reserve returns name, or if that is taken a numbered form of it.
func (f *file) reserve(name string) string {
	free := name
	for n := 2; f.taken[free]; n++ {
		free = name + strconv.Itoa(n)
	}
	f.taken[free] = true
	return free
}

// declare returns a name for a new declaration that is about the given words.
func (f *file) declare(words ...string) string {
	name := f.prefix
	for _, word := range words {
		name += source.Capitalized(word)
	}
	return f.reserve(name)
}

// Import returns the name of a package, and imports it.
func (f *file) Import(importPath string) string {
	if f.imports[importPath] == "" {
		name := path.Base(importPath)
		if pkg := f.Prog.Package(importPath); pkg != nil {
			name = pkg.Name
		}
		f.imports[importPath] = f.reserve(name)
	}
	return f.imports[importPath]
}

// Tape returns the name of package tape.
func (f *file) Tape() string { return f.Import(activity.TapePath) }

// Helper returns the name of a declaration of the prelude, and includes it.
func (f *file) Helper(name string) string {
	if f.preludeName[name] == "" {
		f.preludeName[name] = f.declare(name)
		f.prelude.Add(name)
	}
	return f.preludeName[name]
}

// qualified returns the code that names a package-level object.
func (f *file) qualified(obj types.Object) string {
	if obj.Pkg() == nil || obj.Pkg() == f.Prog.Root.Types {
		return obj.Name()
	}
	return f.Import(obj.Pkg().Path()) + "." + obj.Name()
}

// funcName returns the name of an instance, and sees that it gets written.
func (f *file) funcName(inst *activity.Instance) string {
	if f.funcNames[inst] == "" {
		next, pkg := pending{Instance: inst, within: f.within}, ""
		if inst.Pkg != f.Prog.Root {
			pkg, next.caller, next.called = inst.Pkg.Name, f.caller, f.called
			if !f.caller.IsValid() {
				next.caller, next.called = f.at, inst.Obj
			}
		}
		recv := activity.ReceiverName(inst.Obj)
		if strings.HasPrefix(f.prefix, source.Uncapitalized(recv)) {
			recv = "" // said already
		}
		f.funcNames[inst] = f.declare(pkg, recv, inst.Obj.Name())
		f.queue = append(f.queue, next)
	}
	return f.funcNames[inst]
}

// translateQueue writes every instance that has been named.
func (f *file) translateQueue() {
	for len(f.queue) > 0 {
		next := f.queue[0]
		f.queue, f.caller, f.called, f.within = f.queue[1:], next.caller, next.called, next.within
		name := f.funcNames[next.Instance]
		fmt.Fprintf(&f.funcs, "// %s is %s on tape.Var.\n", name, f.docName(next.Obj))
		f.function(next.Instance, name, false)
	}
	f.caller, f.within = token.NoPos, ""
}

// finish puts the parts together.
func (f *file) finish(constraint string) ([]byte, error) {
	f.checkHazards()
	if len(f.errs)+len(f.refused) > 0 {
		return nil, errors.Join(slices.AppendSeq(f.errs, maps.Values(f.refused))...)
	}
	sources := f.sourceDecl() // it comes before any line directive, so as to know its own file
	support := f.sweeps.String() + f.types.String() + f.helpers.String() + f.prelude.Source(f.Helper, f.Import)
	maps.DeleteFunc(f.imports, func(_, name string) bool { // some were for code that proved needless
		return !regexp.MustCompile(`\b` + name + `\.`).MatchString(sources + f.entries.String() + f.funcs.String() + support)
	})
	var b bytes.Buffer
	b.WriteString(source.Header("", f.Funcs, f.Wrt))
	b.WriteString(constraint)
	if f.sweeps.Len() > 0 {
		b.WriteString(inliningIdioms)
	}
	fmt.Fprintf(&b, "package %s\n\n%s\n%s%s", f.Prog.Root.Name, f.imports.Decl()+"\n"+sources, &f.entries, &f.funcs)
	if support != "" {
		b.WriteString(f.ownLine() + "\n" + support)
	}
	src, err := format.Source(b.Bytes())
	if err != nil {
		return nil, fmt.Errorf("internal error: the generated code does not parse: %w", err)
	}
	return thinLineDirectives(src, f.Output), nil
}

// inliningIdioms turns off the checks of staticcheck that take sound inlined code for a slip of the pen:
// a value compared with itself or with NaN, *&v, &v != nil, and a last store that nothing reads.
const inliningIdioms = "//lint:file-ignore SA4000,SA4001,SA4006,SA4012,SA4022 Inlining leaves such code.\n\n"
