package gradient_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/tape"
)

// A fuse is a context that is cancelled after it has been asked so many times.
type fuse struct {
	context.Context
	left atomic.Int64
}

func newFuse(polls int64) *fuse {
	f := &fuse{Context: context.Background()}
	f.left.Store(polls)
	return f
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

// eachEvaluator is eachRoute for a function alone and as the terms of a sum.
func eachEvaluator(t *testing.T, test func(t *testing.T, r route, create func(tape.Func) *gradient.Evaluator)) {
	eachRoute(t, func(t *testing.T, r route) {
		test(t, r, func(f tape.Func) *gradient.Evaluator { return open(t, f, r.settings) })
		t.Run("sum", func(t *testing.T) {
			s := r.settings
			s.Memory, s.Workers = 2*s.Memory, 2
			test(t, r, func(f tape.Func) *gradient.Evaluator { return openSum(t, []tape.Func{f, f}, s) })
		})
	})
}

func TestCancellationAtAnyPoll(t *testing.T) {
	eachEvaluator(t, func(t *testing.T, r route, create func(tape.Func) *gradient.Evaluator) {
		f, x := r.ring().run, r.start()
		e := create(f)
		for _, cold := range []bool{true, false} {
			count, dst := newFuse(math.MaxInt64), make([]float64, len(x))
			value, err := e.GradientContext(count, dst, x)
			if err != nil {
				t.Fatal(err)
			}
			want, polls := append(dst, value), math.MaxInt64-count.left.Load()
			for k := int64(0); k < polls; k = max(k+1, min(k+polls/5, 4*k, polls-1)) {
				victim, dst := e, slices.Clone(x)
				if cold {
					victim = create(f)
				}
				if _, err := victim.GradientContext(newFuse(k), dst, x); err != context.Canceled {
					t.Fatalf("poll %d of %d: the error is %v", k, polls, err)
				}
				expectBits(t, "dst after cancellation", dst, x)
				expectBits(t, fmt.Sprintf("after cancellation at poll %d of %d", k, polls), gradientAt(t, victim, x), want)
			}
		}
	})
}

// Promptness is counted in operations, since a test's time says little.
func TestCancellationIsPromptInEveryRun(t *testing.T) {
	const steps, prompt = 1_200_000, 1 << 18 // of one operation each
	for _, s := range []gradient.Settings{{}, {Mode: gradient.Assignment}, {Mode: gradient.Block}} {
		var (
			cancel           context.CancelFunc
			run, last, after int
		)
		f := func(x []tape.Var) tape.Var {
			run++
			for i := range steps {
				if run == last && i >= 1000 || run > last {
					if after++; after == 1 {
						cancel()
					}
				}
				x[0] = x[0].Sub(x[1])
			}
			return x[0]
		}
		for last = 1; ; last++ {
			var ctx context.Context
			ctx, cancel = context.WithCancel(t.Context())
			run, after = 0, 0
			_, err := open(t, f, s).GradientContext(ctx, make([]float64, 2), []float64{1, 2})
			if cancel(); run < last && last > 2 && err == nil {
				break
			}
			if err != context.Canceled || after > prompt {
				t.Fatalf("%v, run %d: %v after %d more operations", s.Mode, last, err, after)
			}
		}
	}
}

func TestCancellationOfRunsThatNeverEnd(t *testing.T) {
	for name, op := range map[string]func(v, w tape.Var) tape.Var{
		"recording":     tape.Var.Add,
		"not recording": func(v, _ tape.Var) tape.Var { return tape.Sqrt(v) },
	} {
		for _, mode := range allModes {
			e := open(t, func(x []tape.Var) tape.Var {
				for {
					x[0] = op(x[0], x[1])
				}
			}, gradient.Settings{Mode: mode})
			x, dst := []float64{1, 2}, make([]float64, 2)
			for call, do := range map[string]func(context.Context) error{
				"Value":      func(ctx context.Context) error { _, err := e.ValueContext(ctx, x); return err },
				"Gradient":   func(ctx context.Context) error { _, err := e.GradientContext(ctx, dst, x); return err },
				"HessianVec": func(ctx context.Context) error { return e.HessianVecContext(ctx, dst, x, x) },
			} {
				ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
				if err := do(ctx); !errors.Is(err, context.DeadlineExceeded) {
					t.Errorf("%s, %v, %s: %v", name, mode, call, err)
				}
				cancel()
			}
		}
	}
}

func TestProgressAndCancellationInEveryPhase(t *testing.T) {
	p := workload.Heat(40, 5000)
	for mode, phases := range map[gradient.Mode][]string{
		gradient.Global:   {"analysing", "keeping", "sweeping"},
		gradient.Adaptive: {"analysing", "folding"},
	} {
		for _, phase := range phases {
			ctx, cancel := context.WithCancel(t.Context())
			e := open(t, p.Func, gradient.Settings{Mode: mode, Progress: func(p gradient.Progress) {
				if ctx.Err() != nil || p.Done < 0 || p.Total > 0 && p.Done > p.Total {
					t.Errorf("%v: %+v, with the context's error %v", mode, p, ctx.Err())
				}
				if p.Phase == phase {
					cancel()
				}
			}})
			if _, err := e.GradientContext(ctx, p.Start(), p.Start()); err != context.Canceled {
				t.Errorf("%v, while %s: %v", mode, phase, err)
			}
			cancel()
		}
	}
}

func TestProgressAndCancellationWhileRunningAgain(t *testing.T) {
	p := workload.Burgers(2000, 150)
	for _, phase := range []string{"keeping", "sweeping", "running again"} {
		ctx, cancel := context.WithCancel(t.Context())
		e := open(t, p.Func, gradient.Settings{Memory: 3 * mib, Progress: func(p gradient.Progress) {
			if p.Phase == phase {
				cancel()
			}
		}})
		if _, err := e.GradientContext(ctx, p.Start(), p.Start()); err != context.Canceled {
			t.Errorf("while %s: %v, with %+v", phase, err, e.Stats())
		}
		cancel()
	}
}

// interrupted returns w's function with a hook half way through.
func interrupted(w network, hook func()) tape.Func {
	return func(x []tape.Var) tape.Var {
		w[:len(w)/2].run(x)
		hook()
		return w[len(w)/2:].run(x)
	}
}

// A function may end in any run of a call, the analysing one too.
func TestFunctionThatPanicsOrExits(t *testing.T) {
	errModel := errors.New("the model diverged")
	eachEvaluator(t, func(t *testing.T, r route, create func(tape.Func) *gradient.Evaluator) {
		x := r.start()
		for _, exits := range []bool{false, true} {
			var countdown atomic.Int64
			f := interrupted(r.ring(), func() {
				if countdown.Add(-1) != 0 {
					return
				}
				if exits {
					runtime.Goexit()
				}
				panic(errModel)
			})
			want := gradientAt(t, create(f), x)
			for run := range -countdown.Load() {
				e, ended := create(f), make(chan error)
				countdown.Store(run + 1)
				go func() {
					defer close(ended)
					_, err := tryGradient(e, x)
					ended <- err
				}()
				err, returned := <-ended
				if returned == exits || !exits && !(errors.Is(err, errModel) && strings.Contains(err.Error(), "cancel_test.go")) {
					t.Fatalf("exit %t in run %d: returned %t, with %v", exits, run, returned, err)
				}
				expectBits(t, fmt.Sprintf("after exit %t in run %d", exits, run), gradientAt(t, e, x), want)
			}
		}
	})
}

func TestProgressThatPanics(t *testing.T) {
	p := workload.Heat(40, 5000)
	want := gradientAt(t, open(t, p.Func, gradient.Settings{}), p.Start())
	for _, phase := range []string{"analysing", "keeping", "sweeping"} {
		e := open(t, p.Func, gradient.Settings{Progress: func(p gradient.Progress) {
			if p.Phase == phase {
				phase = ""
				panic("the display broke")
			}
		}})
		if _, err := tryGradient(e, p.Start()); err == nil || !strings.Contains(err.Error(), "the display broke") {
			t.Errorf("the error is %v", err)
		}
		expectBits(t, "the next call", gradientAt(t, e, p.Start()), want)
	}
}

func TestFunctionThatRecoversCannotHideAFailure(t *testing.T) {
	eachRoute(t, func(t *testing.T, r route) {
		w, x := r.ring(), r.start()
		safe := func(x []tape.Var) (result tape.Var) {
			defer func() {
				if recover() != nil {
					result = x[0].Mul(x[1])
				}
			}()
			return w.run(x)
		}
		e := open(t, safe, r.settings)
		if _, err := e.GradientContext(newFuse(3), slices.Clone(x), x); err != context.Canceled {
			t.Errorf("cancelled: %v", err)
		}
		expect(t, "not cancelled", gradientAt(t, e, x), w.adjoint(x))
		// No failure is needed to go from one structure to another.
		w = w[:len(w)/2]
		expect(t, "after a change", gradientAt(t, e, x), w.adjoint(x))

		r.settings.Memory, r.settings.Spill = 32*int64(len(x))+4*kib, nil
		if _, err := tryGradient(open(t, safe, r.settings), x); !errors.Is(err, gradient.ErrBudget) {
			t.Errorf("with no memory: %v", err)
		}
	})
}

// spillFiles returns paths to the files in dir that this process has open. They
// have no names there, so only Linux can tell.
func spillFiles(dir string) (paths []string) {
	descriptors, _ := filepath.Glob("/proc/self/fd/*")
	for _, path := range descriptors {
		if target, err := os.Readlink(path); err == nil && strings.HasPrefix(target, dir+"/") {
			paths = append(paths, path)
		}
	}
	return paths
}

// eventually waits for work that no call waits for, such as a goroutine's last instructions.
func eventually(done func() bool) bool {
	for deadline := time.Now().Add(20 * time.Second); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

// libraryGoroutines returns the stacks of the goroutines that the library has started.
func libraryGoroutines() []string {
	stacks := make([]byte, mib)
	return slices.DeleteFunc(strings.Split(string(stacks[:runtime.Stack(stacks, true)]), "\n\n"), func(stack string) bool {
		return !strings.Contains(stack, "tapefold/") || strings.Contains(stack, "testing.")
	})
}

func TestCloseLeavesNothing(t *testing.T) {
	eachEvaluator(t, func(t *testing.T, r route, create func(tape.Func) *gradient.Evaluator) {
		x := r.start()
		for _, ending := range []string{"success", "cancellation", "exit"} {
			var armed atomic.Bool
			ctx, cancel := context.WithCancel(t.Context())
			e := create(interrupted(r.ring(), func() {
				if armed.Load() && ending == "cancellation" {
					cancel()
				} else if armed.Load() && ending == "exit" {
					runtime.Goexit()
				}
			}))
			gradientAt(t, e, x)
			armed.Store(true)
			ended := make(chan struct{})
			go func() {
				defer close(ended)
				e.GradientContext(ctx, slices.Clone(x), x)
			}()
			<-ended
			cancel()

			if err := errors.Join(e.Close(), e.Close()); err != nil {
				t.Error(err)
			}
			if !eventually(func() bool { return len(libraryGoroutines()) == 0 }) {
				t.Errorf("after %s, goroutines are left:\n%s", ending, libraryGoroutines())
			}
			if s := r.settings.Spill; s != nil {
				if names, err := os.ReadDir(s.Dir); len(names)+len(spillFiles(s.Dir)) > 0 || err != nil {
					t.Errorf("after %s, files are left: %v, %v, %v", ending, names, spillFiles(s.Dir), err)
				}
			}
			if _, err := tryGradient(e, x); err == nil || !strings.Contains(err.Error(), "closed") {
				t.Errorf("a call after Close: %v", err)
			}
		}
	})
}
