// Package descent minimizes a function within bounds, by line searches.
//
// Each iteration picks a direction that leads downhill, and searches along it for a
// point that is low enough (linesearch.go). The two methods differ only in the
// direction. L-BFGS-B builds a model of the curvature from its last few steps
// (lbfgsb.go, bfgsmatrix.go). The truncated Newton method solves the Newton equations
// roughly, from Hessian-vector products (truncatednewton.go, newtonstep.go). When
// steps stop gaining, stall.go decides whether that is a minimum, with kink.go and
// wall.go for the places where the function is not smooth.
package descent

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/state"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// A Problem is the function to minimize, and the audience of the run. An error from
// any of its methods ends the run.
type Problem interface {
	// Value returns the function's value at x.
	Value(x []float64) (float64, error)
	// Evaluate does the same, and sets grad to the gradient. It may leave that out
	// if the value is not at or below ceiling.
	Evaluate(grad, x []float64, ceiling float64) (float64, error)
	// Iteration is told of the start, and of each point that the run moves to.
	Iteration(x []float64, f float64, grad []float64) error
}

// Settings are the fields of optadapter.LBFGSB and optadapter.TruncatedNewton.
type Settings struct {
	Newton             bool // selects the truncated Newton method
	Relative           bool // measures each variable by its size from the start
	Box                box.Box
	GradStopThreshold  float64
	Store, MaxProducts int
	HessianVec         func(dst, x, v []float64) error // nil: differences of gradients

	// Resume, if not nil, is given the function that names the run's state, to load it.
	Resume func(fields func(*state.Fields)) error
	// BeforeIteration, if not nil, is given the same to save it, or nil if the iteration is
	// one that a run cannot go on from.
	BeforeIteration func(fields func(*state.Fields))
}

// DefaultStore is the number of steps that L-BFGS-B keeps.
const DefaultStore = 15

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

// A method is the part in which L-BFGS-B and the truncated Newton method differ.
type method interface {
	// direction sets p to a step downhill from d.at, zero in held variables.
	direction(d *descent, p []float64) error
	// update takes in an accepted step.
	update(from, to *iterate, unit []float64)
	// reset drops what the steps have shown.
	reset()
	// fields names that, for saving and loading.
	fields(f *state.Fields, dim int)
}

// A descent is the state of one run.
type descent struct {
	Settings
	problem Problem
	box     box.Box // Settings.Box, and the walls that the run has met
	method  method

	at          *iterate // the current point
	next, trial *iterate // the best point of a line search, and the one it is trying
	pending     *iterate // an accepted point that has not been announced

	extent    stop.Extent
	unit      []float64 // the powers of two in which directions measure the variables; 1 at first
	fFloor    float64   // a value this far below the first one is as good as zero
	gLow      float64   // the least gradient norm since f last fell by more than rounding
	idle      int       // steps since one gained
	undefined bool      // whether a trial since the last stall began lay where f is not defined
	zigzag    zigzag
	newton    newtonSystem
}

// Minimize runs a method from x0. The status is Failure if there is an error.
func Minimize(p Problem, x0 []float64, s Settings) (optimize.Status, error) {
	err := cmp.Or(s.Box.Check(), notNegative("Store", s.Store), notNegative("MaxProducts", s.MaxProducts), notNegative("GradStopThreshold", s.GradStopThreshold))
	if err != nil {
		return optimize.Failure, err
	}
	d := &descent{Settings: s, problem: p, box: s.Box, method: &lbfgsb{bfgsMatrix: bfgsMatrix{store: cmp.Or(s.Store, DefaultStore)}}}
	if s.Newton {
		d.method = &truncatedNewton{limit: cmp.Or(s.MaxProducts, 2*len(x0)+10)}
	}
	if err := d.start(x0); err != nil {
		return optimize.Failure, err
	}
	status, err := d.descend()
	if d.pending != nil {
		_ = d.announce(d.pending) // The run is over whatever the reply.
	}
	return status, err
}

func notNegative[T int | float64](field string, v T) error {
	if v < 0 {
		return fmt.Errorf("optadapter: %s is %v; it must not be negative", field, v)
	}
	return nil
}

// start evaluates and announces the starting point.
func (d *descent) start(x0 []float64) error {
	dim := len(x0)
	d.at, d.next, d.trial = newIterate(dim), newIterate(dim), newIterate(dim)
	at := d.at
	copy(at.x, x0)
	d.box.Project(at.x)
	if i := vec.FirstNonFinite(at.x); i >= 0 {
		return stop.BadStart(d.box.Name(i), at.x[i])
	}
	d.extent, d.unit = make(stop.Extent, dim), vec.Filled(dim, 1)
	if d.Resume != nil {
		if err := d.Resume(d.fields); err != nil {
			return err
		}
	}
	err := d.evaluate(at, math.Inf(1))
	if err == nil && vec.Finite(at.f) && vec.FirstNonFinite(at.g) >= 0 {
		err = d.leaveBounds(at)
	}
	switch i := vec.FirstNonFinite(at.g); {
	case err != nil:
		return err
	case math.IsInf(at.f, -1):
		return stop.ErrUnbounded
	case !vec.Finite(at.f):
		return optimize.ErrFunc(at.f)
	case i >= 0:
		return optimize.ErrGrad{Grad: at.g[i], Index: i}
	}
	if d.Resume != nil {
		return d.announce(at)
	}
	d.extent.Include(at.x)
	d.zigzag = zigzag{period: 30, from: at.f}
	if d.Relative {
		d.switchUnits()
	}
	d.fFloor, d.gLow = vec.Eps*vec.Eps*math.Abs(at.f), vec.MaxAbs(at.g)
	return d.announce(at)
}

