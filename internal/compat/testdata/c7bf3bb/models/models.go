// Package models has a function for each kind of code that the release's tool wrote.
package models

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tapefold/tapefold/tape"
)

//go:generate go tool tapefold gen --jacobian --func Flux
//go:generate go tool tapefold gen --jacobian --order reverse --depth-first=false --effort 1000 --seed 1 --func Gas.Pressure
//go:generate go tool tapefold gen --sparsity --func Chain
//go:generate go tool tapefold gen --sparsity --order reverse --func Flux
//go:generate go tool tapefold gen --func Statements,Chain,Kernel,Registered,Rod.Cost --output plain_tape.go
//go:generate go tool tapefold gen --func Energy --wrt s
//go:generate go tool tapefold gen --func Network
//go:generate go tool tapefold gen --func Likelihood

// Statements has assignments of every width, a branch and a closure.
func Statements(x []float64) float64 {
	a := math.Exp(x[0]) * math.Sin(x[0])
	b := a*x[1] + math.Hypot(a, x[1])
	c := a*b - x[2]/(1+b*b)
	d := a*b + math.Tanh(c*x[3])
	e := a*b + c*d + math.Pow(x[4], 2.5)
	f := a*b + c*d + e*x[5] + math.Log(x[0]+x[1])
	if f < 0 {
		return -f
	}
	soften := func(v float64) float64 { return math.Atan(v) + max(v, a) }
	return soften(f)
}

// Chain has a tridiagonal Jacobian.
func Chain(y, x []float64) {
	for i := range y {
		y[i] = x[i] * x[i]
		if i > 0 {
			y[i] -= math.Cos(x[i-1])
		}
		if i < len(x)-1 {
			y[i] += 2 * x[i+1]
		}
	}
}

// Flux is a kernel with a branch.
func Flux(f, u []float64) {
	v := u[1] / u[0]
	p := 0.4 * (u[2] - 0.5*u[1]*v)
	if v < 0 {
		p = math.Exp(p * v)
	}
	f[0], f[1], f[2] = u[1], u[1]*v+p, math.Sqrt(u[2]+p)*v
}

// A Gas has a method for a kernel.
type Gas struct{ R float64 }

// Pressure is a kernel that returns its output.
func (g Gas) Pressure(state [2]float64) float64 {
	return g.R * math.Gamma(state[0]) * math.J0(state[1])
}

// Kernel calls Jacobian code from a tape function.
func Kernel(x []float64) float64 {
	f := make([]float64, 3)
	Flux(f, x[:3])
	return f[0]*f[1] + f[2]*x[5]
}

// Registered calls a function whose derivative is registered.
func Registered(x []float64) float64 { return root(x[0]*x[1]) * x[2] }

func root(a float64) float64 {
	r := 1.0
	for range 50 {
		r = (r + a/r) / 2
	}
	return r
}

//tapefold:derivative root
func rootDerivative(a tape.Var) tape.Var {
	r := root(a.Value())
	return tape.Custom2(r, []tape.Var{a}, []float64{0.5 / r}, []float64{-0.25 / (r * r * r)})
}

// A Rod keeps scratch space in its receiver.
type Rod struct{ U, Next []float64 }

// Cost diffuses x between the two ends of U, which it never sets.
func (r *Rod) Cost(x []float64) float64 {
	copy(r.U[1:], x)
	for range 20 {
		for i := range x {
			r.Next[i] = r.U[i+1] + 0.2*(r.U[i]-2*r.U[i+1]+r.U[i+2])
		}
		copy(r.U[1:], r.Next)
	}
	return floats.Dot(r.Next, r.Next)
}

// A Spring is a struct of inputs.
type Spring struct{ Stiffness, Length float64 }

// Energy has data before its inputs, and returns an error.
func Energy(stretch []float64, s Spring) (float64, error) {
	if len(stretch) == 0 {
		return 0, errors.New("no data")
	}
	var e float64
	for _, d := range stretch {
		e += s.Stiffness * (d - s.Length) * (d - s.Length)
	}
	return e, nil
}

// Network uses package mat.
func Network(x []float64) float64 {
	w := mat.NewDense(2, 3, x)
	var hidden, gram mat.Dense
	hidden.Mul(w, mat.NewDense(3, 2, []float64{1, -1, 0.5, 2, -0.25, 0.75}))
	hidden.Apply(func(_, _ int, v float64) float64 { return math.Tanh(v) }, &hidden)
	gram.Mul(hidden.T(), &hidden)
	var out mat.VecDense
	out.MulVec(&gram, w.ColView(1))
	return mat.Dot(&out, &out) + mat.Trace(&gram) + mat.Norm(w, 2)
}

// Likelihood calls gonum's other packages.
func Likelihood(x []float64) float64 {
	normal := distuv.Normal{Mu: x[0], Sigma: x[1]}
	gamma := distuv.Gamma{Alpha: 1 + x[2], Beta: x[3]}
	arm := r3.Cross(r3.Vec{X: x[3], Y: x[4], Z: x[5]}, r3.Vec{X: 1, Y: 2, Z: x[0]})
	return normal.LogProb(0.3) + normal.CDF(1) + gamma.LogProb(2.5) + stat.Variance(x, nil) + floats.LogSumExp(x) + r3.Norm(arm)
}
