package optadapter

import (
	"container/heap"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

var (
	_ optimize.Method   = (*LBFGSB)(nil)
	_ optimize.Statuser = (*LBFGSB)(nil)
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
// GradientThreshold. If no step lowers the function although the gradient says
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

	outcome outcome
}

// Uses reports that the method needs a gradient.
func (*LBFGSB) Uses(has optimize.Available) (optimize.Available, error) { return usesGradient(has) }

// Init prepares a run, which uses one task.
func (m *LBFGSB) Init(dim, tasks int) int {
	m.outcome = outcome{}
	return 1
}

// Run carries out the optimization, as optimize.Method describes.
func (m *LBFGSB) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	var invalid error
	s := &bfgsSteering{bfgsMatrix: bfgsMatrix{store: m.Store}}
	switch {
	case s.store < 0:
		invalid = fmt.Errorf("optadapter: Store is %d; it must not be negative", s.store)
	case s.store == 0:
		s.store = 15
	}
	d := descent{lower: m.Lower, upper: m.Upper, threshold: m.GradStopThreshold}
	d.run(&m.outcome, s, invalid, operation, result, tasks[0])
}

// Status reports how the last run ended, if the method itself ended it.
func (m *LBFGSB) Status() (optimize.Status, error) { return m.outcome.status, m.outcome.err }

// A bfgsSteering minimizes the model g·p + p·B·p/2 roughly over the box.
// It measures steps in the descent's units.
type bfgsSteering struct {
	bfgsMatrix
	g      []float64 // the projected gradient, divided by gScale
	cauchy []float64 // the step to the Cauchy point
	active []bool    // the variables that are at a bound there
	breaks breakpoints
}

func (s *bfgsSteering) direction(d *descent, p []float64) error {
	if s.g == nil {
		s.g, s.cauchy, s.active = make([]float64, len(p)), make([]float64, len(p)), make([]bool, len(p))
	}
	if len(s.pairs) > 0 {
		for i, g := range d.at.g {
			s.g[i] = g * d.unit[i] / s.gScale
		}
		if s.cauchyStep(d) && s.solve(p, s.g, s.cauchy, s.active) {
			s.confine(d, p)
			floats.Mul(p, d.unit)
			if firstNonFinite(p) < 0 && d.slope(d.at, p) < 0 {
				return nil
			}
		}
		s.forget() // Rounding has spoilt the matrix.
	}
	d.steepest(p)
	return nil
}

// cauchyStep finds the generalized Cauchy point: the first minimum of the model
// along the path of steepest descent, which bends at each bound that it meets
// (Algorithm CP of Byrd et al.). It reports false if the matrix is singular.
func (s *bfgsSteering) cauchyStep(d *descent) bool {
	g := s.g
	s.breaks = s.breaks[:0]
	for i := range g {
		s.active[i] = d.held(i)
		if t := -d.room(i, -g[i]) / g[i]; g[i] != 0 && !math.IsInf(t, 0) {
			s.breaks = append(s.breaks, breakpoint{t, i})
		}
	}
	clear(s.cauchy)
	if len(s.breaks) == 0 {
		return true // No bound lies ahead, so the point is not needed to find the active set.
	}
	heap.Init(&s.breaks)
	middle, ok := s.middle()
	if !ok {
		return false
	}

	// On each segment the path has direction v, and the model along it has the
	// derivatives slope and curve. wv is Wᵀv, and wz is Wᵀ times the step so far.
	size := 2 * len(s.pairs)
	wv, wz, w, mw := make([]float64, size), make([]float64, size), make([]float64, size), make([]float64, size)
	s.mulTrans(wv, g)
	floats.Scale(-1, wv)
	middle.solve(mw, wv)
	slope := -floats.Dot(g, g)
	curve := -s.theta*slope - floats.Dot(wv, mw)
	least := ulp * curve
	if !(curve > 0) {
		return false
	}
	var t float64
	for len(s.breaks) > 0 && s.breaks[0].t-t <= -slope/curve {
		next := s.breaks.pop()
		i, dt := next.i, next.t-t
		t = next.t
		s.active[i] = true
		s.cauchy[i] = d.room(i, -g[i])

		floats.AddScaled(wz, dt, wv)
		s.row(w, i)
		middle.solve(mw, w)
		slope += dt*curve + g[i]*(g[i]+s.theta*s.cauchy[i]-floats.Dot(mw, wz))
		curve -= g[i] * (s.theta*g[i] + 2*floats.Dot(mw, wv) + g[i]*floats.Dot(mw, w))
		curve = max(curve, least)
		floats.AddScaled(wv, g[i], w)
	}
	t += max(0, -slope/curve)
	for i, active := range s.active {
		if !active {
			s.cauchy[i] = -t * g[i]
		}
	}
	return true
}

// confine brings the step p into the box: by projection if that still leads
// downhill, and otherwise by going from the Cauchy point towards p as far as
// the box allows.
func (s *bfgsSteering) confine(d *descent, p []float64) {
	clamp := func(i int) float64 { return min(max(p[i], d.room(i, -1)), d.room(i, 1)) }
	var slope float64
	share := 1.0
	for i := range p {
		c := clamp(i)
		slope += s.g[i] * c
		if c != p[i] {
			share = min(share, (c-s.cauchy[i])/(p[i]-s.cauchy[i]))
		}
	}
	for i := range p {
		if slope >= 0 {
			p[i] = s.cauchy[i] + share*(p[i]-s.cauchy[i])
		}
		p[i] = clamp(i)
	}
}

// A breakpoint is the step t at which steepest descent brings variable i to a bound.
type breakpoint struct {
	t float64
	i int
}

// breakpoints is a heap, since the search seldom passes more than a few.
type breakpoints []breakpoint

func (h breakpoints) Len() int           { return len(h) }
func (h breakpoints) Less(i, j int) bool { return h[i].t < h[j].t }
func (h breakpoints) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *breakpoints) Push(b any)        { *h = append(*h, b.(breakpoint)) }

func (h *breakpoints) Pop() any {
	*h = (*h)[:len(*h)-1]
	return nil // pop has the value already, which saves boxing it.
}

func (h *breakpoints) pop() breakpoint {
	first := (*h)[0]
	heap.Pop(h)
	return first
}
