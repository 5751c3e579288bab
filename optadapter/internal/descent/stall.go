package descent

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// resolveStall decides what a stall means, using p as scratch. There are four
// answers:
//
//   - The method's model of f was poor, as happens when variables differ greatly
//     in scale. A Newton step or a gradient step, perhaps in other units, then
//     gains something, and the run goes on.
//   - The decrease that the gradient and the curvature along it promise is lost
//     in the rounding of f or of x. The run has converged.
//   - The run has met a kink or a wall. It goes on along that, or has converged.
//   - They promise a decrease that f does not deliver. That is an error.
//
// No test here depends on the units of f.
func (d *descent) resolveStall(p []float64) (optimize.Status, error) {
	d.undefined = false
	v, err := d.classifyStall(p)
	retry := func() {
		first := v
		v, err = d.classifyStall(p)
		if v == stop.Rounding {
			v = first
		}
	}
	if v != stop.None && err == nil && d.otherUnitsDiffer() {
		d.switchUnits()
		retry()
	}
	if v != stop.None && err == nil && d.shrunk() {
		// The sizes that the variables once had may be what makes the promise look small.
		former := slices.Clone(d.extent)
		for i, x := range d.at.x {
			d.extent[i], d.unit[i] = math.Abs(x), 1
		}
		d.switchUnits()
		first := v
		v, err = d.classifyStall(p)
		if v != stop.None {
			v, d.extent = first, former
		}
	}
	if v == stop.Stalled && err == nil {
		v, err = d.resolveKink(p)
	}
	if (v == stop.Stalled || v == stop.Rounding && d.undefined) && err == nil {
		var found bool
		found, err = d.findWalls()
		if found {
			v = stop.None
		}
	}
	switch {
	case err != nil:
		return optimize.Failure, err
	case v == stop.Stalled:
		return optimize.Failure, fmt.Errorf("optadapter: no step lowers f = %g, though its gradient has norm %.3g: "+
			"f has a jump or many kinks here, or its domain ends, or the gradient is wrong (%w)",
			d.at.f, vec.MaxAbs(d.at.g), optimize.ErrLinesearcherFailure)
	case v == stop.Rounding:
		return optimize.FunctionConvergence, nil
	}
	return optimize.NotTerminated, nil
}

// shrunk reports whether a variable has become far smaller than its scale.
func (d *descent) shrunk() bool {
	for i, x := range d.at.x {
		if x != 0 && !d.held(i) && 1000*math.Abs(x) < d.scale(i) {
			return math.Abs(d.at.f) > d.fFloor
		}
	}
	return false
}

// classifyStall gives one of those answers, in the present units.
func (d *descent) classifyStall(p []float64) (stop.Reason, error) {
	const maxProducts = 20
	d.method.reset()
	promise, err := d.newtonStep(p, d.held, 0, min(len(p)+1, maxProducts))
	if err != nil {
		return stop.Stalled, err
	}
	lost := d.negligible(promise)
	got, err := d.step(p)
	if got == valueFell || got == gradientFell && !lost || err != nil {
		return stop.None, err
	}
	if lost || vec.MaxAbs(d.at.g) == 0 {
		return stop.Rounding, nil
	}
	d.steepest(p)
	got, err = d.step(p)
	if got >= gradientFell || err != nil {
		return stop.None, err
	}
	// Over too short a spacing, a coarsely rounded f does not change at all.
	for _, spacing := range [...]float64{10, 300, 10000} {
		noise, err := d.noise(p, spacing*d.differenceStep(p))
		if promise <= 10*noise || err != nil {
			return stop.Rounding, err
		}
	}
	return stop.Stalled, nil
}

func (d *descent) rescaled() bool {
	return slices.ContainsFunc(d.unit, func(u float64) bool { return u != 1 })
}

// switchUnits goes from the user's units to ones in which every variable is about
// 1, or back.
func (d *descent) switchUnits() {
	back := d.rescaled()
	for i := range d.unit {
		d.unit[i] = math.Ldexp(1, math.Ilogb(d.scale(i)))
		if back {
			d.unit[i] = 1
		}
	}
}

// otherUnitsDiffer reports whether switchUnits would change much.
func (d *descent) otherUnitsDiffer() bool {
	least, most := math.Inf(1), 0.0
	for i := range d.unit {
		if !d.held(i) {
			least, most = min(least, d.scale(i)), max(most, d.scale(i))
		}
	}
	return d.rescaled() || most > 100*least
}

// negligible reports whether a promised decrease is too small to matter: it lies in
// the last few digits of f, or comes from the last few digits of x. Where there is
// no curvature to limit it, it is taken over a step of ordinary length.
func (d *descent) negligible(promise float64) bool {
	var sensitivity, linear float64
	for i, g := range d.at.g {
		sensitivity += math.Abs(g) * d.scale(i)
		linear += math.Abs(g) * max(1, d.scale(i))
	}
	return min(promise, linear) <= 1e-12*math.Abs(d.at.f)+1e-11*sensitivity
}

// noise measures the rounding error of f from samples that lie uphill, against p.
func (d *descent) noise(p []float64, spacing float64) (float64, error) {
	back := floats.ScaleTo(d.next.x, -1, p)
	return stop.Noise(func(k int) (float64, error) {
		d.box.Move(d.trial.x, d.at.x, float64(k)*spacing, back)
		return d.problem.Value(d.trial.x)
	})
}
