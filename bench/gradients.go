package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/tape"
)

// gradientJob times the gradient of p, which is also its result.
func gradientJob(p workload.Problem, s setup) job {
	return s.job("gradient of "+p.String(), func(settings *gradient.Settings) (trial, error) {
		e, err := gradient.New(p.Func, settings)
		return gradientTrial(e, p), err
	})
}

// checkedGradient is [gradientJob] with ADOL-C as its oracle.
func checkedGradient(p workload.Problem, s setup) job {
	return gradientJob(p, s).agreeing(adolcGradient(p), rounding)
}

// sumJob times the gradient of a sum of terms.
func sumJob(terms []workload.Problem, s setup) job {
	var funcs []tape.Func
	sum := workload.Problem{Kind: "sum", Size: len(terms), Inputs: terms[0].Inputs}
	for _, p := range terms {
		funcs = append(funcs, p.Func)
		sum.Assignments += p.Assignments
	}
	sum.Plain = func(x []float64) (total float64) {
		for _, p := range terms {
			total += p.Plain(x)
		}
		return total
	}
	return s.job(fmt.Sprint("gradient of ", terms), func(settings *gradient.Settings) (trial, error) {
		e, err := gradient.NewSum(funcs, settings)
		return gradientTrial(e, sum), err
	})
}

func gradientTrial(e *gradient.Evaluator, p workload.Problem) trial {
	x, g := p.Start(), resident(p.Inputs)
	var value float64
	return trial{
		x: x,
		run: func() (err error) {
			value, err = e.Gradient(g, x)
			return refusal(err)
		},
		finish: func(m *measurement) error {
			m.Result = g
			m.note(e.Stats(), p.Assignments)
			return errors.Join(e.Close(), checkGradient(p, value, g))
		},
	}
}

// refusalJob times how long it takes to learn that p needs a spill.
func refusalJob(p workload.Problem, s setup) job {
	return s.job("refusal of "+p.String(), func(settings *gradient.Settings) (trial, error) {
		e, err := gradient.New(p.Func, settings)
		x, g := p.Start(), resident(p.Inputs)
		return trial{
			run: func() error {
				switch _, err := e.Gradient(g, x); {
				case err == nil:
					return errors.New("the run fitted its budget")
				case !errors.Is(err, gradient.ErrBudget) || !strings.Contains(strings.ToLower(err.Error()), "spill"):
					return fmt.Errorf("the error is not an ErrBudget that suggests a spill: %w", err)
				}
				return nil
			},
			finish: func(*measurement) error { return e.Close() },
		}, err
	}).single()
}

// recordingJob times recording p into a block that is never reduced, which no
// gradient can beat. It is for a p of a few hundred operations.
func recordingJob(p workload.Problem) job {
	return loop("recording of "+p.String(), func() (func(), []float64) {
		const room = 4096
		from, partial := make([]uint64, room), make([]float64, room)
		x, y, vars := p.Start(), make([]float64, 1), make([]tape.Var, p.Inputs+1)
		f := func(y, x []tape.Var) { y[0] = p.Func(x) }
		var t record.Tape
		return func() {
			t.Begin(nil, len(x), record.FirstOrder)
			t.From, t.Partial = from, partial
			tape.Run(&t, f, vars, y, x)
		}, y
	})
}
