package sweep

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// A call is the source of a function
//
//	func(x []float64, k int) float64
//
// that makes the arguments of one of gonum's functions from x, and returns the
// k-th float that it computes: of its results, and then of what it may have written.
type call struct {
	name   string // as distuv.Gamma.LogProb, with /2 for the second variant
	inputs int
	body   string
}

func (c call) function() string {
	return "Call_" + strings.NewReplacer(".", "_", "/", "_").Replace(c.name)
}

// callsOf returns the calls of every exported function and method of pkg that
// takes floats to floats, and the names of those whose arguments it cannot make.
func callsOf(pkg *types.Package) (calls []call, skipped []string) {
	for name, fn := range functionsOf(pkg) {
		for variant := 1; variant <= 2; variant++ {
			w := callWriter{second: variant == 2, possible: true}
			w.call(fn)
			switch {
			case w.inputs == 0 || w.outputs == 0:
			case !w.possible:
				skipped = append(skipped, name)
			case variant == 1:
				calls = append(calls, call{name, w.inputs, w.body.String()})
			default:
				calls = append(calls, call{name + "/2", w.inputs, w.body.String()})
			}
			if !w.varies {
				break
			}
		}
	}
	slices.SortFunc(calls, func(a, b call) int { return strings.Compare(a.name, b.name) })
	return calls, skipped
}

func functionsOf(pkg *types.Package) map[string]*types.Func {
	funcs := map[string]*types.Func{}
	for _, name := range pkg.Scope().Names() {
		switch obj := pkg.Scope().Lookup(name); {
		case !obj.Exported():
		case isA[*types.Func](obj):
			funcs[pkg.Name()+"."+name] = obj.(*types.Func)
		case isA[*types.TypeName](obj) && isA[*types.Named](obj.Type()):
			for method := range obj.Type().(*types.Named).Methods() {
				if method.Exported() && method.Name() != "Format" {
					funcs[pkg.Name()+"."+name+"."+method.Name()] = method
				}
			}
		}
	}
	return funcs
}

func isA[T any](v any) bool { _, ok := v.(T); return ok }

func spell(t types.Type) string { return types.TypeString(t, (*types.Package).Name) }

// A callWriter writes the body of a call.
type callWriter struct {
	body            strings.Builder
	fn              *types.Func
	inputs, outputs int
	possible        bool // all the arguments can be made
	varies          bool // some argument has two variants, such as weights and none
	second          bool // this is the second
}

func (w *callWriter) call(fn *types.Func) {
	w.fn = fn
	sig, callee := fn.Signature(), fn.Pkg().Name()+"."+fn.Name()
	if sig.Recv() != nil {
		fmt.Fprintf(&w.body, "receiver := %s\n", w.argument("", sig.Recv().Type()))
		callee = "receiver." + fn.Name()
	}
	var args, results []string
	for p := range sig.Params().Variables() {
		args = append(args, fmt.Sprint("a", len(args)))
		fmt.Fprintf(&w.body, "var %s %s = %s\n", args[len(args)-1], spell(p.Type()), w.argument(p.Name(), p.Type()))
	}
	var reads strings.Builder
	for r := range sig.Results().Variables() {
		name := fmt.Sprint("r", len(results))
		read := w.read(name, r.Type())
		if read == "" {
			name = "_"
		}
		reads.WriteString(read)
		results = append(results, name)
	}
	if w.outputs > 0 {
		fmt.Fprintf(&w.body, "%s := ", strings.Join(results, ", "))
	} else {
		if sig.Recv() != nil {
			reads.WriteString(w.read("receiver", sig.Recv().Type()))
		}
		for i, arg := range args {
			if t := sig.Params().At(i).Type(); isA[*types.Slice](t) && sig.Results().Len() == 0 {
				reads.WriteString(w.read(arg, t))
			}
		}
		if sig.Results().Len() > 0 {
			w.outputs = 0
		}
	}
	fmt.Fprintf(&w.body, "%s(%s)\nvar y []float64\n%sreturn y[k]\n", callee, strings.Join(args, ", "), &reads)
}

func (w *callWriter) either(first, second func() string) string {
	w.varies = true
	if w.second {
		return second()
	}
	return first()
}

func text(s string) func() string { return func() string { return s } }

func (w *callWriter) floats(n int) string {
	var list []string
	for range n {
		list = append(list, fmt.Sprintf("x[%d]", w.inputs))
		w.inputs++
	}
	return strings.Join(list, ", ")
}

