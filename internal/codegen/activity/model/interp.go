package model

import (
	"math"

	"gonum.org/v1/gonum/interp"
)

// At a knot, each Predict returns the knot's own value, which has no slope. So the
// derivatives are the mean of those a little to either side: the spline's own where
// it is smooth, and the middle where it has a kink.

// beside returns a step from x that is lost in rounding, and leaves any knot there.
func beside(x float64) float64 { return max(math.Abs(constant(x))*0x1.3p-48, nudge) }

//tapefold:model interp.PiecewiseLinear.Predict
func PiecewiseLinearPredict(p interp.PiecewiseLinear, x float64) float64 {
	step := beside(x)
	return graft(p.Predict(constant(x)), (p.Predict(x-step)+p.Predict(x+step))/2)
}

//tapefold:model interp.PiecewiseCubic.Predict
func PiecewiseCubicPredict(p *interp.PiecewiseCubic, x float64) float64 {
	step := beside(x)
	return graft(p.Predict(constant(x)), (p.Predict(x-step)+p.Predict(x+step))/2)
}

//tapefold:model interp.PiecewiseCubic.PredictDerivative
func PiecewiseCubicPredictDerivative(p *interp.PiecewiseCubic, x float64) float64 {
	step := beside(x)
	return graft(p.PredictDerivative(constant(x)), (p.PredictDerivative(x-step)+p.PredictDerivative(x+step))/2)
}
