package optadapter

import (
	"fmt"

	"gonum.org/v1/gonum/optimize"
)

// minimizeSafely is optimize.Minimize, but returns as errors the panics with
// which gonum and its methods refuse their settings. The result is nil if the run
// never began.
func minimizeSafely(p optimize.Problem, x0 []float64, s *optimize.Settings, method optimize.Method) (result *optimize.Result, err error) {
	g := &guard{Method: method}
	defer func() {
		if g.running {
			return // A later panic on this goroutine is that of the caller's Recorder or Converger.
		}
		value := recover()
		if value != nil {
			err = panicError("the set-up of the run", value)
		}
	}()
	result, err = optimize.Minimize(p, x0, s, g)
	if err == nil {
		err = g.err
	}
	return result, err
}

// A guard is a method that survives the panics of the one it wraps, which
// happen on a goroutine where the caller could not recover them.
type guard struct {
	optimize.Method
	running bool
	err     error
}

func (g *guard) Init(dim, tasks int) int {
	concurrent := g.Method.Init(dim, tasks)
	g.running = concurrent <= tasks // gonum refuses more
	return concurrent
}

func (g *guard) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	defer func() {
		value := recover()
		if value == nil {
			return
		}
		g.err = panicError("the method", value)
		// Evaluations may be under way, so results must be read while the end is declared.
		drained := make(chan struct{})
		go func() {
			for range result {
			}
			close(drained)
		}()
		operation <- optimize.Task{Op: optimize.MethodDone}
		<-drained
		close(operation)
	}()
	g.Method.Run(operation, result, tasks)
}

func (g *guard) Status() (optimize.Status, error) {
	if m, ok := g.Method.(optimize.Statuser); ok && g.err == nil {
		return m.Status()
	}
	return optimize.Failure, g.err
}

// recoverAs, when deferred, turns a panic into an error that says who panicked.
func recoverAs(err *error, who string) {
	value := recover()
	if value != nil {
		*err = panicError(who, value)
	}
}

func panicError(who string, value any) error {
	if err, ok := value.(error); ok {
		return fmt.Errorf("optadapter: %s panicked: %w", who, err)
	}
	return fmt.Errorf("optadapter: %s panicked: %v", who, value)
}
