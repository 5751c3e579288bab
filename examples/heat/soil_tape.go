package main

import (
	"math"

	"github.com/tapefold/tapefold/tape"
)

func (s *soil) misfitsTape(logKappa []tape.Var, visit func(k int, misfit tape.Var)) {
	n := len(s.width)
	conductance := make([]tape.Var, n)
	for i := range n {
		conductance[i] = tape.Exp(logKappa[s.layer[i]]).Scale(1 / s.width[i])
	}
	u, v := make([]tape.Var, n+1), make([]tape.Var, n+1)
	for i := range u {
		u[i] = tape.Const(s.initial[i])
	}
	own, above, below := make([]tape.Var, n), make([]tape.Var, n), make([]tape.Var, n)
	top, bottom := s.temp[0], s.temp[len(s.temp)-1]
	factored, count := 0.0, 0
	for row := 1; row < len(s.seconds); row++ {
		steps := s.steps(row)
		if dt := (s.seconds[row] - s.seconds[row-1]) / float64(steps); dt != factored {
			for i := 1; i < n; i++ {
				capacity := (s.width[i-1] + s.width[i]) / dt
				pivot := conductance[i-1].Mul(below[i-1].Neg().AddConst(1)).AddConst(capacity).Add(conductance[i])
				own[i], above[i], below[i] = tape.Const(capacity).Div(pivot), conductance[i-1].Div(pivot), conductance[i].Div(pivot)
			}
			factored = dt
		}
		for k := range steps {
			share := (float64(k) + 0.5) / float64(steps)
			v[0] = tape.Const(top[row-1] + share*(top[row]-top[row-1]))
			v[n] = tape.Const(bottom[row-1] + share*(bottom[row]-bottom[row-1]))
			for i := 1; i < n; i++ {
				v[i] = own[i].Mul(u[i]).Add(above[i].Mul(v[i-1]))
			}
			for i := n - 1; i > 0; i-- {
				v[i] = v[i].Add(below[i].Mul(v[i+1]))
				u[i] = v[i].Scale(2).Sub(u[i])
			}
		}
		for probe := 1; probe < len(s.node)-1; probe++ {
			if reading := s.temp[probe][row]; !math.IsNaN(reading) {
				visit(count, u[s.node[probe]].AddConst(-reading))
				count++
			}
		}
	}
}

func (s *soil) costTape(logKappa []tape.Var) (sum tape.Var) {
	s.misfitsTape(logKappa, func(_ int, m tape.Var) { sum = sum.Add(m.Mul(m)) })
	return sum
}

func (s *soil) residualsTape(r, logKappa []tape.Var) {
	s.misfitsTape(logKappa, func(k int, m tape.Var) { r[k] = m })
}

func (s *soil) spellCostsTape(costs, logKappa []tape.Var, perSpell int) {
	s.misfitsTape(logKappa, func(k int, m tape.Var) { costs[k/perSpell] = costs[k/perSpell].Add(m.Mul(m)) })
}
