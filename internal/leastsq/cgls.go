package leastsq

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// cgls is the system of conjugate gradients for least squares, in the variables
// y = weights∘z. The iterates grow steadily longer, so stopping where they leave
// the trust region takes the place of damping (Steihaug and Toint).
type cgls struct {
	ctx context.Context
	*linear
	forcing float64 // the share of the gradient that a solve may leave
	steps   int     // taken by the latest solve

	rest, image              []float64 // by residual
	y, slope, direction, raw []float64 // by parameter
}

func newCGLS(ctx context.Context, l *linear) *cgls {
	m, n := l.a.Dims()
	return &cgls{
		ctx: ctx, linear: l,
		rest: make([]float64, m), image: make([]float64, m),
		y: make([]float64, n), slope: make([]float64, n), direction: make([]float64, n), raw: make([]float64, n),
	}
}

func (c *cgls) solve(z, b []float64, free []bool, radius float64) (limited bool) {
	// Exact arithmetic would finish in len(z) steps.
	c.steps, limited = c.iterate(z, b, free, radius, 4*len(z)+100)
	return limited
}

func (c *cgls) again(z, b []float64, free []bool) {
	c.iterate(z, b, free, math.Inf(1), c.steps)
}

func (c *cgls) iterate(z, b []float64, free []bool, radius float64, most int) (steps int, limited bool) {
	copy(c.rest, b)
	clear(c.y)
	squared := c.setSlope(free)
	copy(c.direction, c.slope)
	enough := c.forcing * c.forcing * squared
	for ; steps < most && !limited && squared > enough && c.ctx.Err() == nil; steps++ {
		c.a.MulVec(c.image, floats.DivTo(c.raw, c.direction, c.weights))
		t := squared / floats.Dot(c.image, c.image)
		if edge := toSphere(c.y, c.direction, radius); t >= edge {
			t, limited = edge, true
		}
		if !finite(t) {
			break
		}
		floats.AddScaled(c.y, t, c.direction)
		floats.AddScaled(c.rest, -t, c.image)
		previous := squared
		squared = c.setSlope(free)
		floats.AddScaledTo(c.direction, c.slope, squared/previous, c.direction)
	}
	floats.DivTo(z, c.y, c.weights)
	return steps, limited
}

// setSlope sets the direction of steepest descent and returns its squared norm,
// or 0 if it is only rounding error.
func (c *cgls) setSlope(free []bool) float64 {
	c.a.MulVecTrans(c.slope, c.rest)
	cosines := 0.0
	for j, v := range c.slope {
		if !free[j] {
			v = 0
		}
		cosines += v * v
		c.slope[j] = v / c.weights[j]
	}
	if cosines <= eps*eps*floats.Dot(c.rest, c.rest) {
		return 0
	}
	return floats.Dot(c.slope, c.slope)
}

// toSphere returns the t ≥ 0 at which y + t·d has the norm radius.
func toSphere(y, d []float64, radius float64) float64 {
	room := max(radius*radius-floats.Dot(y, y), 0)
	if math.IsInf(room, 1) {
		return room
	}
	along := floats.Dot(y, d)
	return room / (along + math.Sqrt(along*along+room*floats.Dot(d, d)))
}
