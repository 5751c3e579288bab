package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/figure"
)

type report struct {
	MisfitBefore cli.Number `json:"misfit_before"` // a sum of squares
	MisfitAfter  cli.Number `json:"misfit_after"`
	ErrorBefore  cli.Number `json:"error_before"` // RMS, in m/s
	ErrorAfter   cli.Number `json:"error_after"`
	Rows         int        `json:"rows"` // of the simulation's section
	Columns      int        `json:"columns"`
	Shots        int        `json:"shots"`
	Ranks        int        `json:"ranks"`
	*cli.Outcome
	Notes []string `json:"notes,omitempty"`

	inversion *inversion
	recovered *mat.Dense
}

func newReport(inv *inversion, before float64, outcome *cli.Outcome, ranks int, notes []string) *report {
	r := &report{
		MisfitBefore: cli.Number(before), MisfitAfter: cli.Number(outcome.F),
		Shots: inv.Shots, Ranks: ranks, Outcome: outcome, Notes: notes,
		inversion: inv, recovered: inv.speeds(outcome.X),
	}
	if math.IsInf(outcome.F, 1) { // It was stopped at the start.
		r.MisfitAfter = r.MisfitBefore
	}
	r.Rows, r.Columns = inv.truth.Dims()
	rms := func(speeds *mat.Dense) cli.Number {
		return cli.Number(floats.Distance(speeds.RawMatrix().Data, inv.truth.RawMatrix().Data, 2) / math.Sqrt(float64(r.Rows*r.Columns)))
	}
	r.ErrorBefore, r.ErrorAfter = rms(inv.guess), rms(r.recovered)
	return r
}

func (r *report) Print(w io.Writer) {
	inv := r.inversion
	fmt.Fprintf(w, "The speed of sound in %d×%d cells of %g m, from %s of %d steps\n\n", r.Columns, r.Rows, inv.Cell, english.Plural(r.Shots, "shot", ""), inv.steps())
	fmt.Fprintf(w, "misfit\t%v before, %v after (sum of squares)\n", r.MisfitBefore, r.MisfitAfter)
	fmt.Fprintf(w, "error\t%.0f m/s before, %.0f m/s after (RMS, against the true section)\n", r.ErrorBefore, r.ErrorAfter)
	if r.Ranks > 1 {
		fmt.Fprintf(w, "ranks\t%d, each with the budget below\n", r.Ranks)
	}
	r.PrintOptimizer(w)
	r.PrintUsage(w)
}

func (r *report) Files() []cli.File {
	inv := r.inversion
	var sections []figure.Panel
	for i, speeds := range []*mat.Dense{inv.truth, inv.guess, r.recovered} {
		title := []string{"True", fmt.Sprintf("Start, %.0f m/s off (RMS)", r.ErrorBefore), fmt.Sprintf("Recovered, %.0f m/s off", r.ErrorAfter)}[i]
		sections = append(sections, figure.Section{Title: title, Values: speeds, Cell: inv.Cell / 1000, Unit: "m/s", Min: mat.Min(inv.truth), Max: mat.Max(inv.truth)})
	}

	// The first shot, as it is heard a third of the way along.
	s, receiver := inv.record(0), r.Columns/3
	trace := func(name string, heard []float64) cli.Column {
		return cli.Column{Name: name, Values: mat.Col(nil, receiver, mat.NewDense(inv.steps(), r.Columns, heard))}
	}
	measured, start, fitted := trace("measured", s.recorded), trace("start", s.hear(inv.start)), trace("fitted", s.hear(r.X))
	seconds := floats.Span(make([]float64, inv.steps()), 0, float64(inv.steps()-1)*inv.Step.Seconds())
	return []cli.File{
		{Name: "result.csv", Write: r.writeSection},
		cli.Plot("sections.png", sections...),
		cli.Table("fit.csv", cli.Column{Name: "seconds", Values: seconds}, measured, start, fitted),
		cli.Plot("fit.png", figure.Chart{
			Title: fmt.Sprintf("The first shot, heard at %g km", float64(receiver)*inv.Cell/1000), X: "seconds", Y: "pressure",
			Series: []figure.Series{
				{Name: "start", X: seconds, Y: start.Values, Colour: 2, Style: figure.Dashes},
				{Name: "measured", X: seconds, Y: measured.Values, Style: figure.Points},
				{Name: "fitted", X: seconds, Y: fitted.Values, Colour: 1},
			},
		}),
	}
}

// writeSection writes the recovered speeds as --model reads them.
func (r *report) writeSection(w io.Writer) error {
	rows := make([][]string, r.Rows)
	for i := range rows {
		for _, v := range r.recovered.RawRowView(i) {
			rows[i] = append(rows[i], strconv.FormatFloat(v, 'f', 1, 64))
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}
