package main

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/figure"
)

type report struct {
	TrueLambda  float64    `json:"true_lambda"`
	Peak        float64    `json:"peak"` // of u
	NewtonSteps int        `json:"newton_steps"`
	Residual    float64    `json:"residual"`
	Lambda      float64    `json:"lambda"`
	StdErr      cli.Number `json:"lambda_stderr"`
	RMS         cli.Number `json:"rms"`
	Entries     int        `json:"entries"`
	Jacobians   int        `json:"jacobians"`
	*cli.Outcome

	settings settings
	truth    *solution
	solver   *solver
	inverse  *inverse
	fitted   []float64
}

func newReport(s settings, truth *solution, newton *solver, inv *inverse, best *estimate) *report {
	outcome := best.Outcome
	steps := len(truth.residuals) - 1
	r := &report{
		TrueLambda: s.Lambda, Peak: floats.Max(truth.u), NewtonSteps: steps, Residual: truth.residuals[steps],
		Lambda: outcome.X[0], StdErr: cli.Number(math.NaN()),
		Entries: newton.entries.NNZ(), Jacobians: newton.count,
		Outcome: outcome, settings: s, truth: truth, solver: newton, inverse: inv,
	}
	if s.Lambda < 0 {
		r.Peak = floats.Min(truth.u)
	}
	// What is reported is the use of the sparse Jacobian, which Newton's method spends its time on.
	outcome.Usage = newton.usage

	m := float64(s.Samples)
	r.RMS, r.fitted = cli.Number(math.NaN()), slices.Repeat([]float64{math.NaN()}, s.Samples)
	if best.fitted != nil {
		misfit := floats.Distance(best.fitted, inv.samples, 2)
		r.RMS, r.fitted = cli.Number(misfit/math.Sqrt(m)), best.fitted
		if outcome.Converged && s.Samples > 1 {
			r.StdErr = cli.Number(misfit / math.Sqrt(m-1) / best.slope)
		}
	}
	return r
}

func (r *report) Print(w io.Writer) {
	rows, cols := r.solver.entries.Dims()
	fmt.Fprintf(w, "The Bratu problem for λ = %g on a grid of %d×%[2]d nodes\n\n", r.TrueLambda, r.settings.Grid)
	fmt.Fprintf(w, "solution\tpeak %.4f after %s, with residual %.1e\n", r.Peak, english.Plural(r.NewtonSteps, "Newton step", ""), r.Residual)
	fmt.Fprintf(w, "recovered λ\t%.4f", r.Lambda)
	if !math.IsNaN(float64(r.StdErr)) {
		fmt.Fprintf(w, " ± %.4f", r.StdErr)
	}
	fmt.Fprintf(w, " from %d samples with noise %g\n", r.settings.Samples, r.settings.Noise)
	fmt.Fprintf(w, "misfit\t%.2g (RMS)\n", r.RMS)
	r.PrintOptimizer(w)
	fmt.Fprintf(w, "Jacobian\t%d×%d with %d entries, evaluated %d times\n", rows, cols, r.Entries, r.Jacobians)
	fmt.Fprintf(w, "\tdense, it would take %s, and plain differences %s runs of the model each time\n", humanize.IBytes(8*uint64(rows)*uint64(cols)), humanize.Comma(int64(cols+1)))
	r.PrintUsage(w)
}

func (r *report) Files() []cli.File {
	inv, n := r.inverse, r.solver.n
	// place returns the coordinates of nodes, and their distances from the centre.
	place := func(nodes []int) (x, y cli.Column, distance []float64) {
		x.Name, y.Name = "x", "y"
		for i, k := range nodes {
			x.Values = append(x.Values, float64(1+k%n)/float64(n+1))
			y.Values = append(y.Values, float64(1+k/n)/float64(n+1))
			distance = append(distance, math.Hypot(x.Values[i]-0.5, y.Values[i]-0.5))
		}
		return x, y, distance
	}
	all, field := make([]int, n*n), mat.NewDense(n+2, n+2, nil)
	for k, u := range r.truth.u {
		all[k] = k
		field.Set(1+k/n, 1+k%n, u)
	}
	x, y, _ := place(all)
	sampleX, sampleY, distance := place(inv.nodes)
	return []cli.File{
		cli.Table("result.csv", cli.Column{Name: "lambda", Values: []float64{r.Lambda}},
			cli.Column{Name: "lambda_stderr", Values: []float64{float64(r.StdErr)}}, cli.Column{Name: "true_lambda", Values: []float64{r.TrueLambda}}),
		cli.Table("solution.csv", x, y, cli.Column{Name: "u", Values: r.truth.u}),
		cli.Table("fit.csv", sampleX, sampleY, cli.Column{Name: "measured", Values: inv.samples}, cli.Column{Name: "fitted", Values: r.fitted}),
		cli.Plot("solution.png", figure.Field{Title: fmt.Sprintf("The solution u for λ = %g", r.TrueLambda), Values: field}),
		cli.Plot("pattern.png", figure.Pattern{Title: "The Jacobian's entries; the last column is for λ", Matrix: r.solver.entries, Corner: 3 * n}),
		cli.Plot("fit.png", figure.Chart{
			Title: fmt.Sprintf("The samples and the solution for the recovered λ = %.4f", r.Lambda), X: "distance from the centre", Y: "u",
			Series: []figure.Series{
				{Name: "measured", X: distance, Y: inv.samples, Style: figure.Points},
				{Name: "fitted", X: distance, Y: r.fitted, Style: figure.Points, Colour: 1},
			},
		}),
	}
}
