package cli

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"github.com/tapefold/tapefold/examples/internal/figure"
)

// A File is something that --out writes.
type File struct {
	Name  string
	Write func(io.Writer) error
}

// A Column is a column of a table. NaN is written as an empty cell.
type Column struct {
	Name   string
	Values []float64
	Text   []string // in place of Values
}

// Table returns a CSV file of columns that are equally long.
func Table(name string, columns ...Column) File {
	return File{name, func(w io.Writer) error {
		rows := make([][]string, 1+len(columns[0].Values)+len(columns[0].Text))
		for _, c := range columns {
			rows[0] = append(rows[0], c.Name)
			for i, v := range c.Values {
				rows[1+i] = append(rows[1+i], cell(v))
			}
			for i, s := range c.Text {
				rows[1+i] = append(rows[1+i], s)
			}
		}
		return csv.NewWriter(w).WriteAll(rows)
	}}
}

func cell(v float64) string {
	switch {
	case math.IsNaN(v):
		return ""
	case v == math.Trunc(v) && math.Abs(v) < 1e15:
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// Plot returns a PNG file of panels, one above the other.
func Plot(name string, panels ...figure.Panel) File {
	return File{name, func(w io.Writer) error { return figure.WritePNG(w, panels...) }}
}

// checkOut makes sure, before any work is done, that the results can be written.
func (j *Job) checkOut() error {
	if j.out == "" {
		return nil
	}
	if err := os.MkdirAll(j.out, 0o777); err != nil {
		return fmt.Errorf("--out: %w", err)
	}
	f, err := os.CreateTemp(j.out, ".tapefold-")
	if err != nil {
		return fmt.Errorf("--out: cannot write in %s: %w", j.out, errors.Unwrap(err))
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

// save writes all the files that it can.
func (j *Job) save(r Report) error {
	if j.out == "" {
		return nil
	}
	files := r.Files()
	if j.outcome != nil {
		files = append(files, j.outcome.files()...)
	}
	var errs []error
	for _, f := range files {
		if err := j.saveFile(f); err != nil {
			errs = append(errs, fmt.Errorf("--out: %s: %w", f.Name, err))
		}
	}
	return errors.Join(errs...)
}

func (j *Job) saveFile(f File) error {
	path := filepath.Join(j.out, f.Name)
	if old, err := os.Stat(path); err == nil {
		for _, input := range j.inputs {
			if info, err := os.Stat(input); err == nil && os.SameFile(old, info) {
				return errors.New("not written, since that is the input file")
			}
		}
	}
	var b bytes.Buffer
	if err := f.Write(&b); err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o666)
}

// files returns the history as a table and a plot.
func (o *Outcome) files() []File {
	var iteration, cost, norm, evaluations, seconds []float64
	for _, it := range o.history {
		iteration = append(iteration, float64(it.MajorIterations))
		cost = append(cost, it.F)
		norm = append(norm, it.GradientNorm)
		evaluations = append(evaluations, float64(it.FuncEvaluations))
		seconds = append(seconds, it.Runtime.Seconds())
	}
	return []File{
		Table("history.csv", Column{Name: "iteration", Values: iteration}, Column{Name: "cost", Values: cost},
			Column{Name: "gradient_norm", Values: norm}, Column{Name: "evaluations", Values: evaluations}, Column{Name: "seconds", Values: seconds}),
		Plot("convergence.png", figure.Chart{
			Title: "Convergence of " + string(o.Method), X: "iteration", LogY: true,
			Series: []figure.Series{
				{Name: "cost (sum of squares)", X: iteration, Y: cost},
				{Name: "largest entry of the gradient", X: iteration, Y: norm, Colour: 1},
			},
		}),
	}
}
