package configs

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter"
)

// Optimizer is a method with its bounds and stopping rules. A rule that is 0 does
// not apply; with none, a run goes on until rounding stops it.
type Optimizer struct {
	Method Method `help:"lbfgsb, truncated-newton, least-squares, lbfgs, bfgs, cg, gradient-descent, newton or nelder-mead"`

	// Lower and Upper are empty for no bound, hold one bound for all variables,
	// or hold one for each.
	Lower []float64 `min:"-inf" help:"lower bound, for all variables or for each"`
	Upper []float64 `max:"inf" help:"upper bound, for all variables or for each"`

	// The limits on iterations, on evaluations of the function, and on time. The
	// last is checked once an iteration.
	MaxIterations  int           `min:"0" help:"most iterations; 0 is no limit"`
	MaxEvaluations int           `min:"0" help:"most evaluations of the function; 0 is no limit"`
	MaxTime        time.Duration `min:"0" help:"longest run, such as 90s; 0 is no limit"`

	// GradientTolerance ends a run once no entry of the gradient is this large,
	// leaving out variables that a bound holds. LeastSquares does not take it.
	GradientTolerance float64 `min:"0" help:"stop when no entry of the gradient is this large"`

	// FunctionTolerance ends a run once five iterations together gain less than
	// this fraction of the function; with LeastSquares, once a full step would.
	FunctionTolerance float64 `min:"0" max:"0.5" help:"stop when five iterations gain less than this fraction"`

	// StateFile is where the run is saved at each iteration, and resumed from if it exists.
	StateFile Path `help:"file to save the run in, and to resume it from if it exists"`

	// These are for LeastSquares alone; see optadapter.FitSettings.
	Loss      optadapter.Loss   `oneof:"squares huber soft-l1 cauchy" help:"for least-squares: squares, huber, soft-l1 or cauchy"`
	LossScale float64           `min:"1e-150" help:"residual at which a robust loss starts to give way"`
	Solver    optadapter.Solver `oneof:"auto qr iterative" help:"for least-squares: auto, qr or iterative"`
}

// Method names an optimization method.
type Method string

// The first three methods are optadapter's, and the rest gonum's.
const (
	LBFGSB          Method = "lbfgsb"
	TruncatedNewton Method = "truncated-newton"
	LeastSquares    Method = "least-squares"
	LBFGS           Method = "lbfgs"
	BFGS            Method = "bfgs"
	CG              Method = "cg"
	GradientDescent Method = "gradient-descent"
	Newton          Method = "newton"
	NelderMead      Method = "nelder-mead"
)

var (
	methodNames = []string{
		string(LBFGSB), string(TruncatedNewton), string(LeastSquares),
		string(LBFGS), string(BFGS), string(CG), string(GradientDescent), string(Newton), string(NelderMead),
	}
	methodAliases = map[string]Method{
		"steepestdescent": GradientDescent, "steepest": GradientDescent, "gd": GradientDescent,
		"conjugategradient": CG, "conjugategradients": CG,
		"newtoncg":           TruncatedNewton,
		"levenbergmarquardt": LeastSquares, "lm": LeastSquares,
	}
)

// UnmarshalText reads a method's name, or another by which it is well known, such
// as "L-BFGS-B", "steepest-descent" or "Levenberg-Marquardt".
func (m *Method) UnmarshalText(b []byte) error {
	if alias, ok := methodAliases[plain(string(b))]; ok {
		*m = alias
		return nil
	}
	name, err := choose(string(b), methodNames)
	if err == nil {
		*m = Method(name)
	}
	return err
}

// MarshalText returns the method's name.
func (m Method) MarshalText() ([]byte, error) { return []byte(m), nil }

// TakesBounds reports whether the method can keep its variables within bounds.
func (m Method) TakesBounds() bool { return m == LBFGSB || m == TruncatedNewton || m == LeastSquares }

// checkOptimizer refuses settings that contradict each other.
func (c *Config) checkOptimizer() error {
	o := &c.Optimizer
	if !o.Method.TakesBounds() && len(o.Lower)+len(o.Upper) > 0 {
		key := "optimizer.lower"
		if len(o.Lower) == 0 {
			key = "optimizer.upper"
		}
		return c.Errorf(key, "the method %s takes no bounds; use %s, %s or %s", o.Method, LBFGSB, TruncatedNewton, LeastSquares)
	}
	_, _, err := c.bounds(max(len(o.Lower), len(o.Upper)))
	return err
}

// bounds returns the bounds on n variables, or nil for a side without any.
func (c *Config) bounds(n int) (lower, upper []float64, err error) {
	expand := func(key string, b []float64, impossible int) ([]float64, error) {
		switch {
		case slices.Contains(b, math.Inf(impossible)):
			return nil, c.Errorf(key, "no number lies beyond %v", math.Inf(impossible))
		case len(b) == 0:
			return nil, nil
		case len(b) == 1:
			return slices.Repeat(b, n), nil
		case len(b) != n:
			return nil, c.Errorf(key, "%d bounds for %d variables; give one for all, or one for each", len(b), n)
		}
		return slices.Clone(b), nil
	}
	if lower, err = expand("optimizer.lower", c.Optimizer.Lower, +1); err != nil {
		return nil, nil, err
	}
	if upper, err = expand("optimizer.upper", c.Optimizer.Upper, -1); err != nil {
		return nil, nil, err
	}
	for i := range min(len(lower), len(upper)) {
		if lower[i] > upper[i] {
			return nil, nil, c.Errorf("optimizer.lower", "%g is above the upper bound of %g", lower[i], upper[i])
		}
	}
	return lower, upper, nil
}

