package models

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/tape"
)

//go:generate go tool tapefold gen --func Heat,Wave,Limiter,Adaptive,Stages,Cluster,Logistic,Network,Mixture,Recurrent,Bundle,Lineage --output models_tape.go

// A Case is a model with its data and its starting point.
type Case struct {
	X     []float64
	Plain func(x []float64) float64
	Tape  tape.Func // generated from Plain
}

// A Model builds its cases on demand, since some hold much data.
type Model struct {
	Name string
	// Full is the size that benchmarks run: milliseconds of plain Go. Small is for tests.
	Full, Small func() Case
}

// All lists the models.
var All = []Model{
	sized("Heat", heat, size{301, 30_000}, size{21, 50}),
	sized("Wave", wave, size{128, 1000}, size{12, 60}),
	sized("Limiter", limiter, size{1000, 4000}, size{50, 40}),
	sized("Adaptive", adaptive, size{steps: 1000}, size{steps: 2}),
	sized("Stages", stages, size{10_000, 100}, size{30, 10}),
	sized("Cluster", cluster, size{n: 12}, size{n: 3}),
	sized("Logistic", logistic, size{200, 50_000}, size{10, 100}),
	sized("Network", network, size{128, 512}, size{6, 20}),
	sized("Mixture", mixture, size{10, 20_000}, size{3, 30}),
	sized("Recurrent", recurrent, size{64, 2000}, size{5, 20}),
	sized("Bundle", bundle, size{2000, 200_000}, size{6, 40}),
	sized("Lineage", lineage, size{64, 5000}, size{5, 10}),
}

// Move sets dst to a point near the start, as an optimizer would between two calls.
func (c Case) Move(dst []float64, rng *rand.Rand) {
	for i, v := range c.X {
		dst[i] = v * (1 + 0.001*rng.NormFloat64())
	}
}

// A size is a model's width, and its number of time steps or of rows of data.
type size struct{ n, steps int }

func sized(name string, build func(size, *rand.Rand) Case, full, small size) Model {
	at := func(s size) func() Case {
		return func() Case { return build(s, rand.New(rand.NewPCG(1, 2))) }
	}
	return Model{name, at(full), at(small)}
}

// profile returns f(i/n) for each i below n.
func profile(n int, f func(s float64) float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = f(float64(i) / float64(n))
	}
	return x
}

// normal returns n draws from a normal distribution about zero.
func normal(n int, deviation float64, rng *rand.Rand) []float64 {
	return profile(n, func(float64) float64 { return deviation * rng.NormFloat64() })
}

func heat(z size, _ *rand.Rand) Case {
	return Case{
		profile(z.n, func(s float64) float64 { return math.Sin(math.Pi*s) + 0.3*s }),
		func(x []float64) float64 { return Heat(x, z.steps) },
		func(x []tape.Var) tape.Var { return HeatTape(x, z.steps) },
	}
}

func wave(z size, rng *rand.Rand) Case {
	return Case{
		profile(z.n*z.n, func(s float64) float64 { return 0.2 + 0.1*s + 0.01*rng.Float64() }),
		func(x []float64) float64 { return Wave(x, z.n, z.steps) },
		func(x []tape.Var) tape.Var { return WaveTape(x, z.n, z.steps) },
	}
}

func limiter(z size, _ *rand.Rand) Case {
	return Case{
		profile(z.n, func(s float64) float64 { return 0.3 + math.Sin(2*math.Pi*s) + 0.2*math.Cos(14*math.Pi*s) }),
		func(x []float64) float64 { return Limiter(x, z.steps) },
		func(x []tape.Var) tape.Var { return LimiterTape(x, z.steps) },
	}
}

func adaptive(z size, _ *rand.Rand) Case {
	return Case{
		[]float64{1.5, 1, 1, 3},
		func(x []float64) float64 { return Adaptive(x, z.steps) },
		func(x []tape.Var) tape.Var { return AdaptiveTape(x, z.steps) },
	}
}