// length returns the number of elements that a slice parameter must have.
func (w *callWriter) length(name string) int {
	ofParameters := name == "suffStat" || name == "priorStrength" || name == "deriv"
	switch of := w.fn.FullName(); {
	case ofParameters && strings.Contains(of, "Exponential"):
		return 1
	case ofParameters && !strings.Contains(of, "Triangle"), name == "count":
		return 2
	case strings.HasSuffix(of, "ExKurtosis"):
		return 4
	case name == "val":
		return 9
	}
	return 3
}

// argument returns an expression of type t for the parameter or field of the given name.
func (w *callWriter) argument(name string, t types.Type) string {
	switch spell(t) {
	case "float64":
		if name == "tol" { // a solver given a negative one never returns
			return "1e-10"
		}
		return w.floats(1)
	case "[]float64":
		slice := func() string { return "[]float64{" + w.floats(w.length(name)) + "}" }
		if strings.HasSuffix(strings.ToLower(name), "weights") || name == "cutoffs" {
			return w.either(text("nil"), slice)
		}
		return slice()
	case "int":
		return w.either(text("1"), text("2"))
	case "bool":
		return w.either(text("false"), text("true"))
	case "[]int":
		return "make([]int, 3)"
	case "[]bool":
		return "[]bool{true, false, true}"
	case "rand.Source":
		return "rand.NewPCG(1, 2)"
	case "stat.CumulantKind":
		if w.fn.Name() == "Quantile" {
			return w.either(text("stat.Empirical"), text("stat.LinInterp"))
		}
		return "stat.Empirical"
	case "mat.Matrix":
		return "mat.NewDense(3, 3, []float64{" + w.floats(9) + "})"
	case "func(r3.Vec) float64":
		return "func(v r3.Vec) float64 { return v.X*v.Y*v.Y + v.Z*v.Z*v.X }"
	case "func(r3.Vec) r3.Vec":
		return "func(v r3.Vec) r3.Vec { return r3.Vec{X: v.X * v.Y, Y: v.Y * v.Z * v.Z, Z: v.Z * v.X * v.X} }"
	case "distuv.Triangle":
		return "distuv.NewTriangle(" + w.floats(3) + ", rand.NewPCG(1, 2))"
	case "distuv.Categorical":
		return "distuv.NewCategorical([]float64{" + w.floats(3) + "}, rand.NewPCG(1, 2))"
	case "r2.Rotation":
		return "r2.NewRotation(" + w.floats(1) + ", r2.Vec{" + w.floats(2) + "})"
	case "*r3.Mat":
		return "r3.NewMat([]float64{" + w.floats(9) + "})"
	}
	var parts []string
	switch u := t.Underlying().(type) {
	case *types.Pointer:
		return "&" + w.argument(name, u.Elem())
	case *types.Array:
		for range u.Len() {
			parts = append(parts, w.argument(name, u.Elem()))
		}
	case *types.Struct:
		for field := range u.Fields() {
			w.possible = w.possible && field.Exported()
			if field.Exported() {
				parts = append(parts, w.argument(field.Name(), field.Type()))
			}
		}
	default:
		w.possible = false
	}
	return spell(t) + "{" + strings.Join(parts, ", ") + "}"
}

// read returns the statements that append the floats in v to y.
func (w *callWriter) read(v string, t types.Type) (code string) {
	appended := func(list string) string { w.outputs++; return "y = append(y, " + list + ")\n" }
	switch spell(t) {
	case "float64":
		return appended(v)
	case "[]float64":
		return appended(v + "...")
	case "distuv.Triangle", "distuv.Categorical":
		return appended(v + ".Mean()")
	case "r2.Rotation":
		return appended(v + ".Rotate(r2.Vec{X: 0.1, Y: 3}).X")
	case "*r3.Mat":
		return appended(v + ".At(0, 1), " + v + ".At(1, 1), " + v + ".At(2, 0)")
	case "[]r2.Vec", "[]r3.Vec":
		return w.read(v+"[1]", t.(*types.Slice).Elem())
	}
	switch u := t.Underlying().(type) {
	case *types.Pointer:
		return w.read(v, u.Elem())
	case *types.Struct:
		for field := range u.Fields() {
			if field.Exported() {
				code += w.read(v+"."+field.Name(), field.Type())
			}
		}
	}
	return code
}
