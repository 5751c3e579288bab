package main

import "math"

//go:generate go tool tapefold gen --func soil.cost,soil.residuals,soil.spellCosts --output soil_tape.go

// A soil is the column between the shallowest and the deepest probe, in which
// ∂u/∂t = ∂/∂z (κ ∂u/∂z). The unknowns are log κ in each layer between two probes.
type soil struct {
	seconds []float64   // the time of each row
	temp    [][]float64 // °C by probe and row; NaN where an inner probe has no reading
	node    []int       // the grid node of each probe
	width   []float64   // mm; cell i lies between nodes i and i+1
	layer   []int       // the layer of each cell
	initial []float64   // °C at each node
	maxStep float64     // s
}

// steps returns the number of time steps that lead up to a row.
func (s *soil) steps(row int) int {
	return max(4, int(math.Ceil((s.seconds[row]-s.seconds[row-1])/s.maxStep)))
}

// simulate calls visit with the temperature of each inner probe in each later row.
//
// A Crank-Nicolson step is stable for any κ, so the operations are the same
// wherever the optimizer goes, and one symbolic analysis serves the whole fit. The
// step solves a tridiagonal system for the state v half a step on, and extrapolates.
func (s *soil) simulate(logKappa []float64, visit func(row, probe int, u float64)) {
	n := len(s.width)
	conductance := make([]float64, n)
	for i := range n {
		conductance[i] = math.Exp(logKappa[s.layer[i]]) / s.width[i]
	}
	u, v := make([]float64, n+1), make([]float64, n+1)
	copy(u, s.initial)
	own, above, below := make([]float64, n), make([]float64, n), make([]float64, n)
	top, bottom := s.temp[0], s.temp[len(s.temp)-1]
	factored := 0.0 // the time step that own, above and below are for

	for row := 1; row < len(s.seconds); row++ {
		steps := s.steps(row)
		if dt := (s.seconds[row] - s.seconds[row-1]) / float64(steps); dt != factored {
			for i := 1; i < n; i++ {
				capacity := (s.width[i-1] + s.width[i]) / dt
				pivot := capacity + conductance[i-1]*(1-below[i-1]) + conductance[i]
				own[i], above[i], below[i] = capacity/pivot, conductance[i-1]/pivot, conductance[i]/pivot
			}
			factored = dt
		}
		for k := range steps {
			share := (float64(k) + 0.5) / float64(steps)
			v[0] = top[row-1] + share*(top[row]-top[row-1])
			v[n] = bottom[row-1] + share*(bottom[row]-bottom[row-1])
			for i := 1; i < n; i++ {
				v[i] = own[i]*u[i] + above[i]*v[i-1]
			}
			for i := n - 1; i > 0; i-- {
				v[i] += below[i] * v[i+1]
				u[i] = 2*v[i] - u[i]
			}
		}
		for probe := 1; probe < len(s.node)-1; probe++ {
			visit(row, probe, u[s.node[probe]])
		}
	}
}

// misfits calls visit with the model's error at each reading, in order of time.
func (s *soil) misfits(logKappa []float64, visit func(k int, misfit float64)) {
	k := 0
	s.simulate(logKappa, func(row, probe int, u float64) {
		if reading := s.temp[probe][row]; !math.IsNaN(reading) {
			visit(k, u-reading)
			k++
		}
	})
}

// cost is the sum of the squared misfits.
func (s *soil) cost(logKappa []float64) float64 {
	sum := 0.0
	s.misfits(logKappa, func(_ int, misfit float64) { sum += misfit * misfit })
	return sum
}

// residuals stores the misfits.
func (s *soil) residuals(r, logKappa []float64) {
	s.misfits(logKappa, func(k int, misfit float64) { r[k] = misfit })
}

// spellCosts divides the cost among spells of perSpell readings each.
func (s *soil) spellCosts(costs, logKappa []float64, perSpell int) {
	s.misfits(logKappa, func(k int, misfit float64) { costs[k/perSpell] += misfit * misfit })
}
