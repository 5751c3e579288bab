package tape

import "github.com/tapefold/tapefold/internal/record"

// Run is how the engine calls a function; programs use package gradient.
//
// It runs f at x on the begun tape t and stores the outputs in y. The last rows
// it records are the outputs, one edge each. vars is scratch space for
// len(x)+len(y) Vars.
func Run(t *record.Tape, f VectorFunc, vars []Var, y, x []float64) {
	n := len(x)
	in, out := vars[:n:n], vars[n:][:len(y):len(y)]
	first := t.First
	for i, value := range x {
		in[i] = Var{value, 1, first + uint64(i), t}
	}
	clear(out)
	t.Outputs = len(y)
	f(out, in)
	for i, v := range out {
		y[i] = v.value
		switch v.tape {
		case nil:
			v.vertex, v.partial = t.First+uint64(n), 0
		case t:
		default:
			t.Abort(record.ErrStale)
		}
		if k := t.N; t.Fits(1) {
			t.From[k], t.Partial[k] = v.vertex|record.Last, v.partial
			t.N++
		} else {
			if t.Detail == record.Diagnosis {
				diagnoseOutput(t, v)
			}
			t.Row([]uint64{v.vertex}, []float64{v.partial}, nil)
		}
	}
}
