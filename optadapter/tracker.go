package optadapter

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/descent"
)

// A tracker is the objective of a run. It keeps what optimize.Minimize loses when a run
// ends early: the best point, and the first failure.
type tracker struct {
	*objective
	capped bool  // the method panics on an infinite value, as ListSearch does
	pinned []pin // the fixed variables, if the method knows no bounds

	// While joint is set, Func computes the gradient as well, and Grad takes it from here.
	joint, ready bool
	ceiling      float64
	grad         []float64

	bestMu  sync.Mutex
	best    optimize.Location
	failure error // which a method's own verdict can hide
}

// A pin is a fixed variable.
type pin struct {
	index int
	value float64
}

func (t *tracker) problem() optimize.Problem {
	return optimize.Problem{Func: t.value, Grad: t.gradient, Hess: t.hessian, Status: t.status}
}

// joined returns one of this package's methods, set up to run the function once for
// both its value and its gradient.
func (t *tracker) joined(s descent.Settings) optimize.Method {
	if s.Newton && s.HessianVec == nil {
		s.HessianVec = func(dst, x, v []float64) error { return t.e.HessianVecContext(t.ctx, dst, x, v) }
	}
	return &jointMethod{settings: s, tracker: t}
}

func (t *tracker) pin(x []float64) {
	for _, p := range t.pinned {
		x[p.index] = p.value
	}
}

func (t *tracker) value(x []float64) (f float64) {
	t.pin(x)
	if t.joint {
		t.grad, t.ready = slices.Grow(t.grad[:0], len(x))[:len(x)], true
		f = t.objective.both(t.grad, x, t.ceiling)
	} else {
		f = t.objective.value(x)
	}
	t.observe(x, f)
	if t.capped {
		return min(f, worst)
	}
	return f
}

func (t *tracker) observe(x []float64, f float64) {
	t.bestMu.Lock()
	defer t.bestMu.Unlock()
	if f < min(t.best.F, worst) && !math.IsInf(f, -1) {
		copy(t.best.X, x)
		t.best.F, t.best.Gradient = f, t.best.Gradient[:0]
	}
}

func (t *tracker) gradient(dst, x []float64) {
	t.pin(x)
	if t.ready {
		copy(dst, t.grad)
		t.ready = false
	} else {
		t.objective.gradient(dst, x)
	}
	for _, p := range t.pinned {
		dst[p.index] = 0
	}
	t.bestMu.Lock()
	defer t.bestMu.Unlock()
	if floats.Equal(x, t.best.X) && !slices.ContainsFunc(dst, math.IsNaN) {
		t.best.Gradient = append(t.best.Gradient[:0], dst...)
	}
}

func (t *tracker) hessian(dst *mat.SymDense, x []float64) {
	t.pin(x)
	t.objective.hessian(dst, x)
	for _, p := range t.pinned {
		for j := range x {
			dst.SetSym(p.index, j, 0)
		}
		dst.SetSym(p.index, p.index, 1)
	}
}

func (t *tracker) status() (optimize.Status, error) {
	status, err := t.objective.status()
	if t.failure == nil && !gaveUp(err) {
		t.failure = err
	}
	return status, err
}

func (t *tracker) lowestValue() float64 {
	t.bestMu.Lock()
	defer t.bestMu.Unlock()
	return t.best.F
}

// lowest returns a copy of the best point.
func (t *tracker) lowest() optimize.Location {
	t.bestMu.Lock()
	defer t.bestMu.Unlock()
	return optimize.Location{X: slices.Clone(t.best.X), F: t.best.F, Gradient: append([]float64(nil), t.best.Gradient...)}
}
