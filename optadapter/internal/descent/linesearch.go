package descent

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// The constants of the Wolfe conditions.
const (
	wolfeDecrease  = 1e-4
	wolfeCurvature = 0.9
)

const (
	maxTrials = 100
	diverged  = 1e200 // no minimum is sought beyond this |x|
)

// search looks along the projection of x + t·p into the box for a point that
// meets the Wolfe conditions, or failing that the first of them, and leaves it
// in d.next. The function never rises, though it may stay level where its
// change is lost in rounding; the slope then leads the way.
//
// gonum's line searchers do not serve here: they cannot bend at a bound, and
// they do not back out of a region where f or its gradient is not finite.
func (d *descent) search(p []float64) (found bool, err error) {
	slope0 := d.slope(d.at, p)
	if slope0 >= 0 || !vec.Finite(slope0) {
		return false, nil
	}
	b := bracket{fLo: d.at.f, slopeLo: slope0, hi: math.Inf(1), factor: 4}
	best := d.at
	for t, trials := 1.0, 0; trials < maxTrials && !math.IsInf(t, 1); t, trials = b.choose(t), trials+1 {
		trial := d.trial
		d.box.Move(trial.x, d.at.x, t, p)
		if floats.Equal(trial.x, best.x) { // too short to change x
			if !math.IsInf(b.hi, 1) {
				break
			}
			continue
		}
		ok, err := d.try(trial, best.f)
		if err != nil {
			return false, err
		}
		slope := math.NaN()
		if ok {
			slope = d.slope(trial, p)
		}
		if !ok || trial.f == d.at.f && slope > -wolfeCurvature*slope0 {
			b.hi, b.fHi = t, trial.f
		} else {
			d.next, d.trial = trial, d.next
			best, d.pending, found = trial, trial, true
			if slope >= wolfeCurvature*slope0 {
				break
			}
			b.lo, b.fLo, b.slopeLo = t, trial.f, slope
		}
		if b.exhausted() {
			break
		}
	}
	return found, nil
}

// try evaluates a trial point and reports whether it is acceptable: f has
// decreased enough and is at most ceiling, and the gradient is finite.
func (d *descent) try(trial *iterate, ceiling float64) (ok bool, err error) {
	trial.f = math.NaN()
	if vec.FirstNonFinite(trial.x) >= 0 {
		return false, nil
	}
	var predicted float64
	for i, g := range d.at.g {
		predicted += g * (trial.x[i] - d.at.x[i])
	}
	enough := min(ceiling, d.at.f+wolfeDecrease*predicted)
	if err := d.evaluate(trial, enough); err != nil {
		return false, err
	}
	if math.IsInf(trial.f, -1) || trial.f < ceiling && vec.MaxAbs(trial.x) > max(diverged, vec.MaxAbs(d.at.x)) {
		d.pending = nil
		return false, stop.ErrUnbounded
	}
	return trial.f <= enough && vec.FirstNonFinite(trial.g) < 0, nil
}

// slope returns the derivative at q along p, leaving out the variables that
// have run into a bound.
func (d *descent) slope(q *iterate, p []float64) float64 {
	var sum float64
	for i, g := range q.g {
		if q.x[i] != d.box.Ahead(i, p[i]) {
			sum += g * p[i]
		}
	}
	return sum
}

// A bracket holds the longest step known to be too short and the shortest one
// known to be too long.
type bracket struct {
	lo, fLo, slopeLo float64
	hi, fHi          float64
	factor           float64 // doubles with each trial, so that any scale is soon reached
}

// choose returns the step to try after t.
func (b *bracket) choose(t float64) float64 {
	factor := b.factor
	b.factor *= 2
	width := b.hi - b.lo
	least := 0.1
	switch {
	case math.IsInf(b.hi, 1):
		return t * factor
	case b.lo == 0:
		least = 0.4 / factor
	case b.hi > 100*b.lo:
		return math.Sqrt(b.lo) * math.Sqrt(b.hi)
	case !vec.Finite(b.fHi):
		least = 0.5
	}
	// The minimum of the parabola through both ends, as a share of the width.
	fall := -b.slopeLo * width
	share := fall / (2 * (b.fHi - b.fLo + fall))
	if !(share > least) {
		share = least
	}
	return b.lo + min(share, 0.5)*width
}

// exhausted reports whether too little is left in the bracket to look for.
func (b *bracket) exhausted() bool {
	width := b.hi - b.lo
	return width < 0.01*b.lo || -b.slopeLo*width < vec.Eps/4*math.Abs(b.fLo)
}
