package leastsq

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/sparse"
)

// analytic is a Model whose Jacobian comes from complex steps, which are exact to
// rounding and owe nothing to the rest of this module.
type analytic func(r, x []complex128)

func (f analytic) at(m int, x []float64, j int, step float64) []complex128 {
	r, z := make([]complex128, m), make([]complex128, len(x))
	for k, v := range x {
		z[k] = complex(v, 0)
	}
	z[j] += complex(0, step)
	f(r, z)
	return r
}

func (f analytic) Residuals(r, x []float64) error {
	for i, v := range f.at(len(r), x, 0, 0) {
		r[i] = real(v)
		if imag(v) != 0 {
			r[i] = math.NaN() // outside the real domain
		}
	}
	return nil
}

func (f analytic) Jacobian(r, x []float64) (*sparse.CSR, error) {
	rows := make([][]float64, len(r))
	for j, v := range x {
		step := math.Ldexp(1, math.Ilogb(max(math.Abs(v), 1e-200))-70)
		for i, v := range f.at(len(r), x, j, step) {
			rows[i] = append(rows[i], imag(v)/step)
		}
	}
	return compress(rows), f.Residuals(r, x)
}

// compress stores the entries that are not zero, so patterns change from point to point.
func compress(rows [][]float64) *sparse.CSR {
	rowPtr, col, val := []int{0}, []int{}, []float64{}
	for _, row := range rows {
		for j, v := range row {
			if v != 0 {
				col, val = append(col, j), append(val, v)
			}
		}
		rowPtr = append(rowPtr, len(col))
	}
	a, err := sparse.NewCSR(len(rows), len(rows[0]), rowPtr, col, val)
	if err != nil {
		panic(err)
	}
	return a
}

// scalar is a Model of one residual and one parameter, with its slope.
type scalar func(x float64) (r, slope float64)

func (f scalar) Residuals(r, x []float64) error {
	r[0], _ = f(x[0])
	return nil
}

func (f scalar) Jacobian(r, x []float64) (*sparse.CSR, error) {
	_, slope := f(x[0])
	return compress([][]float64{{slope}}), f.Residuals(r, x)
}

func number(i int) complex128 { return complex(float64(i), 0) }

type problem struct {
	name  string
	f     analytic
	m     int
	start []float64
	cost  float64 // at the minimum that the start leads to
}

// classics are from Moré, Garbow and Hillstrom, "Testing unconstrained
// optimization software" (1981). They have what regressions lack: singular
// Jacobians at the minimum, large residuals, and none at all.
var classics = []problem{
	{"Rosenbrock", func(r, x []complex128) { r[0], r[1] = 10*(x[1]-x[0]*x[0]), 1-x[0] }, 2, []float64{-1.2, 1}, 0},
	{"Freudenstein and Roth", func(r, x []complex128) {
		r[0] = -13 + x[0] + ((5-x[1])*x[1]-2)*x[1]
		r[1] = -29 + x[0] + ((x[1]+1)*x[1]-14)*x[1]
	}, 2, []float64{0.5, -2}, 48.9842},
	{"Powell badly scaled", func(r, x []complex128) {
		r[0], r[1] = 1e4*x[0]*x[1]-1, cmplx.Exp(-x[0])+cmplx.Exp(-x[1])-1.0001
	}, 2, []float64{0, 1}, 0},
	{"Brown badly scaled", func(r, x []complex128) { r[0], r[1], r[2] = x[0]-1e6, x[1]-2e-6, x[0]*x[1]-2 }, 3, []float64{1, 1}, 0},
	{"Beale", func(r, x []complex128) {
		r[0], r[1], r[2] = 1.5-x[0]*(1-x[1]), 2.25-x[0]*(1-x[1]*x[1]), 2.625-x[0]*(1-x[1]*x[1]*x[1])
	}, 3, []float64{1, 1}, 0},
	{"Jennrich and Sampson", func(r, x []complex128) {
		for i := range r {
			t := number(i + 1)
			r[i] = 2 + 2*t - cmplx.Exp(t*x[0]) - cmplx.Exp(t*x[1])
		}
	}, 10, []float64{0.3, 0.4}, 124.362},
	{"Box", func(r, x []complex128) {
		for i := range r {
			t := number(i+1) / 10
			r[i] = cmplx.Exp(-t*x[0]) - cmplx.Exp(-t*x[1]) - x[2]*(cmplx.Exp(-t)-cmplx.Exp(-10*t))
		}
	}, 10, []float64{0, 10, 20}, 0},
	{"Powell singular", func(r, x []complex128) {
		a, b := x[1]-2*x[2], x[0]-x[3]
		r[0], r[1], r[2], r[3] = x[0]+10*x[1], cmplx.Sqrt(5)*(x[2]-x[3]), a*a, cmplx.Sqrt(10)*b*b
	}, 4, []float64{3, -1, 0, 1}, 0},
	{"Wood", func(r, x []complex128) {
		r[0], r[1], r[2], r[3] = 10*(x[1]-x[0]*x[0]), 1-x[0], cmplx.Sqrt(90)*(x[3]-x[2]*x[2]), 1-x[2]
		r[4], r[5] = cmplx.Sqrt(10)*(x[1]+x[3]-2), (x[1]-x[3])/cmplx.Sqrt(10)
	}, 6, []float64{-3, -1, -3, -1}, 0},
	{"Brown and Dennis", func(r, x []complex128) {
		for i := range r {
			t := number(i+1) / 5
			a, b := x[0]+t*x[1]-cmplx.Exp(t), x[2]+x[3]*cmplx.Sin(t)-cmplx.Cos(t)
			r[i] = a*a + b*b
		}
	}, 20, []float64{25, 5, -5, -1}, 85822.2},
	{"Watson", func(r, x []complex128) {
		for i := range 29 {
			var value, slope complex128
			for _, c := range slices.Backward(x) {
				value, slope = value*number(i+1)/29+c, slope*number(i+1)/29+value
			}
			r[i] = slope - value*value - 1
		}
		r[29], r[30] = x[0], x[1]-x[0]*x[0]-1
	}, 31, make([]float64, 12), 4.72238e-10},
	{"Penalty I", func(r, x []complex128) {
		r[len(x)] = -0.25
		for j, v := range x {
			r[j] = cmplx.Sqrt(1e-5) * (v - 1)
			r[len(x)] += v * v
		}
	}, 5, []float64{1, 2, 3, 4}, 2.24997e-5},
	{"linear of rank 1", func(r, x []complex128) {
		for i := range r {
			r[i] = number(i+1)*(x[0]+2*x[1]+3*x[2]) - 1
		}
	}, 10, []float64{1, 1, 1}, 90.0 / 42},
}

func (analytic) Diagnose([]float64) (d gradient.Diagnosis, err error) { return d, nil }
func (scalar) Diagnose([]float64) (d gradient.Diagnosis, err error)   { return d, nil }
func (affine) Diagnose([]float64) (d gradient.Diagnosis, err error)   { return d, nil }
