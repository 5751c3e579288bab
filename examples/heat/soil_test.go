package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tapefold/tapefold/examples/heat/internal/probe"
	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/clitest"
)

func within(got []cli.Number, want []float64, share float64) bool {
	return slices.EqualFunc(got, want, func(g cli.Number, w float64) bool { return math.Abs(float64(g)/w-1) <= share })
}

// coarse fits a file on a grid that is quick to run.
func coarse(path string, args ...string) []string {
	return append([]string{"--data", path, "--set=heat.soil.cell=25", "--set=heat.soil.step=1h"}, args...)
}

func sampleSoil(t *testing.T) *soil {
	t.Helper()
	series, err := probe.ReadFile("sample.csv", probe.Options{})
	if err != nil {
		t.Fatal(err)
	}
	s, err := newSoil(series, soilSettings{Cell: 25, Step: time.Hour})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSoilGradient(t *testing.T) {
	s := sampleSoil(t)
	s.temp[1][7], s.seconds[20] = math.NaN(), s.seconds[20]+1000
	checkGradient(t, s.cost, s.costTape, []float64{-1, 0.5, -2})
}

func TestSpellsAddUpToTheCost(t *testing.T) {
	s, x := sampleSoil(t), []float64{-1, 0.5, -2}
	costs := make([]float64, 5)
	s.spellCosts(costs, x, 100)
	if sum := floats.Sum(costs); slices.Min(costs) <= 0 || math.Abs(sum/s.cost(x)-1) > 1e-12 {
		t.Errorf("the spells cost %v, but the whole costs %v", costs, s.cost(x))
	}
}

// sample.csv holds an exact solution, so this checks the scheme as well as the fit.
func TestSampleIsFitted(t *testing.T) {
	for _, method := range []string{"lbfgsb", "lbfgs", "truncated-newton", "least-squares"} {
		r := clitest.JSON[soilReport](t, program(), coarse("sample.csv", "--method", method)...)
		if !r.Converged || r.Analyses != 1 || r.RMS > 0.05 || !within(r.Kappa, []float64{0.5, 0.5, 0.5}, 0.05) || slices.Min(r.StdErr) <= 0 {
			t.Errorf("%s: RMS %v at %v ± %v, %+v", method, r.RMS, r.Kappa, r.StdErr, r.Outcome)
		}
	}
}

func TestSoilIsStableForAnyKappa(t *testing.T) {
	s := sampleSoil(t)
	for _, logKappa := range []float64{-20, 20} {
		if rms := math.Sqrt(s.cost([]float64{logKappa, -logKappa, logKappa}) / float64(s.readings())); !(rms < 10) {
			t.Errorf("log κ = ±%v: RMS misfit %v", logKappa, rms)
		}
	}
}

func TestBoundsHoldKappa(t *testing.T) {
	dir := t.TempDir()
	r := clitest.JSON[soilReport](t, program(), coarse("sample.csv", "--set=optimizer.upper=0.3, 10, 10", "--out", dir)...)
	if r.Kappa[0] != 0.3 || !slices.Equal(r.AtBound, []bool{true, false, false}) || r.StdErr[0] != 0 || r.StdErr[1] <= 0 {
		t.Errorf("got %v ± %v, at bounds %v", r.Kappa, r.StdErr, r.AtBound) // JSON's null leaves a 0.
	}
	clitest.Files(t, dir, "result.csv", "fit.csv", "history.csv", "fit.png", "convergence.png")
	fit, err := os.ReadFile(filepath.Join(dir, "fit.csv"))
	if err != nil || !strings.Contains(string(fit), ",time\n") || !strings.Contains(string(fit), "T01:00:00") {
		t.Errorf("fit.csv has no timestamps: %.200s, %v", fit, err)
	}

	// The logarithm of 10 does not lead back to 10.
	r = clitest.JSON[soilReport](t, program(), coarse("sample.csv", "--set=optimizer.lower=10")...)
	if !slices.Equal(r.Kappa, []cli.Number{10, 10, 10}) {
		t.Errorf("got %v between bounds of 10", r.Kappa)
	}
}

func TestColumnsCanBeGiven(t *testing.T) {
	content, err := os.ReadFile("sample.csv")
	if err != nil {
		t.Fatal(err)
	}
	path := writeFile(t, "logger.csv", strings.Replace(string(content), "time,5cm,10cm,15cm,25cm", "when,TE005,TE010,TE015,TE025", 1))
	const option = "TE005=5cm,TE010=10cm,TE015=15cm,TE025=25cm"
	clitest.Refused(t, program(), cli.Failure, "--probes '"+option+"'", "--data", path)
	clitest.Refused(t, program(), cli.BadUsage, `--probes: heat.probes: "b=10" gives no depth`, "--data", path, "--probes=a=5cm,b=10,c=1m")
	r := clitest.JSON[soilReport](t, program(), coarse(path, "--probes", option)...)
	if got := fmt.Sprint(r.Columns, r.TimeColumns); got != "[TE005 TE010 TE015 TE025] [when]" || !within(r.Kappa, []float64{0.5, 0.5, 0.5}, 0.05) {
		t.Errorf("got %v from %s", r.Kappa, got)
	}
}

// For noise with the covariance Σ, the estimates have the covariance J⁺ΣJ⁺ᵀ. The
// standard errors must find that from the misfits alone.
func TestStandardErrors(t *testing.T) {
	const sigma, memory, trials = 0.01, 0.6, 6 // Each row keeps that share of the last one's noise.
	truth := []float64{-1, -0.5, 0}
	s := sampleSoil(t)
	m, inner := s.readings(), len(s.temp)-2
	j, noiseCov := mat.NewDense(m, len(truth), nil), mat.NewDense(m, m, nil)
	fd.Jacobian(j, s.residuals, truth, nil)
	for a := range m {
		for b := a % inner; b < m; b += inner {
			noiseCov.Set(a, b, sigma*sigma*math.Pow(memory, math.Abs(float64((a-b)/inner))))
		}
	}
	var normal, inverse, want mat.Dense
	normal.Mul(j.T(), j)
	if err := inverse.Solve(&normal, j.T()); err != nil {
		t.Fatal(err)
	}
	want.Product(&inverse, noiseCov, inverse.T())

	random := rand.New(rand.NewPCG(1, 2))
	noise, ratio := make([]float64, len(s.temp)), make([]float64, len(truth))
	for range trials {
		s.simulate(truth, func(row, probe int, u float64) {
			noise[probe] = memory*noise[probe] + sigma*math.Sqrt(1-memory*memory)*random.NormFloat64()
			s.temp[probe][row] = u + noise[probe]
		})
		got, err := s.covariance(t.Context(), truth, []int{0, 1, 2}, nil)
		if err != nil {
			t.Fatal(err)
		}
		for i := range ratio {
			ratio[i] += math.Sqrt(got.At(i, i)/want.At(i, i)) / trials
		}
	}
	if slices.Min(ratio) < 0.75 || slices.Max(ratio) > 1.25 {
		t.Errorf("the errors are %.2f times the true ones", ratio)
	}
}

// The oracle for the fit's share of the band is a central difference.
func TestBandAddsScatterAndUncertainty(t *testing.T) {
	s := sampleSoil(t)
	const row, inner, h, variance = 30, 2, 1e-5, 0.04
	s.temp[inner][row] = math.NaN()
	x := slices.Repeat([]float64{math.Log(0.45)}, len(s.temp)-1)
	at := func(shift float64) (u, scatter float64) {
		var squares []float64
		s.simulate(append([]float64{x[0], x[1] + shift}, x[2:]...), func(r, p int, v float64) {
			if p == inner && r == row {
				u = v
			} else if p == inner {
				squares = append(squares, math.Pow(v-s.temp[p][r], 2))
			}
		})
		return u, stat.Mean(squares, nil)
	}
	above, _ := at(h)
	below, _ := at(-h)
	_, scatter := at(0)
	want := 1.96 * math.Sqrt(scatter+variance*math.Pow((above-below)/2/h, 2))
	band, err := s.band(t.Context(), x, []int{1}, mat.NewSymDense(1, []float64{variance}), nil)
	if err != nil || math.Abs(band[inner][row]/want-1) > 1e-6 || want < 1.01*band[inner][0] {
		t.Errorf("got %v, and %v at the start, %v; want %v", band[inner][row], band[inner][0], err, want)
	}
}

func TestMissingReadingsAreLeftOut(t *testing.T) {
	content, err := os.ReadFile("sample.csv")
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(string(content), "\n")
	for line, column := range map[int]int{3: 2, 50: 1, 60: 2, 61: 3, 70: 4} {
		cells := strings.Split(lines[line], ",")
		cells[column] = "-9999"
		lines[line] = strings.Join(cells, ",")
	}
	r := clitest.JSON[soilReport](t, program(), coarse(writeFile(t, "gaps.csv", strings.Join(lines, "\n")))...)
	if r.Readings != 2*240-2 || len(r.Notes) != 4 || r.RMS > 0.06 || !within(r.Kappa, []float64{0.5, 0.5, 0.5}, 0.05) {
		t.Errorf("%d readings, RMS %v at %v, notes %q", r.Readings, r.RMS, r.Kappa, r.Notes)
	}
}

func TestUndeterminedSoil(t *testing.T) {
	content := "time (h),5cm,10cm,20cm\n"
	for hour := range 30 {
		content += fmt.Sprintf("%d,0,0,0\n", hour)
	}
	path := writeFile(t, "fit.csv", content)
	status, stdout, stderr := clitest.Run(t.Context(), program(), "--data", path, "--out", filepath.Dir(path))
	if status != cli.Failure || !strings.Contains(stdout, "none") || !strings.Contains(stderr, errUndetermined.Error()) || !strings.Contains(stderr, "that is the input file") {
		t.Errorf("status %d and\n%s%s", status, stdout, stderr)
	}
	if kept, err := os.ReadFile(path); err != nil || string(kept) != content {
		t.Errorf("--out changed the input file: %v", err)
	}
}

func TestRefusedSoils(t *testing.T) {
	clitest.Refused(t, program(), cli.Failure, "absent.csv", "--data=absent.csv")
	clitest.Refused(t, program(), cli.Failure, "more than the limit of 2e+09 cell steps", "--data=sample.csv", "--set=heat.soil.step=1ms")
	clitest.Refused(t, program(), cli.BadUsage, "2 bounds for 3 variables", "--data=sample.csv", "--set=optimizer.lower=0.1, 0.2")
	clitest.Refused(t, program(), cli.BadUsage, "20 is above the upper bound of 10", "--data=sample.csv", "--set=optimizer.lower=20")
	clitest.Refused(t, program(), cli.BadUsage, "huber needs the method", "--data=sample.csv", "--set=optimizer.loss=huber")
	clitest.Refused(t, program(), cli.BadUsage, "cannot be negative", "--data=sample.csv", "--set=optimizer.lower=-1")
}

// The reference comes from explicit steps of 20 s and central differences.
func TestMeasuredSoil(t *testing.T) {
	path := filepath.Join(cmp.Or(os.Getenv("TAPEFOLD_TESTDATA"), "../../../shared/data"), "soil", "dinosaur-2013.csv")
	if testing.Short() {
		t.Skip("it fits 120 days of readings")
	}
	if _, err := os.Stat(path); err != nil {
		t.Skip("the readings from Dinosaur, Colorado are not part of the repository; set TAPEFOLD_TESTDATA to a folder that has soil/dinosaur-2013.csv")
	}
	r := clitest.JSON[soilReport](t, program(), coarse(path)...)
	if !r.Converged || r.Analyses != 1 || r.RMS > 0.265 || !within(r.Kappa, []float64{0.2653, 0.4142, 0.9907, 0.9435}, 0.03) {
		t.Errorf("RMS %v at %v, %+v", r.RMS, r.Kappa, r.Outcome)
	}
}
