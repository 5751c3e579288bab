package gradient

import (
	"errors"
	"slices"

	"github.com/tapefold/tapefold/tape"
)

// guarded returns f, recorded under [tape.Balanced] while c.careful is set.
func (c *core) guarded(f tape.VectorFunc) tape.VectorFunc {
	balanced := tape.Balanced(f)
	return func(y, x []tape.Var) {
		if c.careful.Load() {
			balanced(y, x)
		} else {
			f(y, x)
		}
	}
}

// carefully returns the derivatives from compute. A NaN or an Inf among them may
// come from a partial that left the range of float64 on the way. If an output is
// finite and the run has values that make that possible, it computes them again, balanced.
func (c *core) carefully(compute func() ([]float64, error)) ([]float64, error) {
	derivatives, err := compute()
	finite := func(y float64) bool { return !notFinite(y) }
	if err != nil || !slices.ContainsFunc(derivatives, notFinite) || !slices.ContainsFunc(c.y, finite) {
		return derivatives, err
	}
	if d, err := c.diagnoseCall(); err != nil || !d.extreme {
		return derivatives, err
	}
	c.careful.Store(true)
	defer c.careful.Store(false)
	derivatives, err = compute()
	if errors.Is(err, ErrBudget) { // A row for each operation takes more room, and a NaN is a result.
		c.careful.Store(false)
		return compute()
	}
	return derivatives, err
}

// apart returns x, or a copy of it if writing to dst may change it.
func apart(x, dst []float64) []float64 {
	if len(x) == 0 || len(dst) == 0 {
		return x
	}
	// Slices whose capacities end together start as far apart as those differ.
	oneArray, ahead := &x[:cap(x)][cap(x)-1] == &dst[:cap(dst)][cap(dst)-1], cap(dst)-cap(x)
	if &x[0] == &dst[0] || oneArray && -len(x) < ahead && ahead < len(dst) {
		return slices.Clone(x)
	}
	return x
}
