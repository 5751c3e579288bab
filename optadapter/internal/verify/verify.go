// Package verify tests a claim that a point is a minimum, by the function's values.
//
// A method stops where the gradient shows no way down. That also happens at a
// maximum, on a plateau, and wherever the gradient is wrong, as it can be at a special
// value or on a bound. Values cannot be wrong in that way. So before a run reports
// success, a [Verifier] looks along a few lines through the point (lines.go). On each
// it finds the shortest step that changes the value visibly, which does not depend on
// any units, and sees whether that change is up or down (walk.go). The gradient only
// helps to choose the lines. Where the way down may be curved, a few iterations of a refit
// take the place of a line (curves.go).
package verify

import (
	"fmt"
	"math"
	"slices"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/state"
	"github.com/tapefold/tapefold/optadapter/internal/stop"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
	"github.com/tapefold/tapefold/tape"
)

// A Problem is the function about which a run makes claims.
type Problem interface {
	// Value returns the function's value at x, which lies in the box.
	Value(x []float64) (float64, error)
	// Refit spends a few iterations on lowering the function from x within the given
	// bounds, leaves the result in x, and returns the value there.
	Refit(x []float64, bounds box.Box) (float64, error)
	// Constant reports whether the function's operations make no use of x.
	Constant(x []float64) bool
	// Diagnose says which lines of the function may spoil its gradient at x.
	Diagnose(x []float64) (gradient.Diagnosis, error)
}

// A Claim is a point at which a method has stopped.
type Claim struct {
	X        []float64
	F        float64
	Gradient []float64 // nil if the method uses none
	Least    float64   // a gain of at most this is none, nor is one that is lost in rounding
	Scale    float64   // an ordinary size of the function, for when F is about 0
	Crawled  bool      // the method was still gaining, but too slowly
	Stalled  bool      // the method found no way down, though the gradient showed one
}

// A Verifier tests the claims of one run.
type Verifier struct {
	Problem Problem
	Box     box.Box
	Start   []float64
	refuted int     // claims so far
	last    float64 // F in the last of them
}

// Fields names the verifier's state.
func (v *Verifier) Fields(f *state.Fields) {
	f.Int("verify.refuted", &v.refuted)
	f.Float("verify.last", &v.last)
}

// mostRefuted is how many times a run may go on from a refuted claim.
const mostRefuted = 30

// Test returns a lower point to go on from, or nil if it finds none. An error that
// wraps stop.ErrNotConverged says why the run is to end though the point is no
// minimum. Any other is the Problem's. Either may come with a lower point.
func (v *Verifier) Test(c Claim) (lower []float64, err error) {
	v.Box.Dim = len(c.X) // The zero Box is no bounds.
	t := newTest(v, c)
	t.repeat()
	if c.Stalled {
		t.compareGradient()
	}
	t.searchLines()
	if t.gain() == 0 && c.Crawled && c.Gradient != nil {
		t.descendByRefit(slices.Clone(t.x))
	}
	if t.gain() == 0 && !c.Stalled {
		t.breakTies()
	}
	if t.gain() == 0 {
		t.followValley()
	}
	switch {
	case t.gain() == 0 && t.err == nil && !c.Stalled:
		return nil, t.verdict()
	case t.gain() == 0, v.refuted >= 3 && v.last-t.f < 1000*t.least: // The latter is scraping at the last digits.
		return nil, t.err
	}
	v.refuted, v.last = v.refuted+1, c.F
	// A gradient that was wrong once may have been so at one special point.
	if v.refuted > 1 && !c.Stalled {
		t.compareGradient()
	}
	if v.refuted > mostRefuted {
		t.refuse("the method has stopped short of a minimum %d times, and f still falls; try another method, or start nearer", mostRefuted)
	}
	return t.x, t.err
}

// A test is the state of one call of Test.
type test struct {
	*Verifier
	claim Claim
	err   error // once it is set, nothing more is evaluated

	x, trial []float64 // the lowest point so far, and scratch
	f        float64
	least    float64 // the least change of f that counts
	measured bool    // whether least allows for the function's noise

	visible  map[int]float64 // the move of a variable that raises f visibly, or 0
	flat     map[int]bool    // whether f stays level as a variable grows
	changed  bool            // whether any move has changed f
	lines    int
	runaway  int // a variable that may grow for ever, or -1
	stranded int // a variable that is far out in a tail, or -1
	tails    int // that have been looked at
}

func newTest(v *Verifier, c Claim) *test {
	least := max(c.Least, 1e-11*math.Abs(c.F), 1e-20*c.Scale)
	if least == 0 {
		least = 1e-20
	}
	return &test{
		Verifier: v, claim: c, x: slices.Clone(c.X), trial: make([]float64, len(c.X)), f: c.F,
		least: least, visible: map[int]float64{}, flat: map[int]bool{}, runaway: -1, stranded: -1,
	}
}

func (t *test) gain() float64 { return t.claim.F - t.f }

