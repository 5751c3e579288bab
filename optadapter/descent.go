package optadapter

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

const (
	ulp     = 0x1p-52 // the spacing of float64 values at 1
	rootULP = 0x1p-26

	fRounding = 16 * ulp // a relative change of f that means nothing
)

var errUnbounded = errors.New("optadapter: the function has no minimum: it decreases without bound")

// An iterate is a point of the box with the function's value and gradient.
type iterate struct {
	x    []float64
	f    float64
	grad []float64 // as the problem returned it
	g    []float64 // the projected gradient: 0 for variables that a bound holds
}

func newIterate(dim int) *iterate {
	return &iterate{x: make([]float64, dim), grad: make([]float64, dim), g: make([]float64, dim)}
}

// A steering is the part in which LBFGSB and TruncatedNewton differ.
type steering interface {
	// direction sets p to a step downhill from d.at, zero in held variables.
	direction(d *descent, p []float64) error
	// learn takes in an accepted step.
	learn(from, to *iterate, unit []float64)
	// forget drops what has been learnt.
	forget()
}

// A descent is one run of a line-search method in a box.
type descent struct {
	// The method's settings.
	lower, upper []float64
	threshold    float64
	hessianVec   func(dst, x, v []float64) error // nil: differences of gradients

	link
	box      box
	steering steering

	at          *iterate // the current point
	next, trial *iterate // the best point of a line search, and the one it is trying
	pending     *iterate // an accepted point that has not been announced

	reach  []float64 // the largest |x[i]| so far
	unit   []float64 // the powers of two in which directions measure the variables; 1 at first
	fFloor float64   // a value this far below the first one is as good as zero
	gLow   float64   // the least gradient norm since f last fell by more than rounding
	cg     cgVectors
}

// run is the body of a Method's Run. It stores the outcome before it closes
// operation, which is when the caller may ask for it.
func (d *descent) run(out *outcome, s steering, invalid error, operation chan<- optimize.Task, result <-chan optimize.Task, task optimize.Task) {
	d.link = link{operation: operation, result: result, task: task}
	d.steering = s
	status, err := optimize.Failure, invalid
	if err == nil {
		err = d.start()
	}
	if err == nil {
		status, err = d.descend()
	}
	switch {
	case err == errHalted:
		if d.pending != nil {
			_ = d.announce(d.pending) // The run is over whatever the reply.
		}
		*out = outcome{}
	case err != nil:
		*out = outcome{optimize.Failure, err}
	default:
		*out = outcome{status: status}
	}
	d.close()
}

// start checks the settings, then evaluates and announces the starting point.
func (d *descent) start() (err error) {
	dim := len(d.task.X)
	if d.box, err = newBox(d.lower, d.upper, dim); err != nil {
		return err
	}
	if d.threshold < 0 {
		return fmt.Errorf("optadapter: GradStopThreshold is %g; it must not be negative", d.threshold)
	}
	d.at, d.next, d.trial = newIterate(dim), newIterate(dim), newIterate(dim)
	at := d.at
	copy(at.x, d.task.X)
	d.box.project(at.x)
	if i := firstNonFinite(at.x); i >= 0 {
		return errStart(at.x, i)
	}

	known := d.task.Op // from Settings.InitValues
	if !floats.Equal(at.x, d.task.X) {
		known = optimize.NoOperation
		copy(d.task.X, at.x)
	}
	if need := (optimize.FuncEvaluation | optimize.GradEvaluation) &^ known; need != 0 {
		if err := d.do(need); err != nil {
			return err
		}
	}
	at.f = d.task.F
	if math.IsNaN(at.f) || math.IsInf(at.f, 1) {
		return optimize.ErrFunc(at.f)
	}
	if math.IsInf(at.f, -1) {
		return errUnbounded
	}
	d.takeGradient(at)
	if i := firstNonFinite(at.g); i >= 0 {
		return optimize.ErrGrad{Grad: at.g[i], Index: i}
	}

	d.reach = make([]float64, dim)
	d.extendReach()
	d.unit = slices.Repeat([]float64{1}, dim)
	d.fFloor = ulp * ulp * math.Abs(at.f)
	d.gLow = maxAbs(at.g)
	return d.announce(at)
}

