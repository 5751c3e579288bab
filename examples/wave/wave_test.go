//go:build !mpi

package main

import (
	"cmp"
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/clitest"
	"github.com/tapefold/tapefold/examples/wave/internal/section"
	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/mpi"
)

var long = flag.Bool("long", false, "also invert the built-in section, and Marmousi if it is at hand")

func testProgram(t *testing.T) cli.Program {
	world, err := mpi.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { world.Close() })
	return program(world)
}

// inversionOf lays a survey over speeds, which are on the simulation's cells.
func inversionOf(s settings, speeds *mat.Dense) *inversion {
	inv := &inversion{settings: s, truth: speeds, waterRows: int(s.Water / s.Cell)}
	inv.survey = inv.newSurvey()
	return inv
}

func TestWavesTravelAtTheirSpeed(t *testing.T) {
	const rows, cols, speed = 10, 80, 3000
	s := defaults()
	s.Duration = 2 * time.Second
	uniform := mat.NewDense(rows, cols, nil)
	uniform.Apply(func(_, _ int, _ float64) float64 { return speed }, uniform)
	inv := inversionOf(s, uniform)
	heard := mat.NewDense(inv.steps(), cols, inv.record(0).recorded)
	arrival := func(receiver int) float64 {
		return float64(floats.MaxIdx(mat.Col(nil, receiver, heard))) * s.Step.Seconds()
	}
	if got := 30 * s.Cell / (arrival(60) - arrival(30)); math.Abs(got/speed-1) > 0.03 {
		t.Errorf("the wave went at %.0f m/s", got)
	}
}

// gradientOf returns the gradient of a shot's misfit.
func gradientOf(t *testing.T, s *shot, x []float64, settings *gradient.Settings) []float64 {
	t.Helper()
	e, err := gradient.New(s.misfitTape, settings)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	g := make([]float64, len(x))
	if f, err := e.Gradient(g, x); err != nil || math.Abs(f/s.misfit(x)-1) > 1e-12 {
		t.Fatalf("got %v, %v; want %v", f, err, s.misfit(x))
	}
	return g
}

// checkSlope holds g against a central difference in a random direction.
func checkSlope(t *testing.T, s *shot, x, g []float64) {
	t.Helper()
	const h = 1e-7
	random, d := rand.New(rand.NewPCG(1, 2)), make([]float64, len(x))
	for i := range d {
		d[i] = random.NormFloat64()
	}
	at := func(step float64) float64 { return s.misfit(floats.AddScaledTo(make([]float64, len(x)), x, step, d)) }
	if got, want := floats.Dot(g, d), (at(h)-at(-h))/(2*h); !(math.Abs(got/want-1) < 1e-6) {
		t.Errorf("the slope is %v, but differences give %v", got, want)
	}
}

func TestGradient(t *testing.T) {
	s := defaults()
	s.Cell, s.Step, s.Duration = 300, 40*time.Millisecond, 3*time.Second
	inv := inversionOf(s, section.Resample(section.BuiltIn(), 10))
	shot, x := inv.record(2), inv.unknowns(section.Blur(inv.truth, 1))
	checkSlope(t, shot, x, gradientOf(t, shot, x, nil))
}

func TestBlockIsRecovered(t *testing.T) {
	dir := t.TempDir()
	r := clitest.JSON[report](t, testProgram(t), small(t, "--out", dir)...)
	if !(r.MisfitAfter < r.MisfitBefore/20 && r.ErrorAfter < 0.8*r.ErrorBefore) || r.Rows != 8 || r.Columns != 16 {
		t.Errorf("got %+v", r)
	}
	clitest.Files(t, dir, "result.csv", "sections.png", "fit.csv", "fit.png", "history.csv", "convergence.png")
	if s, _, err := section.ReadFile(filepath.Join(dir, "result.csv")); err != nil || s.At(0, 8) != 2000 || s.At(3, 8) < 2250 {
		t.Errorf("result.csv has %v, %v", s, err)
	}
}

func TestInterruption(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if status, _, stderr := clitest.Run(ctx, testProgram(t), small(t)...); status != cli.Interrupted {
		t.Errorf("status %d and %s", status, stderr)
	}
}

func TestRefusals(t *testing.T) {
	for arg, want := range map[string]string{
		"--set=wave.step=17ms":       "--set: wave.step: 17ms is unstable at the section's top speed of 2600 m/s on cells of 60 m; take at most 16ms",
		"--set=optimizer.upper=5000": "wave.step: 14ms is unstable at the bound optimizer.upper of 5000 m/s",
		"--set=optimizer.lower=1.5":  "optimizer.lower: give one speed in m/s",
		"--set=wave.step=1s":         "wave.step: 1s is too long to follow a shot",
		"--set=wave.step=1ns":        "more than the limit",
		"--set=wave.duration=100ms":  "wave.duration: 100ms ends before a shot",
		"--set=wave.cell=400":        "wave.cell: 400 m is too coarse",
		"--set=wave.cell=0.01":       "more than the limit",
		"--set=wave.water=480":       "wave.water: 480 m leaves nothing to recover",
		"--method=least-squares":     "optimizer.method",
	} {
		clitest.Refused(t, testProgram(t), cli.BadUsage, want, small(t, arg)...)
	}
	clitest.Refused(t, testProgram(t), cli.Failure, "main.go: ", "--model=main.go")
}

func TestBuiltInSectionIsRecovered(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	if r := clitest.JSON[report](t, testProgram(t)); !(r.MisfitAfter < r.MisfitBefore/500 && r.ErrorAfter < r.ErrorBefore/2) {
		t.Errorf("got %+v", r)
	}
}

func marmousi(t *testing.T) string {
	path := filepath.Join(cmp.Or(os.Getenv("TAPEFOLD_TESTDATA"), "../../../shared/data"), "marmousi", "vp-30m.csv")
	if !*long {
		t.Skip("needs -long")
	}
	if _, err := os.Stat(path); err != nil {
		t.Skip("the Marmousi model is not part of the repository; set TAPEFOLD_TESTDATA to a folder that has marmousi/vp-30m.csv")
	}
	return path
}

func TestMarmousiIsRecovered(t *testing.T) {
	r := clitest.JSON[report](t, testProgram(t), "--model", marmousi(t))
	if !(r.MisfitAfter < r.MisfitBefore/50 && r.ErrorAfter < 0.8*r.ErrorBefore) || r.PeakBytes > 256<<20 {
		t.Errorf("got %+v, %+v", r, r.Outcome)
	}
}

// Two shots at a time in 32 MiB have somewhat less than half of it each.
func TestMarmousiGradientInLittleMemory(t *testing.T) {
	given, _, err := section.ReadFile(marmousi(t))
	if err != nil {
		t.Fatal(err)
	}
	inv := inversionOf(defaults(), section.Resample(given, 2))
	shot, x := inv.record(3), inv.unknowns(section.Blur(inv.truth, 5))
	want := gradientOf(t, shot, x, nil)
	checkSlope(t, shot, x, want)
	if got := gradientOf(t, shot, x, &gradient.Settings{Memory: 15 << 20}); floats.Distance(got, want, 2) > 1e-12*floats.Norm(want, 2) {
		t.Errorf("the gradients are %g apart", floats.Distance(got, want, 2))
	}
}
