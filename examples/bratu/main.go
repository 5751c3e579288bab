// Bratu solves the Bratu problem of solid fuel ignition,
//
//	-Δu = λ·exp(u) on the unit square, u = 0 on its boundary,
//
// by Newton's method on the sparse Jacobian. It then takes noisy samples of the
// solution and recovers λ from them, with the gradient through the solver by the
// implicit function theorem. One symbolic analysis serves every Newton step of
// both parts. Past the fold at λ ≈ 6.808 there is no solution.
//
//	go run ./examples/bratu
//	go run ./examples/bratu --lambda 3 --out results
//
// The model in model.go is plain Go on float64; tapefold gen writes model_tape.go.
package main

import (
	"context"
	"flag"
	"math/rand/v2"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/examples/internal/cli"
)

// settings is the section "bratu" of a config file.
type settings struct {
	Lambda  float64 `min:"-1000" max:"1000" help:"the true λ"`
	Grid    int     `min:"3" max:"300" help:"nodes along each side of the square"`
	Samples int     `min:"1" max:"10000" help:"samples of the solution, at random nodes"`
	Noise   float64 `min:"0" max:"100" help:"noise of a sample"`
	Seed    uint64  `help:"seed of the nodes and the noise"`
	Start   float64 `min:"-1000" max:"1000" help:"first guess of λ"`
}

func main() { program().Main() }

func program() cli.Program {
	s := settings{Lambda: 6, Grid: 51, Samples: 50, Noise: 0.01, Seed: 1, Start: 1}
	return cli.Program{
		Name:  "bratu",
		About: "Solves -Δu = λ·exp(u) by Newton's method on the sparse Jacobian, and then\nrecovers λ from noisy samples of the solution.",
		Define: func(c *configs.Config, fs *flag.FlagSet) {
			c.Optimizer.FunctionTolerance = 1e-9
			c.Section("bratu", &s)
			c.Flag(fs, "lambda", "bratu.lambda")
			c.Flag(fs, "grid", "bratu.grid")
		},
		Run: func(ctx context.Context, job *cli.Job) (cli.Report, error) { return run(ctx, job, s) },
	}
}

func run(ctx context.Context, job *cli.Job, s settings) (cli.Report, error) {
	newton, err := newSolver(grid{n: s.Grid - 2}, &job.Config.Gradient)
	if err != nil {
		return nil, err
	}
	defer newton.jacobian.Close()

	job.Stage("solving for λ = %g", s.Lambda)
	newton.usage = cli.NewUsage(&job.Config.Gradient)
	truth, err := newton.solve(ctx, s.Lambda)
	if err != nil {
		return nil, err
	}

	inv := &inverse{grid: newton.grid}
	random := rand.New(rand.NewPCG(s.Seed, 0))
	for range s.Samples {
		node := random.IntN(len(truth.u))
		inv.nodes = append(inv.nodes, node)
		inv.samples = append(inv.samples, truth.u[node]+s.Noise*random.NormFloat64())
	}
	best, err := inv.recover(ctx, job, newton, s.Start)
	if best == nil {
		return nil, err
	}
	return newReport(s, truth, newton, inv, best), err
}
