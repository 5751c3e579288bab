package verify

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tapefold/tapefold/optadapter/internal/box"
)

// breakTies gets a run off the saddle that a symmetric start leads to. Two terms of a
// model that start alike get the same slopes and stay alike, where one term alone fits
// best. The way down from there can be too curved for a line to find. So if variables
// that started equal are still equal, it pulls them apart and refits.
func (t *test) breakTies() {
	vanished := math.Abs(t.f) <= t.least && !slices.Equal(t.x, t.Start) // as a misfit does only at its minimum
	if t.claim.Gradient == nil || vanished {
		return
	}
	var free []int
	for i, x := range t.x {
		if !t.Box.OnBound(i, x) {
			free = append(free, i)
		}
	}
	slices.SortFunc(free, func(i, j int) int {
		return cmp.Or(cmp.Compare(t.Start[i], t.Start[j]), cmp.Compare(t.x[i], t.x[j]), cmp.Compare(i, j))
	})
	x, rng := slices.Clone(t.x), rand.New(rand.NewPCG(2, 2))
	for k := 1; k < len(free); k++ {
		i, j := free[k-1], free[k]
		if t.Start[i] == t.Start[j] && math.Abs(t.x[i]-t.x[j]) <= 1e-6*t.size(i) {
			pull := (0.15 + 0.3*rng.Float64()) * t.size(i)
			x[i], x[j] = t.Box.Clamp(i, x[i]-pull), t.Box.Clamp(j, x[j]+pull*(0.5+rng.Float64()/2))
		}
	}
	if !slices.Equal(x, t.x) {
		t.descendByRefit(x)
	}
}

// descendByRefit moves to where a refit from x ends, if that is lower.
func (t *test) descendByRefit(x []float64) {
	if rise := t.refit(x, t.Box); rise < -t.least {
		t.x, t.f = x, t.f+rise
	}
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
	const boundless = 1e30 // No choice of units explains such growth.
	runaway := further < -t.least || further <= t.least && t.growth(i) > boundless
	copy(x, t.x)
	for back := 0; back < 3 && further <= t.least && !runaway; back++ {
		rise := hold(0.25)
		if rise < -t.least {
			t.x, t.f = x, t.f+rise
			return
		}
		runaway = rise > t.least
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
