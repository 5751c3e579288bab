package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/figure"
)

// elapsed is κt/L² when the profile is measured: 45 s for a metre of copper.
const elapsed = 0.005

func (s barSettings) rate() float64 { return elapsed * float64(s.Cells*s.Cells) / float64(s.Steps) }

func settleBar(c *configs.Config, s barSettings) error {
	if c.Origin("optimizer.method") == "" {
		c.Optimizer.Method = configs.GradientDescent
	}
	if c.Origin("optimizer.function_tolerance") == "" {
		c.Optimizer.FunctionTolerance = 1e-4
	}
	switch {
	case s.rate() > 0.5:
		return c.Errorf("heat.bar.steps", "%d steps are unstable on %d cells; take at least %.0f", s.Steps, s.Cells, math.Ceil(2*s.rate()*float64(s.Steps)))
	case float64(s.Cells)*float64(s.Steps) > maxWork:
		return c.Errorf("heat.bar.steps", "%d steps on %d cells are more than the limit of %g cell steps", s.Steps, s.Cells, maxWork)
	}
	return nil
}

// recoverBar makes up a measurement, and recovers the profile that it came from.
func recoverBar(ctx context.Context, job *cli.Job, s barSettings) (cli.Report, error) {
	b := &bar{left: 60, right: 20, steps: s.Steps, rate: s.rate(), pull: math.Sqrt(s.Penalty)}
	r := &barReport{bar: b, settings: s}
	for j := 1; j < s.Cells; j++ {
		x := float64(j) / float64(s.Cells)
		line := b.left + (b.right-b.left)*x
		spot := func(centre float64) float64 { return math.Exp(-math.Pow((x-centre)/0.12, 2)) }
		r.position = append(r.position, x)
		r.truth = append(r.truth, line+30*spot(0.33)+40*spot(0.66))
		b.guess = append(b.guess, line)
	}
	job.Stage("making up the measurement")
	var err error
	if b.measured, err = b.simulateWatched(ctx, job, r.truth); err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(s.Seed, 0))
	for j := range b.measured {
		b.measured[j] += s.Noise * random.NormFloat64()
	}

	outcome, err := job.Minimize(ctx, cli.Problem{Cost: b.costTape, Residuals: b.residualsTape, M: 2 * len(b.guess), Start: b.guess})
	if outcome == nil {
		return nil, err
	}
	job.Stage("checking the result")
	r.Outcome, r.Initial = outcome, outcome.X
	r.final, _ = b.simulateWatched(context.WithoutCancel(ctx), job, outcome.X) // It is reported after Ctrl-C too.
	r.RMSBefore, r.RMS = rms(b.guess, b.measured), rms(r.final, b.measured)    // A straight line stays as it is.
	r.ErrorBefore, r.Error = rms(b.guess, r.truth), rms(r.Initial, r.truth)
	return r, err
}

// simulateWatched is simulate in pieces, between which it shows progress and hears Ctrl-C.
func (b *bar) simulateWatched(ctx context.Context, job *cli.Job, u []float64) ([]float64, error) {
	piece := *b
	for done := 0; done < b.steps; done += piece.steps {
		if done > 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		job.Progress("simulating", done, b.steps)
		piece.steps = min(b.steps-done, 10_000_000/len(u))
		u = piece.simulate(u)
	}
	return u, nil
}

func rms(a, b []float64) cli.Number {
	return cli.Number(floats.Distance(a, b, 2) / math.Sqrt(float64(len(a))))
}

type barReport struct {
	RMSBefore   cli.Number `json:"rms_before"` // of the later profile, in K
	RMS         cli.Number `json:"rms"`
	ErrorBefore cli.Number `json:"error_before"` // of the initial profile, in K
	Error       cli.Number `json:"error"`
	*cli.Outcome
	Initial []float64 `json:"initial"`

	bar                    *bar
	settings               barSettings
	position, truth, final []float64
}

func (r *barReport) Print(w io.Writer) {
	fmt.Fprintf(w, "The initial temperature of a bar of %d cells, measured %d steps later\n\n", r.settings.Cells, r.settings.Steps)
	fmt.Fprintf(w, "misfit\t%.3f K before, %.3f K after (RMS; the noise is %g K)\n", r.RMSBefore, r.RMS, r.settings.Noise)
	fmt.Fprintf(w, "error\t%.3f K before, %.3f K after (RMS, against the true profile)\n", r.ErrorBefore, r.Error)
	r.PrintOptimizer(w)
	r.PrintUsage(w)
}

func (r *barReport) Files() []cli.File {
	x := cli.Column{Name: "x", Values: r.position}
	return []cli.File{
		cli.Table("result.csv", x, cli.Column{Name: "recovered", Values: r.Initial}, cli.Column{Name: "true", Values: r.truth}),
		cli.Table("fit.csv", x, cli.Column{Name: "measured", Values: r.bar.measured}, cli.Column{Name: "fitted", Values: r.final}),
		cli.Plot("fit.png", figure.Chart{
			Title: "The initial temperature of a bar, recovered from a later profile", X: "position along the bar", Y: "°C",
			Series: []figure.Series{
				{Name: "initial, true", X: r.position, Y: r.truth, Colour: 2, Style: figure.Dashes},
				{Name: "initial, recovered", X: r.position, Y: r.Initial, Colour: 1},
				{Name: "later, measured", X: r.position, Y: r.bar.measured, Style: figure.Points},
				{Name: "later, fitted", X: r.position, Y: r.final},
			},
		}),
	}
}