// descend iterates until the gradient is small enough or no step gains anything.
func (d *descent) descend() (optimize.Status, error) {
	const patience = 2 // steps without gain before the method is taken to have stalled
	p := make([]float64, len(d.at.x))
	for idle := 0; ; {
		if norm := maxAbs(d.at.g); norm == 0 || norm < d.threshold {
			return optimize.GradientThreshold, nil
		}
		if idle >= patience {
			if converged, err := d.examine(p); converged || err != nil {
				return optimize.FunctionConvergence, err
			}
			idle = 0
			continue
		}
		if err := d.steering.direction(d, p); err != nil {
			return optimize.Failure, err
		}
		switch got, err := d.step(p); {
		case err != nil:
			return optimize.Failure, err
		case got >= sharpened:
			idle = 0
		case got == drifted:
			idle++
		default:
			idle = patience
		}
	}
}

// A gain says what a step achieved.
type gain int

const (
	stuck     gain = iota // no acceptable point was found
	drifted               // the point moved, but only within rounding
	sharpened             // f stayed level, but the gradient shrank
	fell
)

// step searches along p, and moves to the point found, if any.
func (d *descent) step(p []float64) (gain, error) {
	found, err := d.search(p)
	if !found || err != nil {
		return stuck, err
	}
	got := d.rate(d.at, d.next)
	d.steering.learn(d.at, d.next, d.unit)
	d.at, d.next, d.pending = d.next, d.at, nil
	d.extendReach()
	return got, d.announce(d.at)
}

// rate judges a step. Near a minimum f stops changing while x still has half
// its digits to gain, so a gradient that keeps shrinking counts as well. At a
// minimum of 0 at the origin the opposite holds: f would fall until it underflowed.
func (d *descent) rate(from, to *iterate) gain {
	var length float64
	vanished := max(math.Abs(from.f), math.Abs(to.f)) <= d.fFloor
	for i, x := range to.x {
		step := math.Abs(x - from.x[i])
		length = max(length, step/d.scale(i))
		vanished = vanished && step <= rootULP*min(1, d.scale(i))
	}
	norm := maxAbs(to.g)
	switch {
	case vanished:
		return drifted
	case from.f-to.f > fRounding*math.Abs(to.f):
		d.gLow = norm
		return fell
	case norm < d.gLow/2 && length > 1e-10:
		d.gLow = norm
		return sharpened
	}
	return drifted
}

func (d *descent) extendReach() {
	for i, x := range d.at.x {
		d.reach[i] = max(d.reach[i], math.Abs(x))
	}
}

// scale returns the typical size of variable i, which stays positive as the
// variable passes through zero.
func (d *descent) scale(i int) float64 {
	if d.reach[i] == 0 {
		return 1
	}
	return max(math.Abs(d.at.x[i]), min(1, d.reach[i]))
}

// held reports whether a bound holds variable i at the current point.
func (d *descent) held(i int) bool { return d.box.holds(i, d.at.x[i], d.at.grad[i]) }

// room returns the step, in d.unit, that takes variable i to the bound that lies
// in the direction of dir.
func (d *descent) room(i int, dir float64) float64 {
	return (d.box.ahead(i, dir) - d.at.x[i]) / d.unit[i]
}

// steepest sets p to the direction of steepest descent, with length 1 in d.unit.
func (d *descent) steepest(p []float64) {
	norm := floats.Norm(floats.MulTo(p, d.at.g, d.unit), 2)
	for i, u := range d.unit {
		p[i] = -p[i] / norm * u
	}
}

// evalValue sets p.f.
func (d *descent) evalValue(p *iterate) error {
	copy(d.task.X, p.x)
	err := d.do(optimize.FuncEvaluation)
	p.f = d.task.F
	return err
}

// evalGradient sets p.grad and p.g. Like gonum's own methods, a descent asks
// for a gradient only where it last asked for a value, since problems may
// count on that to share work between the two.
func (d *descent) evalGradient(p *iterate) error {
	if err := d.do(optimize.GradEvaluation); err != nil {
		return err
	}
	d.takeGradient(p)
	return nil
}

func (d *descent) takeGradient(p *iterate) {
	copy(p.grad, d.task.Gradient)
	for i, g := range p.grad {
		if d.box.holds(i, p.x[i], g) {
			g = 0
		}
		p.g[i] = g
	}
}

func maxAbs(x []float64) float64 { return floats.Norm(x, math.Inf(1)) }

func nonFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

// firstNonFinite returns the index of the first NaN or infinity in x, or -1.
func firstNonFinite(x []float64) int { return slices.IndexFunc(x, nonFinite) }
