package straight

import (
	"fmt"
	"go/types"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/source"
	"github.com/tapefold/tapefold/internal/elemental/formula"
)

// A file is the generated file being written.
type file struct {
	program *source.Program
	body    strings.Builder
	build   *source.Constraint
	prefix  string // of the helpers' names, which no other file may share
	imports source.Imports
	helpers formula.Selection // copied, so that the code imports only the standard library
}

func newFile(p *source.Program) *file {
	return &file{program: p, build: p.NewConstraint(), imports: map[string]string{}}
}

// add writes the Jacobian code of a kernel: a function with plain products and,
// if one of them might be 0·Inf, a second to fall back on.
func (f *file) add(k *kernel, o Options) error {
	name := k.kernel.Obj.Name() + Suffix
	if f.prefix == "" {
		f.prefix = source.Uncapitalized(strings.NewReplacer(".", "", "(", "", "*", "", ")", "").Replace(o.Funcs[0])) + Suffix
	}
	for _, fn := range k.reached {
		f.build.Func(fn)
	}
	if taken := k.kernel.Sibling(name); taken != nil {
		return f.program.Errorf(taken.Pos(), "%s is declared already: rename it, or remove the file if it is old generated code", name)
	}

	fast := k.lineariser(o, false)
	w := function{file: f, kernel: k, name: name, depthFirst: !o.InOrder, entries: fast.entries()}
	entries := slices.DeleteFunc(slices.Clone(w.entries), func(n *node) bool { return n == nil })
	w.sentinels, w.limits = append(sentinels(k.outputValues(), entries, fast.risky), fast.limits...), fast.limits
	if len(w.sentinels) > 0 {
		w.fallback = source.Uncapitalized(name) + "Careful"
	}
	f.comment(k.describe(name))
	w.write()
	if w.fallback != "" {
		f.comment(fmt.Sprintf("%s is %s where a value or partial is out of range. Its products stay in range, and a zero factor wins.", w.fallback, name))
		careful := function{file: f, kernel: k, name: w.fallback, isFallback: true, depthFirst: w.depthFirst, entries: k.lineariser(o, true).entries()}
		careful.write()
	}
	return nil
}

// describe returns the doc comment of the Jacobian code.
func (k *kernel) describe(name string) string {
	var rows, columns []string
	for _, out := range k.outputs {
		rows = append(rows, k.label(out.Element))
	}
	for _, c := range k.inputs {
		columns = append(columns, k.label(k.element(c)))
	}
	return fmt.Sprintf("%s does what %s does, and stores its %d×%d Jacobian in jac, row by row. The rows are %s. The columns are %s.",
		name, k.kernel.Obj.Name(), len(rows), len(columns), abridge(rows), abridge(columns))
}

// abridge joins labels, writing a run of elements as "x[0] to x[7]".
func abridge(labels []string) string {
	var parts []string
	for len(labels) > 0 {
		open := labels[0][:strings.LastIndex(labels[0], "[")+1] // all but the last index
		n := 1
		for n < len(labels) && open != "" && strings.HasPrefix(labels[n], open) && strings.HasSuffix(labels[n], "]") {
			n++
		}
		if n > 2 {
			parts = append(parts, labels[0]+" to "+labels[n-1])
		} else {
			parts = append(parts, labels[:n]...)
		}
		labels = labels[n:]
	}
	return strings.Join(parts, ", ")
}

// comment starts a declaration with text, broken into lines.
func (f *file) comment(text string) {
	line := "\n//"
	for word := range strings.FieldsSeq(text) {
		if len(line)+len(word) > 80 {
			f.body.WriteString(line)
			line = "\n//"
		}
		line += " " + word
	}
	f.body.WriteString(line + "\n")
}

// use imports a package, and returns its name in the file.
func (f *file) use(path, name string) string {
	return f.imports.Use(path, name, func(name string) bool { return f.program.Root.Types.Scope().Lookup(name) != nil })
}

// qualifier is a types.Qualifier.
func (f *file) qualifier(pkg *types.Package) string {
	if pkg == f.program.Root.Types {
		return ""
	}
	return f.use(pkg.Path(), pkg.Name())
}

// helper returns the name of the file's copy of a helper of package elemental.
func (f *file) helper(name string) string {
	f.helpers.Add(name)
	return f.prefix + source.Capitalized(name)
}

func (f *file) source(header string) []byte {
	f.body.WriteString("\n" + formula.NewLibrary().Source(&f.helpers, f.helper, func(path string) string { return f.use(path, path) }))
	return []byte(header + f.build.Line() + "package " + f.program.Root.Name + "\n\n" + f.imports.Decl() + f.body.String())
}
