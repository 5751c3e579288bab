package check

import (
	"regexp"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
	"gonum.org/v1/gonum/mat"

	"user/cases"
)

func newStore() *cases.Store {
	s := &cases.Store{
		X: make([]float64, 3), U: []float64{1, 2, 3}, V: []float64{1, 0, 3}, Known: make([]bool, 3),
		Table: map[int]float64{}, Work: mat.NewVecDense(3, nil), Sum: 5, Best: 100,
	}
	s.Peek, s.View = func() float64 { return s.Sum }, mat.NewDiagDense(3, s.V)
	return s
}

type store = cases.Store

type method struct {
	plain     func(*store, []float64) float64
	generated func(*store, []tape.Var) tape.Var
}

func (m method) on(s *store) tape.Func {
	return func(x []tape.Var) tape.Var { return m.generated(s, x) }
}

var point = []float64{2, 3, 1.5}

func TestWhatAnEarlierCallLeftIsAnError(t *testing.T) {
	const early = `scratch(_tape)?\.go:\d+: s\.\w+ is read before this call has set it`
	const elsewhere = `scratch\.go:\d+: \w+ stores values .* also reaches`
	for name, c := range map[string]struct {
		method
		want string
	}{
		"slices.Equal":    {method{(*store).SavedPoint, (*store).SavedPointTape}, early},
		"tolerance":       {method{(*store).NearPoint, (*store).NearPointTape}, early},
		"flag":            {method{(*store).Flagged, (*store).FlaggedTape}, early},
		"flag per cell":   {method{(*store).FlaggedSingly, (*store).FlaggedSinglyTape}, early},
		"map":             {method{(*store).Tabled, (*store).TabledTape}, early},
		"nil":             {method{(*store).Lazy, (*store).LazyTape}, early},
		"warm start":      {method{(*store).WarmStart, (*store).WarmStartTape}, early},
		"replaced slice":  {method{(*store).WarmCopy, (*store).WarmCopyTape}, early},
		"vector":          {method{(*store).FlaggedVector, (*store).FlaggedVectorTape}, early},
		"function value":  {method{(*store).Peeked, (*store).PeekedTape}, elsewhere},
		"interface value": {method{(*store).Viewed, (*store).ViewedTape}, elsewhere},
		"output": {method{
			func(s *store, x []float64) float64 { s.FlaggedOutput(make([]float64, 1), x); return 0 },
			func(s *store, x []tape.Var) tape.Var {
				y := make([]tape.Var, 1)
				s.FlaggedOutputTape(y, x)
				return y[0]
			},
		}, early},
	} {
		for _, afterPlain := range []bool{true, false} {
			s := newStore()
			e := evaluator(t, c.on(s), &gradient.Settings{Mode: gradient.Global})
			if afterPlain {
				c.plain(s, point)
			} else {
				_, _ = e.Value(point) // it may be right
			}
			g := make([]float64, 3)
			if _, err := e.Gradient(g, point); err == nil || !regexp.MustCompile(c.want).MatchString(err.Error()) {
				t.Errorf("%s: got %v and %v", name, g, err)
			}
		}
	}
}

func TestScratchSpace(t *testing.T) {
	for name, m := range map[string]method{
		"boundaries":  {(*store).Boundaries, (*store).BoundariesTape},
		"recurrence":  {(*store).Recurrence, (*store).RecurrenceTape},
		"setting":     {(*store).Setting, (*store).SettingTape},
		"best so far": {(*store).BestSoFar, (*store).BestSoFarTape},
		"allocated":   {(*store).Allocated, (*store).AllocatedTape},
		"two views":   {(*store).OneOfTwoViews, (*store).OneOfTwoViewsTape},
	} {
		got, want := newStore(), newStore()
		got.Known, got.X, want.X = nil, got.V, want.V
		e := evaluator(t, m.on(got), nil)
		for range 2 {
			_, g := gradientOf(t, e, point)
			agree(t, name, g, differences(func(x []float64) float64 { return m.plain(newStore(), x) }, point), 1e-7)
		}
		if m.plain(want, point); name != "boundaries" && (!slices.Equal(got.U, want.U) || !slices.Equal(got.V, want.V) || got.Sum != want.Sum) {
			t.Errorf("%s: left %+v, want %+v", name, got, want)
		}
	}
}
