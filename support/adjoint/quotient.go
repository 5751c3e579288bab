package adjoint

import (
	"math"

	"github.com/tapefold/tapefold/internal/elemental"
)

// The adjoint a/w of a huge divisor can underflow, and what is lost is then about a.
// In every steep sigmoid that happens with a faint a, which matters only to a
// partial of the call that is negligible itself.
const faint, negligible = 0x1p-300, 0x1p-150

// nan is a variable, and Over compares squares, so that it can be inlined.
var nan = math.NaN()

// Over returns a/w as the adjoint of the divisor w: 0 if a is, and NaN if it is
// lost and not faint. The evaluator mends a NaN by recording the function with care.
func (s *Sweep) Over(a, w float64) float64 {
	if a == 0 {
		return 0
	}
	q := a / w
	if w*w > elemental.Huge*elemental.Huge && math.Abs(q) < elemental.Tiny {
		s.faded = true
		if a*a > faint*faint {
			return nan
		}
	}
	return q
}

// doubtFaded makes a NaN of each partial that a faint loss may have changed.
func (c *call) doubtFaded() {
	for k := 0; c.first.faded && k < len(c.partials); k++ {
		for i, d := range c.partials[k] {
			if math.Abs(d) < negligible {
				c.partials[k][i] = nan
			}
		}
	}
}
