package optadapter

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// examine decides what a stall means, using p as scratch. There are three
// answers:
//
//   - The method's model of f was poor, as happens when variables differ greatly
//     in scale. A Newton step or a gradient step, perhaps in other units, then
//     gains something, and the run goes on.
//   - The decrease that the gradient and the curvature along it promise is lost
//     in the rounding of f or of x. The run has converged.
//   - They promise a decrease that f does not deliver. That is an error.
//
// No test here depends on the units of f.
func (d *descent) examine(p []float64) (converged bool, err error) {
	d.steering.forget()
	v, err := d.probe(p)
	if v != escaped && err == nil && d.switchUnits() {
		d.steering.forget()
		first := v
		if v, err = d.probe(p); v == settled {
			v = first
		}
	}
	if v == blocked && err == nil {
		err = fmt.Errorf("optadapter: no step lowers f = %g, though its gradient has norm %.3g: "+
			"f has a kink or a jump here, or its domain ends, or the gradient is wrong (%w)",
			d.at.f, maxAbs(d.at.g), optimize.ErrLinesearcherFailure)
	}
	return v == settled && err == nil, err
}

// A verdict is one of the three answers of examine.
type verdict int

const (
	escaped verdict = iota
	settled
	blocked
)

// probe gives the verdict in the present units.
func (d *descent) probe(p []float64) (verdict, error) {
	const maxProducts = 20
	promise, err := d.newtonStep(p, d.held, 0, min(len(p)+1, maxProducts))
	if err != nil {
		return blocked, err
	}
	lost := d.negligible(promise)
	if got, err := d.step(p); got == fell || got == sharpened && !lost || err != nil {
		return escaped, err
	}
	if lost || maxAbs(d.at.g) == 0 {
		return settled, nil
	}
	d.steepest(p)
	if got, err := d.step(p); got >= sharpened || err != nil {
		return escaped, err
	}
	// Over too short a spacing, a coarsely rounded f does not change at all.
	for _, spacing := range [...]float64{10, 300, 10000} {
		if noise, err := d.noise(p, spacing*d.differenceStep(p)); promise <= 10*noise || err != nil {
			return settled, err
		}
	}
	return blocked, nil
}

// switchUnits goes from the user's units to ones in which every variable is about
// 1, or back. It declines, and reports false, if that would change little.
func (d *descent) switchUnits() bool {
	if slices.ContainsFunc(d.unit, func(u float64) bool { return u != 1 }) {
		for i := range d.unit {
			d.unit[i] = 1
		}
		return true
	}
	least, most := math.Inf(1), 0.0
	for i := range d.unit {
		if !d.held(i) {
			least, most = min(least, d.scale(i)), max(most, d.scale(i))
		}
	}
	if most <= 100*least {
		return false
	}
	for i := range d.unit {
		d.unit[i] = math.Ldexp(1, math.Ilogb(d.scale(i)))
	}
	return true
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

// noise measures the rounding error of f, which cancellation or an inner
// iteration can make far larger than its last digit. Third differences at a
// small spacing remove the smooth part of f and leave the error (Moré and Wild,
// "Estimating computational noise", 2011). The samples lie uphill, against p,
// and the three largest differences are ignored, as one kink or jump explains them.
func (d *descent) noise(p []float64, spacing float64) (float64, error) {
	var f [13]float64
	back := slices.Clone(p)
	for i := range back {
		back[i] = -back[i]
	}
	for k := range f {
		d.box.move(d.trial.x, d.at.x, float64(k+1)*spacing, back)
		if err := d.evalValue(d.trial); err != nil || nonFinite(d.trial.f) {
			return 0, err
		}
		f[k] = d.trial.f
	}
	var third [len(f) - 3]float64
	for k := range third {
		third[k] = math.Abs(f[k+3] - f[k] - 3*(f[k+2]-f[k+1]))
	}
	slices.Sort(third[:])
	return third[len(third)-4], nil
}
