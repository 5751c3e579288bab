package main

import "github.com/tapefold/tapefold/tape"

func (b *bar) residualsTape(r, initial []tape.Var) {
	n := len(initial) + 1
	u, next := make([]tape.Var, n+1), make([]tape.Var, n+1)
	u[0], u[n] = tape.Const(b.left), tape.Const(b.right)
	next[0], next[n] = u[0], u[n]
	copy(u[1:], initial)
	for range b.steps {
		for j := 1; j < n; j++ {
			next[j] = u[j].Add(u[j+1].Sub(u[j].Scale(2)).Add(u[j-1]).Scale(b.rate))
		}
		u, next = next, u
	}
	for j, u := range u[1:n] {
		r[j] = u.AddConst(-b.measured[j])
		r[len(initial)+j] = initial[j].AddConst(-b.guess[j]).Scale(b.pull)
	}
}

func (b *bar) costTape(initial []tape.Var) tape.Var {
	r := make([]tape.Var, 2*len(initial))
	b.residualsTape(r, initial)
	return tape.Dot(r, r)
}
