package leastsq

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/sparse"
)

// iterative is the system of conjugate gradients for least squares (CGLS), in the
// variables y = weights∘z. The iterates grow steadily longer, so stopping where they
// leave the trust region takes the place of damping (Steihaug and Toint).
//
// Once a solve has cost as much as a few factorisations would, the rest of the
// work on this pattern goes to cholesky.
type iterative struct {
	ctx context.Context
	*linear
	matrix  *sparse.CSR          // linear.a, for as long as its pattern lasts
	inside  func([]float64) bool // whether a step is within the bounds
	forcing float64              // the share of the gradient that a solve may leave
	steps   int                  // taken by the latest solve

	normal *envelope // nil if it is too wide
	direct *cholesky // nil until it takes over

	rest, image         []float64 // by residual
	y, slope, direction []float64 // by parameter
}

func newIterative(ctx context.Context, l *linear, inside func([]float64) bool) *iterative {
	m, n := l.a.Dims()
	return &iterative{
		ctx: ctx, linear: l, matrix: l.a, inside: inside, normal: newEnvelope(l.a),
		rest: make([]float64, m), image: make([]float64, m),
		y: make([]float64, n), slope: make([]float64, n), direction: make([]float64, n),
	}
}

func (c *iterative) solve(z, b []float64, free []bool, radius float64) (limited bool) {
	if c.direct == nil {
		most := 4*len(z) + 100 // Exact arithmetic would finish in len(z) steps.
		if c.normal != nil {
			most = min(most, 30+int(c.normal.work/float64(c.a.NNZ()+1)/4))
		}
		if c.steps, limited = c.iterate(z, b, free, radius, most); c.steps < most || c.normal == nil {
			return limited
		}
		c.direct = &cholesky{c.ctx, c.linear, c.normal, c.y}
	}
	return c.direct.solve(z, b, free, radius)
}

func (c *iterative) again(z, b []float64, free []bool) {
	if c.direct != nil {
		c.direct.again(z, b, free)
	} else {
		c.iterate(z, b, free, math.Inf(1), c.steps)
	}
}

func (c *iterative) iterate(z, b []float64, free []bool, radius float64, most int) (steps int, limited bool) {
	copy(c.rest, b)
	clear(c.y)
	squared := c.setSlope(free)
	copy(c.direction, c.slope)
	enough := c.forcing * c.forcing * squared
	for ; steps < most && !limited && squared > enough && c.ctx.Err() == nil; steps++ {
		// A step that a bound will cut is not worth refining.
		if steps%64 == 63 && !c.inside(floats.DivTo(z, c.y, c.weights)) {
			break
		}
		c.a.MulVec(c.image, floats.DivTo(z, c.direction, c.weights))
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
func (c *iterative) setSlope(free []bool) float64 {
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
