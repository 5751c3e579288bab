package optadapter_test

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/internal/testkit/testfunc"
	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

func statePath(t *testing.T) string { return filepath.Join(t.TempDir(), "run.state") }

func mustRead(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func mustWrite(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
}

// mustBeSame checks that two runs ended alike in every bit and count.
func mustBeSame(t *testing.T, got, want *optimize.Result) {
	t.Helper()
	got.Runtime = want.Runtime
	if !slices.Equal(got.X, want.X) || got.F != want.F || got.Stats != want.Stats || got.Status != want.Status {
		t.Fatalf("got %v at %.17g, %v, %+v; want %v at %.17g, %v, %+v",
			got.F, got.X[:2], got.Status, got.Stats, want.F, want.X[:2], want.Status, want.Stats)
	}
}

// Each run is cut off soon after it has resumed, at whatever it is doing then.
func TestResumesToTheSameBits(t *testing.T) {
	t.Parallel() // It waits for the disk.
	tests := map[string]struct {
		f            tape.Func
		start, upper []float64
	}{
		"bounds":       {testfunc.Rosenbrock, repeat(2, -1.2, 1), repeat(2, 2, 0.9)},
		"several legs": {func(x []tape.Var) tape.Var { return sq(sq(x[0]).AddConst(-2)).Add(tape.Cosh(x[1])) }, []float64{0, 1}, nil},
		"kink":         {func(x []tape.Var) tape.Var { return tape.Abs(x[0].Sub(sq(x[1]))).Add(sq(x[1].AddConst(-1))) }, []float64{-3, 4}, nil},
		"wall": {func(x []tape.Var) tape.Var {
			if x[0].Value() < 0 {
				return tape.Const(math.Inf(1))
			}
			return x[0].Scale(20).Add(testfunc.Rosenbrock(x[1:]))
		}, []float64{0.1, -1, 2}, nil},
	}
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for name, test := range tests {
			t.Run(name, func(t *testing.T) {
				if !*long && strings.Contains(t.Name(), "TruncatedNewton/kink") {
					t.Skip("it takes many saves; use -long")
				}
				t.Parallel()
				want, err := optadapter.Minimize(t.Context(), test.f, test.start, &optadapter.Settings{Method: method(nil, test.upper)})
				mustConverge(t, want, err)
				var recorder optadapter.Recorder
				s := &optadapter.Settings{Method: method(nil, test.upper), StateFile: statePath(t), Optimize: &optimize.Settings{Recorder: &recorder}}
				reached, calls, cuts := 1, int64(4), 0
				for ; ; cuts++ {
					ctx, cancel := context.WithCancel(t.Context())
					got, err := optadapter.Minimize(ctx, after(calls, cancel, test.f), test.start, s)
					cancel()
					if !errors.Is(err, context.Canceled) {
						mustConverge(t, got, err)
						mustBeSame(t, got, want)
						break
					}
					calls *= 2
					if h := recorder.History; len(h) > 0 && h[0].MajorIterations < reached-1 {
						t.Fatalf("went back from iteration %d to %d", reached, h[0].MajorIterations)
					} else if len(h) > 0 && h[len(h)-1].MajorIterations > reached {
						reached, calls = h[len(h)-1].MajorIterations, longOr[int64](6, 6+int64(cuts*cuts))
					}
				}
				again, err := optadapter.Minimize(t.Context(), test.f, test.start, s)
				mustConverge(t, again, err)
				mustBeSame(t, again, want)
				if cuts < 3 || len(recorder.History) > 2 {
					t.Errorf("%d cuts, and %d iterations after the end", cuts, len(recorder.History))
				}
			})
		}
	})
}

func TestResumesAtHigherLimit(t *testing.T) {
	t.Parallel() // It waits for the disk.
	for name, method := range map[string]optimize.Method{"LBFGSB": nil, "BFGS": &optimize.BFGS{}, "NelderMead": &optimize.NelderMead{}} {
		s := &optadapter.Settings{Method: method, StateFile: statePath(t), Optimize: &optimize.Settings{MajorIterations: 20}}
		first, err := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, valleyStart(), s)
		mustMention(t, err, "20 iterations")
		second, err := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, valleyStart(), s)
		mustMention(t, err, "20 iterations")
		s.Optimize = nil
		third, err := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, valleyStart(), s)
		if second.F > first.F || second.MajorIterations != 20 || err != nil || third.F > 1e-9 {
			t.Errorf("%s: %+v, then %+v, then %+v, %v", name, first, second, third, err)
		}
	}
}

