package optadapter

import (
	"fmt"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/leastsq"
)

// FitSettings holds the choices of [CurveFit] and [LeastSquares]. The zero
// value is the defaults.
type FitSettings struct {
	// Gradient sets the memory budget, the mode and the spill of the Jacobians.
	// If it is nil, the defaults of package gradient apply. The fit's own copy
	// of the Jacobian, and its factors, are outside the budget.
	Gradient *gradient.Settings

	// Parameters names, bounds or fixes the parameters. It is nil, or has an
	// entry for each.
	Parameters *Parameters

	// Lower and Upper bound the parameters. Each is nil, for no bounds on that
	// side, or has one entry per parameter. An infinite entry is no bound, and
	// equal entries fix a parameter. The residuals are never evaluated outside
	// the box, and a start outside it is moved to the nearest point inside.
	Lower, Upper []float64

	// StdDev, if not nil, has the standard deviation of each measurement, by which
	// its residual is divided. A row whose entry is NaN is left out.
	StdDev []float64

	// AbsoluteStdDev says that the standard deviations are right as they stand. If
	// it is false only their ratios are trusted, and the scatter of the residuals
	// sets the size of the standard errors.
	AbsoluteStdDev bool

	// Loss is what is summed over the residuals. The default is Squares.
	Loss Loss

	// LossScale is the size of residual at which a robust loss starts to give
	// way. One to two times the noise of the good data is usual. If it is 0,
	// it is 1.
	LossScale float64

	// Solver says how each step is found. The default is AutoSolver.
	Solver Solver

	// Tolerance ends the fit once a full Gauss-Newton step would change the
	// residuals by less than this share of their norm. If it is 0, it is 1e-9.
	// A fit also ends when rounding allows no more progress.
	Tolerance float64

	// MaxIterations limits the iterations, each of which takes one Jacobian.
	// The start is the first. If it is 0, it is 2000.
	MaxIterations int

	// StateFile, if not empty, names a file in which the fit is saved at each
	// iteration. If the file exists, the fit goes on from it, so a program that was
	// killed only has to be started again. A file that is damaged, or from another
	// problem, is an error and is left alone. The file stays when the fit ends.
	StateFile string

	// OnIteration, if not nil, is called at each iteration, on the goroutine
	// that called LeastSquares. it.F is the cost. It must not change or keep x.
	// An error ends the fit and is returned from it.
	OnIteration func(it Iteration, x []float64) error
}

// Fit is the result of [LeastSquares], and part of that of [CurveFit]. It prints as
// a report, and marshals to JSON.
type Fit struct {
	// X is the best point found.
	X []float64

	// Names has the names from FitSettings.Parameters, if there are any.
	Names []string

	// StdErr has the standard error of each parameter, for independent
	// residuals of equal variance. It is +Inf for a parameter that the data do
	// not determine, and 0 for one that equal bounds fix. It is NaN where there
	// is no estimate: at a bound, with no degrees of freedom, or for a reason
	// that Message gives.
	StdErr []float64

	// Covariance has the squares of StdErr on its diagonal. It is nil if the
	// errors were not computed, or if there are over 1000 parameters and the
	// solver was Iterative.
	Covariance *mat.SymDense

	// Confidence is the share of experiments in which an interval or a band is to
	// hold the true value. It is 0.95; change it to get others.
	Confidence float64

	// Residuals are those at X, over their StdDev, and NaN for rows that are left out.
	// Cost is the sum of their losses: by default of their squares, which is χ².
	Residuals []float64
	Cost      float64

	// Sigma estimates the standard deviation of a residual's noise. StdErr is
	// proportional to it, unless AbsoluteStdDev is set, as it was in FitSettings.
	Sigma          float64
	AbsoluteStdDev bool

	// ReducedChiSquare is Cost over the degrees of freedom. It is near 1 if the
	// model and the standard deviations are right.
	//
	// AIC and BIC are Akaike's and the Bayesian information criterion, which weigh
	// the Cost against the number of parameters. Of several models for the same
	// data, prefer the lowest. All three are NaN under a robust loss, and with no
	// degrees of freedom if they would have to estimate the noise.
	ReducedChiSquare, AIC, BIC float64

	// Observations counts the residuals, but for those in Omitted. LeastSquares
	// also leaves out those that are zero and that no parameter changes, such as
	// ones never written or weighted by zero.
	Observations int

	// Omitted lists the rows that were left out because they have a NaN.
	Omitted []int

	// Rank is the rank of the Jacobian at X, without the parameters in AtBound,
	// or -1 if it was not computed. The fit has Observations - Rank degrees
	// of freedom.
	Rank int

	// Undetermined lists the parameters that can move, alone or together,
	// without changing the residuals to first order. It is empty unless the fit
	// is rank-deficient.
	Undetermined []int

	// AtBound lists the parameters that end on a bound, fixed ones included.
	// The errors of the others take these as known.
	AtBound []int

	// Status is FunctionConvergence if the tolerance was met, StepConvergence
	// if rounding allowed no more progress, IterationLimit, or Failure.
	Status optimize.Status

	// Message says in words why the fit stopped, and goes on with the Warnings,
	// which say what to know before trusting X and StdErr.
	Message  string
	Warnings []string

	// Solver is the one that took the last step.
	Solver Solver

	// Counts has the iterations, the evaluations of the residuals alone
	// (FuncEvaluations) and those of the Jacobian (GradEvaluations).
	Counts optimize.Stats

	// Stats describes the last evaluation of the Jacobian: its strategy and its
	// memory.
	Stats gradient.Stats

	factor   *leastsq.Factor // may be nil
	settings *gradient.Settings
}

