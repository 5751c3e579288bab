package optadapter

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// String gives the value and the standard error, as "5.013 ± 0.024".
func (e Estimate) String() string { return e.round(e.Value) + " ± " + e.round(e.StdErr) }

// round writes v down to the second digit of the standard error.
func (e Estimate) round(v float64) string {
	if !vec.Finite(v) || !vec.Finite(e.StdErr) || e.StdErr <= 0 {
		return strconv.FormatFloat(v, 'g', 6, 64)
	}
	magnitude := func(v float64) int { // after rounding to two digits
		_, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', 1, 64), "e")
		n, _ := strconv.Atoi(exponent)
		return n
	}
	const mostDigits = 12
	top := magnitude(max(math.Abs(e.Value), e.StdErr))
	last := magnitude(e.StdErr) - 1
	if last <= top-mostDigits { // The data are fitted all but exactly.
		if v == e.StdErr {
			return strconv.FormatFloat(v, 'g', 2, 64)
		}
		return strconv.FormatFloat(v, 'g', mostDigits, 64)
	}
	if math.Abs(v) < math.Pow10(last)/2 {
		v = 0 // and not -0
	}
	switch {
	case top < -4 || top > 6:
		return fmt.Sprintf("%.*fe%+03d", top-last, v/math.Pow10(top), top)
	case last > 0:
		v = math.Round(v/math.Pow10(last)) * math.Pow10(last)
	}
	return strconv.FormatFloat(v, 'f', max(-last, 0), 64)
}

// String returns a report of the fit: why it stopped, the parameters with their errors
// and intervals, how well the model fits, strong correlations, and warnings.
func (f Fit) String() string {
	var b strings.Builder
	why := strings.TrimSuffix(f.Message, strings.Join(append([]string{""}, f.Warnings...), ". "))
	why, details, _ := strings.Cut(why, "\n")
	fmt.Fprintf(&b, "The fit %s (%s).\n", cmp.Or(why, "has not been made"), plural(f.Counts.MajorIterations, "iteration"))
	if details != "" {
		fmt.Fprintln(&b, strings.TrimSpace(details))
	}
	fmt.Fprintln(&b)
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	f.printParameters(w)
	fmt.Fprintln(w)
	f.printScores(w)
	f.printCorrelations(w)
	for _, warning := range f.Warnings {
		fmt.Fprintf(w, "warning\t%s\n", warning)
	}
	if err := f.checkConfidence(); err != nil {
		fmt.Fprintf(w, "warning\t%s\n", strings.TrimPrefix(err.Error(), "optadapter: "))
	}
	w.Flush()
	return strings.TrimSuffix(b.String(), "\n")
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func (f *Fit) name(j int) string {
	if j >= len(f.Names) {
		return box.Box{}.Name(j)
	}
	return box.Box{Names: f.Names}.Name(j)
}

func (f *Fit) printParameters(w io.Writer) {
	const most = 100
	fmt.Fprintf(w, "parameter\tvalue\tstd. error\t%.6g%% interval\n", 100*f.Confidence)
	for j, e := range f.Estimates()[:min(len(f.X), most)] {
		stdErr, interval := e.round(e.StdErr), e.round(e.Lower)+" to "+e.round(e.Upper)
		switch atBound := slices.Contains(f.AtBound, j); {
		case atBound && e.StdErr == 0:
			stdErr, interval = "-", "fixed"
		case atBound:
			stdErr, interval = "-", "on a bound"
		case math.IsInf(e.StdErr, 1):
			stdErr, interval = "-", "not determined"
		case math.IsNaN(e.StdErr):
			stdErr, interval = "-", "no estimate"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", f.name(j), e.round(e.Value), stdErr, interval)
	}
	if len(f.X) > most {
		fmt.Fprintf(w, "and %d more\n", len(f.X)-most)
	}
}

func (f *Fit) printScores(w io.Writer) {
	fmt.Fprintf(w, "observations\t%d", f.Observations)
	if f.Rank >= 0 {
		fmt.Fprintf(w, ", with %s of freedom", plural(f.freedom(), "degree"))
	}
	if len(f.Omitted) > 0 {
		fmt.Fprintf(w, "; %s with a NaN left out", plural(len(f.Omitted), "row"))
	}
	if math.IsNaN(f.AIC) {
		fmt.Fprintf(w, "\ncost\t%.6g\n", f.Cost)
		return
	}
	fmt.Fprintf(w, "\nχ²\t%.6g\n", f.Cost)
	if !math.IsNaN(f.ReducedChiSquare) {
		fmt.Fprintf(w, "reduced χ²\t%.4g\n", f.ReducedChiSquare)
	}
	fmt.Fprintf(w, "AIC, BIC\t%.2f, %.2f\n", f.AIC, f.BIC)
}

func (f *Fit) printCorrelations(w io.Writer) {
	const strong, most = 0.8, 10
	type pair struct {
		i, j        int
		correlation float64
	}
	var pairs []pair
	for j := 0; f.Covariance != nil && j < min(f.Covariance.SymmetricDim(), len(f.StdErr)); j++ {
		for i := range j {
			if c := f.Covariance.At(i, j) / f.StdErr[i] / f.StdErr[j]; math.Abs(c) >= strong && vec.Finite(c) {
				pairs = append(pairs, pair{i, j, c})
			}
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(math.Abs(b.correlation), math.Abs(a.correlation)) })
	for _, p := range pairs[:min(len(pairs), most)] {
		digits := int(min(max(3, 1-math.Floor(math.Log10(max(1-math.Abs(p.correlation), 1e-9)))), 8))
		fmt.Fprintf(w, "correlation\t%+.*f between %s and %s\n", digits, p.correlation, f.name(p.i), f.name(p.j))
	}
	if len(pairs) > most {
		fmt.Fprintf(w, "correlation\tabove %g in %s more\n", strong, plural(len(pairs)-most, "pair"))
	}
}
