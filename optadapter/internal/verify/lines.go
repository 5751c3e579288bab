package verify

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/optadapter/internal/box"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// These counts bound the cost of a test, whatever the number of variables.
const (
	singleBounds = 16 // variables on a bound that are tried one by one
	boundGroups  = 8  // groups that the others on a bound are tried in
	singleFree   = 12 // variables off the bounds that are tried one by one
	mixed        = 3  // directions that move all of those together
)

// farthest is how many times its size a variable is moved before f is taken to be level.
const farthest = 1000

// searchLines walks along each line in turn, and keeps what it gains on the way.
func (t *test) searchLines() {
	// The gradient says nothing of a variable whose slope is 0, so those are the likeliest to gain.
	var free, freeBlind, held, heldBlind []int
	for i, x := range t.x {
		blind := t.slope(i) == 0 || !vec.Finite(t.slope(i))
		switch onBound := t.Box.OnBound(i, x); {
		case t.Box.Fixed(i):
		case onBound && blind:
			heldBlind = append(heldBlind, i)
		case onBound:
			held = append(held, i)
		case blind:
			freeBlind = append(freeBlind, i)
		default:
			free = append(free, i)
		}
	}
	d := make([]float64, len(t.x))
	onBounds := slices.Concat(heldBlind, held)
	for _, i := range onBounds[:min(len(onBounds), singleBounds)] {
		t.single(d, i)
	}
	if len(heldBlind) > singleBounds {
		t.together(d, heldBlind, func(int) float64 { return 1 })
	}
	held = held[min(len(held), max(singleBounds-len(heldBlind), 0)):]
	for group := range slices.Chunk(held, len(held)/boundGroups+1) {
		t.group(d, group)
	}

	moving := slices.Concat(freeBlind, free)
	singles := moving
	if len(moving) > singleFree {
		singles = append(slices.Clone(freeBlind[:min(len(freeBlind), singleFree-1)]), t.mostGrown(moving))
	}
	for _, i := range singles {
		t.single(d, i)
	}
	rng := rand.New(rand.NewPCG(uint64(t.refuted), 1))
	random := func(int) float64 { return rng.NormFloat64() }
	if len(freeBlind) >= singleFree {
		t.together(d, freeBlind, random)
	}
	moving = append(moving, heldBlind...)
	if len(moving) < 2 {
		return
	}
	// The first two find the way off a saddle such as x·y, whatever its sign.
	for _, weight := range [mixed]func(k int) float64{func(int) float64 { return 1 }, func(k int) float64 { return float64(1 - k%2*2) }, random} {
		t.together(d, moving, weight)
	}
	clear(d)
	for _, i := range moving {
		if math.Abs(t.x[i]) > 2*math.Abs(t.Start[i]) {
			d[i] = t.x[i] - t.Start[i]
		}
	}
	t.outward(d, t.mostGrown(moving), firstStep, farthest)
}

func (t *test) slope(i int) float64 {
	if t.claim.Gradient == nil {
		return 0
	}
	return t.claim.Gradient[i]
}

// size returns the length in which moves of variable i are measured.
func (t *test) size(i int) float64 { return cmp.Or(math.Abs(t.x[i]), math.Abs(t.Start[i]), 1) }

// growth returns the factor by which the run has enlarged variable i.
func (t *test) growth(i int) float64 { return math.Abs(t.x[i] / cmp.Or(t.Start[i], 1)) }

func (t *test) mostGrown(among []int) int {
	return slices.MaxFunc(among, func(i, j int) int { return cmp.Compare(t.growth(i), t.growth(j)) })
}

// inward returns the sign of a move of variable i that leaves its bound, or 0 if it is on none.
func (t *test) inward(i int) float64 {
	switch lo, hi := t.Box.Bounds(i); t.x[i] {
	case lo:
		return 1
	case hi:
		return -1
	}
	return 0
}

// single looks along variable i, using d as scratch.
func (t *test) single(d []float64, i int) {
	size, start := t.size(i), math.Abs(t.Start[i])
	far := farthest * max(size, start) / size
	if start == 0 { // Nothing shows its units.
		far = max(far, 1e12/size)
	}
	clear(d)
	d[i] = math.Copysign(size, t.x[i])
	ahead, behind := t.outward(d, i, firstStep*max(1, start/size/100), far)
	t.visible[i], t.flat[i] = cmp.Or(behind.step, ahead.step)*size, ahead.endless
}

