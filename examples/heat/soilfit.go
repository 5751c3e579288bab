package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/examples/heat/internal/probe"
	"github.com/tapefold/tapefold/examples/internal/cli"
)

// The default bounds on κ in mm²/s, wide of dry peat (0.1) and frozen quartz sand (2).
const minKappa, maxKappa = 0.01, 10

func settleSoil(c *configs.Config, s settings) error {
	if err := s.reader().Check(); err != nil {
		return c.Errorf("heat.probes", "%w", err)
	}
	o := &c.Optimizer
	if c.Origin("optimizer.function_tolerance") == "" {
		o.FunctionTolerance = 1e-9
	}
	if o.Method.TakesBounds() && c.Origin("optimizer.lower") == "" {
		o.Lower = []float64{minKappa}
	}
	if o.Method.TakesBounds() && c.Origin("optimizer.upper") == "" {
		o.Upper = []float64{maxKappa}
	}
	if slices.ContainsFunc(o.Lower, func(k float64) bool { return k < 0 }) {
		return c.Errorf("optimizer.lower", "it bounds κ in mm²/s, which cannot be negative")
	}
	if slices.ContainsFunc(o.Upper, func(k float64) bool { return k <= 0 }) {
		return c.Errorf("optimizer.upper", "it bounds κ in mm²/s, which must be positive")
	}
	return nil
}

// fitSoil fits the diffusivity of each layer to the probe file.
func fitSoil(ctx context.Context, job *cli.Job, settings settings) (cli.Report, error) {
	path := string(settings.Data)
	job.Protect(path)
	job.Stage("reading %s", filepath.Base(path))
	series, err := probe.ReadFile(path, settings.reader())
	if err != nil {
		return nil, err
	}
	for _, note := range series.Notes {
		job.Notef("%s", note)
	}
	s, err := newSoil(series, settings.Soil)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	layers := len(series.Probes) - 1
	if err := job.CheckOptimizer(layers); err != nil {
		return nil, err
	}
	o := &job.Config.Optimizer
	lower, upper := o.Lower, o.Upper
	o.Lower, o.Upper = apply(math.Log, o.Lower), apply(math.Log, o.Upper)
	start := slices.Repeat([]float64{math.Log(settings.Soil.Start)}, layers)

	outcome, err := job.Minimize(ctx, cli.Problem{Cost: s.costTape, Residuals: s.residualsTape, M: s.readings(), Start: start})
	if outcome == nil {
		return nil, err
	}
	r := newSoilReport(series, s, start, outcome, lower, upper)
	if outcome.Converged {
		err = r.addUncertainty(ctx, job)
	}
	r.Notes = job.Notes()
	return r, err
}

// newSoil lays a grid with a node at every probe.
func newSoil(series *probe.Series, settings soilSettings) (*soil, error) {
	const minCells, maxCells = 4, 100 // in a layer
	s := &soil{seconds: series.Seconds, maxStep: settings.Step.Seconds()}
	var depth []float64 // of each node
	for layer, p := range series.Probes {
		s.temp, s.node = append(s.temp, p.Temp), append(s.node, len(depth))
		depth, s.initial = append(depth, p.Depth), append(s.initial, p.Temp[0])
		if layer == len(series.Probes)-1 {
			break
		}
		thickness := series.Probes[layer+1].Depth - p.Depth
		cells := min(max(math.Ceil(thickness/settings.Cell-1e-9), minCells), maxCells)
		for i := range int(cells) {
			s.width, s.layer = append(s.width, thickness/cells), append(s.layer, layer)
			if i > 0 {
				depth, s.initial = append(depth, p.Depth+float64(i)*thickness/cells), append(s.initial, math.NaN())
			}
		}
	}
	probe.Bridge(s.initial, depth)

	steps := s.seconds[len(s.seconds)-1] / s.maxStep // a floor, which keeps s.steps from overflowing
	if steps <= maxWork {
		steps = 0
		for row := 1; row < len(s.seconds); row++ {
			steps += float64(s.steps(row))
		}
	}
	if steps*float64(len(s.width)) > maxWork {
		return nil, fmt.Errorf("%.0f time steps on %d cells are more than the limit of %g cell steps; "+
			"raise heat.soil.step or heat.soil.cell, or fit a shorter record", steps, len(s.width), maxWork)
	}
	return s, nil
}

// readings returns the number of misfits.
func (s *soil) readings() (n int) {
	for _, temp := range s.temp[1 : len(s.temp)-1] {
		for _, t := range temp[1:] {
			if !math.IsNaN(t) {
				n++
			}
		}
	}
	return n
}

func apply(f func(float64) float64, x []float64) (y []float64) {
	for _, v := range x {
		y = append(y, f(v))
	}
	return y
}
