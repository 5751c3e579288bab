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
//     in scale. A Newton step or a gradient step then gains something, and the
//     run goes on.
//   - The decrease that the gradient and the curvature along it promise is lost
//     in the rounding of f or of x. The run has converged.
//   - They promise a decrease that f does not deliver. That is an error.
//
// No test here depends on the units of f.
func (d *descent) examine(p []float64) (converged bool, err error) {
	const maxProducts = 20
	d.steering.forget()
	promise, err := d.newtonStep(p, d.held, 0, min(len(p)+1, maxProducts))
	if err != nil {
		return false, err
	}
	lost := promise <= d.resolution()
	if got, err := d.step(p); got == gained || err != nil {
		return false, err
	}
	if lost || maxAbs(d.at.g) == 0 {
		return true, nil
	}
	d.steepest(p)
	if got, err := d.step(p); got == gained || err != nil {
		return false, err
	}
	noise, err := d.noise(p)
	if promise <= 10*noise || err != nil {
		return err == nil, err
	}
	return false, fmt.Errorf("optadapter: no step lowers f = %g, though its gradient has norm %.3g: "+
		"f has a kink or a jump here, or its domain ends, or the gradient is wrong (%w)",
		d.at.f, maxAbs(d.at.g), optimize.ErrLinesearcherFailure)
}

// resolution returns the decrease of f that is too small to matter: one in the
// last few digits of f, or one that comes from the last few digits of x.
func (d *descent) resolution() float64 {
	var sensitivity float64
	for i, g := range d.at.g {
		sensitivity += math.Abs(g) * d.scale(i)
	}
	return 1e-12*math.Abs(d.at.f) + 1e-11*sensitivity + d.fFloor
}

// noise measures the rounding error of f, which cancellation or an inner
// iteration can make far larger than its last digit. Third differences at a
// small spacing remove the smooth part of f and leave the error (Moré and Wild,
// "Estimating computational noise", 2011). The samples lie uphill, against p,
// and the median ignores a single kink or jump among them.
func (d *descent) noise(p []float64) (float64, error) {
	var f [10]float64
	back := slices.Clone(p)
	for i := range back {
		back[i] = -back[i]
	}
	spacing := 10 * d.differenceStep(p)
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
	return third[len(third)/2], nil
}
