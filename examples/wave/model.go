package main

//go:generate go tool tapefold gen --func shot.misfit --output model_tape.go

// A survey is a grid on which sound travels by ∂²u/∂t² = v²Δu. Its top row is the free
// surface, where u = 0. On the other three sides a sponge surrounds the section, and damps
// the waves that leave it. The unknowns set the speed v of each cell below the water.
type survey struct {
	width   int       // of the grid, in cells
	damping []float64 // by cell: 1 within the section, and less in the sponge
	unknown []int     // by cell: the index of its unknown, or -1 in the water
	courant []float64 // by cell: v·Δt/Δx in the water, and elsewhere that over its unknown

	wavelet     []float64 // what a source emits, at each time step
	first, last int       // the cells of the receivers, which lie in a row
}

// A shot is one experiment: a source fires, and the receivers listen.
type shot struct {
	*survey
	source   int       // its cell
	recorded []float64 // by time step and receiver
}

// simulate calls listen with what the receivers hear at each time step.
func (s *shot) simulate(x []float64, listen func(step int, heard []float64)) {
	cells, w := len(s.damping), s.width
	stiffness := make([]float64, cells)
	for k, c := range s.courant {
		if s.unknown[k] >= 0 {
			c *= x[s.unknown[k]]
		}
		stiffness[k] = c * c
	}

	old, u := make([]float64, cells), make([]float64, cells)
	damping := s.damping
	for step, emitted := range s.wavelet {
		for row := w; row < cells-w; row += w {
			for k := row + 1; k < row+w-1; k++ {
				d := damping[k]
				old[k] = d * (2*u[k] - d*old[k] + stiffness[k]*(u[k-1]+u[k+1]+u[k-w]+u[k+w]-4*u[k]))
			}
		}
		old, u = u, old
		u[s.source] += emitted
		listen(step, u[s.first:s.last+1])
	}
}

// misfit is the sum of the squared differences from what was recorded.
func (s *shot) misfit(x []float64) float64 {
	sum := 0.0
	s.simulate(x, func(step int, heard []float64) {
		recorded := s.recorded[step*len(heard):]
		for i, u := range heard {
			sum += (u - recorded[i]) * (u - recorded[i])
		}
	})
	return sum
}
