package descent

import (
	"container/heap"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// An lbfgsb minimizes the model g·p + p·B·p/2 roughly over the box.
// It measures steps in the descent's units.
type lbfgsb struct {
	bfgsMatrix
	g      []float64 // the projected gradient, divided by gScale
	cauchy []float64 // the step to the Cauchy point
	active []bool    // the variables that are at a bound there
	breaks breakpoints
}

func (s *lbfgsb) direction(d *descent, p []float64) error {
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
			if vec.FirstNonFinite(p) < 0 && d.slope(d.at, p) < 0 {
				return nil
			}
		}
		s.reset() // Rounding has spoilt the matrix.
	}
	d.steepest(p)
	return nil
}

// cauchyStep finds the generalized Cauchy point: the first minimum of the model
// along the path of steepest descent, which bends at each bound that it meets
// (Algorithm CP of Byrd et al.). It reports false if the matrix is singular.
func (s *lbfgsb) cauchyStep(d *descent) bool {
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
	least := vec.Eps * curve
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
func (s *lbfgsb) confine(d *descent, p []float64) {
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
