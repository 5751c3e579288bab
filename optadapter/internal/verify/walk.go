package verify

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/stop"
)

const (
	// firstStep is the first multiple of a direction that a walk tries.
	firstStep = 1e-4
	// A change of f is visible if it lies between least and band times that. The step
	// is then too short to have leapt over a dip that matters.
	band = 1e6
	// mostSteps limits the values that a walk takes.
	mostSteps = 40
)

// A side is what a walk found on one side of the point.
type side struct {
	step, rise float64 // a visible rise, or the least that there is; zero if there is none
	sign       float64 // of the direction, beside the one that line was given
	fell       bool
	endless    bool // f is level as far as the walk went, and no bound is in the way
}

// level returns the step up to which f may be level.
func (s side) level() float64 {
	if s.step == 0 {
		return math.Inf(1)
	}
	return s.step
}

// rise returns the change of f over the move step·d, which bends at the bounds.
func (t *test) rise(d []float64, step float64) float64 {
	t.Box.Move(t.trial, t.x, step, d)
	return t.value(t.trial) - t.f
}

// line looks both ways along d, for up to far times its length, and moves down if it can.
func (t *test) line(d []float64, step, far float64) (ahead, behind side) {
	ahead = t.walk(d, step, far)
	if ahead.fell {
		return ahead, side{}
	}
	if ahead.step > 0 {
		step = ahead.step
	}
	floats.Scale(-1, d)
	behind = t.walk(d, step, far)
	floats.Scale(-1, d)
	ahead.sign, behind.sign = 1, -1
	if ahead.step == 0 || behind.step == 0 {
		return ahead, behind
	}
	// Both sides are higher, but the parabola through them may dip in between.
	curvature := (ahead.rise/ahead.step + behind.rise/behind.step) / (ahead.step + behind.step)
	slope := ahead.rise/ahead.step - curvature*ahead.step
	if vertex := -slope / curvature / 2; -slope*vertex/2 > t.least {
		floats.Scale(math.Copysign(1, vertex), d)
		if rise := t.rise(d, math.Abs(vertex)); rise < -t.least {
			t.descend(d, math.Abs(vertex), rise)
		}
	}
	return ahead, behind
}

// walk looks along d for the shortest step that changes f visibly, by bisection on a
// logarithmic scale, and moves down if that change is a fall.
func (t *test) walk(d []float64, step, far float64) (s side) {
	reach := 0.0
	for i, v := range d {
		if v != 0 {
			reach = max(reach, (t.Box.Ahead(i, v)-t.x[i])/v)
		}
	}
	if reach == 0 {
		return s
	}
	t.lines++
	far = min(far, reach)
	level, high, growth := 0.0, math.Inf(1), 30.0
	for range mostSteps {
		step = min(step, far)
		rise := t.rise(d, step)
		if rise < -t.least {
			s.fell = t.descend(d, step, rise)
		}
		if s.fell || t.err != nil {
			return side{fell: s.fell}
		}
		if rise <= t.least {
			level = step
		} else {
			high, s.step, s.rise = step, step, rise
			t.changed = t.changed || !math.IsInf(rise, 1)
		}
		switch {
		case level == far:
			return side{endless: math.IsInf(reach, 1)}
		case high == step && rise <= band*t.least, high-level < 1e-6*high:
			return s
		case level == 0:
			step *= min(max(math.Sqrt(1000*t.least/rise), 1e-6), 0.1)
		case !math.IsInf(high, 1):
			step = math.Sqrt(level) * math.Sqrt(high)
		case step < 1: // A step of 1 takes a variable to zero, which is worth a look.
			step = min(step*growth, 1)
			if step < 1e-10 {
				growth *= 30
			}
		default:
			step, growth = step*growth, growth*30
		}
	}
	return s
}

// descend follows a fall along d for as long as it lasts, and moves there, unless the
// gain proves to be noise.
func (t *test) descend(d []float64, step, rise float64) (moved bool) {
	spacing := min(step, 10*firstStep)
	for range mostSteps {
		next := t.rise(d, 3*step)
		if !(next < rise) {
			break
		}
		step, rise = 3*step, next
	}
	if !t.measured && -rise <= band*t.least {
		noise, _ := stop.Noise(func(k int) (float64, error) { return t.rise(d, float64(k)*spacing), nil })
		t.least, t.measured = max(t.least, 10*noise), true
	}
	if -rise <= t.least {
		return false
	}
	t.Box.Move(t.x, t.x, step, d)
	t.f += rise
	return true
}
