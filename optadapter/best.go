package optadapter

import (
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A bestPoint watches a problem's evaluations, to make up for what
// optimize.Minimize loses when a run ends early.
type bestPoint struct {
	inner  optimize.Problem
	method optimize.Method

	mu  sync.Mutex
	at  optimize.Location
	err error // the first failure of the problem, which a method's own verdict can hide
}

func (b *bestPoint) problem() optimize.Problem {
	return optimize.Problem{Func: b.value, Grad: b.gradient, Hess: b.inner.Hess, Status: b.status}
}

func (b *bestPoint) value(x []float64) float64 {
	f := b.inner.Func(x)
	b.mu.Lock()
	defer b.mu.Unlock()
	if f < min(b.at.F, worst) && !math.IsInf(f, -1) {
		copy(b.at.X, x)
		b.at.F, b.at.Gradient = f, b.at.Gradient[:0]
	}
	if _, ok := b.method.(*optimize.ListSearch); ok {
		return min(f, worst)
	}
	return f
}

func (b *bestPoint) gradient(dst, x []float64) {
	b.inner.Grad(dst, x)
	b.mu.Lock()
	defer b.mu.Unlock()
	if floats.Equal(x, b.at.X) && !slices.ContainsFunc(dst, math.IsNaN) {
		b.at.Gradient = append(b.at.Gradient[:0], dst...)
	}
}

func (b *bestPoint) status() (optimize.Status, error) {
	status, err := b.inner.Status()
	if b.err == nil && !gaveUp(err) {
		b.err = err
	}
	return status, err
}

// amend corrects the result and the error of a finished run.
func (b *bestPoint) amend(result *optimize.Result, err error) error {
	converged := err == nil && !result.Status.Early()
	switch {
	case b.err != nil:
		err = b.err
	case converged && math.IsInf(result.F, -1):
		err = stop.ErrUnbounded
	case converged && result.F >= worst:
		err = errors.New("optadapter: the function is NaN or +Inf at every point that the method tried")
	case converged:
		return nil
	}
	// Stopped within its first generation, CmaEsChol reports a point that it never evaluated.
	_, unsure := b.method.(*optimize.CmaEsChol)
	if unsure || b.at.F < result.F || result.F >= worst || !vec.Finite(result.F) {
		result.Location = b.at
		if len(result.Gradient) == 0 {
			result.Gradient = nil
		}
	}
	return err
}
