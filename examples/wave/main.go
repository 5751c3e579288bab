// Wave finds the speed of sound underground from what receivers at the surface hear, which
// is called full-waveform inversion.
//
// It takes a section of speeds, simulates some shots on it for their recordings, blurs
// the section, and recovers it by fitting those recordings. Each shot is a term of a sum,
// so the same program runs on one machine or over MPI ranks, with the same result.
//
//	go run ./examples/wave
//	go run ./examples/wave --model marmousi.csv --out results
//	go build -tags mpi ./examples/wave && mpirun -np 4 ./wave
//
// The model in model.go is plain Go on float64; tapefold gen writes model_tape.go.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/mpi"
	"github.com/tapefold/tapefold/tape"
)

func main() {
	world, err := mpi.Start()
	if err != nil {
		fmt.Fprintln(os.Stderr, "wave:", err)
		os.Exit(cli.Failure)
	}
	status := program(world).Status()
	world.Close()
	os.Exit(status)
}

func program(world *mpi.World) cli.Program {
	s := defaults()
	return cli.Program{
		Name:  "wave",
		About: "Recovers the speed of sound underground from seismic recordings.\nWith --model, makes the recordings from your own section of speeds.",
		Rank:  world.Rank(),
		Define: func(c *configs.Config, fs *flag.FlagSet) {
			c.Optimizer.MaxIterations = 30
			c.Section("wave", &s)
			c.Flag(fs, "model", "wave.model")
			c.Flag(fs, "shots", "wave.shots")
		},
		Settle: s.settle,
		Run:    func(ctx context.Context, job *cli.Job) (cli.Report, error) { return run(ctx, job, world, s) },
	}
}

func run(ctx context.Context, job *cli.Job, world *mpi.World, s settings) (cli.Report, error) {
	inv, err := newInversion(job, s)
	if err != nil {
		return nil, err
	}
	sum := mpi.Sum{
		Terms: s.Shots, Inputs: len(inv.start), ID: inv.id(),
		Settings: &job.Config.Gradient, Concurrent: s.Concurrent,
		Load: func(i int) (tape.Func, error) {
			job.Stage("recording shot %d of %d", i+1, s.Shots)
			return cli.Await(ctx, func() tape.Func { return inv.record(i).misfitTape })
		},
	}

	var result cli.Report
	err = world.Run(ctx, sum, func(e *gradient.Evaluator) error {
		job.Stage("measuring the misfit of the start")
		before, err := e.ValueContext(ctx, inv.start)
		if err != nil {
			return err
		}
		outcome, err := job.Minimize(ctx, cli.Problem{Evaluator: e, Start: inv.start})
		if outcome != nil {
			result = newReport(inv, before, outcome, world.Size(), job.Notes())
		}
		return err
	})
	if world.Rank() != 0 {
		return nil, nil // Rank 0 has the same error, and reports it.
	}
	return result, err
}
