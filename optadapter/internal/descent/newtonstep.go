package descent

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/cg"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A newtonSystem is the cg.Quadratic of the Newton equations, over the variables
// that are not fixed, in the descent's units. Both sides are divided by the norm of
// the gradient, so that squares stay in range whatever the scale of f.
type newtonSystem struct {
	d                            *descent
	fixed                        func(i int) bool
	norm                         float64
	residual, dir, move, product []float64
}

// restrict takes a gradient to the system's variables and scale.
func (s *newtonSystem) restrict(v []float64) {
	for i, u := range s.d.unit {
		v[i] = v[i] * u / s.norm
		if s.fixed(i) {
			v[i] = 0
		}
	}
}

func (s *newtonSystem) Curvature(dir []float64) (float64, error) {
	err := s.d.multiply(s.product, floats.MulTo(s.move, dir, s.d.unit))
	s.restrict(s.product)
	if vec.FirstNonFinite(s.product) >= 0 {
		return math.NaN(), err
	}
	return floats.Dot(dir, s.product), err
}

func (s *newtonSystem) Advance(residual []float64, t float64) {
	floats.AddScaled(residual, -t, s.product)
}

// newtonStep solves H·p = -g over the variables that are not fixed, until the
// residual has shrunk by the factor tol or limit products are spent.
//
// It returns the decrease that the quadratic model promises along -g alone,
// which is infinite if the curvature there is zero or cannot be had.
func (d *descent) newtonStep(p []float64, fixed func(i int) bool, tol float64, limit int) (promise float64, err error) {
	s, n := &d.newton, len(p)
	if s.d == nil {
		*s = newtonSystem{d: d, residual: make([]float64, n), dir: make([]float64, n), move: make([]float64, n), product: make([]float64, n)}
	}
	s.fixed, s.norm = fixed, 1
	s.restrict(floats.ScaleTo(s.residual, -1, d.at.g))
	s.norm = floats.Norm(s.residual, 2)
	if s.norm == 0 {
		clear(p)
		return 0, nil
	}
	s.restrict(floats.ScaleTo(s.residual, -1, d.at.g))
	r, err := cg.Solve(s, p, s.residual, s.dir, cg.Limits{Steps: limit, Tolerance: tol, Radius: math.Inf(1)})
	if r.Steps == 0 {
		copy(p, s.move)
		return math.Inf(1), err
	}
	floats.Mul(p, d.unit)
	return r.FirstStep * s.norm / 2, err
}

// multiply sets dst to the product of the Hessian at the current point with v.
func (d *descent) multiply(dst, v []float64) error {
	if d.HessianVec == nil {
		return d.difference(dst, v)
	}
	copy(d.trial.x, d.at.x)
	if err := d.HessianVec(dst, d.trial.x, v); err != nil {
		return fmt.Errorf("optadapter: Hessian-vector product: %w", err)
	}
	return nil
}

// differenceStep returns the t for which t·v changes about the last half of the
// digits of the variables that v moves.
func (d *descent) differenceStep(v []float64) float64 {
	norm := floats.Norm(v, 2)
	var size float64
	for i, vi := range v {
		size += math.Abs(vi) / norm * d.scale(i)
	}
	return vec.RootEps * size / norm
}

// difference estimates the Hessian times v from the change of the gradient over
// a short step, which it lengthens until the change stands out from rounding.
func (d *descent) difference(dst, v []float64) error {
	const maxAttempts = 8
	t := d.differenceStep(v)
	for range maxAttempts {
		room := math.Inf(1)
		for i, vi := range v {
			if lo, hi := d.box.Bounds(i); vi != 0 {
				room = min(room, max(hi-d.at.x[i], d.at.x[i]-lo)/math.Abs(vi))
			}
		}
		t = min(t, room)
		if err := d.differenceOver(dst, v, t); err != nil {
			return err
		}
		var change, size float64
		for i, vi := range v {
			if vi != 0 {
				change += math.Abs(vi * dst[i] * t)
				size += math.Abs(vi * d.at.g[i])
			}
		}
		if t == room || !(change <= 1e4*vec.Eps*size) {
			break
		}
		t *= 1e4
	}
	return nil
}

// differenceOver takes the difference over the step t·v without leaving the box:
// variables with no room ahead are stepped backwards, in a second evaluation.
func (d *descent) differenceOver(dst, v []float64, t float64) error {
	near := d.trial
	clear(dst)
	for _, sign := range [...]float64{1, -1} {
		moved := false
		for i, x := range d.at.x {
			near.x[i] = x
			forward := math.Abs(t*v[i]) <= math.Abs(d.box.Ahead(i, v[i])-x)
			if v[i] != 0 && forward == (sign > 0) {
				near.x[i] += sign * t * v[i]
				moved = true
			}
		}
		if !moved {
			continue
		}
		d.box.Project(near.x)
		near.f = math.NaN()
		if vec.FirstNonFinite(near.x) < 0 {
			if err := d.evaluate(near, math.Inf(1)); err != nil {
				return err
			}
		}
		if !vec.Finite(near.f) {
			copy(dst, vec.Filled(len(dst), math.NaN()))
			return nil
		}
		for i, g := range near.grad {
			dst[i] += sign * (g - d.at.grad[i]) / t
		}
	}
	return nil
}
