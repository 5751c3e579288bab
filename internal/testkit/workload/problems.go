package workload

import (
	"fmt"

	"github.com/tapefold/tapefold/tape"
)

// target is the state that the time-stepping problems are compared with.
const target = 0.5

// Heat diffuses the nx+1 temperatures of a bar. The standard run has 100·nx steps.
func Heat(nx, steps int) Problem {
	p := bar("heat", nx, steps)
	p.Func = func(x []tape.Var) tape.Var { return heatByHand(x, steps) }
	p.Plain = func(x []float64) float64 { return heat(x, steps) }
	p.generated = func(x []tape.Var) tape.Var { return heatTape(x, steps) }
	return p
}

// AllocatingHeat computes the same as [Heat], in a new slice at every step.
func AllocatingHeat(nx, steps int) Problem {
	p := Heat(nx, steps)
	p.Variant = "allocating"
	p.Func = func(x []tape.Var) tape.Var { return allocatingHeatByHand(x, steps) }
	return p
}

// Burgers is [Heat] with nonlinear advection. The standard run has 100·nx steps.
func Burgers(nx, steps int) Problem { return burgersTowards(target, nx, steps) }

// Shots returns k terms of equal cost on the same inputs: [Burgers], compared
// with a different target in each.
func Shots(k, nx, steps int) []Problem {
	terms := make([]Problem, k)
	for i := range terms {
		terms[i] = burgersTowards(float64(i)/float64(k), nx, steps)
		terms[i].Kind = fmt.Sprint("shot", i)
	}
	return terms
}

func burgersTowards(goal float64, nx, steps int) Problem {
	p := bar("burgers", nx, steps)
	p.Func = func(x []tape.Var) tape.Var { return burgersByHand(x, steps, goal) }
	p.Plain = func(x []float64) float64 { return burgers(x, steps, goal) }
	p.generated = func(x []tape.Var) tape.Var { return burgersTape(x, steps, goal) }
	return p
}

func bar(kind string, nx, steps int) Problem {
	return Problem{
		Kind: kind, Size: nx, Steps: steps, Inputs: nx + 1,
		Assignments: int64(nx-1)*int64(steps) + int64(nx+1),
	}
}

// Plate diffuses side² temperatures with cubic cooling. Its state is too wide
// to fold. The standard run has a side of 128 and 2,000 steps.
func Plate(side, steps int) Problem {
	return Problem{
		Kind: "plate", Size: side, Steps: steps, Inputs: side * side,
		Assignments: int64(side-2)*int64(side-2)*int64(steps) + int64(side*side),
		Func:        func(x []tape.Var) tape.Var { return plateByHand(x, side, steps) },
		Plain:       func(x []float64) float64 { return plate(x, side, steps) },
		generated:   func(x []tape.Var) tape.Var { return plateTape(x, side, steps) },
	}
}

// The constants of [Pendulums].
const (
	sections = 8 // of equal stiffness
	timeStep = 0.01
	damping  = 0.05
)

// Pendulums swings a chain of n > 2 pendulums joined by springs: the damped
// sine-Gordon equation. The inputs are the n starting angles, then the
// logarithms of 8 stiffnesses.
//
// Unlike the diffusion problems it has two fields, updates them in place, calls
// a transcendental function, reads coefficients that stay live throughout, and
// adds to its cost at every step. The standard run has 100·n steps.
func Pendulums(n, steps int) Problem {
	return Problem{
		Kind: "pendulums", Size: n, Steps: steps, Inputs: n + sections,
		Assignments: int64(3*(n-2)+2)*int64(steps) + sections,
		Func:        func(x []tape.Var) tape.Var { return pendulumsByHand(x, steps) },
		Plain:       func(x []float64) float64 { return pendulums(x, steps) },
		generated:   func(x []tape.Var) tape.Var { return pendulumsTape(x, steps) },
	}
}

// Rosenbrock is the chained Rosenbrock function of n inputs, whose Hessian is
// tridiagonal. The standard size is 10,000.
func Rosenbrock(n int) Problem {
	return Problem{
		Kind: "rosenbrock", Size: n, Inputs: n, Assignments: int64(n - 1),
		Func: rosenbrockByHand, Plain: rosenbrock, generated: rosenbrockTape,
	}
}

// Small is [Rosenbrock] on 10 inputs, where the fixed cost of a call shows.
func Small() Problem { return Rosenbrock(10) }

// lambda is the strength of the source in [Bratu].
const lambda = 6

// Bratu is the residual of -Δu = 6·exp(u) on a grid of side² inputs, as in
// Listing 2.1 of Varnik's thesis. Constants replace the boundary values, so the
// Jacobian has a row for each inner point and empty columns for the others.
func Bratu(side int) System {
	inner := side - 2
	return System{
		Kind: "bratu", Size: side, Inputs: side * side, Outputs: inner * inner,
		Entries: 5*inner*inner - 4*inner,
		Func:    func(y, x []tape.Var) { bratuByHand(y, x, side) },
		Plain:   func(y, x []float64) { bratu(y, x, side) },
	}
}

// Arrow has an n×n Jacobian with a dense first row, a dense first column and a
// diagonal, so that neither its rows nor its columns can share colours.
func Arrow(n int) System {
	return System{
		Kind: "arrow", Size: n, Inputs: n, Outputs: n, Entries: 3*n - 2,
		Func: arrowByHand, Plain: arrow,
	}
}