// leaveBounds moves the variables whose slope is not finite off their bounds.
func (d *descent) leaveBounds(at *iterate) error {
	for i, g := range at.g {
		if !vec.Finite(g) {
			at.x[i] = d.box.Inside(i, at.x[i])
		}
	}
	return d.evaluate(at, math.Inf(1))
}

func (d *descent) announce(p *iterate) error {
	if d.BeforeIteration != nil {
		fields := d.fields
		if d.pending != nil {
			fields = nil
		}
		d.BeforeIteration(fields)
	}
	return d.problem.Iteration(p.x, p.f, p.grad)
}

// descend iterates until the gradient is small enough or no step gains anything.
func (d *descent) descend() (optimize.Status, error) {
	p := make([]float64, len(d.at.x))
	for {
		status, err := d.iterate(p)
		if status != optimize.NotTerminated && err == nil {
			err = d.checkWalls(p)
		}
		if status == optimize.NotTerminated && err == nil && d.pending != nil {
			d.pending = nil
			err = d.announce(d.at)
		}
		if err != nil {
			return optimize.Failure, err
		}
		if status != optimize.NotTerminated {
			return status, nil
		}
	}
}

// iterate takes one step, using p as scratch, or says that the run has converged.
func (d *descent) iterate(p []float64) (optimize.Status, error) {
	const patience = 2 // steps without gain before the method is taken to have stalled
	if norm := vec.MaxAbs(d.at.g); norm == 0 || norm < d.GradStopThreshold {
		return optimize.GradientThreshold, nil
	}
	if d.idle >= patience {
		d.idle = 0
		return d.resolveStall(p)
	}
	if d.zigzag.steps >= d.zigzag.period {
		return optimize.NotTerminated, d.straighten(p)
	}
	if err := d.method.direction(d, p); err != nil {
		return optimize.Failure, err
	}
	got, err := d.step(p)
	switch {
	case got >= gradientFell:
		d.idle = 0
	case got == withinRounding:
		d.idle++
	default:
		d.idle = patience
	}
	return optimize.NotTerminated, err
}

// A progress says what a step achieved.
type progress int

const (
	noStep         progress = iota // no acceptable point was found
	withinRounding                 // the point moved, but only within rounding
	gradientFell                   // f stayed level, but the gradient shrank
	valueFell
)

// step searches along p, and moves to the point found, if any.
func (d *descent) step(p []float64) (progress, error) {
	found, err := d.search(p)
	if !found || err != nil {
		return noStep, err
	}
	got := d.assess(d.at, d.next)
	d.method.update(d.at, d.next, d.unit)
	d.accept()
	return got, nil
}

// accept moves to d.next.
func (d *descent) accept() {
	d.at, d.next, d.pending = d.next, d.at, d.next
	d.extent.Include(d.at.x)
}

// assess judges a step. Near a minimum f stops changing while x still has half
// its digits to gain, so a gradient that keeps shrinking counts as well. At a
// minimum of 0 at the origin the opposite holds: f would fall until it underflowed.
func (d *descent) assess(from, to *iterate) progress {
	var length float64
	vanished := max(math.Abs(from.f), math.Abs(to.f)) <= d.fFloor
	for i, x := range to.x {
		step := math.Abs(x - from.x[i])
		length = max(length, step/d.scale(i))
		vanished = vanished && step <= vec.RootEps*min(1, d.scale(i))
	}
	d.zigzag.observe(length, to.f)
	norm := vec.MaxAbs(to.g)
	switch {
	case vanished:
		return withinRounding
	case from.f-to.f > 16*vec.Eps*math.Abs(to.f):
		d.gLow = norm
		return valueFell
	case norm < d.gLow/2 && length > 1e-10:
		d.gLow = norm
		return gradientFell
	}
	return withinRounding
}

// scale returns the typical size of variable i, which stays positive as the
// variable passes through zero.
func (d *descent) scale(i int) float64 {
	if d.extent[i] == 0 {
		return 1
	}
	return max(math.Abs(d.at.x[i]), min(1, d.extent[i]))
}

// held reports whether a bound holds variable i at the current point.
func (d *descent) held(i int) bool { return d.box.Holds(i, d.at.x[i], d.at.grad[i]) }

// room returns the step, in d.unit, that takes variable i to the bound that lies
// in the direction of dir.
func (d *descent) room(i int, dir float64) float64 {
	return (d.box.Ahead(i, dir) - d.at.x[i]) / d.unit[i]
}

// steepest sets p to the direction of steepest descent, with length 1 in d.unit.
func (d *descent) steepest(p []float64) {
	norm := floats.Norm(floats.MulTo(p, d.at.g, d.unit), 2)
	for i, u := range d.unit {
		p[i] = -p[i] / norm * u
	}
}

// evaluate sets p.f, and p's gradients if that is at or below ceiling.
func (d *descent) evaluate(p *iterate, ceiling float64) (err error) {
	p.f, err = d.problem.Evaluate(p.grad, p.x, ceiling)
	if p.f == math.MaxFloat64 { // This is how some functions say that they are not defined.
		p.f = math.Inf(1)
	}
	d.undefined = d.undefined || !vec.Finite(p.f)
	for i, g := range p.grad {
		if d.box.Holds(i, p.x[i], g) {
			g = 0
		}
		p.g[i] = g
	}
	return err
}
