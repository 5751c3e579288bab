package leastsq

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/cg"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/sparse"
)

// iterative is the system of conjugate gradients for least squares (CGLS), in the
// variables y = weights∘z. Stopping at the trust region's edge takes the place of damping.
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

	// The solve under way.
	moving              []bool
	z                   []float64
	products            int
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
		c.steps, limited = c.iterate(z, b, free, radius, most)
		if c.steps < most || c.normal == nil {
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
	c.moving, c.z, c.products = free, z, 0
	c.setSlope(c.slope)
	r, _ := cg.Solve(c, c.y, c.slope, c.direction, cg.Limits{Steps: most, Tolerance: c.forcing, Radius: radius}) // The caller checks ctx.
	floats.DivTo(z, c.y, c.weights)
	return r.Steps, r.AtRadius
}

func (c *iterative) Curvature(d []float64) (float64, error) {
	c.products++
	if c.products%64 == 0 && !c.inside(floats.DivTo(c.z, c.y, c.weights)) {
		return math.NaN(), nil // A step that a bound will cut is not worth refining.
	}
	c.a.MulVec(c.image, floats.DivTo(c.z, d, c.weights))
	return floats.Dot(c.image, c.image), c.ctx.Err()
}

// Advance goes by way of the residuals, which is more accurate than a product with aᵀa.
func (c *iterative) Advance(slope []float64, t float64) {
	floats.AddScaled(c.rest, -t, c.image)
	c.setSlope(slope)
}

// setSlope sets the direction of steepest descent, or 0 if it is only rounding error.
func (c *iterative) setSlope(slope []float64) {
	c.a.MulVecTrans(slope, c.rest)
	cosines := 0.0
	for j, v := range slope {
		if !c.moving[j] {
			v = 0
		}
		cosines += v * v
		slope[j] = v / c.weights[j]
	}
	if cosines <= vec.Eps*vec.Eps*floats.Dot(c.rest, c.rest) {
		clear(slope)
	}
}