// Loss is the cost of one residual r. Below, u is r/LossScale, and each formula
// is multiplied by LossScale², so that every loss is r² near zero. The robust
// ones limit the pull of outliers.
type Loss int

const (
	// Squares is u².
	Squares = Loss(leastsq.Squares)
	// Huber is u² up to |u| = 1, and 2|u| - 1 beyond.
	Huber = Loss(leastsq.Huber)
	// SoftL1 is 2(√(1+u²) - 1), a smooth form of Huber.
	SoftL1 = Loss(leastsq.SoftL1)
	// Cauchy is log(1+u²). It all but ignores far outliers, and may add local
	// minima.
	Cauchy = Loss(leastsq.Cauchy)
)

var lossNames = choices[Loss]{"loss", []string{"squares", "huber", "soft-l1", "cauchy"}}

// String returns "squares", "huber", "soft-l1" or "cauchy".
func (l Loss) String() string { return lossNames.name(l) }

// MarshalText returns the loss's name.
func (l Loss) MarshalText() ([]byte, error) { return []byte(l.String()), lossNames.check(l) }

// UnmarshalText reads a loss's name, in any case.
func (l *Loss) UnmarshalText(text []byte) error { return lossNames.parse(l, text) }

// Solver is a way to solve the linear problem of each step of a fit.
type Solver int

const (
	// AutoSolver is QR unless the Jacobian is both large and sparse.
	AutoSolver = Solver(leastsq.Auto)
	// QR factors a dense copy of the m×n Jacobian, in time m·n². It is the
	// more accurate.
	QR = Solver(leastsq.QR)
	// Iterative uses conjugate gradients on the sparse Jacobian, in memory
	// proportional to its entries. Its time grows with the condition number, so
	// where it is slow on a nearly banded Jacobian it factors the band instead.
	Iterative = Solver(leastsq.Iterative)
)

var solverNames = choices[Solver]{"solver", []string{"auto", "qr", "iterative"}}

// String returns "auto", "qr" or "iterative".
func (s Solver) String() string { return solverNames.name(s) }

// MarshalText returns the solver's name.
func (s Solver) MarshalText() ([]byte, error) { return []byte(s.String()), solverNames.check(s) }

// UnmarshalText reads a solver's name, in any case.
func (s *Solver) UnmarshalText(text []byte) error { return solverNames.parse(s, text) }

// choices names the values of an enumeration that counts from zero.
type choices[T ~int] struct {
	kind  string
	names []string
}

func (c choices[T]) has(v T) bool { return v >= 0 && int(v) < len(c.names) }

func (c choices[T]) name(v T) string {
	if !c.has(v) {
		return fmt.Sprintf("%s(%d)", c.kind, int(v))
	}
	return c.names[v]
}

func (c choices[T]) check(v T) error {
	if !c.has(v) {
		return fmt.Errorf("optadapter: unknown %s %d", c.kind, int(v))
	}
	return nil
}

func (c choices[T]) parse(dst *T, text []byte) error {
	for v, name := range c.names {
		if strings.EqualFold(name, string(text)) {
			*dst = T(v)
			return nil
		}
	}
	return fmt.Errorf("optadapter: unknown %s %q; choose from %s", c.kind, text, strings.Join(c.names, ", "))
}
