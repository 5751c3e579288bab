// Heat solves two inverse problems of heat conduction, with exact gradients of
// runs whose tapes would be many times the memory budget.
//
// With no arguments it recovers the initial temperature of a bar from a later,
// noisy profile, by steepest descent (Varnik, "Exploitation of Structural Sparsity
// in Algorithmic Differentiation", 2011, section 2.4). The model is in bar.go.
//
// With --data it fits the thermal diffusivity of each layer of a soil to the
// readings of buried probes. The model is in soil.go.
//
//	go run ./examples/heat
//	go run ./examples/heat --data probes.csv --out results
//
// Both models are plain Go on float64; tapefold gen writes their _tape.go files.
package main

import (
	"context"
	"flag"
	"time"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/examples/heat/internal/probe"
	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/gradient"
)

// settings is the section "heat" of a config file.
type settings struct {
	Data         configs.Path "help:\"fit soil diffusivities to the probe readings in this CSV `file`\""
	Probes       []string     "help:\"the `columns` of soil temperature and their depths, as in T1=5cm,T2=10cm,T3=20cm\""
	Time         []string     "help:\"the `columns` of date and time, or one of elapsed time with its unit, as in t=h\""
	KeepOutliers bool         `help:"fit gross outliers too"`
	Bar          barSettings
	Soil         soilSettings
}

func (s settings) reader() probe.Options {
	return probe.Options{Probes: s.Probes, Time: s.Time, KeepOutliers: s.KeepOutliers}
}

type barSettings struct {
	Cells   int     `min:"4" max:"2000" help:"cells along the bar"`
	Steps   int     `min:"1" help:"time steps; at least cells²/100, for stability"`
	Noise   float64 `min:"0" max:"100" help:"noise of the measurement, in K"`
	Seed    uint64  `help:"seed of the noise"`
	Penalty float64 `min:"0" max:"1000" help:"weight of the pull towards a straight line"`
}

type soilSettings struct {
	Cell  float64       `min:"0.01" help:"grid spacing in mm"`
	Step  time.Duration `min:"1ms" help:"longest time step"`
	Start float64       `min:"1e-6" max:"1e6" help:"first guess of κ in mm²/s"`
}

// maxWork limits the cells times the time steps of one run of a model.
const maxWork = 2e9

func main() { program().Main() }

func program() cli.Program {
	s := settings{
		Bar:  barSettings{Cells: 100, Steps: 10_000, Noise: 0.1, Seed: 1, Penalty: 1e-3},
		Soil: soilSettings{Cell: 10, Step: 30 * time.Minute, Start: 0.5},
	}
	return cli.Program{
		Name:  "heat",
		About: "Recovers a bar's initial temperature from a later, noisy profile.\nWith --data, fits the thermal diffusivity of soil layers to probe readings.",
		Define: func(c *configs.Config, fs *flag.FlagSet) {
			c.Gradient.Mode, c.Gradient.Memory = gradient.Adaptive, 4<<20
			c.Section("heat", &s)
			c.Flag(fs, "data", "heat.data")
			c.Flag(fs, "probes", "heat.probes")
			c.Flag(fs, "time", "heat.time")
		},
		Settle: func(c *configs.Config) error {
			if s.Data != "" {
				return settleSoil(c, s)
			}
			return settleBar(c, s.Bar)
		},
		Run: func(ctx context.Context, job *cli.Job) (cli.Report, error) {
			if s.Data != "" {
				return fitSoil(ctx, job, s)
			}
			return recoverBar(ctx, job, s.Bar)
		},
	}
}
