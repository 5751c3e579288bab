package verify

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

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

// flatFor is the least share of its size over which a variable on a plateau has no effect.
const flatFor = 0.02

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
	if t.isPole(i) {
		t.refuse("the function falls without bound as %s nears %.4g; bound %[1]s away from there", t.Box.Name(i), t.x[i])
	}
	for _, s := range [...]side{ahead, behind} {
		const mostTails = 4
		d[i] = s.sign * math.Copysign(size, t.x[i])
		if s.step > flatFor && t.runaway < 0 && t.stranded < 0 && t.tails < mostTails && min(ahead.level(), behind.level()) > flatFor && t.isTail(d, s) {
			t.stranded = i
		}
	}
}

// isPole reports whether only the last digits of variable i keep f from falling further,
// as in 1/x or log x. A change in them then changes the first digits of f on both sides,
// where a wall does so on one. And f goes on rising steadily, which noise does not, but no
// faster than a logarithm, which it does from any minimum.
func (t *test) isPole(i int) bool {
	const tiny = 1e-290
	size := math.Abs(t.x[i])
	step := max(1e-14*size, tiny)
	if size == 0 || size > tiny && t.visible[i] > step || t.Box.OnBound(i, t.x[i]) {
		return false
	}
	d, pole := make([]float64, len(t.x)), false
	for _, d[i] = range [...]float64{step, -step} {
		last, gap, steady := t.rise(d, 1), math.Inf(1), true
		if last <= 1e-3*max(math.Abs(t.f), 1) {
			return false
		}
		for far := 30.0; far < 1e6 && steady; far *= 30 {
			rise := t.rise(d, far)
			last, gap, steady = rise, rise-last, rise > last && rise-last < 1.5*gap
		}
		pole = pole || steady
	}
	return pole
}

// isTail reports whether f, which is level along d at first, then rises as the tail of an
// exponential does. It does not if it rises as a power of the distance, as from an ordinary
// minimum or at the end of a flat floor. The steps at which it passes three heights that
// are in equal ratios tell which: those of a power spread out.
func (t *test) isTail(d []float64, s side) bool {
	const bits = 20
	t.tails++
	top := s.step
	for growth := 1.01; t.rise(d, top) <= 1e4*t.least; growth *= growth {
		if growth > 10 {
			return false
		}
		top *= growth
	}
	var steps [3]float64
	for k, height := range [...]float64{1, 1e2, 1e4} {
		lo, hi := 0.0, top
		for range bits {
			if mid := (lo + hi) / 2; t.rise(d, mid) <= height*t.least {
				lo = mid
			} else {
				hi = mid
			}
		}
		steps[k] = lo
	}
	first, second := steps[1]-steps[0], steps[2]-steps[1]
	return steps[0] > flatFor && first > top*8/(1<<bits) && second < 2*first && second > first/4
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
		if behind.step > 0 && t.rise(d, flatFor) <= t.least || behind.step == 0 && t.growth(i) > 100 {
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
