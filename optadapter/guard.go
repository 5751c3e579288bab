package optadapter

import (
	"fmt"
	"sync"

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

// Run gives the method a channel of its own, since one that panics may have closed it or not.
func (g *guard) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	defer close(operation)
	inner, returned := make(chan optimize.Task, len(tasks)), make(chan error, 1)
	go func(returned chan<- error) {
		var err error
		defer func() { returned <- err }()
		defer recoverAs(&err, "the method")
		g.Method.Run(inner, result, tasks)
	}(returned)
	var err error
	for sent := inner; err == nil && (sent != nil || returned != nil); {
		select {
		case task, ok := <-sent:
			if ok {
				operation <- task
			} else {
				sent = nil
			}
		case err = <-returned:
			returned = nil
		}
	}
	if err == nil {
		return
	}
	g.err = err
	// Evaluations may be under way, so results must be read while the end is declared.
	var drain sync.WaitGroup
	drain.Go(func() {
		for range result {
		}
	})
	operation <- optimize.Task{Op: optimize.MethodDone}
	drain.Wait()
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