// value returns f at x, or +Inf where it is not defined.
func (t *test) value(x []float64) float64 {
	if t.err != nil || vec.FirstNonFinite(x) >= 0 {
		return math.Inf(1)
	}
	f, err := t.Problem.Value(x)
	t.err = err
	if err != nil || math.IsNaN(f) {
		return math.Inf(1)
	}
	return f
}

func (t *test) refuse(format string, args ...any) {
	if t.err != nil {
		return
	}
	// So far out, f is all rounding, and any other finding would mislead.
	const vast = 1e9
	for i, x := range t.x {
		if t.growth(i) > vast && t.f < -vast*t.claim.Scale {
			format, args = "%s has run off to %.4g and f to %.4g, so the function may have no minimum; bound %[1]s", []any{t.Box.Name(i), x, t.f}
			break
		}
	}
	t.err = fmt.Errorf("%w: %s", stop.ErrNotConverged, fmt.Sprintf(format, args...))
}

// repeat refuses a function whose value at the point varies. A slight change, as from
// an inner solver that starts at its last result, counts as noise.
func (t *test) repeat() {
	first := t.value(t.x)
	if first == t.f {
		return
	}
	second := t.value(t.x)
	change := max(math.Abs(second-first), math.Abs(first-t.f))
	if first != second && !(change <= 1e-6*(math.Abs(t.f)+t.claim.Scale)+100*t.least) {
		t.refuse("the function gives different values at the same point, so it draws random numbers or keeps state " +
			"between calls; draw them once, outside it, or seed them afresh in each call")
	}
	if vec.Finite(change) {
		t.least = max(t.least, 10*change)
	}
}

// verdict judges a claim from which no line leads down.
func (t *test) verdict() error {
	switch i := t.runaway; {
	case i >= 0:
		t.refuse("%s has run off to %.4g, onto a plateau: the function is no higher further out, so it has no minimum "+
			"this way; bound or fix %[1]s, or start elsewhere", t.Box.Name(i), t.x[i])
	case t.stranded >= 0:
		t.refuse("the run is on a plateau, where %s = %.4g is too far off to have any effect; start nearer", t.Box.Name(t.stranded), t.x[t.stranded])
	case t.f == 0 && !math.Signbit(t.f): // A misfit or a penalty can be no lower.
	case t.lines > 0 && !t.changed && !t.Problem.Constant(t.x):
		t.refuse("the run is on a plateau, where no variable changes the function; start elsewhere")
	}
	return t.err
}

// compareGradient refuses a gradient that differences contradict. It shows
// gradient.Evaluator.Check a function of the variables that are not on a bound.
func (t *test) compareGradient() {
	c := t.claim
	if c.Gradient == nil || t.err != nil {
		return
	}
	var free []int
	var at, partials []float64
	for i, x := range c.X {
		if !t.Box.OnBound(i, x) {
			free, at, partials = append(free, i), append(at, x), append(partials, c.Gradient[i])
		}
	}
	e, err := gradient.New(func(z []tape.Var) tape.Var {
		copy(t.trial, c.X)
		for k, i := range free {
			t.trial[i] = z[k].Value()
			if t.Box.Clamp(i, t.trial[i]) != t.trial[i] {
				return tape.Const(math.NaN())
			}
		}
		return tape.Custom(t.value(t.trial), z, partials)
	}, nil)
	if err != nil {
		return
	}
	defer e.Close()
	report, _ := e.Check(at) // A check that cannot be made finds no mismatch.
	if len(report.Mismatches) == 0 || t.err != nil {
		return
	}
	m, entry := report.Mismatches[0], "along one direction"
	if m.Index >= 0 {
		if t.agreesNearby(free[m.Index], m.Estimate) {
			return
		}
		entry = "in " + t.Box.Name(free[m.Index])
	}
	advice := ""
	if d, err := t.Problem.Diagnose(c.X); err == nil {
		advice = "\n" + d.Advice()
	}
	t.refuse("the gradient is wrong: it gives a slope of %.4g %s, where the values give %.4g%s", m.Gradient, entry, m.Estimate, advice)
}

// agreesNearby reports whether the gradient's entry i is right after all, over the shortest
// step that can tell it from the estimate. The longer steps of that may have spanned ripples.
func (t *test) agreesNearby(i int, estimate float64) bool {
	c := t.claim
	doubt := math.Abs(estimate - c.Gradient[i])
	step := 200 * vec.Eps * max(math.Abs(c.F)/doubt, math.Abs(c.X[i]))
	copy(t.trial, c.X)
	for range 8 {
		lo, hi := t.Box.Clamp(i, c.X[i]-step), t.Box.Clamp(i, c.X[i]+step)
		t.trial[i] = lo
		below := t.value(t.trial)
		t.trial[i] = hi
		above := t.value(t.trial)
		if below != c.F || above != c.F { // A coarsely rounded f needs a longer step.
			return math.Abs((above-below)/(hi-lo)-c.Gradient[i]) < doubt/5
		}
		step *= 10
	}
	return false
}
