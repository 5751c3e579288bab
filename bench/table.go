package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/tapefold/tapefold/gradient"
)

const (
	mib = 1 << 20
	gib = 1 << 30
)

// A row holds the cells of a line of the table.
type row struct {
	name, time, baseline, ratio, target, verdict, first, resident, strategy, spilled string
}

var heading = row{
	"Case", "Time", "Baseline", "Ratio", "Target", "Verdict", "First/warm",
	"Resident/limit, MiB", "Strategy", "Disk, B/assignment",
}

// A table writes Markdown a row at a time, padded to read well as it is.
type table struct {
	w         io.Writer
	nameWidth int
}

// newTable writes the heading of a table for the given cases.
func newTable(w io.Writer, cases []benchCase) table {
	t := table{w: w}
	for _, c := range cases {
		t.nameWidth = max(t.nameWidth, len(c.name))
	}
	t.write(heading)
	t.write(row{"---", "--:", "---", "--:", "---", "---", "--:", "--:", "---", "--:"})
	return t
}

func (t table) write(r row) {
	fmt.Fprintf(t.w, "| %-*s | %8s | %-22s | %7s | %-18s | %-7s | %10s | %19s | %-10s | %18s |\n", t.nameWidth,
		r.name, r.time, r.baseline, r.ratio, r.target, r.verdict, r.first, r.resident, r.strategy, r.spilled)
}

// row describes the outcome of c.
func (c benchCase) row(o outcome) row {
	r := row{name: c.name, time: duration(o.Time), strategy: o.Strategy, verdict: "met"}
	if o.Runs > 1 && o.Strategy == gradient.Rerun.String() {
		r.strategy = fmt.Sprint(o.Runs, " runs")
	}
	if o.baseline != nil {
		r.baseline, r.ratio = fmt.Sprint(o.against, ", ", duration(o.baseline.Time)), figure(o.ratio())
	}
	var targets []string
	for _, g := range c.goals {
		targets = append(targets, g.text)
	}
	r.target = strings.Join(targets, ", ")
	if missed, complete := c.missed(o); len(missed) > 0 {
		r.verdict = "MISSED " + strings.Join(missed, ", ")
	} else if !complete {
		r.verdict = "no baseline"
	}
	if o.First > 0 {
		r.first = fmt.Sprintf("%.1f", o.First/o.Time)
	}
	if limit := c.job.residentLimit(); limit > 0 && o.Resident >= 0 {
		r.resident = fmt.Sprintf("%.1f / %.1f", float64(o.Resident)/mib, float64(limit)/mib)
	}
	if o.Spilled > 0 {
		r.spilled = figure(o.Spilled)
	}
	return r
}

// duration formats seconds to three digits.
func duration(seconds float64) string {
	units := []string{"s", "ms", "µs", "ns"}
	for ; seconds < 1 && len(units) > 1; units = units[1:] {
		seconds *= 1000
	}
	return figure(seconds) + " " + units[0]
}

// figure formats v to three digits, or to a whole number if that takes more.
func figure(v float64) string {
	if v >= 100 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.3g", v)
}
