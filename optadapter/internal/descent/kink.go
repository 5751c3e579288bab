package descent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// resolveKink deals with a stall at a kink, where the gradient on one side leads up on
// the other. It collects the gradients from around the point. If some average of them
// is zero, every direction leads up on one side, and the point is a minimum. If not,
// the shortest average points the way along the kink, and the run goes on. This is
// gradient sampling, with the samples chosen as in Wolfe's conjugate subgradient method.
func (d *descent) resolveKink(p []float64) (stop.Reason, error) {
	wide, err := d.sampleGradients(p, 1e-6)
	if wide == stop.None || err != nil {
		return wide, err
	}
	narrow, err := d.sampleGradients(p, 1e-10)
	if narrow == stop.Stalled {
		return wide, err
	}
	return narrow, err
}

// A zigzag counts short steps in a row. A method can cross a kink back and forth for
// ever, gaining a little each time, and so never stall.
type zigzag struct {
	steps, period int
	from          float64 // f before those steps
}

const shortStep = 1e-3

func (z *zigzag) observe(length, f float64) {
	z.steps++
	if length > shortStep {
		z.steps, z.from = 0, f
	}
}

// straighten tries a step along the kink that a zigzag may be crossing. If that gains
// less than the short steps did, there is probably none, and the next try waits longer.
func (d *descent) straighten(p []float64) error {
	z, before := &d.zigzag, d.at.f
	for _, radius := range [...]float64{shortStep, shortStep / 1000} {
		v, err := d.sampleGradients(p, radius)
		if err != nil {
			return err
		}
		if v != stop.Rounding {
			break
		}
	}
	if before-d.at.f <= z.from-before {
		z.period *= 4
	}
	z.steps, z.from = 0, d.at.f
	return nil
}

// sampleGradients gives resolveKink's answer for the points within a radius, which is
// relative to the size of each variable.
func (d *descent) sampleGradients(p []float64, radius float64) (stop.Reason, error) {
	n := len(p)
	scaled := func(g []float64) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = g[i] * d.scale(i)
		}
		return v
	}
	var h hull
	sample, longest := scaled(d.at.g), 0.0
	for range min(10*n+20, max(30000/n, 10)) {
		shortest := h.add(sample)
		longest = max(longest, vec.Norm(sample))
		norm := vec.Norm(shortest)
		// What is left to gain along the kink goes as the square of the norm.
		if norm <= max(1e-9*longest, 3e-6*min(longest, math.Abs(d.at.f))) || d.negligible(norm) {
			return stop.Rounding, nil
		}
		for i, v := range shortest {
			p[i] = -v / norm * d.scale(i)
		}
		moved, err := d.stride(p, radius, norm)
		if moved || err != nil {
			return stop.None, err
		}
		sample = scaled(d.trial.g)
		// A sample that still says "down" did not come from a kink.
		if !vec.Finite(d.trial.f) || !(floats.Dot(sample, shortest)/norm < 0.9*norm) {
			break
		}
	}
	return stop.Stalled, nil
}

// stride moves along p for as long as f falls by a fair share of the given slope. If the
// first step, t, does not do so, it leaves that point in d.trial.
func (d *descent) stride(p []float64, t, slope float64) (moved bool, err error) {
	ceiling := d.at.f - 16*vec.Eps*math.Abs(d.at.f)
	for ; t < 1e3; t *= 4 {
		d.box.Move(d.trial.x, d.at.x, t, p)
		err = d.evaluate(d.trial, math.Inf(1))
		if err != nil || !(d.trial.f < min(ceiling, d.at.f-0.1*t*slope)) || !vec.Finite(d.trial.f) || vec.FirstNonFinite(d.trial.g) >= 0 {
			break
		}
		d.next, d.trial = d.trial, d.next
		ceiling, moved = d.next.f, true
	}
	if moved {
		d.accept()
	}
	return moved, err
}

// A hull finds the shortest vector in the convex hull of some points, by Wolfe's
// algorithm (1976). It keeps only the points that the shortest is an average of.
type hull struct {
	points  [][]float64
	weights []float64
}

// add takes in a point, and returns the shortest vector.
func (h *hull) add(point []float64) []float64 {
	h.points, h.weights = append(h.points, point), append(h.weights, 0)
	for {
		// Go towards the shortest affine combination, and drop the point whose weight runs out first.
		target := h.affine()
		share, drop := 1.0, -1
		for k, w := range h.weights {
			if target[k] < 0 && w/(w-target[k]) < share {
				share, drop = w/(w-target[k]), k
			}
		}
		for k, w := range h.weights {
			h.weights[k] = max(0, w+share*(target[k]-w))
		}
		if drop < 0 {
			break
		}
		h.points, h.weights = slices.Delete(h.points, drop, drop+1), slices.Delete(h.weights, drop, drop+1)
	}
	shortest := make([]float64, len(point))
	for k, w := range h.weights {
		floats.AddScaled(shortest, w, h.points[k])
	}
	return shortest
}

// affine returns the weights, of any sign and with sum 1, that make the shortest vector.
func (h *hull) affine() []float64 {
	first, rest := h.points[0], h.points[1:]
	if len(rest) == 0 {
		return []float64{1}
	}
	differences := mat.NewDense(len(rest), len(first), nil)
	for k, point := range rest {
		floats.SubTo(differences.RawRowView(k), first, point)
	}
	weights := make([]float64, len(h.points))
	// If the points are dependent, any weights that are finite will do: they are only a proposal.
	_ = mat.NewVecDense(len(rest), weights[1:]).SolveVec(differences.T(), mat.NewVecDense(len(first), first))
	weights[0] = 1 - floats.Sum(weights[1:])
	if !vec.Finite(weights[0]) {
		return slices.Clone(h.weights)
	}
	return weights
}
