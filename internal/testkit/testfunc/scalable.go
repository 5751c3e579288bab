package testfunc

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/tapefold/tapefold/tape"
)

// This file has the problems that come in many sizes.

// Rosenbrock is the chained Rosenbrock function, whose minimum is 0 at (1, ..., 1).
func Rosenbrock(x []tape.Var) tape.Var {
	var sum tape.Var
	for i := 1; i < len(x); i++ {
		sum = sum.Add(square(x[i-1].AddConst(-1))).Add(square(x[i].Sub(square(x[i-1]))).Scale(100))
	}
	return sum
}

func sphere(x []tape.Var) tape.Var { return squares(x...) }

func powellSingular(x []tape.Var) tape.Var {
	var sum tape.Var
	for q := range slices.Chunk(x, 4) {
		sum = sum.Add(squares(
			q[0].Add(q[1].Scale(10)),
			q[2].Sub(q[3]).Scale(math.Sqrt(5)),
			square(q[1].Sub(q[2].Scale(2))),
			square(q[0].Sub(q[3])).Scale(math.Sqrt(10)),
		))
	}
	return sum
}

// fromOnes returns the squared distance of x from (1, ..., 1).
func fromOnes(x []tape.Var) tape.Var {
	return squaresOf(len(x), func(i int) tape.Var { return x[i-1].AddConst(-1) })
}

func penaltyI(x []tape.Var) tape.Var {
	return fromOnes(x).Scale(1e-5).Add(square(sphere(x).AddConst(-0.25)))
}

func penaltyII(x []tape.Var) tape.Var {
	n := len(x)
	grown := make([]tape.Var, n)
	ellipse := tape.Const(-1)
	for i, v := range x {
		grown[i] = tape.Exp(v.Scale(0.1))
		ellipse = ellipse.Add(square(v).Scale(float64(n - i)))
	}
	pairs := squaresOf(n-1, func(i int) tape.Var {
		return grown[i].Add(grown[i-1]).AddConst(-math.Exp(float64(i)/10) * (1 + math.Exp(0.1)))
	})
	singles := squaresOf(n-1, func(i int) tape.Var { return grown[i].AddConst(-math.Exp(-0.1)) })
	return pairs.Add(singles).Scale(1e-5).Add(squares(x[0].AddConst(-0.2), ellipse))
}

func trigonometric(x []tape.Var) tape.Var {
	versine := make([]tape.Var, len(x))
	for i, v := range x {
		versine[i] = tape.Cos(v).Neg().AddConst(1)
	}
	total := tape.Sum(versine)
	return squaresOf(len(x), func(i int) tape.Var {
		return total.Add(versine[i-1].Scale(float64(i))).Sub(tape.Sin(x[i-1]))
	})
}

func variablyDimensioned(x []tape.Var) tape.Var {
	var moment tape.Var
	for i, v := range x {
		moment = moment.Add(v.AddConst(-1).Scale(float64(i + 1)))
	}
	return fromOnes(x).Add(squares(moment, square(moment)))
}

// watson fits the polynomial p with coefficients x to the equation p' = p² + 1
// on [0, 1], with p(0) = 0.
func watson(x []tape.Var) tape.Var {
	const intervals = 29
	return square(x[0]).Add(squaresOf(intervals+1, func(i int) tape.Var {
		t := float64(i-1) / intervals
		var p, slope tape.Var
		for _, c := range slices.Backward(x) {
			p, slope = p.Scale(t).Add(c), slope.Scale(t).Add(p)
		}
		return slope.Sub(square(p)).AddConst(-1)
	}))
}

// minimalSurface returns the area of a triangulated surface over the unit square
// about the origin, on nx by ny nodes, whose rim lies on Enneper's surface. The
// variables are the heights of the inner nodes, row by row. It is from the
// MINPACK-2 collection.
func minimalSurface(nx, ny int) tape.Func {
	dx, dy := 1/float64(nx-1), 1/float64(ny-1)
	enneperGrid := make([]tape.Var, nx*ny)
	for k := range enneperGrid {
		enneperGrid[k] = tape.Const(enneper(float64(k%nx)*dx-0.5, float64(k/nx)*dy-0.5))
	}
	return func(x []tape.Var) tape.Var {
		z := slices.Clone(enneperGrid)
		for row := 1; row < ny-1; row++ {
			copy(z[row*nx+1:(row+1)*nx-1], x[(row-1)*(nx-2):])
		}
		// A triangle has its right angle at node k and its legs along the axes.
		triangle := func(k, sign int) tape.Var {
			return tape.Sqrt(squares(z[k+sign].Sub(z[k]).Scale(1/dx), z[k+sign*nx].Sub(z[k]).Scale(1/dy)).AddConst(1))
		}
		var sum tape.Var
		for k := range nx * (ny - 1) {
			if k%nx < nx-1 {
				sum = sum.Add(triangle(k, 1)).Add(triangle(k+nx+1, -1))
			}
		}
		return sum.Scale(dx * dy / 2)
	}
}

// enneper returns the height of Enneper's surface above (x, y). The surface is
// the image of w ↦ (x - iy, height) = (w - w̄³/3, Re w²); over the unit square,
// solving that for w is a contraction.
func enneper(x, y float64) float64 {
	var w complex128
	for range 200 {
		w = complex(x, -y) + cmplx.Conj(w*w*w)/3
	}
	return real(w * w)
}