func stages(z size, _ *rand.Rand) Case {
	return Case{
		profile(z.n, func(s float64) float64 { return 1 + s }),
		func(x []float64) float64 { return Stages(x, z.steps) },
		func(x []tape.Var) tape.Var { return StagesTape(x, z.steps) },
	}
}

func cluster(z size, rng *rand.Rand) Case {
	x := normal(3*z.n*z.n*z.n, 0.02, rng)
	for atom := range len(x) / 3 {
		for axis, cell := range [3]int{atom % z.n, atom / z.n % z.n, atom / (z.n * z.n)} {
			x[3*atom+axis] += 1.1 * float64(cell)
		}
	}
	return Case{x, Cluster, ClusterTape}
}

func logistic(z size, rng *rand.Rand) Case {
	rows, label := make([][]float64, z.steps), make([]float64, z.steps)
	for i := range rows {
		rows[i], label[i] = normal(z.n, 1, rng), float64(2*rng.IntN(2)-1)
	}
	return Case{
		normal(z.n, 0.1, rng),
		func(x []float64) float64 { return Logistic(x, rows, label) },
		func(x []tape.Var) tape.Var { return LogisticTape(x, rows, label) },
	}
}

func network(z size, rng *rand.Rand) Case {
	in := mat.NewDense(z.steps, z.n, normal(z.steps*z.n, 1, rng))
	return Case{
		normal(2*z.n*z.n, 0.1, rng),
		func(x []float64) float64 { return Network(x, in) },
		func(x []tape.Var) tape.Var { return NetworkTape(x, in) },
	}
}

func mixture(z size, rng *rand.Rand) Case {
	points := make([][]float64, z.steps)
	for i := range points {
		points[i] = normal(z.n, 1, rng)
	}
	return Case{
		normal(z.n*(1+2*z.n), 0.3, rng),
		func(x []float64) float64 { return Mixture(x, points, z.n) },
		func(x []tape.Var) tape.Var { return MixtureTape(x, points, z.n) },
	}
}

func recurrent(z size, rng *rand.Rand) Case {
	readings := profile(z.steps, func(s float64) float64 { return math.Sin(40*s) + 0.1*rng.NormFloat64() })
	return Case{
		normal(z.n*z.n+3*z.n+1, 0.1, rng),
		func(x []float64) float64 { return Recurrent(x, readings, z.n) },
		func(x []tape.Var) tape.Var { return RecurrentTape(x, readings, z.n) },
	}
}

func bundle(z size, rng *rand.Rand) Case {
	cameras := 2 + z.n/40
	x := normal(7*cameras+3*z.n, 0.5, rng)
	for c := range cameras {
		x[7*c+5], x[7*c+6] = 10, 2
	}
	sightings := make([]Sighting, z.steps)
	for i := range sightings {
		sightings[i] = Sighting{rng.IntN(cameras), i * z.n / z.steps, 0.1 * rng.NormFloat64(), 0.1 * rng.NormFloat64()}
	}
	return Case{
		x,
		func(x []float64) float64 { return Bundle(x, cameras, sightings) },
		func(x []tape.Var) tape.Var { return BundleTape(x, cameras, sightings) },
	}
}

func lineage(z size, rng *rand.Rand) Case {
	branches := 0
	var grow func(leaves int) *Clade
	grow = func(leaves int) *Clade {
		c := &Clade{Branch: branches}
		branches++
		if leaves > 1 {
			left := 1 + rng.IntN(leaves-1)
			c.Left, c.Right = grow(left), grow(leaves-left)
			return c
		}
		for range z.steps {
			c.Bases = append(c.Bases, byte(rng.IntN(4)))
		}
		return c
	}
	root := grow(z.n)
	return Case{
		profile(branches, func(float64) float64 { return 0.1 + rng.Float64() }),
		func(x []float64) float64 { return Lineage(x, root, z.steps) },
		func(x []tape.Var) tape.Var { return LineageTape(x, root, z.steps) },
	}
}
