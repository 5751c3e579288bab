package main

import "github.com/tapefold/tapefold/tape"

func (g grid) residualTape(r, x []tape.Var) {
	n := g.n
	u, lambda := x[:n*n], x[n*n]
	h := 1 / float64(n+1)
	at := func(i, j int) tape.Var {
		if i < 0 || i == n || j < 0 || j == n {
			return tape.Var{}
		}
		return u[i*n+j]
	}
	for i := range n {
		for j := range n {
			k := i*n + j
			r[k] = u[k].Scale(4).Sub(at(i-1, j)).Sub(at(i+1, j)).Sub(at(i, j-1)).Sub(at(i, j+1)).Sub(lambda.Scale(h * h).Mul(tape.Exp(u[k])))
		}
	}
}
