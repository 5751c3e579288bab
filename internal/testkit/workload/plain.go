package workload

import (
	"math"
	"slices"
)

//go:generate go tool tapefold gen --func heat,burgers,plate,pendulums,rosenbrock --output plain_tape.go

func heat(x []float64, steps int) float64 {
	u, next := slices.Clone(x), slices.Clone(x)
	for range steps {
		for j := 1; j < len(u)-1; j++ {
			next[j] = u[j] + 0.25*(u[j+1]-2*u[j]+u[j-1])
		}
		u, next = next, u
	}
	return misfit(u, target)
}

func burgers(x []float64, steps int, goal float64) float64 {
	u, next := slices.Clone(x), slices.Clone(x)
	for range steps {
		for j := 1; j < len(u)-1; j++ {
			next[j] = u[j] + 0.25*(u[j+1]-2*u[j]+u[j-1]) - 0.05*u[j]*(u[j+1]-u[j-1])
		}
		u, next = next, u
	}
	return misfit(u, goal)
}

func plate(x []float64, side, steps int) float64 {
	u, next := slices.Clone(x), slices.Clone(x)
	for range steps {
		for i := 1; i < side-1; i++ {
			for k := i*side + 1; k < (i+1)*side-1; k++ {
				next[k] = u[k] + 0.2*(u[k-side]+u[k+side]+u[k+1]+u[k-1]-4*u[k]) - 0.001*u[k]*u[k]*u[k]
			}
		}
		u, next = next, u
	}
	return misfit(u, target)
}

func misfit(u []float64, goal float64) float64 {
	var cost float64
	for _, v := range u {
		cost += (v - goal) * (v - goal)
	}
	return cost
}

func pendulums(x []float64, steps int) float64 {
	n := len(x) - sections
	angle, speed := slices.Clone(x[:n]), make([]float64, n)
	var stiffness [sections]float64
	for s := range stiffness {
		stiffness[s] = math.Exp(x[n+s])
	}
	var cost float64
	for range steps {
		left := stiffness[0] * (angle[1] - angle[0])
		for j := 1; j < n-1; j++ {
			right := stiffness[j*sections/n] * (angle[j+1] - angle[j])
			speed[j] += timeStep * (right - left - math.Sin(angle[j]) - damping*speed[j])
			left = right
		}
		for j := 1; j < n-1; j++ {
			angle[j] += timeStep * speed[j]
		}
		cost += timeStep * angle[n/3] * angle[n/3]
	}
	return cost
}

func rosenbrock(x []float64) float64 {
	var cost float64
	for i := range len(x) - 1 {
		cost += (1-x[i])*(1-x[i]) + 100*(x[i+1]-x[i]*x[i])*(x[i+1]-x[i]*x[i])
	}
	return cost
}

func bratu(y, x []float64, side int) {
	u := slices.Clone(x)
	for i := range side {
		u[i*side], u[i*side+side-1], u[i] = 0, 0, 0
	}
	for j := range side {
		u[(side-1)*side+j] = 1
	}
	scale := float64(side-1) * float64(side-1) // 1/h²
	for i := 1; i < side-1; i++ {
		for j := 1; j < side-1; j++ {
			k := i*side + j
			y[(i-1)*(side-2)+j-1] = -(u[k+side]-2*u[k]+u[k-side])*scale - (u[k+1]-2*u[k]+u[k-1])*scale - lambda*math.Exp(u[k])
		}
	}
}

func arrow(y, x []float64) {
	y[0] = 0
	for _, v := range x {
		y[0] += v * v
	}
	for i := 1; i < len(x); i++ {
		y[i] = x[0] * x[i]
	}
}
