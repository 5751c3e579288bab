package optadapter

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// cgVectors is the storage of the conjugate gradient iteration.
type cgVectors struct{ residual, dir, move, product []float64 }

// newtonStep solves H·p = -g by conjugate gradients, over the variables that are
// not fixed, measured in d.unit. It stops when the residual has shrunk by the
// factor tol, after limit products, or at a direction of negative curvature,
// which it follows downhill as far as if the curvature had the other sign.
//
// It returns the decrease that the quadratic model promises along -g alone,
// which is infinite if the curvature there is zero or cannot be had.
func (d *descent) newtonStep(p []float64, fixed func(i int) bool, tol float64, limit int) (promise float64, err error) {
	if d.cg.dir == nil {
		n := len(p)
		d.cg = cgVectors{make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)}
	}
	r, dir, move, product := d.cg.residual, d.cg.dir, d.cg.move, d.cg.product
	restrict := func(v []float64) { // a gradient to the free variables and their units
		for i, u := range d.unit {
			if v[i] *= u; fixed(i) {
				v[i] = 0
			}
		}
	}
	clear(p)
	floats.ScaleTo(r, -1, d.at.g)
	restrict(r)
	norm := floats.Norm(r, 2)
	if norm == 0 {
		return 0, nil
	}
	// With a residual of length 1, squares stay in range whatever the scale of f.
	for i := range r {
		r[i] /= norm
	}
	copy(dir, r)

	promise = math.Inf(1)
	rr := 1.0
	for k := 1; k <= limit; k++ {
		if err := d.multiply(product, floats.MulTo(move, dir, d.unit)); err != nil {
			return 0, err
		}
		restrict(product)
		curvature := floats.Dot(dir, product)
		length := rr * (norm / math.Abs(curvature))
		if nonFinite(length) || firstNonFinite(product) >= 0 {
			if k == 1 {
				copy(p, move)
			}
			break
		}
		if k == 1 {
			promise = length * norm / 2
		}
		floats.AddScaled(p, length, move)
		floats.AddScaled(r, -rr/curvature, product)
		old := rr
		rr = floats.Dot(r, r)
		if curvature < 0 || rr <= tol*tol || nonFinite(rr) {
			break
		}
		floats.AddScaledTo(dir, r, rr/old, dir)
	}
	return promise, nil
}

// multiply sets dst to the product of the Hessian at the current point with v.
func (d *descent) multiply(dst, v []float64) (err error) {
	if d.hessianVec == nil {
		return d.difference(dst, v)
	}
	defer func() { // Nobody else can: this is the method's own goroutine.
		if value := recover(); value != nil {
			err = panicError("HessianVec", value)
		}
	}()
	copy(d.trial.x, d.at.x)
	if err := d.hessianVec(dst, d.trial.x, v); err != nil {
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
	return rootULP * size / norm
}

// difference estimates the Hessian times v from the change of the gradient over
// a short step, which it lengthens until the change stands out from rounding.
func (d *descent) difference(dst, v []float64) error {
	const maxAttempts = 8
	t := d.differenceStep(v)
	for range maxAttempts {
		room := math.Inf(1)
		for i, vi := range v {
			if lo, hi := d.box.bounds(i); vi != 0 {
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
		if t == room || !(change <= 1e4*ulp*size) {
			break
		}
		t *= 1e4
	}
	return nil
}

// differenceOver takes the difference over the step t·v without leaving the box:
// variables with no room ahead are stepped backwards, in a second evaluation.
func (d *descent) differenceOver(dst, v []float64, t float64) error {
	clear(dst)
	for _, sign := range [...]float64{1, -1} {
		moved := false
		for i, x := range d.at.x {
			d.task.X[i] = x
			forward := math.Abs(t*v[i]) <= math.Abs(d.box.ahead(i, v[i])-x)
			if v[i] != 0 && forward == (sign > 0) {
				d.task.X[i] += sign * t * v[i]
				moved = true
			}
		}
		if !moved {
			continue
		}
		d.box.project(d.task.X)
		if firstNonFinite(d.task.X) < 0 {
			if err := d.do(optimize.FuncEvaluation | optimize.GradEvaluation); err != nil {
				return err
			}
		}
		if firstNonFinite(d.task.X) >= 0 || nonFinite(d.task.F) {
			for i := range dst {
				dst[i] = math.NaN()
			}
			return nil
		}
		for i, g := range d.task.Gradient {
			dst[i] += sign * (g - d.at.grad[i]) / t
		}
	}
	return nil
}