// outward looks along a direction in which variable i grows. It
// notes a plateau: f is level from here on, and for some way
// back, though it has a slope. A flat minimum, as a hinge loss has, has no slope.
func (t *test) outward(d []float64, i int, step, far float64) (ahead, behind side) {
	sloped := t.claim.Gradient == nil && t.growth(i) > 100
	for j, v := range d {
		sloped = sloped || v != 0 && t.slope(j) != 0
	}
	outward := d[i]*t.x[i] > 0
	ahead, behind = t.line(d, step, far)
	if outward && sloped && ahead.endless && t.runaway < 0 {
		floats.Scale(-1, d)
		if behind.step > 0 && t.rise(d, 0.02) <= t.least || behind.step == 0 && t.growth(i) > 100 {
			t.runaway = i
		}
	}
	return ahead, behind
}

// together looks along a direction that moves each listed variable by about as much as
// shows in f, times a weight.
func (t *test) together(d []float64, list []int, weight func(k int) float64) {
	clear(d)
	for k, i := range list {
		d[i] = cmp.Or(min(t.visible[i]/firstStep, 100*t.size(i)), t.size(i)) * weight(k)
		if sign := t.inward(i); sign != 0 {
			d[i] = math.Copysign(d[i], sign)
		}
	}
	t.line(d, firstStep, farthest)
}

// group moves variables off their bounds together, each by as much as should raise f
// alike. One that lowers f instead is hidden by the others, but leaves the rise short
// of what the gradient promised, so halving the group finds it.
func (t *test) group(d []float64, group []int) {
	share := 1000 * t.least
	short := func(part []int) bool {
		clear(d)
		for _, i := range part {
			d[i] = t.inward(i) * min(share/math.Abs(t.slope(i)), firstStep*t.size(i))
		}
		rise, promised := t.rise(d, 1), 0.0
		for _, i := range part {
			promised += t.slope(i) * (t.trial[i] - t.x[i])
		}
		if rise < -t.least {
			return !t.descend(d, 1, rise)
		}
		t.changed = t.changed || rise > t.least
		return promised-rise > max(promised/float64(len(part))/2, t.least)
	}
	if !short(group) {
		return
	}
	for len(group) > 1 {
		if half := len(group) / 2; short(group[:half]) {
			group = group[:half]
		} else {
			group = group[half:]
		}
	}
	t.single(d, group[0])
}

// followValley looks for a curved valley that runs off to infinity, which no straight
// line can follow. If a variable has grown greatly, it holds that further out and refits
// the others. At a minimum f then rises. In a valley of equally good points it does not,
// but neither does it further in.
func (t *test) followValley() {
	var free []int
	for i, x := range t.x {
		if math.IsInf(t.Box.Ahead(i, x), 0) {
			free = append(free, i)
		}
	}
	if len(free) == 0 || len(t.x) == 1 || t.claim.Gradient == nil || t.runaway >= 0 {
		return
	}
	i := t.mostGrown(free)
	if t.growth(i) < 100 || t.flat[i] {
		return
	}
	x := slices.Clone(t.x)
	hold := func(factor float64) (rise float64) {
		x[i] = t.Box.Clamp(i, factor*x[i])
		return t.refit(x, t.Box.With(i, x[i], x[i]))
	}
	further := hold(2)
	if further < -band*t.least {
		t.x, t.f = x, t.f+further
		return
	}
	runaway := further < -t.least
	copy(x, t.x)
	for back := 0; back < 3 && further <= t.least && !runaway; back++ {
		runaway = hold(0.25) > t.least
	}
	if runaway && t.err == nil {
		t.runaway = i
	}
}

// refit lowers f from x, and returns how much higher than at the lowest point it ends.
func (t *test) refit(x []float64, bounds box.Box) (rise float64) {
	if t.err != nil {
		return math.Inf(1)
	}
	f, err := t.Problem.Refit(x, bounds)
	t.err = err
	if err != nil {
		return math.Inf(1)
	}
	return f - t.f
}
