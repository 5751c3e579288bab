package optadapter

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

var (
	_ optimize.Method   = (*TruncatedNewton)(nil)
	_ optimize.Statuser = (*TruncatedNewton)(nil)
)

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

	outcome outcome
}

// Uses reports that the method needs a gradient. It never calls the problem's Hess.
func (*TruncatedNewton) Uses(has optimize.Available) (optimize.Available, error) {
	return usesGradient(has)
}

// Init prepares a run, which uses one task.
func (m *TruncatedNewton) Init(dim, tasks int) int {
	m.outcome = outcome{}
	return 1
}

// Run carries out the optimization, as optimize.Method describes.
func (m *TruncatedNewton) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	var invalid error
	s := &newtonSteering{limit: m.MaxProducts}
	switch {
	case s.limit < 0:
		invalid = fmt.Errorf("optadapter: MaxProducts is %d; it must not be negative", s.limit)
	case s.limit == 0:
		s.limit = 2*len(tasks[0].X) + 10
	}
	d := descent{lower: m.Lower, upper: m.Upper, threshold: m.GradStopThreshold, hessianVec: m.HessianVec}
	d.run(&m.outcome, s, invalid, operation, result, tasks[0])
}

// Status reports how the last run ended, if the method itself ended it.
func (m *TruncatedNewton) Status() (optimize.Status, error) { return m.outcome.status, m.outcome.err }

type newtonSteering struct {
	limit  int
	gStart float64 // the first gradient norm
	stride float64 // the inverse of the curvature met on the last step
}

func (s *newtonSteering) direction(d *descent, p []float64) error {
	norm := floats.Norm(d.at.g, 2)
	if s.gStart == 0 {
		s.gStart = norm
	}
	// A variable that a gradient step would carry to its bound goes straight
	// there. Left in the Newton equations, it would cut every step short.
	landing := func(i int) bool {
		g := d.at.g[i]
		return g != 0 && math.Abs(d.room(i, -g)) <= s.stride*math.Abs(g)*d.unit[i]
	}
	fixed := func(i int) bool { return d.held(i) || landing(i) }
	// This forcing term gives convergence of order 1.5.
	tol := max(min(0.1, math.Sqrt(norm/s.gStart)), rootULP)
	if _, err := d.newtonStep(p, fixed, tol, s.limit); err != nil {
		return err
	}
	for i, g := range d.at.g {
		if landing(i) {
			p[i] = d.room(i, -g) * d.unit[i]
		}
	}
	return nil
}

func (s *newtonSteering) learn(from, to *iterate, unit []float64) {
	var sy, yy float64
	for i := range to.x {
		if step := to.x[i] - from.x[i]; step != 0 {
			y := to.grad[i] - from.grad[i]
			sy += step * y
			yy += y * unit[i] * y * unit[i]
		}
	}
	if s.stride = sy / yy; s.stride < 0 || nonFinite(s.stride) {
		s.stride = 0
	}
}

func (s *newtonSteering) forget() { s.stride = 0 }