func TestFitResumes(t *testing.T) {
	t.Parallel() // It waits for the disk.
	halt := errors.New("halt")
	for _, name := range []string{"BrownDennis", "Osborne1"} {
		for _, loss := range []optadapter.Loss{optadapter.Squares, optadapter.SoftL1} {
			p := findMGH(name)
			want := mustFit(t, p.residuals, p.m, p.start, &optadapter.FitSettings{Loss: loss})
			stopAt := 2
			s := &optadapter.FitSettings{Loss: loss, StateFile: statePath(t), OnIteration: func(it optadapter.Iteration, _ []float64) error {
				if it.MajorIterations < stopAt-3 {
					t.Errorf("%s: went back to iteration %d on the way to %d", name, it.MajorIterations, stopAt)
				}
				if it.MajorIterations == stopAt {
					stopAt += 3
					return halt
				}
				return nil
			}}
			got, err := optadapter.LeastSquares(t.Context(), p.residuals, p.m, p.start, s)
			for err == halt {
				got, err = optadapter.LeastSquares(t.Context(), p.residuals, p.m, p.start, s)
			}
			got.Counts.Runtime = want.Counts.Runtime
			if err != nil || !slices.Equal(got.X, want.X) || !slices.Equal(got.StdErr, want.StdErr) || got.Counts != want.Counts {
				t.Errorf("%s, %v: got %v, %+v, %v; want %v, %+v", name, loss, got.X, got.Counts, err, want.X, want.Counts)
			}
		}
	}
}

func TestStateFileOfAnotherProblem(t *testing.T) {
	t.Parallel() // It waits for the disk.
	path := statePath(t)
	minimize := func(f tape.Func, x0 []float64, method optimize.Method) error {
		_, err := optadapter.Minimize(t.Context(), f, x0, &optadapter.Settings{Method: method, StateFile: path, Optimize: &optimize.Settings{MajorIterations: 5}})
		return err
	}
	fit := func(f tape.VectorFunc, loss optadapter.Loss) error {
		_, err := optadapter.LeastSquares(t.Context(), f, 30, []float64{1, 1, 0}, &optadapter.FitSettings{StateFile: path, Loss: loss, MaxIterations: 3})
		return err
	}
	mustMention(t, minimize(testfunc.Rosenbrock, valleyStart(), nil), "5 iterations")
	saved := mustRead(t, path)
	refused := func(err error, why string) {
		t.Helper()
		mustMention(t, err, why)
		mustMention(t, err, path)
		if !bytes.Equal(mustRead(t, path), saved) {
			t.Fatalf("%s: the file was changed", why)
		}
	}
	refused(minimize(func(x []tape.Var) tape.Var { return testfunc.Rosenbrock(x).AddConst(1e-6) }, valleyStart(), nil), "the function at the saved point")
	refused(minimize(testfunc.Rosenbrock, []float64{0, 0}, nil), "starting point differs")
	refused(minimize(testfunc.Rosenbrock, []float64{0, 0, 0}, nil), "3 variables")
	refused(minimize(testfunc.Rosenbrock, valleyStart(), &optadapter.LBFGSB{Upper: []float64{9, 9}}), "bounds differ")
	refused(minimize(testfunc.Rosenbrock, valleyStart(), &optimize.BFGS{}), "by BFGS")
	refused(fit(decayFit(30, 0.05), optadapter.Squares), "LeastSquares")
	for i := range saved {
		whole := saved
		for _, saved = range [][]byte{whole[:i], slices.Concat(whole[:i], []byte{whole[i] ^ 0x10}, whole[i+1:]), slices.Concat(whole, whole[:i+1])} {
			if i%longOr(1, 29) == 0 {
				mustWrite(t, path, saved)
				refused(minimize(testfunc.Rosenbrock, valleyStart(), nil), map[bool]string{true: "empty", false: "damaged"}[len(saved) == 0])
			}
		}
		saved = whole
	}

	path = statePath(t)
	mustMention(t, fit(decayFit(30, 0.05), optadapter.Squares), "3 iterations")
	saved = mustRead(t, path)
	refused(fit(decayFit(30, 0.0501), optadapter.Squares), "the cost at the saved point")
	refused(fit(decayFit(30, 0.05), optadapter.Huber), "huber")

	// Finished runs on data in small units, where any cost is nothing beside the first.
	faint := func(datum float64) tape.VectorFunc {
		return func(r, x []tape.Var) { r[0], r[1] = x[0].AddConst(-1e-15), x[0].AddConst(-datum) }
	}
	for _, run := range []func(datum float64) error{
		func(datum float64) error {
			_, err := optadapter.LeastSquares(t.Context(), faint(datum), 2, []float64{1}, &optadapter.FitSettings{StateFile: path})
			return err
		},
		func(datum float64) error {
			f := func(x []tape.Var) tape.Var { return sq(x[0].AddConst(-1e-15)).Add(sq(x[0].AddConst(-datum))) }
			_, err := optadapter.Minimize(t.Context(), f, []float64{1}, &optadapter.Settings{StateFile: path})
			return err
		},
	} {
		path = statePath(t)
		if err := errors.Join(run(2e-15), run(2e-15)); err != nil {
			t.Fatal(err)
		}
		saved = mustRead(t, path)
		refused(run(3e-15), "at the saved point")
	}

	path = t.TempDir()
	mustMention(t, minimize(testfunc.Rosenbrock, valleyStart(), nil), "is a directory")
	path = filepath.Join(path, "absent", "run.state")
	mustMention(t, minimize(testfunc.Rosenbrock, valleyStart(), nil), "needs a directory that exists")
	mustMention(t, minimize(testfunc.Rosenbrock, valleyStart(), &optimize.ListSearch{Locs: mat.NewDense(1, 2, nil)}), "cannot resume")
}

