package optadapter

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/optimize"
)

// gaveUp reports whether err is one with which gonum's line searches end when
// rounding has stopped them, among other causes.
func gaveUp(err error) bool {
	return errors.Is(err, optimize.ErrLinesearcherFailure) ||
		errors.Is(err, optimize.ErrNoProgress) ||
		errors.Is(err, optimize.ErrNonDescentDirection)
}

// confirm decides whether a run whose line search gave up with cause had in fact
// converged. It had if LBFGSB, from there and within the run's limits, soon stops
// or gains next to nothing; result then moves to where LBFGSB ended.
func confirm(p optimize.Problem, result *optimize.Result, limits optimize.Settings, cause error) (converged bool, err error) {
	const (
		iterations = 20
		nothing    = 1e-10 // a relative gain
	)
	left := func(limit, used int) int {
		if limit <= 0 {
			return 0
		}
		return max(1, limit-used)
	}
	last, err := optimize.Minimize(p, result.X, &optimize.Settings{
		InitValues:      &optimize.Location{F: result.F, Gradient: append([]float64(nil), result.Gradient...)},
		Converger:       optimize.NeverTerminate{},
		MajorIterations: iterations,
		FuncEvaluations: left(limits.FuncEvaluations, result.FuncEvaluations),
		GradEvaluations: left(limits.GradEvaluations, result.GradEvaluations),
	}, &LBFGSB{})
	if last == nil {
		return false, err
	}
	result.FuncEvaluations += last.FuncEvaluations
	result.GradEvaluations += last.GradEvaluations
	switch {
	case err != nil:
		return false, err // It says more than the line search did.
	case !last.Status.Early():
		result.Status = last.Status
	case last.Status == optimize.IterationLimit && result.F-last.F <= nothing*math.Abs(result.F):
		result.Status = optimize.FunctionConvergence
	case last.Status != optimize.IterationLimit: // The run's own limit came first.
		result.Status = last.Status
		return false, nil
	default:
		return false, cause
	}
	result.Location = last.Location
	return true, nil
}
