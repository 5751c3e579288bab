package main

//go:generate go tool tapefold gen --func bar.cost,bar.residuals --output bar_tape.go

// A bar has its ends held at fixed temperatures. The unknowns are the initial
// temperatures of its inner nodes.
type bar struct {
	left, right float64   // °C
	steps       int       // of the explicit scheme
	rate        float64   // κ·Δt/Δx², at most 1/2 for stability
	measured    []float64 // at the inner nodes, after the last step
	guess       []float64 // of the unknowns
	pull        float64   // towards the guess
}

// simulate returns the temperatures of the inner nodes after the last step.
func (b *bar) simulate(initial []float64) []float64 {
	n := len(initial) + 1
	u, next := make([]float64, n+1), make([]float64, n+1)
	u[0], u[n] = b.left, b.right
	next[0], next[n] = b.left, b.right
	copy(u[1:], initial)
	for range b.steps {
		for j := 1; j < n; j++ {
			next[j] = u[j] + b.rate*(u[j+1]-2*u[j]+u[j-1])
		}
		u, next = next, u
	}
	return u[1:n]
}

// residuals stores the misfit of each node, and then a slight pull on each unknown.
// Diffusion erases fine detail; without the pull, the noise would decide it.
func (b *bar) residuals(r, initial []float64) {
	for j, u := range b.simulate(initial) {
		r[j] = u - b.measured[j]
		r[len(initial)+j] = b.pull * (initial[j] - b.guess[j])
	}
}

// cost is the sum of the squared residuals.
func (b *bar) cost(initial []float64) float64 {
	r := make([]float64, 2*len(initial))
	b.residuals(r, initial)
	sum := 0.0
	for _, v := range r {
		sum += v * v
	}
	return sum
}
