package optadapter

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/verify"
)

// A floor notices that a line search has only rounding left to search.
//
// Unless the gradient falls below 1e-12 first, gonum's methods then end with
// Failure, though they may be at the minimum. A program that gave no gradient
// before has never seen that, and takes it for an error.
//
// A problem sees only evaluations, each step of them followed by a call of Status.
// It takes the lowest point at which the gradient was wanted for the method's
// current one, and counts the trials after it that differ only by rounding.
type floor struct {
	mu      sync.Mutex
	x       []float64 // of the latest evaluation
	f       float64   // there; NaN if it was not asked for
	pending bool      // Status has not been called since
	shared  bool      // two steps have overlapped, so they may be of different runs

	start   []float64
	first   float64   // the value there
	slopes  []float64 // the latest gradient
	current verify.Claim
	stalled int
}

// patience is how many trials in a row with the same value show a floor. A line search that has
// reached one makes some dozens before it fails.
const patience = 4

func (w *floor) moveTo(x []float64) {
	if !slices.Equal(x, w.x) {
		w.shared = w.shared || w.pending
		w.x, w.f = append(w.x[:0], x...), math.NaN()
	}
	w.pending = true
}

func (w *floor) sawValue(x []float64, f float64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.moveTo(x)
	w.f = f
	switch c := w.current; {
	case c.X == nil:
	case isRoundingOf(c.X, x):
		w.stalled = max(w.stalled, patience)
	case math.Abs(f-c.F) <= 1e-12*math.Abs(c.F):
		w.stalled++
	default:
		w.stalled = 0
	}
}

func isRoundingOf(x, y []float64) bool {
	return slices.EqualFunc(x, y, func(a, b float64) bool { return math.Abs(a-b) <= 1e-13*math.Abs(a) })
}

func (w *floor) sawGradient(x, grad []float64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.moveTo(x)
	w.slopes = append(w.slopes[:0], grad...)
	c := &w.current
	if c.X == nil && !math.IsNaN(w.f) {
		w.start, w.first, c.F = slices.Clone(x), w.f, math.Inf(1)
	}
	if w.f < c.F {
		c.X, c.F, c.Gradient = append(c.X[:0], x...), w.f, append(c.Gradient[:0], grad...)
	}
}

// sawHessian foresees the end of Newton's method, which makes no trials at a
// floor: its step no longer changes x.
func (w *floor) sawHessian(x []float64, h *mat.SymDense) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.moveTo(x)
	var factors mat.Cholesky
	var step mat.VecDense
	if w.stalled == 0 || w.stalled >= patience || len(w.slopes) != len(x) ||
		!factors.Factorize(h) || factors.SolveVecTo(&step, mat.NewVecDense(len(x), w.slopes)) != nil {
		return
	}
	step.SubVec(mat.NewVecDense(len(x), x), &step)
	if isRoundingOf(x, step.RawVector().Data) {
		w.stalled = patience
	}
}

// A stall is a point that a run cannot leave.
type stall struct {
	verify.Claim
	start []float64
}

// endStep returns the current point if the run has just stalled there, or else nil.
func (w *floor) endStep() *stall {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.pending { // optimize.Minimize asks once before it starts.
		w.current, w.stalled = verify.Claim{}, 0
	}
	w.pending = false
	if w.stalled != patience || w.shared {
		return nil
	}
	w.stalled++ // one test is enough
	c, scale := w.current, min(math.Abs(w.first), 1)
	// A gain of 1e-10 is also what gonum's own Converger takes for none.
	return &stall{verify.Claim{X: slices.Clone(c.X), F: c.F, Gradient: slices.Clone(c.Gradient), Scale: scale, Least: 1e-10 * scale}, w.start}
}

// isMinimum tests a stall by the function's values.
func (d *dropIn) isMinimum(s stall) bool {
	v := verify.Verifier{Problem: plainFunction{d}, Start: s.start}
	lower, err := v.Test(s.Claim)
	d.user.Func(s.X) // A function that stores its parameters is left with the result's.
	return lower == nil && err == nil
}

// A plainFunction is a dropIn as package verify sees it.
type plainFunction struct{ d *dropIn }

func (p plainFunction) Value(x []float64) (f float64, _ error) {
	defer func() {
		if recover() != nil { // The method itself never asked for this point.
			f = math.Inf(1)
		}
	}()
	return p.d.user.Func(slices.Clone(x)), nil
}

func (p plainFunction) Constant([]float64) bool { return false }

func (p plainFunction) Diagnose(x []float64) (gradient.Diagnosis, error) { return p.d.e.Diagnose(x) }

func (p plainFunction) Refit(x []float64, bounds box.Box) (float64, error) {
	return refit(x, bounds, 20, func(grad, x []float64) (float64, error) {
		f, err := p.d.e.Gradient(grad, x)
		if err != nil { // The method itself never asked for this point.
			return math.Inf(1), nil
		}
		return f, nil
	})
}
