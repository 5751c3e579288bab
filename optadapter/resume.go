package optadapter

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/state"
)

// saving is the part of a run that keeps its state file.
type saving struct {
	path    string
	file    *state.File
	saved   *state.Fields       // what the first leg goes on from, if anything
	method  func(*state.Fields) // names the state of this package's method, if that is fit to save
	counted optimize.Stats      // the counts before the latest operation's
}

// resume opens the state file, if there is to be one, and returns the point to start from.
func (r *run) resume() (x []float64, err error) {
	if r.saving.path == "" {
		return r.start, nil
	}
	if r.traits.valuesOnly && !r.traits.local {
		return nil, fmt.Errorf("optadapter: StateFile cannot resume the method %T, which would start its search anew", r.method)
	}
	problem := fmt.Sprintf("Minimize of %d variables by %s", len(r.start), r.traits.name)
	file, saved, err := state.Open(r.saving.path, problem, r.start, r.box)
	r.saving.file = file
	if saved == nil {
		return r.start, err
	}
	at := &optimize.Location{X: slices.Clone(r.start)}
	best := r.function.lowest()
	r.fields(saved, at, &r.spent, &best)
	if err := file.Check(saved); err != nil {
		return nil, err
	}
	r.box.Project(at.X)
	if err := r.recognize(at); err != nil {
		return nil, err
	}
	r.function.observe(best.X, best.F)
	r.function.observe(at.X, at.F)
	if r.traits.own { // The saved iteration is evaluated and counted again.
		r.spent.FuncEvaluations--
		r.spent.GradEvaluations--
	}
	r.saving.saved, r.settings.InitValues = saved, nil
	return at.X, nil
}

// recognize returns an error unless the function still has the saved value at the saved
// point. A value of about zero may be all rounding, so that may differ by as much as the
// last digits of x change it.
func (r *run) recognize(at *optimize.Location) error {
	f, err := r.function.e.ValueContext(r.function.ctx, at.X)
	change := math.Abs(f - at.F)
	if err != nil || change <= 1e-9*math.Abs(at.F) {
		return err
	}
	near := make([]float64, len(at.X))
	for _, step := range [...]float64{1e-14, -3e-14, 1e-13, -3e-13} {
		r.box.Move(near, at.X, step, at.X)
		beside, err := r.function.e.ValueContext(r.function.ctx, near)
		if err != nil || change <= min(10*math.Abs(beside-f), 1e-14*r.stagnation.Scale) {
			return err
		}
	}
	return r.saving.file.Foreign(fmt.Sprintf("the function at the saved point was %.10g, and is now %.10g", at.F, f))
}

// save writes the state as it is just before an iteration is counted. A run that resumes
// reports that iteration again, and so meets each limit and rule as this one does.
func (r *run) save(at *optimize.Location) error {
	s := &r.saving
	if s.file == nil || !(math.Abs(at.F) < worst) || r.traits.own && s.method == nil {
		return nil
	}
	best := r.function.lowest()
	return s.file.Save(func(f *state.Fields) {
		r.fields(f, at, &s.counted, &best)
		if r.traits.own {
			s.method(f)
		}
	})
}

func (r *run) fields(f *state.Fields, at *optimize.Location, counts *optimize.Stats, best *optimize.Location) {
	f.Floats("x", at.X)
	f.Float("f", &at.F)
	if f.Optional("best.x", best.F < at.F) {
		f.Floats("best.x", best.X)
		f.Float("best.f", &best.F)
	}
	f.Int("iterations", &counts.MajorIterations)
	evaluationFields(f, counts)
	f.Bool("stagnation.started", &r.stagnation.Started)
	f.Float("stagnation.scale", &r.stagnation.Scale)
	f.Float("stagnation.best", &r.stagnation.Best)
	f.Int("stagnation.idle", &r.stagnation.Idle)
	r.verifier.Fields(f)
}

func evaluationFields(f *state.Fields, counts *optimize.Stats) {
	f.Int("values", &counts.FuncEvaluations)
	f.Int("gradients", &counts.GradEvaluations)
	f.Int("hessians", &counts.HessEvaluations)
}
