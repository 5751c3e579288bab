package linalg

import (
	"math"
	"sync"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// ScalarRoot is [Root] for one unknown. Programs find such roots by the thousand,
// so it allocates next to nothing where the residual is short and all is well.
func ScalarRoot(x float64, residual func(x tape.Var) tape.Var) tape.Var {
	r := residual(tape.Const(x))
	var w workspace
	w.Join(r)
	if !w.Records() {
		return w.Unrecorded(x)
	}
	system := func(r, x []tape.Var) { r[0] = residual(x[0]) }
	slope := w.slope(x, system)
	step := r.Value() / slope
	isSimple := finite(slope) && math.Abs(step) <= relativeStep*math.Abs(x) && (math.Abs(step) <= roundingStep*math.Abs(x) ||
		!w.bends([]float64{x}, []float64{step}, func(x []float64) []float64 { return []float64{w.values(x, system)[0] / slope} }))
	if !isSimple {
		return Root([]float64{x}, system)[0]
	}
	root := tape.WithValue(r.Scale(-1/slope), x)
	if w.secondOrder() {
		root = tape.WithValue(root.Sub(residual(root).Scale(1/slope)), x)
	}
	return w.nonlinear(root)[0]
}

// shortEdges is the most edges of a short residual.
const shortEdges = 256

// A shortTape is the memory in which one is recorded and swept.
type shortTape struct {
	aside
	from     [shortEdges]uint64
	partial  [shortEdges]float64
	adjoints [1 + shortEdges]adjoint // of the unknown, and then of the edges
	vars     [2]tape.Var
	x, y     [1]float64
}

var shortTapes = sync.Pool{New: func() any { return new(shortTape) }}

// Full gives up on a residual that is not short.
func (s *shortTape) Full() error {
	s.tape().SetPassive()
	return nil
}

// slope returns the derivative of the residual at x, or NaN if it is not short.
func (w workspace) slope(x float64, residual tape.VectorFunc) float64 {
	s := shortTapes.Get().(*shortTape)
	defer shortTapes.Put(s)
	g := graph{Tape: s.record(w, x, residual), n: 1}
	if g.Passive {
		return math.NaN()
	}
	adjoints := s.adjoints[:1+g.N]
	clear(adjoints)
	adjoints[g.N] = adjoint{1, 1}
	var row adjoint
	for k := g.N - 1; k >= 0; k-- {
		if g.From[k]&record.Last != 0 {
			row = adjoints[1+k]
		}
		if node := g.operand(k); node >= 0 {
			adjoints[node].add(row, g.Partial[k])
		}
	}
	return adjoints[0].value()
}

func (s *shortTape) record(w workspace, x float64, residual tape.VectorFunc) record.Tape {
	t := w.tape()
	s.begin(w.Pass, 1)
	defer func() {
		s.resume()
		s.aside, s.vars = aside{}, [2]tape.Var{}
	}()
	t.Sink, t.From, t.Partial, s.x[0] = s, s.from[:], s.partial[:], x
	tape.Run(t, residual, s.vars[:], s.y[:], s.x[:])
	return *t
}
