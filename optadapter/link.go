package optadapter

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/optimize"
)

// errHalted unwinds a method once optimize.Minimize has ended the run.
var errHalted = errors.New("optadapter: halted")

// A link speaks gonum's Method protocol with one task at a time, so that a
// method can be written as an ordinary loop that calls for what it needs.
type link struct {
	operation chan<- optimize.Task
	result    <-chan optimize.Task
	task      optimize.Task
	halted    bool // PostIteration has come, and result is drained
}

// do has op carried out on l.task and waits for it. If the run ends first it
// returns errHalted, and whether op was carried out is unknown.
func (l *link) do(op optimize.Operation) error {
	l.task.Op = op
	l.operation <- l.task
	if reply, ok := <-l.result; ok && reply.Op != optimize.PostIteration {
		l.task = reply
		return nil
	}
	for range l.result {
	}
	l.halted = true
	return errHalted
}

// announce declares a major iteration at p. After a halt it only updates the
// run's result.
func (l *link) announce(p *iterate) error {
	copy(l.task.X, p.x)
	l.task.F = p.f
	l.task.Gradient = append(l.task.Gradient[:0], p.grad...)
	if l.halted {
		l.task.Op = optimize.MajorIteration
		l.operation <- l.task
		return errHalted
	}
	return l.do(optimize.MajorIteration)
}

// close ends the conversation.
func (l *link) close() {
	if !l.halted {
		_ = l.do(optimize.MethodDone) // The reply is always PostIteration.
	}
	close(l.operation)
}

// An outcome is how a method's last run ended.
type outcome struct {
	status optimize.Status
	err    error
}

// usesGradient is the Uses method of a method that needs Func and Grad.
func usesGradient(has optimize.Available) (optimize.Available, error) {
	if !has.Grad {
		return optimize.Available{}, optimize.ErrMissingGrad
	}
	return optimize.Available{Grad: true}, nil
}

// panicError turns a recovered value into an error that says who panicked.
func panicError(who string, value any) error {
	if err, ok := value.(error); ok {
		return fmt.Errorf("optadapter: %s panicked: %w", who, err)
	}
	return fmt.Errorf("optadapter: %s panicked: %v", who, value)
}