// Settings returns the settings for one run of optadapter.Minimize on n variables.
// Their Method and Optimize also serve optimize.Minimize, and their Recorder is an
// *optadapter.Recorder. A run that reaches a limit ends with
// optadapter.ErrNotConverged. If the method is LeastSquares, use [Config.FitSettings].
func (c *Config) Settings(n int) (*optadapter.Settings, error) {
	o, g := c.Optimizer, c.Gradient
	if err := c.checkOptimizer(); err != nil {
		return nil, err
	}
	lower, upper, err := c.bounds(n)
	if err != nil {
		return nil, err
	}
	s := &optadapter.Settings{Gradient: &g, StateFile: string(o.StateFile), Optimize: &optimize.Settings{
		MajorIterations:   o.MaxIterations,
		FuncEvaluations:   o.MaxEvaluations,
		Runtime:           o.MaxTime,
		GradientThreshold: o.GradientTolerance,
		Recorder:          &optadapter.Recorder{OnIteration: c.OnIteration},
	}}
	if o.FunctionTolerance > 0 {
		patience := 5
		if o.Method == NelderMead {
			patience *= 2 * (n + 1) // An iteration moves one vertex, and seldom the best.
		}
		s.Optimize.Converger = &optimize.FunctionConverge{Relative: o.FunctionTolerance, Iterations: patience}
	}
	switch o.Method {
	case LBFGSB:
		s.Method = &optadapter.LBFGSB{Lower: lower, Upper: upper, GradStopThreshold: o.GradientTolerance}
	case TruncatedNewton:
		s.Method = &optadapter.TruncatedNewton{Lower: lower, Upper: upper, GradStopThreshold: o.GradientTolerance}
	case LBFGS:
		s.Method = &optimize.LBFGS{}
	case BFGS:
		s.Method = &optimize.BFGS{}
	case CG:
		s.Method = &optimize.CG{}
	case GradientDescent:
		// gonum's own range of first steps, 0.001 to 1, suits only well-scaled problems.
		s.Method = &optimize.GradientDescent{StepSizer: &optimize.QuadraticStepSize{MinStepSize: 1e-30, MaxStepSize: 1e30}}
	case Newton:
		s.Method = &optimize.Newton{}
	case NelderMead:
		s.Method = &optimize.NelderMead{}
	case LeastSquares:
		return nil, c.Errorf("optimizer.method", "%s needs residuals, and this problem is a single function", o.Method)
	default:
		return nil, c.Errorf("optimizer.method", "unknown method %q", o.Method)
	}
	if o.Loss != optadapter.Squares {
		return nil, c.Errorf("optimizer.loss", "%v needs the method %s, not %s", o.Loss, LeastSquares, o.Method)
	}
	return s, nil
}

// FitSettings returns the settings for optadapter.LeastSquares on n parameters,
// whatever the method is. Their OnIteration enforces the limits on evaluations and
// time, so set your own in c.OnIteration. A fit that reaches a limit ends with
// optadapter.ErrNotConverged.
func (c *Config) FitSettings(n int) (*optadapter.FitSettings, error) {
	o, g, onIteration := c.Optimizer, c.Gradient, c.OnIteration
	lower, upper, err := c.bounds(n)
	if err != nil {
		return nil, err
	}
	if o.GradientTolerance != 0 {
		return nil, c.Errorf("optimizer.gradient_tolerance", "%s has no such rule; use optimizer.function_tolerance", LeastSquares)
	}
	return &optadapter.FitSettings{
		Gradient: &g,
		Lower:    lower, Upper: upper,
		Loss: o.Loss, LossScale: o.LossScale, Solver: o.Solver,
		Tolerance:     math.Sqrt(o.FunctionTolerance), // It is a share of the norm, not of its square.
		MaxIterations: o.MaxIterations,
		StateFile:     string(o.StateFile),
		OnIteration: func(it optadapter.Iteration, x []float64) error {
			if onIteration != nil {
				if err := onIteration(it, x); err != nil {
					return err
				}
			}
			switch {
			case o.MaxEvaluations > 0 && it.FuncEvaluations >= o.MaxEvaluations:
				return fmt.Errorf("%w within %d evaluations", optadapter.ErrNotConverged, o.MaxEvaluations)
			case o.MaxTime > 0 && it.Runtime >= o.MaxTime:
				return fmt.Errorf("%w within %v", optadapter.ErrNotConverged, o.MaxTime)
			}
			return nil
		},
	}, nil
}
