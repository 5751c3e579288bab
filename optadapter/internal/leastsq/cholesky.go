package leastsq

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/sparse"
)

// cholesky is the system that factors the damped normal equations. It takes over
// from conjugate gradients where those are slow and the envelope is narrow.
type cholesky struct {
	ctx context.Context
	*linear
	normal *envelope
	v      []float64 // in the envelope's order
}

func (c *cholesky) solve(z, b []float64, free []bool, radius float64) (limited bool) {
	const negligible = 1e-13 // Parameters with smaller pivots stay where they are.
	e := c.normal
	return damp(c.ctx, z, 0, radius, func(damping float64) float64 {
		e.fill(c.a, free)
		for j, i := range e.place {
			d := damping * c.weights[j]
			*e.at(i, i) += d * d
		}
		e.factor(c.ctx, negligible)
		c.again(z, b, free)
		return c.length(z)
	}, func(length float64) float64 {
		for j, i := range e.place {
			c.v[i] = c.weights[j] * z[j] / length * c.weights[j]
		}
		e.solve(c.v)
		sum := 0.0
		for j, i := range e.place {
			sum += c.v[i] * (c.weights[j] * z[j] / length * c.weights[j])
		}
		return math.Sqrt(sum)
	})
}

func (c *cholesky) again(z, b []float64, free []bool) {
	c.a.MulVecTrans(z, b)
	for j, i := range c.normal.place {
		c.v[i] = 0
		if free[j] {
			c.v[i] = z[j]
		}
	}
	c.normal.solve(c.v)
	for j, i := range c.normal.place {
		z[j] = c.v[i]
	}
}

// invertSparse inverts aᵀa on the free columns, or says why it does not.
func invertSparse(ctx context.Context, a *sparse.CSR, free []bool) (inv inverse, why string) {
	const (
		largestWhole = 1000
		negligible   = 1e-10 // A pivot is the square of a distance, with half its digits.
	)
	n := len(free)
	e := newEnvelope(a)
	if e == nil {
		return inv, "the Jacobian is too large, and too far from banded, to invert"
	}
	e.fill(a, free)
	inv = newInverse(n, e.factor(ctx, negligible), n <= largestWhole)

	// A random vector of the null space has, almost surely, an entry for every
	// parameter that takes part in any dependence.
	v, rng := make([]float64, n), rand.New(rand.NewPCG(1, 1))
	for i := range v {
		if *e.at(i, i) == 0 {
			v[i] = 1 + rng.Float64()
		}
	}
	e.backward(v)
	for j, i := range e.place {
		inv.undetermined[j] = math.Abs(v[i]) > 100*involved
	}
	for j := 0; inv.whole != nil && j < n && ctx.Err() == nil; j++ {
		clear(v)
		v[e.place[j]] = 1
		e.solve(v)
		for k := range j + 1 {
			inv.whole.SetSym(j, k, v[e.place[k]])
		}
	}
	e.invert(ctx)
	for j, i := range e.place {
		inv.diagonal[j] = *e.at(i, i)
	}
	switch {
	case ctx.Err() != nil:
		return inv, "the fit was cut short"
	case !(vec.Eps*floats.Norm(inv.diagonal, 1) < 1e-3): // It bounds the condition number of aᵀa, roughly.
		return inv, "the Jacobian is too ill-conditioned for the iterative solver to invert; the QR solver can"
	}
	return inv, ""
}
