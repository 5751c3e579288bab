package linalg

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/sparselu"
	"github.com/tapefold/tapefold/tape"
)

// A solver's result passes for the root if a Newton step would move each unknown
// by less than relativeStep of itself. A root at 0 cannot meet that, so there the
// step may be absoluteStep of the largest unknown, or of 1.
const (
	relativeStep = 1e-4
	absoluteStep = 1e-5
	roundingStep = 0x1p-46 // a step below this says nothing of the residual's shape
)

// Root returns x, at which the residual is zero, with the derivatives that it has
// through the Vars that the residual captures. Unless x is a simple root they are
// undefined, which is an error only if they are used: a solver may have failed,
// and its caller may know.
func Root(x []float64, residual tape.VectorFunc) []tape.Var {
	if len(x) == 0 {
		return nil
	}
	evaluate := func(x []tape.Var) []tape.Var {
		r := make([]tape.Var, len(x))
		residual(r, slices.Clone(x))
		return r
	}
	r := evaluate(Constants(x))
	w := workspace{Pass: PassOf(r), what: "the Jacobian of an implicit function"}
	defer w.release()
	lu, err := w.linearize(x, Values(r), residual)
	switch {
	case w.Records() && err != nil:
		undefined := w.Undefined(err.Error(), r)
		return list(len(x), func(i int) tape.Var { return undefined(x[i]) })
	case !w.Records():
		return list(len(x), func(i int) tape.Var { return w.Unrecorded(x[i]) })
	}
	inverse := sparseInverse(lu)
	return w.Refine(x, func(x []tape.Var) []tape.Var {
		if r == nil {
			r = evaluate(x)
		}
		step := inverse(difference(make([]tape.Var, len(x)), r))
		r = nil
		return step
	})
}

// linearize returns the factors of the residual's Jacobian at x, where it has the
// values r. It is an error unless x is a simple root, and the pass records.
func (w *workspace) linearize(x, r []float64, residual tape.VectorFunc) (*sparselu.LU, error) {
	if !w.Records() {
		return nil, errStopped
	}
	for i := range x {
		if !finite(x[i]) || !finite(r[i]) {
			return nil, fmt.Errorf("the solver's result is not a root: unknown %d is %v, and its residual is %v", i, x[i], r[i])
		}
	}
	jacobian := w.jacobian(x, residual)
	if jacobian == nil {
		return nil, errStopped
	}
	lu, err := w.factorize(jacobian, sparselu.Options{Reorder: true, Tolerance: 0x1p-50 * float64(len(jacobian))})
	if errors.Is(err, sparselu.ErrSingular) {
		return nil, errors.New("the residual's Jacobian is singular or not finite at the solver's result, so the root does not move smoothly with the inputs; " +
			"see that each unknown has an equation of its own, and keep the inputs away from where roots merge")
	}
	if err != nil {
		return nil, err
	}
	newtonStep := func(r []float64) []float64 {
		step := append(slices.Clip(r), make([]float64, len(jacobian)-len(r))...)
		lu.Solve(step, false)
		return step[:len(x)]
	}
	step, largest := newtonStep(r), 1.0
	for _, v := range x {
		largest = max(largest, math.Abs(v))
	}
	rounding := true
	for i, d := range step {
		if !(math.Abs(d) <= max(relativeStep*math.Abs(x[i]), absoluteStep*largest)) {
			return nil, fmt.Errorf("the residual is not small at the solver's result: unknown %d is %.6g, and Newton's method would move it by %.3g; "+
				"let the solver converge, and see that the residual is the one that it solves", i, x[i], -d)
		}
		rounding = rounding && math.Abs(d) <= roundingStep*math.Abs(x[i])
	}
	if !rounding && w.bends(x, step, func(x []float64) []float64 { return newtonStep(w.values(x, residual)) }) {
		return nil, errors.New("the residual's Jacobian is singular, or nearly so, within the solver's error of its result; " +
			"tighten the solver's tolerance, or keep the inputs away from where roots merge")
	}
	return lu, nil
}

// bends reports whether the Jacobian changes by more than a few percent between x
// and the root, as it does near a multiple root. It looks many steps away, where
// curvature stands out from rounding.
func (p Pass) bends(x, step []float64, stepAt func(x []float64) []float64) bool {
	const distance = 64
	var size, departure float64
	for i, d := range stepAt(list(len(x), func(i int) float64 { return x[i] + distance*step[i] })) {
		size, departure = max(size, math.Abs(step[i])), max(departure, math.Abs(d-(1+distance)*step[i]))
	}
	return p.Records() && departure > 2*distance*size
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
