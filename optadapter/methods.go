package optadapter

import (
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/descent"
)

// LBFGSB is the limited-memory BFGS method with bounds on the variables, of Byrd,
// Lu, Nocedal and Zhu (1995), with the projection step of Morales and Nocedal
// (2011). It is the method to try first, with or without bounds. It works with
// any optimize.Problem that has a gradient, and holds about 2·Store + 25 vectors
// of the problem's size. The zero value is ready to use.
//
// The problem is never evaluated outside the box, and a start outside it is moved
// to the nearest point inside. Where the function or its gradient is NaN or
// infinite, the line search backs away. Crossed bounds and bounds of the wrong
// length end the run with an error before any evaluation.
//
// By default a run goes on until rounding stops it, whatever the scale of the
// function, and then ends with the status FunctionConvergence or
// GradientThreshold. It follows a kink, and an edge of the function's domain that
// limits one variable alone. If no step lowers the function although the gradient says
// that one should, the error wraps optimize.ErrLinesearcherFailure.
type LBFGSB struct {
	// Lower and Upper bound the variables. Each is nil, for no bounds on that
	// side, or has one entry per variable. An infinite entry is no bound, and
	// equal entries fix a variable.
	Lower, Upper []float64

	// Store is the number of past steps that model the curvature. If it is 0,
	// 15 are kept.
	Store int

	// GradStopThreshold ends the run once no entry of the projected gradient,
	// which leaves out the variables that a bound holds, is as large as this.
	// If it is 0 or NaN, only a projected gradient of zero does.
	GradStopThreshold float64

	driver
}

// Run carries out the optimization, as optimize.Method describes.
func (m *LBFGSB) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	m.serve(m.settings(), nil, operation, result, tasks[0])
}

func (m *LBFGSB) settings() descent.Settings {
	return descent.Settings{Box: box.Box{Lower: m.Lower, Upper: m.Upper}, GradStopThreshold: m.GradStopThreshold, Store: m.Store}
}

// TruncatedNewton is Newton's method for problems too large for a Hessian
// matrix. Each iteration solves the Newton equations roughly, by conjugate
// gradients on Hessian-vector products, and more exactly as the minimum nears
// (Dembo and Steihaug, 1983). It holds about twenty vectors of the problem's
// size.
//
// Choose it over [LBFGSB] when the problem is so ill-conditioned that LBFGSB
// crawls. It takes far fewer iterations, but each costs several products.
//
// Bounds are optional, and are kept by projection (Bertsekas, 1982). Bounds,
// stopping and errors are as described for [LBFGSB]. The zero value is ready to
// use.
type TruncatedNewton struct {
	// HessianVec sets dst to the product of the Hessian at x with v, and must
	// not change v. The HessianVec method of a gradient.Evaluator fits.
	//
	// If it is nil, [Minimize] supplies the exact products of its evaluator.
	// gonum's optimize.Minimize has no way to pass products to a method, so
	// there each is estimated from the difference of two gradients, which costs
	// one evaluation and is good to about half the digits.
	HessianVec func(dst, x, v []float64) error

	// Lower and Upper bound the variables, as in [LBFGSB].
	Lower, Upper []float64

	// MaxProducts limits the products in one iteration. If it is 0, the limit
	// is 10 more than twice the number of variables.
	MaxProducts int

	// GradStopThreshold is as in [LBFGSB].
	GradStopThreshold float64

	driver
}

// Run carries out the optimization, as optimize.Method describes.
func (m *TruncatedNewton) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	m.serve(m.settings(), nil, operation, result, tasks[0])
}

func (m *TruncatedNewton) settings() descent.Settings {
	s := descent.Settings{Box: box.Box{Lower: m.Lower, Upper: m.Upper}, GradStopThreshold: m.GradStopThreshold, Newton: true, MaxProducts: m.MaxProducts}
	if m.HessianVec != nil {
		s.HessianVec = func(dst, x, v []float64) (err error) {
			defer recoverAs(&err, "HessianVec") // Nobody else can: this is the method's own goroutine.
			return m.HessianVec(dst, x, v)
		}
	}
	return s
}
