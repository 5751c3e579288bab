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

// questions has a place for the answer to each special argument, by the address of its array.
var questions sync.Map

// To returns a function that calls plain, and of which [Tape] returns taped.
// Inlining would give each carrier code of its own.
//
//go:noinline
func To[X ~[]float64](plain func(X) float64, taped tape.Func) func(X) float64 {
	return func(x X) float64 {
		if len(x) == 0 && cap(x) == 1 {
			if answer, ok := questions.Load(&x[:1][0]); ok {
				*answer.(*tape.Func) = taped
				return 0
			}
		}
		return plain(x)
	}
}

// Tape returns the tape function that f carries, or nil.
func Tape[X ~[]float64](f func(X) float64) (taped tape.Func) {
	if reflect.ValueOf(f).Pointer() != reflect.ValueOf(To[X](nil, nil)).Pointer() {
		return nil
	}
	question := make(X, 1)
	questions.Store(&question[0], &taped)
	defer questions.Delete(&question[0])
	f(question[:0])
	return taped
}
