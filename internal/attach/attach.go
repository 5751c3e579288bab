// Package attach lets a plain objective carry its tape function through code that
// knows only the plain one.
//
// Go cannot look inside a function value, but it can call it. A carrier is known
// by the address of its code, and answers one special argument with its tape function.
package attach

import (
	"reflect"
	"sync"

	"github.com/tapefold/tapefold/tape"
)

type carrier struct {
	plain func([]float64) float64
	taped tape.Func
}

// questions has a place for the answer to each special argument, by the address of its array.
var questions sync.Map

func (c *carrier) call(x []float64) float64 {
	if len(x) == 0 && cap(x) == 1 {
		if answer, ok := questions.Load(&x[:1][0]); ok {
			*answer.(*tape.Func) = c.taped
			return 0
		}
	}
	return c.plain(x)
}

// To returns a function that calls plain, and of which [Tape] returns taped.
func To(plain func([]float64) float64, taped tape.Func) func([]float64) float64 {
	return (&carrier{plain, taped}).call
}

// Tape returns the tape function that f carries, or nil.
func Tape(f func([]float64) float64) (taped tape.Func) {
	if reflect.ValueOf(f).Pointer() != reflect.ValueOf(To(nil, nil)).Pointer() {
		return nil
	}
	question := make([]float64, 1)
	questions.Store(&question[0], &taped)
	defer questions.Delete(&question[0])
	f(question[:0])
	return taped
}
