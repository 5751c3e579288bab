package store

import (
	"math"
	"math/rand/v2"

	"github.com/tapefold/tapefold/internal/mem"
)

// platePartials returns the one varying partial of each assignment of a
// reaction-diffusion run on a 128 × 128 grid, at every 100th step.
func platePartials(snapshots int) []float64 {
	const side, n = 128, 128 * 128
	u := make([]float64, n)
	for j := range u {
		u[j] = math.Sin(math.Pi*float64(j)/(n-1)) + 0.3*float64(j)/(n-1)
	}
	next := append([]float64(nil), u...)
	var partials []float64
	for step := range 100 * snapshots {
		for row := 1; row < side-1; row++ {
			for j := row*side + 1; j < (row+1)*side-1; j++ {
				next[j] = u[j] + 0.2*(u[j-side]+u[j+side]+u[j-1]+u[j+1]-4*u[j]) - 0.001*u[j]*u[j]*u[j]
				if step%100 == 99 {
					partials = append(partials, 0.2-0.003*u[j]*u[j])
				}
			}
		}
		u, next = next, u
	}
	return partials
}

// interleavedPartials returns the three partials of each assignment of an
// advection stencil on a travelling wave.
func interleavedPartials(n int) []float64 {
	u := func(j int) float64 { return math.Sin(float64(j%300)/100 + float64(j/300)/1000) }
	partials := make([]float64, 0, n+2)
	for j := 1; len(partials) < n; j++ {
		partials = append(partials, 0.25+0.05*u(j), 0.5-0.05*(u(j+1)-u(j-1)), 0.25-0.05*u(j))
	}
	return partials[:n]
}

// noisyPartials returns n random numbers, a share of which are constants.
func noisyPartials(n int, constants float64) []float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	partials := make([]float64, n)
	for i := range partials {
		if partials[i] = rng.NormFloat64(); rng.Float64() < constants {
			partials[i] = float64(rng.IntN(3)) / 4
		}
	}
	return partials
}

// randomBytes returns n bytes that do not compress.
func randomBytes(n int) []byte {
	p := make([]byte, n)
	rand.NewChaCha8([32]byte{}).Read(p)
	return p
}

// mixedBytes returns n bytes, in stretches that each suit another encoding.
func mixedBytes(n int) []byte {
	quarter := n/32 + 1
	p := mem.Bytes(interleavedPartials(quarter))
	p = append(p, randomBytes(8*quarter)...)
	p = append(p, mem.Bytes(noisyPartials(quarter, 0.7))...)
	return append(p, make([]byte, 8*quarter)...)[:n]
}
