package optadapter_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

func straight(t float64, p []tape.Var) tape.Var { return p[0].Add(p[1].Scale(t)) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func mustMatch(t *testing.T, what string, got optadapter.Estimate, value, stdErr, halfWidth float64) {
	t.Helper()
	want := []float64{value, stdErr, value - halfWidth*stdErr, value + halfWidth*stdErr}
	if !floats.EqualApprox([]float64{got.Value, got.StdErr, got.Lower, got.Upper}, want, 1e-7) {
		t.Errorf("%s: got %#v, want %v", what, got, want)
	}
}

// The oracle is the closed form of a weighted straight line, and a table of quantiles.
func TestCurveAgainstLinearRegression(t *testing.T) {
	const student, student99, normal = 2.570581836, 4.032142984, 1.959963985 // with 5 degrees of freedom
	y := []float64{1.1, 2.9, 5.2, 6.8, 9.1, 10.7, 13.4}
	uneven := []float64{0.1, 0.2, 0.1, 0.3, 0.2, 0.4, 0.25}
	for _, offset := range []float64{0, 1e7} { // Far from the origin, the covariance alone would lose every digit of the band.
		times := tabulate(7, func(j float64) float64 { return offset + j - 1 })
		for _, s := range []optadapter.FitSettings{{}, {StdDev: uneven}, {StdDev: uneven, AbsoluteStdDev: true}, {StdDev: uneven, Solver: optadapter.Iterative}} {
			if offset > 0 && s.Solver == optadapter.Iterative {
				continue
			}
			t.Run(fmt.Sprint(offset, s.StdDev != nil, s.AbsoluteStdDev, s.Solver), func(t *testing.T) {
				w := repeat(7, 1)
				for i, v := range s.StdDev {
					w[i] = 1 / v / v
				}
				total, midT, midY := floats.Sum(w), stat.Mean(times, w), stat.Mean(y, w)
				var stt, sty, chi2 float64
				for i := range y {
					stt += w[i] * (times[i] - midT) * (times[i] - midT)
					sty += w[i] * (times[i] - midT) * (y[i] - midY)
				}
				line := func(t float64) float64 { return midY + sty/stt*(t-midT) }
				for i := range y {
					chi2 += w[i] * math.Pow(line(times[i])-y[i], 2)
				}
				variance, width, deviance := chi2/5, student, 7*math.Log(chi2/7)
				if s.AbsoluteStdDev {
					variance, width, deviance = 1, normal, chi2
				}
				spread := func(t float64) float64 { return variance * (1/total + (t-midT)*(t-midT)/stt) }

				fit := must(optadapter.CurveFit(t.Context(), straight, times, y, []float64{0, 0}, &s))
				mustMatch(t, "intercept", fit.Estimates()[0], line(0), math.Sqrt(spread(0)), width)
				mustMatch(t, "slope", fit.Estimates()[1], sty/stt, math.Sqrt(variance/stt), width)
				if got, want := []float64{fit.ReducedChiSquare, fit.AIC, fit.BIC}, []float64{chi2 / 5, deviance + 4, deviance + 2*math.Log(7)}; !floats.EqualApprox(got, want, 1e-6) {
					t.Errorf("reduced χ², AIC and BIC are %v, want %v", got, want)
				}
				at, noise := []float64{offset - 2, offset + 2.5, offset + 20}, []float64{0.1, 1, 3}
				confidence, prediction := must(fit.ConfidenceBand(t.Context(), at)), must(fit.PredictionBand(t.Context(), at, noise))
				for i, u := range at {
					mustMatch(t, "confidence band", confidence[i], line(u), math.Sqrt(spread(u)), width)
					mustMatch(t, "prediction band", prediction[i], line(u), math.Sqrt(spread(u)+variance*noise[i]*noise[i]), width)
				}
				// Where the line crosses 5, as in a calibration.
				crossing := midT + (5-midY)*stt/sty
				got := must(fit.Derive(t.Context(), func(p []tape.Var) tape.Var { return p[0].Neg().AddConst(5).Div(p[1]) }))
				mustMatch(t, "crossing", got, crossing, math.Sqrt(spread(crossing))*stt/sty, width)
				if !s.AbsoluteStdDev {
					fit.Confidence = 0.99
					mustMatch(t, "slope at 99%", fit.Estimates()[1], sty/stt, math.Sqrt(variance/stt), student99)
				}
			})
		}
	}
}

// With 4 degrees of freedom, intervals of 1.96 standard errors would cover only 88%.
func TestCoverage(t *testing.T) {
	experiments := longOr(10000, 200)
	times, truth := []float64{0, 0.5, 1, 2, 3, 5, 8}, []float64{5, 0.7, 1}
	curve := func(t float64) float64 { return truth[0]*math.Exp(-truth[1]*t) + truth[2] }
	stdDev := func(t float64) float64 { return 0.01 * curve(t) }
	for _, absolute := range []bool{false, true} {
		rng, covered := rand.New(rand.NewPCG(1, 2)), map[string]int{}
		told := map[bool]float64{true: 1, false: 30}[absolute] // Relative deviations need only be in proportion.
		for range experiments {
			s := &optadapter.FitSettings{AbsoluteStdDev: absolute}
			var y []float64
			for _, u := range times {
				y, s.StdDev = append(y, curve(u)+stdDev(u)*rng.NormFloat64()), append(s.StdDev, told*stdDev(u))
			}
			fit := must(optadapter.CurveFit(t.Context(), decay, times, y, truth, s))
			count := func(name string, e optadapter.Estimate, want float64) {
				covered[name] += map[bool]int{true: 1}[e.Lower <= want && want <= e.Upper]
			}
			for j, e := range fit.Estimates() {
				count(fmt.Sprint("parameter ", j), e, truth[j])
			}
			count("half-life", must(fit.Derive(t.Context(), func(p []tape.Var) tape.Var { return tape.Const(math.Ln2).Div(p[1]) })), math.Ln2/truth[1])
			count("confidence band", must(fit.ConfidenceBand(t.Context(), []float64{4}))[0], curve(4))
			count("prediction band", must(fit.PredictionBand(t.Context(), []float64{4}, []float64{told * stdDev(4)}))[0], curve(4)+stdDev(4)*rng.NormFloat64())
		}
		t.Logf("absolute %v, of %d: %v", absolute, experiments, covered)
		for name, n := range covered {
			if math.Abs(float64(n)-0.95*float64(experiments)) > 3.5*math.Sqrt(0.95*0.05*float64(experiments)) {
				t.Errorf("absolute %v: %s covers the truth in %d of %d", absolute, name, n, experiments)
			}
		}
	}
}

func TestRowsWithNaNAreLeftOut(t *testing.T) {
	nan := math.NaN()
	type row struct {
		dose []float64
	}
	model := func(r row, p []tape.Var) tape.Var {
		p[0] = p[0].Scale(r.dose[0]) // The next row must not see this.
		return p[0]
	}
	var rows []row
	for _, dose := range []float64{0, 1, nan, 2, 7, 3, 9} {
		rows = append(rows, row{dose: []float64{dose}})
	}
	y := []float64{0, 2.1, 99, 3.9, nan, 6.2, 99}
	fit := must(optadapter.CurveFit(t.Context(), model, rows, y, []float64{1}, &optadapter.FitSettings{StdDev: []float64{1, 1, 1, 1, 1, 1, nan}}))
	// The row (0, 0) is an observation, though no slope can miss it.
	slope := 28.5 / 14
	mustMatch(t, "slope", fit.Estimates()[0], slope, math.Sqrt((58.06-slope*28.5)/3/14), 3.182446305)
	if !slices.Equal(fit.Omitted, []int{2, 4, 6}) || fit.Observations != 4 || len(fit.Warnings) > 0 ||
		!math.IsNaN(fit.Residuals[4]) || math.Abs(fit.Residuals[5]-(3*slope-6.2)) > 1e-9 || !strings.Contains(fit.String(), "3 rows with a NaN left out") {
		t.Errorf("got %v\n%v", fit.Residuals, fit)
	}
	if band := must(fit.PredictionBand(t.Context(), rows[1:3], nil)); math.IsNaN(band[0].Upper) || !math.IsNaN(band[1].Upper) {
		t.Errorf("got the band %v", band)
	}

	residuals := func(r, x []tape.Var) { r[0], r[1], r[2] = x[0].AddConst(-1), x[0].AddConst(nan), x[0].AddConst(-4) }
	plain := mustFit(t, residuals, 3, []float64{0}, &optadapter.FitSettings{StdDev: []float64{1, nan, 2}, AbsoluteStdDev: true})
	mustMatch(t, "weighted mean", plain.Estimates()[0], 1.6, math.Sqrt(0.8), 1.959963985)
	if plain.Observations != 2 || len(plain.Warnings) > 0 {
		t.Errorf("got %v", plain)
	}
}

// awkwardFit has parameters of every kind: a·b and no more is determined, c is on a bound,
// and d is fixed.
func awkwardFit(t *testing.T) *optadapter.Curve[float64] {
	model := func(t float64, p []tape.Var) tape.Var {
		return p[0].Mul(p[1]).Scale(t).Add(p[2].Scale(t * t)).Add(p[3].Scale(t * t * t)).Add(p[4])
	}
	return must(optadapter.CurveFit(t.Context(), model, []float64{0, 1, 2, 3, 4}, []float64{1.1, 2.9, 5.2, 6.8, 9.1}, []float64{1, 1, -1, 0, 0}, &optadapter.FitSettings{
		Parameters: &optadapter.Parameters{{Name: "a"}, {Name: "b"}, {Name: "c", Upper: new(0.0)}, {Name: "d", Fixed: true}, {}},
	}))
}

func TestDeriveFromAwkwardParameters(t *testing.T) {
	const variance, width = 0.107 / 3, 3.182446305 // of the straight line
	fit := awkwardFit(t)
	mustMatch(t, "a·b", must(fit.Derive(t.Context(), func(p []tape.Var) tape.Var { return p[0].Mul(p[1]) })), 1.99, math.Sqrt(variance/10), width)
	mustMatch(t, "the curve", must(fit.ConfidenceBand(t.Context(), []float64{2}))[0], 5.02, math.Sqrt(variance/5), width)
	for j, want := range fit.StdErr {
		if got := must(fit.Derive(t.Context(), func(p []tape.Var) tape.Var { return p[j] })).StdErr; fmt.Sprintf("%.9g", got) != fmt.Sprintf("%.9g", want) {
			t.Errorf("parameter %d: got the error %v, want %v", j, got, want)
		}
	}
}

func TestReport(t *testing.T) {
	report := strings.Join(strings.Fields(fmt.Sprint(awkwardFit(t))), " ")
	for _, want := range []string{
		"The fit converged", "- not determined b", "c 0 - on a bound", "d 0 - fixed", "x[4] 1.04 0.15 0.57 to 1.51",
		"warning The fit is rank-deficient: the data do not determine a, b", "reduced χ² 0.03567",
	} {
		if !strings.Contains(report, want) || !strings.HasSuffix(report, "warning On a bound: c") {
			t.Errorf("no %q in %s", want, report)
		}
	}
	times, y := []float64{10, 11, 12, 13}, []float64{1, 2.2, 2.9, 4.2}
	for want, s := range map[string]optadapter.FitSettings{
		"-0.9953 between x[0] and x[1]":           {},
		"too large for their standard deviations": {StdDev: repeat(4, 0.01), AbsoluteStdDev: true},
		"stopped at the limit of 1 iteration;":    {MaxIterations: 1},
		"cost":                                    {Loss: optadapter.Huber},
	} {
		if fit, _ := optadapter.CurveFit(t.Context(), straight, times, y, []float64{0, 0}, &s); !strings.Contains(fit.String(), want) || strings.Contains(fit.String(), "NaN") {
			t.Errorf("no %q in\n%v", want, fit)
		}
	}
	exact := must(optadapter.CurveFit(t.Context(), straight, times, []float64{1, 1.1, 1.2, 1.3}, []float64{1, 1}, nil))
	exact.Confidence = 95
	if got := exact.String(); !strings.Contains(got, "show only rounding") || !strings.Contains(got, "between 0 and 1") {
		t.Error(got)
	}
	if got := fmt.Sprint(optadapter.Fit{}); strings.Contains(got, "PANIC") {
		t.Error(got)
	}
}

func TestScoresAtTheEdges(t *testing.T) {
	times, y := []float64{0, 1, 2, 3}, []float64{1, 2.2, 2.9, 4.2}
	fit := func(rows int, unit float64) *optadapter.Curve[float64] {
		return must(optadapter.CurveFit(t.Context(), straight, times[:rows], scaled(unit, y[:rows]), []float64{0, 0}, nil))
	}
	if got, want := fit(4, 1e-170).AIC, fit(4, 1).AIC+8*math.Log(1e-170); math.Abs(got-want) > 1e-6 {
		t.Errorf("in units whose squares underflow, AIC is %v, want %v", got, want)
	}
	if got := fit(2, 1); !math.IsNaN(got.AIC) || !math.IsNaN(got.BIC) {
		t.Errorf("a fit with no degrees of freedom would win every comparison:\n%v", got)
	}
}

// At t = 0 only the intercept counts, and that is on its bound.
func TestBandHasNoGap(t *testing.T) {
	fit := must(optadapter.CurveFit(t.Context(), straight, []float64{0, 1, 2}, []float64{-1, 1, 2}, []float64{1, 1}, &optadapter.FitSettings{Lower: []float64{0, 0}}))
	mustMatch(t, "prediction", must(fit.PredictionBand(t.Context(), []float64{0}, nil))[0], 0, math.Sqrt(0.5), 4.302652730)
}

func TestEstimateHasSensibleDigits(t *testing.T) {
	for want, e := range map[string][2]float64{
		"5.013 ± 0.024":           {5.01263, 0.02417},
		"5.01 ± 0.10":             {5.01263, 0.0998},
		"123500 ± 2400":           {123456, 2417},
		"0.0 ± 3.5":               {-0.001, 3.5},
		"6.0221e+23 ± 0.0012e+23": {6.02214e23, 1.2e20},
		"-1.602e-19 ± 0.030e-19":  {-1.60218e-19, 3e-21},
		"2 ± 3.1e-16":             {2.0000000000000004, 3.1e-16},
		"0.333333 ± +Inf":         {1.0 / 3, math.Inf(1)},
		"1000000000.12 ± 1.2e-05": {1000000000.123, 1.2e-5},
	} {
		if got := (optadapter.Estimate{Value: e[0], StdErr: e[1]}).String(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestFitSurvivesJSON(t *testing.T) {
	fit := awkwardFit(t)
	text := must(json.Marshal(fit))
	var loose struct {
		StdErr    []any
		Estimates []map[string]any
	}
	var back optadapter.Fit
	if json.Unmarshal(text, &loose) != nil || json.Unmarshal(text, &back) != nil || !slices.Equal(loose.StdErr[:4], []any{"+Inf", "+Inf", "NaN", 0.0}) ||
		loose.Estimates[0]["Lower"] != "-Inf" || back.String() != fit.String() || string(must(json.Marshal(back))) != string(text) {
		t.Errorf("%s reads back as\n%v", text, back)
	}
	var estimates struct{ Estimates []optadapter.Estimate }
	if err := json.Unmarshal(text, &estimates); err != nil || fmt.Sprintf("%#v", estimates.Estimates) != fmt.Sprintf("%#v", fit.Estimates()) {
		t.Errorf("the estimates read back as %v, %v", estimates, err)
	}
	twice := func(p []tape.Var) tape.Var { return p[4].Scale(2) }
	mustMatch(t, "derived after reading", must(back.Derive(t.Context(), twice)), 2.08, 2*fit.StdErr[4], 3.182446305)

	var old optadapter.Fit
	err := json.Unmarshal([]byte(`{"X":[1.5],"StdErr":[0.1],"Covariance":{},"Cost":2,"Rank":1,"Status":3,"Solver":"qr"}`), &old)
	if err != nil || old.X[0] != 1.5 || old.Cost != 2 || old.Confidence != 0.95 || old.Solver != optadapter.QR {
		t.Errorf("the first release's form reads as %v, %v", old, err)
	}
	for _, bad := range []string{`{"X":["one"]}`, `{"X":[1],"StdErr":[1],"Covariance":[[1,2]]}`, `{"X":[1],"AtBound":[1]}`} {
		if json.Unmarshal([]byte(bad), new(optadapter.Fit)) == nil {
			t.Errorf("%s is accepted", bad)
		}
	}
}

func TestCurveRefuses(t *testing.T) {
	times, y, p0, nan := []float64{0, 1, 2}, []float64{1, 2, 4}, []float64{0, 0}, math.NaN()
	check := func(want string, times, y []float64, s *optadapter.FitSettings) {
		t.Helper()
		fit, err := optadapter.CurveFit(t.Context(), straight, times, y, p0, s)
		mustMention(t, err, want)
		if fit != nil {
			t.Errorf("%s: got %v", want, fit)
		}
	}
	check("t has 2 entries and y has 3", times[:2], y, nil)
	check("no measurements", nil, nil, nil)
	check("nothing to fit", times, repeat(3, nan), nil)
	check("y[1] is +Inf", times, []float64{1, math.Inf(1), 2}, nil)
	check("residual 2 is NaN", []float64{nan, 1, math.Inf(1)}, y, nil)
	check("StdDev has 1 entries for 3 rows", times, y, &optadapter.FitSettings{StdDev: []float64{1}})
	check("StdDev[1] is 0", times, y, &optadapter.FitSettings{StdDev: []float64{1, 0, 1}})

	fit := must(optadapter.CurveFit(t.Context(), straight, times, y, p0, &optadapter.FitSettings{StdDev: []float64{1, 2, 1}}))
	_, err := fit.PredictionBand(t.Context(), times, nil)
	mustMention(t, err, "needs the standard deviation at each t")
	_, err = fit.PredictionBand(t.Context(), times, []float64{1})
	mustMention(t, err, "stdDev has 1 entries")
	_, err = fit.Derive(t.Context(), func(p []tape.Var) tape.Var { return p[2] })
	mustMention(t, err, "index out of range")
	fit.Confidence = 95
	_, err = fit.ConfidenceBand(t.Context(), times)
	mustMention(t, err, "between 0 and 1")

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	fit, _ = optadapter.CurveFit(ctx, straight, times, y, p0, &optadapter.FitSettings{OnIteration: func(optadapter.Iteration, []float64) error { cancel(); return nil }})
	_, err = fit.ConfidenceBand(t.Context(), times)
	mustMention(t, err, "cut short")
}
