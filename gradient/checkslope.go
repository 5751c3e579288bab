package gradient

import "math"

// A checkLine is a direction that moves x[first+i] by v[i], and no other input.
type checkLine struct {
	first int
	v     []float64
}

// A checkFinding is the outcome of comparing two slopes along a line.
type checkFinding int

const (
	slopesUnknown checkFinding = iota
	slopesAgree
	slopesDiffer
)

// No one step suits every function, so differences are taken down a ladder of
// them. Its numbers are not round, so as not to fall in with a table's grid.
const (
	checkFirstStep = 0.0077
	checkStepRatio = 4.3
	checkSteps     = 13
)

// A checkRung is what the values at x ± h·v say about the slope along v.
type checkRung struct {
	h       float64
	central float64 // the central difference
	gap     float64 // the forward difference minus the backward one
	change  float64 // the larger change of f
}

func (c *checker) rung(line checkLine, h float64) checkRung {
	change := func(h float64) float64 {
		copy(c.moved, c.x)
		for i, v := range line.v {
			c.moved[line.first+i] += h * v
		}
		return c.value(c.moved) - c.f
	}
	up, down := change(h), change(-h)
	return checkRung{h, (up - down) / (2 * h), (up + down) / h, max(math.Abs(up), math.Abs(down))}
}

// flat reports whether the longest step along a line changes less than half of f's digits.
func (c *checker) flat(line checkLine) bool {
	return c.rung(line, checkFirstStep).change <= 1e-8*math.Abs(c.f)
}

// compare compares the gradient's slope along a line with differences.
//
// They agree as soon as any step says so, which chance does not bring about. They
// differ only if the most certain estimate is far off, by the measure of its own
// uncertainty. That has three parts: the distance to the estimates from the steps
// on either side, which shows truncation and noise; the part of the gap between
// one-sided differences that does not shrink with the step, which shows a kink;
// and rounding.
func (c *checker) compare(line checkLine) (checkFinding, Mismatch) {
	const (
		tolerance = 1e-6 // of the slope's likely size
		margin    = 10   // uncertainties
		r         = checkStepRatio
	)
	slope, size, rounding := c.along(line)
	best := Mismatch{Index: -1, Gradient: slope, Uncertainty: math.Inf(1)}
	wide := c.rung(line, checkFirstStep)
	last, doubt := math.NaN(), math.NaN()
	for k := 1; k < checkSteps && rounding/wide.h < best.Uncertainty; k++ {
		narrow := c.rung(line, wide.h/r)
		estimate := narrow.central + (narrow.central-wide.central)/(r*r-1) // Richardson's
		if math.Abs(estimate-slope) <= tolerance*size && checkable(estimate) {
			return slopesAgree, best
		}
		if narrow.change == 0 && wide.change > 0 {
			if slope == 0 {
				return slopesAgree, best // f is a staircase.
			}
			break // f has run out of digits.
		}
		drift := math.Abs(estimate - last)
		kink := math.Abs(r*narrow.gap-wide.gap) / (r - 1)

		// The last estimate now has both its neighbours. It counts only if f, at its
		// step, is close to a smooth curve.
		doubt += drift
		smooth := doubt*wide.h <= 0.01*wide.change+margin*0x1p-52*math.Abs(c.f)
		if u := doubt + rounding/wide.h; smooth && u < best.Uncertainty {
			best.Estimate, best.Uncertainty = last, u
		}
		last, doubt, wide = estimate, kink+drift, narrow
	}
	switch {
	case math.IsInf(best.Uncertainty, 1):
		return slopesUnknown, best
	case math.Abs(best.Estimate-slope) <= margin*best.Uncertainty+tolerance*size:
		return slopesAgree, best
	}
	return slopesDiffer, best
}

// along returns the gradient's slope along a line, the size that it would have
// without lucky cancellation, and the error of f from rounding it and the inputs.
func (c *checker) along(line checkLine) (slope, size, rounding float64) {
	rounding = math.Abs(c.f)
	for i, v := range line.v {
		if v == 0 {
			continue
		}
		g := c.grad[line.first+i]
		slope += g * v
		if checkable(g) {
			size = math.Hypot(size, g*v)
			rounding += math.Abs(g * c.x[line.first+i])
		}
	}
	return slope, size, 0x1p-52 * rounding
}
