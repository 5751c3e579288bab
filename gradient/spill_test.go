package gradient_test

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/spill"
	"github.com/tapefold/tapefold/tape"
)

func spillingTo(s spill.Settings) gradient.Settings {
	return gradient.Settings{Mode: gradient.Global, Memory: 64 * kib, Spill: &s}
}

func TestEveryModeSpillsWhatDoesNotFit(t *testing.T) {
	w, x := ring(300, 300, 100), workload.Start(300)
	for i := range w {
		w[i].b = (w[i].b + i/300*i/300) % 300 // so that rows soon fill up
	}
	w = slices.Repeat(w[:3000], 10)
	for _, mode := range allModes {
		s := gradient.Settings{Mode: mode, Memory: 192 * kib, MaxRuns: 1}
		if _, err := tryGradient(open(t, w.run, s), x); !errors.Is(err, gradient.ErrBudget) || !strings.Contains(err.Error(), "Spill") {
			t.Errorf("%v without a spill: %v", mode, err)
		}
		var first []float64
		for _, codec := range []spill.Codec{spill.S2, spill.Zstd, spill.None} {
			s.Spill = &spill.Settings{Dir: t.TempDir(), Codec: codec}
			e := open(t, w.run, s)
			g := gradientAt(t, e, x)
			if first == nil {
				first = g
				expect(t, mode.String(), g, w.adjoint(x))
			}
			expectBits(t, codec.String(), g, first)
			if stats := e.Stats(); stats.Strategy != gradient.Spill || stats.SpilledBytes == 0 || stats.PeakBytes > s.Memory {
				t.Errorf("%v, %v: %+v", mode, codec, stats)
			}
		}
	}
}

func TestSpillDirectoryIsNeededOnlyToSpill(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "scratch")
	w, x := ring(10, 10, 1), workload.Start(10)
	e := open(t, func(x []tape.Var) tape.Var { return w.run(x) }, spillingTo(spill.Settings{Dir: dir}))
	expect(t, "a short run", gradientAt(t, e, x), w.adjoint(x))

	w = ring(10, 10, 1500)
	if _, err := tryGradient(e, x); !errors.Is(err, spill.ErrDisk) || !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), dir) {
		t.Errorf("without the directory: %v", err)
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	expect(t, "with the directory", gradientAt(t, e, x), w.adjoint(x))
}

func TestSpillLimit(t *testing.T) {
	w, x, disk := ring(10, 10, 1500), workload.Start(10), spill.Settings{Dir: t.TempDir()}
	f := func(x []tape.Var) tape.Var { return w.run(x) }
	e := open(t, f, spillingTo(disk))
	want := gradientAt(t, e, x)

	disk.Limit = e.Stats().SpilledBytes
	e = open(t, f, spillingTo(disk))
	for range 2 {
		w = ring(10, 10, 1500)
		expectBits(t, "at the limit", gradientAt(t, e, x), want)
		w = ring(10, 10, 1800)
		if _, err := tryGradient(e, x); !errors.Is(err, spill.ErrLimit) {
			t.Errorf("over the limit: %v", err)
		}
	}
}

// tangle returns a network in which nothing repeats, so that its analysis is large.
func tangle(n, updates int) network {
	r, w := rand.New(rand.NewPCG(7, 8)), make(network, updates)
	for k := range w {
		j := r.IntN(n)
		w[k] = update{j, j, r.IntN(n)}
	}
	return w
}

// An analysis that lies on disk between calls counts against the limit, but must
// not make a call of another kind fail.
func TestSpillLimitDoesNotDependOnEarlierCalls(t *testing.T) {
	w, x, disk := tangle(10, 30_000), workload.Start(10), spill.Settings{Dir: t.TempDir()}
	e, want, got := open(t, w.run, spillingTo(disk)), make([]float64, 10), make([]float64, 10)
	if err := e.HessianVec(want, x, x); err != nil {
		t.Fatal(err)
	}
	disk.Limit = e.Stats().SpilledBytes
	e = open(t, w.run, spillingTo(disk))
	expect(t, "the gradient", gradientAt(t, e, x), w.adjoint(x))
	if err := e.HessianVec(got, x, x); err != nil {
		t.Fatal(err)
	}
	expectBits(t, "the product", got, want)
}

func TestDamagedSpillIsAnError(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux can reach a spill file")
	}
	for name, harm := range map[string]func(*os.File) error{
		"overwritten": func(f *os.File) error { _, err := f.WriteAt([]byte("damage"), 100); return err },
		"truncated":   func(f *os.File) error { return f.Truncate(100) },
	} {
		for part, w := range map[string]network{"partials": ring(10, 10, 3000), "analysis": tangle(10, 30_000)} {
			dir, x, armed := t.TempDir(), workload.Start(10), false
			s := spillingTo(spill.Settings{Dir: dir})
			if part == "analysis" {
				s.Mode = gradient.Adaptive
			}
			e := open(t, interrupted(w, func() {
				for _, path := range spillFiles(dir) {
					if f, err := os.OpenFile(path, os.O_WRONLY, 0); err != nil || armed && harm(f) != nil || f.Close() != nil {
						t.Errorf("cannot damage %s: %v", path, err)
					}
				}
			}), s)
			want := gradientAt(t, e, x)
			expect(t, part, want, w.adjoint(x))
			armed = true
			if _, err := tryGradient(e, x); !errors.Is(err, spill.ErrCorrupt) {
				t.Errorf("%s %s: %v", name, part, err)
			}
			armed = false
			expectBits(t, "the next call", gradientAt(t, e, x), want)
		}
	}
}

func TestDroppedEvaluatorGivesUpItsFiles(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux can see a spill file")
	}
	dir := t.TempDir()
	s := spillingTo(spill.Settings{Dir: dir})
	s.Mode = gradient.Adaptive
	// The function reaches its evaluator, as it does when both belong to a model.
	self := new(*gradient.Evaluator)
	e, err := gradient.New(func(x []tape.Var) tape.Var {
		runtime.KeepAlive(self)
		return tangle(10, 30_000).run(x)
	}, &s)
	*self = e
	if err != nil {
		t.Fatal(err)
	}
	if gradientAt(t, e, workload.Start(10)); len(spillFiles(dir)) == 0 {
		t.Fatal("the analysis was not spilled")
	}
	runtime.KeepAlive(e)
	if !eventually(func() bool { runtime.GC(); return len(spillFiles(dir)) == 0 }) {
		t.Error("the files are still open")
	}
}
