package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tapefold/tapefold/examples/heat/internal/probe"
	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/figure"
	"github.com/tapefold/tapefold/optadapter"
)

type soilReport struct {
	RMSBefore   cli.Number   `json:"rms_before"` // K
	RMS         cli.Number   `json:"rms"`
	Kappa       []cli.Number `json:"kappa"` // mm²/s, top layer first
	StdErr      []cli.Number `json:"kappa_stderr"`
	AtBound     []bool       `json:"at_bound"`
	Depths      []float64    `json:"depths_mm"` // of the probes
	Columns     []string     `json:"columns"`   // of the probes
	TimeColumns []string     `json:"time_columns"`
	Readings    int          `json:"readings"`
	*cli.Outcome
	Notes []string `json:"notes,omitempty"`

	series *probe.Series
	soil   *soil
	band   [][]float64 // see soil.band; it may be nil
}

// newSoilReport takes the bounds on κ itself.
func newSoilReport(series *probe.Series, s *soil, start []float64, outcome *cli.Outcome, lower, upper []float64) *soilReport {
	r := &soilReport{Outcome: outcome, Readings: s.readings(), TimeColumns: series.TimeColumns, series: series, soil: s}
	rms := func(logKappa []float64) cli.Number {
		return cli.Number(math.Sqrt(s.cost(logKappa) / float64(r.Readings)))
	}
	r.RMSBefore, r.RMS = rms(start), rms(outcome.X)
	for layer, x := range outcome.X {
		kappa, held := math.Exp(x), false
		for _, bounds := range [][]float64{lower, upper} {
			if len(bounds) > 0 && math.Abs(x-math.Log(bounds[layer%len(bounds)])) < 1e-14 {
				kappa, held = bounds[layer%len(bounds)], true // exp(log κ) may round to beyond it.
			}
		}
		r.Kappa = append(r.Kappa, cli.Number(kappa))
		r.StdErr = append(r.StdErr, cli.Number(math.NaN()))
		r.AtBound = append(r.AtBound, held)
	}
	for _, p := range series.Probes {
		r.Depths, r.Columns = append(r.Depths, p.Depth), append(r.Columns, p.Column)
	}
	return r
}

// addUncertainty fills in StdErr and the band, or says why not. Only cancellation is an error,
// since the fit stands without it.
func (r *soilReport) addUncertainty(ctx context.Context, job *cli.Job) error {
	var free []int
	for layer, held := range r.AtBound {
		if !held {
			free = append(free, layer)
		}
	}
	if job.Config.Optimizer.Loss != optadapter.Squares {
		job.Notef("no standard errors: they are estimated only for the loss %v", optadapter.Squares)
		return nil
	}
	if len(free) == 0 {
		return nil
	}
	job.Stage("estimating standard errors")
	covariance, err := r.soil.covariance(ctx, r.X, free, &job.Config.Gradient)
	missing := "standard errors"
	if err == nil {
		for i, layer := range free {
			r.StdErr[layer] = r.Kappa[layer] * cli.Number(math.Sqrt(covariance.At(i, i))) // dκ = κ·d(log κ)
		}
		missing = "band in the plot"
		r.band, err = r.soil.band(ctx, r.X, free, covariance, &job.Config.Gradient)
	}
	if err != nil && ctx.Err() == nil {
		job.Notef("no %s: %v", missing, err)
		return nil
	}
	return err
}

