package gradient

import (
	"cmp"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// doubting returns f, with its doubts passed on to c.
func (c *core) doubting(f tape.VectorFunc) tape.VectorFunc {
	return func(y, x []tape.Var) {
		if len(x) == 0 || tape.Recorder(x[0]).Passive { // calls of Value do not hold c's lock
			f(y, x)
			return
		}
		t, d := tape.Recorder(x[0]), &c.doubts
		t.Probe = d.Probe
		f(y, x)
		d.Undefined, d.Tie = cmp.Or(d.Undefined, t.Undefined), cmp.Or(d.Tie, t.Tie)
		if d.Undefined != nil || d.Tie != nil {
			c.call.Save()
		}
	}
}

// soundly returns the derivatives from compute, unless the doubts of its runs prove true.
// After an error the caller's destination is as it was.
func (c *core) soundly(compute func() ([]float64, error)) (derivatives []float64, err error) {
	d := &c.doubts
	defer func() {
		if err != nil {
			copy(c.call.Dst, c.call.Saved)
		}
		*d = record.Doubts{}
	}()
	derivatives, err = c.carefully(compute)
	switch {
	case err != nil || len(derivatives) == 0:
		return derivatives, err
	case d.Undefined != nil && slices.ContainsFunc(derivatives, math.IsNaN):
		return nil, d.Undefined
	case d.Tie == nil || slices.ContainsFunc(derivatives, notFinite):
		return derivatives, nil
	}

	first, y := slices.Clone(derivatives), slices.Clone(c.y)
	probe := func(p record.Probe) ([]float64, error) {
		d.Probe = p
		derivatives, err := c.carefully(compute)
		return slices.Clone(derivatives), err
	}
	turned, err := probe(record.Turned)
	if err == nil && !agree(turned, first) { // near a minimum, rounding in the tied values can do that
		var equal []float64
		equal, err = probe(record.Equal)
		if err == nil && !agree(turned, equal) {
			err = d.Tie
		}
	}
	if err != nil {
		return nil, err
	}
	if c.call.Dst == nil { // the result is the engine's own
		d.Probe = record.NoProbe
		return c.carefully(compute)
	}
	copy(c.y, y)
	copy(c.call.Dst, first)
	return c.call.Dst, nil
}

// agree reports whether two sets of derivatives differ by no more than rounding can explain.
func agree(a, b []float64) bool {
	size := 0.0
	for _, v := range a {
		size = max(size, math.Abs(v))
	}
	return slices.EqualFunc(a, b, func(u, v float64) bool { return math.Abs(u-v) <= 1e-7*size })
}
