package descent

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A wall is a value of one variable beyond which f jumps up or is not defined, as when
// a likelihood returns a huge number for a negative variance. It is a bound that the
// caller did not declare. Once a run has met one it makes it a bound, so that the other
// variables can go on along it.

// findWalls adds the walls that the current point touches, among the variables with the
// steepest slopes, and reports whether there are any.
func (d *descent) findWalls() (found bool, err error) {
	const mostVariables = 32
	var sloped []int
	for i, g := range d.at.g {
		if g != 0 {
			sloped = append(sloped, i)
		}
	}
	push := func(i int) float64 { return math.Abs(d.at.g[i]) * d.scale(i) }
	slices.SortStableFunc(sloped, func(i, j int) int { return cmp.Compare(push(j), push(i)) })
	for _, i := range sloped[:min(len(sloped), mostVariables)] {
		copy(d.trial.x, d.at.x)
		blocked, err := d.blocked(d.trial.x, d.at.f, i)
		if err != nil {
			return false, err
		}
		if !blocked {
			continue
		}
		lo, hi := d.box.Bounds(i)
		if d.at.g[i] > 0 {
			lo = d.at.x[i]
		} else {
			hi = d.at.x[i]
		}
		d.box, d.at.g[i], found = d.box.With(i, lo, hi), 0, true
	}
	return found, nil
}

// blocked reports whether f, which is given at x, jumps up as soon as variable i goes
// downhill. It spoils x.
func (d *descent) blocked(x []float64, f float64, i int) (bool, error) {
	step := math.Copysign(1e-9*d.scale(i), -d.at.grad[i])
	x[i] = d.Box.Clamp(i, x[i]+step)
	beyond, err := d.problem.Value(x)
	return !(beyond-f <= 1e4*(math.Abs(step*d.at.grad[i])+vec.Eps*math.Abs(f))), err
}

// checkWalls makes sure that each wall that holds its variable stays in place when the
// other variables move. If one does not, it lies across several variables, and there may
// be a way down along it.
func (d *descent) checkWalls(p []float64) error {
	rng := rand.New(rand.NewPCG(1, 1))
	for i, x := range d.at.x {
		if !d.held(i) || d.Box.OnBound(i, x) || d.at.grad[i] == 0 {
			continue
		}
		for j := range p {
			p[j] = (1 + rng.Float64()) * d.scale(j)
		}
		p[i] = 0
		for _, t := range [...]float64{1e-5, -1e-5} {
			for j, v := range d.at.x {
				d.trial.x[j] = d.box.Clamp(j, v+t*p[j])
			}
			f, err := d.problem.Value(d.trial.x)
			blocked := false
			if err == nil && f < math.MaxFloat64 {
				blocked, err = d.blocked(d.trial.x, f, i)
			}
			if err != nil {
				return err
			}
			if !blocked {
				return fmt.Errorf("optadapter: f jumps, or its domain ends, just beyond %s = %g, at an edge that depends on other variables; "+
					"choose variables in which that edge is a bound (%w)", d.box.Name(i), x, optimize.ErrLinesearcherFailure)
			}
		}
	}
	return nil
}
