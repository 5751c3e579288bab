package descent

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func normalVector(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// trainedMatrix returns a matrix that has learnt more steps than it stores, and
// the same matrix built densely, by the textbook's update.
func trainedMatrix(rng *rand.Rand, n int) (bfgsMatrix, *mat.SymDense) {
	b := bfgsMatrix{store: 4}
	at := func(x []float64) *iterate {
		g := make([]float64, n)
		for i, v := range x {
			g[i] = float64(1+i%7)*v + v*v*v
		}
		return &iterate{x: x, grad: g, g: g}
	}
	for range 6 {
		b.update(at(normalVector(rng, n)), at(normalVector(rng, n)), slices.Repeat([]float64{1}, n))
		b.middle() // Products that are cached must survive the dropping of old pairs.
	}
	dense := mat.NewSymDense(n, nil)
	for i := range n {
		dense.SetSym(i, i, b.theta)
	}
	for _, pair := range b.pairs {
		s, y := mat.NewVecDense(n, pair.s), mat.NewVecDense(n, pair.y)
		var bs mat.VecDense
		bs.MulVec(dense, s)
		dense.SymRankOne(dense, -1/mat.Dot(s, &bs), &bs)
		dense.SymRankOne(dense, 1/mat.Dot(s, y), y)
	}
	return b, dense
}

func TestSubspaceMinimumMatchesDenseBFGS(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{2, 9, 300} {
		for _, share := range []float64{0, 0.3, 0.9} {
			b, dense := trainedMatrix(rng, n)
			g, fixed, p, active := normalVector(rng, n), normalVector(rng, n), make([]float64, n), make([]bool, n)
			for i := range active {
				active[i] = rng.Float64() < share
			}
			if !b.solve(p, g, fixed, active) {
				t.Fatalf("n = %d: the matrix is singular", n)
			}
			for i := range n {
				slope := g[i] + mat.Dot(mat.NewVecDense(n, mat.Row(nil, i, dense)), mat.NewVecDense(n, p))
				if active[i] && p[i] != fixed[i] || !active[i] && math.Abs(slope) > 1e-8 {
					t.Errorf("n = %d, variable %d, active %t: step %v, slope of the model %v", n, i, active[i], p[i], slope)
				}
			}
		}
	}
}

func TestCauchyPointMatchesWalk(t *testing.T) {
	const n, dt = 8, 1e-3
	rng := rand.New(rand.NewPCG(2, 2))
	for range 20 {
		b, dense := trainedMatrix(rng, n)
		g := normalVector(rng, n)
		d := &descent{at: &iterate{x: make([]float64, n), grad: g, g: g}, unit: slices.Repeat([]float64{1}, n)}
		for range n {
			d.box.Lower, d.box.Upper = append(d.box.Lower, -2*rng.Float64()), append(d.box.Upper, 2*rng.Float64())
		}
		s := lbfgsb{bfgsMatrix: b, g: g, cauchy: make([]float64, n), active: make([]bool, n)}
		if !s.cauchyStep(d) {
			t.Fatal("the matrix is singular")
		}

		// Walk down the bent path until the model stops falling.
		p := make([]float64, n)
		for step, last := dt, 0.0; ; step += dt {
			d.box.Project(floats.ScaleTo(p, -step, g))
			v := mat.NewVecDense(n, p)
			model := floats.Dot(g, p) + mat.Inner(v, dense, v)/2
			if model >= last {
				break
			}
			last = model
		}
		if floats.Distance(s.cauchy, p, 2) > 2*dt*floats.Norm(g, 2) {
			t.Errorf("got  %v\nwant %v", s.cauchy, p)
		}
	}
}
