package workload

import (
	"slices"

	"github.com/tapefold/tapefold/tape"
)

func heatByHand(u []tape.Var, steps int) tape.Var {
	next := slices.Clone(u)
	for range steps {
		for j := 1; j < len(u)-1; j++ {
			next[j] = u[j].Add(u[j+1].Sub(u[j].Scale(2)).Add(u[j-1]).Scale(0.25))
		}
		u, next = next, u
	}
	return misfitByHand(u, target)
}

func allocatingHeatByHand(u []tape.Var, steps int) tape.Var {
	last := len(u) - 1
	for range steps {
		next := make([]tape.Var, len(u))
		next[0], next[last] = u[0], u[last]
		for j := 1; j < last; j++ {
			next[j] = u[j].Add(u[j+1].Sub(u[j].Scale(2)).Add(u[j-1]).Scale(0.25))
		}
		u = next
	}
	return misfitByHand(u, target)
}

func burgersByHand(u []tape.Var, steps int, goal float64) tape.Var {
	next := slices.Clone(u)
	for range steps {
		for j := 1; j < len(u)-1; j++ {
			diffusion := u[j+1].Sub(u[j].Scale(2)).Add(u[j-1]).Scale(0.25)
			advection := u[j].Scale(0.05).Mul(u[j+1].Sub(u[j-1]))
			next[j] = u[j].Add(diffusion).Sub(advection)
		}
		u, next = next, u
	}
	return misfitByHand(u, goal)
}

func plateByHand(u []tape.Var, side, steps int) tape.Var {
	next := slices.Clone(u)
	for range steps {
		for i := 1; i < side-1; i++ {
			for k := i*side + 1; k < (i+1)*side-1; k++ {
				laplacian := u[k-side].Add(u[k+side]).Add(u[k+1]).Add(u[k-1]).Sub(u[k].Scale(4))
				next[k] = u[k].Add(laplacian.Scale(0.2)).Sub(u[k].Scale(0.001).Mul(u[k]).Mul(u[k]))
			}
		}
		u, next = next, u
	}
	return misfitByHand(u, target)
}

func misfitByHand(u []tape.Var, goal float64) tape.Var {
	var cost tape.Var
	for _, v := range u {
		d := v.AddConst(-goal)
		cost = cost.Add(d.Mul(d))
	}
	return cost
}

func pendulumsByHand(x []tape.Var, steps int) tape.Var {
	n := len(x) - sections
	angle, speed := x[:n], make([]tape.Var, n)
	var stiffness [sections]tape.Var
	for s := range stiffness {
		stiffness[s] = tape.Exp(x[n+s])
	}
	var cost tape.Var
	for range steps {
		left := stiffness[0].Mul(angle[1].Sub(angle[0]))
		for j := 1; j < n-1; j++ {
			right := stiffness[j*sections/n].Mul(angle[j+1].Sub(angle[j]))
			force := right.Sub(left).Sub(tape.Sin(angle[j])).Sub(speed[j].Scale(damping))
			speed[j] = speed[j].Add(force.Scale(timeStep))
			left = right
		}
		for j := 1; j < n-1; j++ {
			angle[j] = angle[j].Add(speed[j].Scale(timeStep))
		}
		cost = cost.Add(angle[n/3].Scale(timeStep).Mul(angle[n/3]))
	}
	return cost
}

func rosenbrockByHand(x []tape.Var) tape.Var {
	var cost tape.Var
	for i := range len(x) - 1 {
		a := x[i].Neg().AddConst(1)
		b := x[i+1].Sub(x[i].Mul(x[i]))
		cost = cost.Add(a.Mul(a).Add(b.Scale(100).Mul(b)))
	}
	return cost
}

func bratuByHand(y, u []tape.Var, side int) {
	for i := range side {
		u[i*side], u[i*side+side-1], u[i] = tape.Const(0), tape.Const(0), tape.Const(0)
	}
	for j := range side {
		u[(side-1)*side+j] = tape.Const(1)
	}
	scale := float64(side-1) * float64(side-1) // 1/h²
	for i := 1; i < side-1; i++ {
		for j := 1; j < side-1; j++ {
			k := i*side + j
			down := u[k+side].Sub(u[k].Scale(2)).Add(u[k-side]).Scale(scale)
			across := u[k+1].Sub(u[k].Scale(2)).Add(u[k-1]).Scale(scale)
			y[(i-1)*(side-2)+j-1] = down.Neg().Sub(across).Sub(tape.Exp(u[k]).Scale(lambda))
		}
	}
}

func arrowByHand(y, x []tape.Var) {
	for _, v := range x {
		y[0] = y[0].Add(v.Mul(v))
	}
	for i := 1; i < len(x); i++ {
		y[i] = x[0].Mul(x[i])
	}
}