func TestFailedSaveEndsRun(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "gone")
	if err := os.Mkdir(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	f := after(10, func() { os.RemoveAll(dir) }, testfunc.Rosenbrock)
	r, err := optadapter.Minimize(t.Context(), f, valleyStart(), &optadapter.Settings{StateFile: filepath.Join(dir, "run.state")})
	mustMention(t, err, "saving the run")
	if r.Status != optimize.Failure || r.F > 5 {
		t.Errorf("got %+v", r)
	}
}

// The child spends most of its time in saving, so that is where most kills find it.
func TestSurvivesKill(t *testing.T) {
	const variable = "OPTADAPTER_TEST_STATE"
	start := repeat(1000, -1.2, 1)
	s := &optadapter.Settings{StateFile: os.Getenv(variable), Optimize: &optimize.Settings{MajorIterations: 60}}
	if s.StateFile != "" {
		s.Optimize.Recorder = &optadapter.Recorder{OnIteration: func(it optadapter.Iteration, _ []float64) error {
			_, err := fmt.Println(it.MajorIterations)
			return err
		}}
		_, err := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, start, s)
		mustMention(t, err, "60 iterations")
		return
	}
	want, _ := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, start, s)
	s.StateFile = statePath(t)
	for kill, reached := 0, 1; kill < longOr(8, 4) && reached < 55; kill++ {
		child := exec.Command(os.Args[0], "-test.run=^TestSurvivesKill$")
		child.Env = append(os.Environ(), variable+"="+s.StateFile)
		out, err := child.StdoutPipe()
		if err := errors.Join(err, child.Start()); err != nil {
			t.Fatal(err)
		}
		lines := bufio.NewScanner(out)
		for seen := 0; lines.Scan(); seen++ {
			var iteration int
			if _, err := fmt.Sscan(lines.Text(), &iteration); err != nil && lines.Text() != "PASS" && reached < 60 || err == nil && iteration < reached {
				t.Errorf("after iteration %d, the child says %q", reached, lines.Text())
			}
			reached = max(reached, iteration)
			if seen == 2 {
				time.Sleep(time.Duration(kill) * 300 * time.Microsecond)
				_ = child.Process.Kill() // It may have ended.
			}
		}
		_ = child.Wait()
	}
	got, _ := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, start, s)
	mustBeSame(t, got, want)
	if files, err := os.ReadDir(filepath.Dir(s.StateFile)); err != nil || len(files) != 1 {
		t.Errorf("left behind: %v, %v", files, err)
	}
}

// The samples are of the format's version 1, and are never to be made again.
func TestStoredStatesOpen(t *testing.T) {
	sample := func(name string) string {
		path := statePath(t)
		mustWrite(t, path, mustRead(t, filepath.Join("testdata", "state1", name)))
		return path
	}
	for name, method := range map[string]optimize.Method{
		"lbfgsb": &optadapter.LBFGSB{Upper: []float64{0.5, 2}}, "truncated-newton": &optadapter.TruncatedNewton{Upper: []float64{0.5, 2}},
	} {
		var recorder optadapter.Recorder
		s := &optadapter.Settings{Method: method, StateFile: sample(name), Optimize: &optimize.Settings{Recorder: &recorder}}
		r, err := optadapter.Minimize(t.Context(), testfunc.Rosenbrock, valleyStart(), s)
		mustConverge(t, r, err)
		if !floats.EqualApprox(r.X, []float64{0.5, 0.25}, 1e-8) || recorder.History[0].MajorIterations != 8 {
			t.Errorf("%s: went from %+v to %v", name, recorder.History[0], r.X)
		}
	}
	p, first := findMGH("BrownDennis"), math.MaxInt
	fit := mustFit(t, p.residuals, p.m, p.start, &optadapter.FitSettings{StateFile: sample("least-squares"), OnIteration: func(it optadapter.Iteration, _ []float64) error {
		first = min(first, it.MajorIterations)
		return nil
	}})
	if first != 16 || math.Abs(fit.Cost/p.least-1) > 1e-6 {
		t.Errorf("went from iteration %d to a cost of %v", first, fit.Cost)
	}
}