func (r *soilReport) Print(w io.Writer) {
	fmt.Fprintf(w, "The thermal diffusivity of soil, from %d readings over %.4g days\n\n", r.Readings, slices.Max(r.series.Seconds)/day)
	fmt.Fprintln(w, "layer\tκ (mm²/s)\tstandard error")
	for i, kappa := range r.Kappa {
		stdErr := fmt.Sprintf("%#.2g", r.StdErr[i])
		if r.AtBound[i] {
			stdErr = "none: at a bound"
		} else if math.IsNaN(float64(r.StdErr[i])) {
			stdErr = "none"
		}
		fmt.Fprintf(w, "%.6g to %s\t%#.4g\t%s\n", r.Depths[i]/10, r.series.Probes[i+1].Label(), kappa, stdErr)
	}
	var probes []string
	for _, p := range r.series.Probes {
		probes = append(probes, fmt.Sprintf("%q at %s", p.Column, p.Label()))
	}
	fmt.Fprintf(w, "\ncolumns\t%s\n", strings.Join(probes, ", "))
	fmt.Fprintf(w, "times\tfrom \"%s\"\n", strings.Join(r.TimeColumns, `", "`))
	fmt.Fprintf(w, "misfit\t%.4f K before, %.4f K after (RMS)\n", r.RMSBefore, r.RMS)
	r.PrintOptimizer(w)
	r.PrintUsage(w)
}

const day = 24 * 60 * 60

func (r *soilReport) Files() []cli.File {
	fitted := make([][]float64, len(r.Depths))
	for p, node := range r.soil.node {
		fitted[p] = []float64{r.soil.initial[node]}
	}
	r.soil.simulate(r.X, func(_, probe int, u float64) { fitted[probe] = append(fitted[probe], u) })

	fit := []cli.Column{{Name: "seconds", Values: r.series.Seconds}}
	for p := 1; p < len(fitted)-1; p++ {
		name := strings.ReplaceAll(r.series.Probes[p].Label(), " ", "")
		fit = append(fit, cli.Column{Name: "measured_" + name, Values: r.soil.temp[p]}, cli.Column{Name: "fitted_" + name, Values: fitted[p]})
	}
	if stamps := r.series.Stamps(); stamps != nil {
		fit = append(fit, cli.Column{Name: "time", Text: stamps})
	}
	rows := len(r.series.Seconds)
	shown := "readings (points) and fit (lines)"
	if r.band != nil {
		shown = "readings (points), fit (lines) and 95% prediction band"
	}
	charts := []figure.Panel{r.chart(fmt.Sprintf("Soil temperature: %s, RMS misfit %.3f K", shown, r.RMS), fitted, 0, rows)}
	if detail := 240; rows > 2*detail {
		charts = append(charts, r.chart("Detail from the middle of the record", fitted, (rows-detail)/2, (rows+detail)/2))
	}
	return []cli.File{
		cli.Table("result.csv",
			cli.Column{Name: "top_mm", Values: r.Depths[:len(r.Kappa)]}, cli.Column{Name: "bottom_mm", Values: r.Depths[1:]},
			cli.Column{Name: "kappa", Values: cli.Floats(r.Kappa)}, cli.Column{Name: "kappa_stderr", Values: cli.Floats(r.StdErr)}),
		cli.Table("fit.csv", fit...),
		cli.Plot("fit.png", charts...),
	}
}

// chart plots the given rows of the inner probes, or of five if there are more.
func (r *soilReport) chart(title string, fitted [][]float64, from, to int) figure.Chart {
	c := figure.Chart{Title: title, X: "days", Y: "°C"}
	if start := r.series.Start; !start.IsZero() {
		c.X += " since " + start.Format(time.DateOnly+" 15:04")
	}
	days := apply(func(s float64) float64 { return s / day }, r.series.Seconds[from:to])
	inner := len(fitted) - 2
	for colour := range min(inner, 5) {
		p := 1 + colour*inner/min(inner, 5)
		if r.band != nil {
			c.Series = append(c.Series, figure.Series{X: days, Y: fitted[p][from:to], Margin: r.band[p][from:to], Colour: colour, Style: figure.Band})
		}
		c.Series = append(c.Series,
			figure.Series{X: days, Y: r.soil.temp[p][from:to], Colour: colour, Style: figure.Points},
			figure.Series{X: days, Y: fitted[p][from:to], Colour: colour, Name: r.series.Probes[p].Label()})
	}
	return c
}
