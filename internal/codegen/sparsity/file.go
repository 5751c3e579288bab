package sparsity

import (
	_ "embed"
	"go/ast"
	"go/types"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/codegen/activity"
	"github.com/tapefold/tapefold/internal/codegen/source"
)

var (
	//go:embed forward/forward.go
	forwardSource string
	//go:embed reverse/reverse.go
	reverseSource string
)

// sharedSource is what both directions need beside their own source.
const sharedSource = `
// bitConstant returns what depends on no input.
func bitConstant() bitVar { return bitVar{} }

// at returns a with the given value.
func (a bitVar) at(value float64) bitVar {
	a.value = value
	return a
}

// bitJoin returns what depends on every element.
func bitJoin(lists ...[]bitVar) (all bitVar) {
	for _, list := range lists {
		for _, v := range list {
			all = all.join(v)
		}
	}
	return all
}

func bitSum(x []bitVar) (sum bitVar) {
	for _, v := range x {
		sum = sum.join(v).at(sum.value + v.value)
	}
	return sum
}

func bitDot(x, y []bitVar) (sum bitVar) {
	for i, v := range x {
		sum = sum.join(v).join(y[i]).at(sum.value + v.value*y[i].value)
	}
	return sum
}
`

func newRewriter(n *needs, entries []entry) *rewriter {
	r := &rewriter{needs: n, renamed: map[types.Object]string{}, imports: map[string]string{}}
	r.prefix = source.Uncapitalized(entries[0].Obj.Name()) + "Bit"
	if recv := entries[0].Obj.Signature().Recv(); recv != nil {
		named, _ := content(recv.Type())
		r.prefix = source.Uncapitalized(types.TypeString(named, func(*types.Package) string { return "" })) + entries[0].Obj.Name() + "Bit"
	}
	for slices.ContainsFunc(n.pkg.Scope().Names(), func(name string) bool { return strings.HasPrefix(name, r.prefix) }) {
		r.prefix += "_"
	}
	for _, e := range entries {
		r.renamed[e.inner] = source.Uncapitalized(e.Obj.Name()) + suffix + "Bits"
		for _, v := range activity.Parameters(e.Obj.Signature()) {
			r.reserved = append(r.reserved, v.Name())
		}
	}
	for _, spec := range n.file.Imports {
		name := n.info.PkgNameOf(spec)
		r.imports[name.Imported().Path()] = name.Name()
	}
	return r
}

// source returns the whole file, before pruning.
func (r *rewriter) source(o Options, entries []entry) (string, error) {
	if len(r.foreign) > 0 {
		fn := r.foreign[0]
		return "", r.program.Errorf(fn.Pos(), "%s has tape.Var in a slice, pointer or function, or has several results, so what depends on what is not known; %s", fn.Name(), useTape)
	}
	var body strings.Builder
	for _, e := range entries {
		code, err := r.entryFunction(e)
		if err != nil {
			return "", err
		}
		body.WriteString(code)
	}
	for _, d := range r.file.Decls {
		if decl, ok := d.(*ast.GenDecl); ok && len(r.file.Imports) > 0 && decl.Pos() <= r.file.Imports[0].Pos() {
			continue
		}
		doc, code, _ := strings.Cut(r.render(d), "\n")
		if fn, ok := d.(*ast.FuncDecl); ok && fn.Doc != nil && r.renamed[r.info.Defs[fn.Name]] != "" {
			doc = strings.Replace(doc, fn.Name.Name, r.renamed[r.info.Defs[fn.Name]], 1)
		}
		body.WriteString("\n" + strings.ReplaceAll(doc, "tape.Var", "bit vectors") + "\n" + code + "\n")
	}
	_, support, _ := strings.Cut(map[bool]string{false: forwardSource, true: reverseSource}[o.Reverse], `import "math/bits"`)
	support = strings.ReplaceAll(support+sharedSource, "bits.Trailing", r.use("math/bits", "bits")+".Trailing")
	body.WriteString(regexp.MustCompile(`\bbit([A-Z])`).ReplaceAllString(support, r.prefix+"$1"))

	_, head, _ := strings.Cut(r.between(r.file.FileStart, r.file.Name.End()), "\n\n")
	return finish(o.header() + head + "\n\n" + r.imports.Decl() + body.String()), nil
}

// use imports a package, and returns its name in the file.
func (r *rewriter) use(path, name string) string {
	return r.imports.Use(path, name, func(name string) bool {
		isNamed := func(id *ast.Ident) bool { return id.Name == name && r.contains(id.Pos()) }
		return r.pkg.Scope().Lookup(name) != nil || slices.ContainsFunc(slices.Collect(maps.Keys(r.info.Defs)), isNamed)
	})
}

// qualifier is a types.Qualifier.
func (r *rewriter) qualifier(pkg *types.Package) string {
	if pkg.Path() == r.pkg.Path() {
		return ""
	}
	return r.use(pkg.Path(), pkg.Name())
}

// typeName returns t as the new code spells it.
func (r *rewriter) typeName(t types.Type) string {
	return strings.ReplaceAll(types.TypeString(t, r.qualifier), r.use(activity.TapePath, "tape")+".Var", r.bitVar())
}
