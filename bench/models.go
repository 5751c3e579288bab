package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/models"
	"github.com/tapefold/tapefold/tape"
)

// modelCases put the gradients of the ordinary models beside their plain functions.
// Mode Global records the generated code, and Auto runs its compiled adjoint.
func modelCases() (cases []benchCase) {
	recorded := map[string]float64{"Limiter": 20, "Adaptive": 12, "Cluster": 40, "Wave": 25, "Stages": 50}
	for _, m := range models.All {
		plain, goals := plainJob(m.Name, m.Full), []goal{quickFirst}
		if most, has := recorded[m.Name]; has {
			goals = append(goals, atMost(most))
		}
		cases = append(cases,
			compare("recorded/"+m.Name, modelJob(m.Name, m.Full, setup{mode: gradient.Global, memory: gib}), plain, goals...),
			compare("compiled/"+m.Name, modelJob(m.Name, m.Full, defaults), plain, atMost(5)))
		if m.Name == "Wave" {
			cases = append(cases, compare("compiled/Wave-32MiB", modelJob(m.Name, m.Full, auto(32*mib)), plain, atMost(10)))
		}
	}

	limiter, cluster := limiterByHand(4000), byHand("Cluster", clusterOnVars)
	ample, spilling := setup{mode: gradient.Global, memory: 2 * gib}, setup{memory: 32 * mib, spill: true}
	hand := func(name string, build func() models.Case, s setup) job { return modelJob(name+" by hand", build, s) }
	tenfold := func(name string, s setup) benchCase {
		return compare(name, hand("Limiter, 4000 steps,", limiter, s), hand("Limiter, 400 steps,", limiterByHand(400), s).as("1× steps"))
	}
	return append(cases,
		compare("stream/Limiter", hand("Limiter", limiter, defaults), hand("Limiter", limiter, ample).as("Global, 2 GiB"), atMost(2), quickFirst),
		compare("stream/Cluster", hand("Cluster", cluster, defaults), hand("Cluster", cluster, ample).as("Global, 2 GiB"), atMost(2), quickFirst),
		tenfold("stream/Limiter-10x-spill", spilling),
		tenfold("stream/Limiter-10x-rerun", auto(32*mib)))
}

// plainJob times a model's plain function.
func plainJob(name string, build func() models.Case) job {
	return job{name: "plain " + name, label: "plain Go", prepare: func() (trial, error) {
		c := build()
		return trial{x: c.X, run: func() error { c.Plain(c.X); return nil }, finish: func(*measurement) error { return nil }}, nil
	}}
}

// modelJob times a model's gradient.
func modelJob(name string, build func() models.Case, s setup) job {
	return s.job("gradient of "+name, func(settings *gradient.Settings) (trial, error) {
		c := build()
		e, err := gradient.New(c.Tape, settings)
		g := resident(len(c.X))
		var value float64
		return trial{
			x: c.X,
			run: func() (err error) {
				value, err = e.Gradient(g, c.X)
				return refusal(err)
			},
			finish: func(m *measurement) error {
				m.note(e.Stats(), e.Stats().Operations)
				return errors.Join(e.Close(), checkModel(c, value, g))
			},
		}, err
	})
}

// checkModel compares a result with the plain function. The models have kinks and
// jumps, so the step is short and the tolerance wide.
func checkModel(c models.Case, value float64, g []float64) error {
	if want := c.Plain(c.X); !scalar.EqualWithinRel(value, want, rounding) {
		return fmt.Errorf("the value is %v, not %v", value, want)
	}
	v := direction(len(g))
	line := func(h float64) float64 { return c.Plain(floats.AddScaledTo(make([]float64, len(g)), c.X, h, v)) }
	want := fd.Derivative(line, 0, &fd.Settings{Formula: fd.Central, Step: 1e-7})
	if got := floats.Dot(g, v); !(math.Abs(got-want) <= 1e-3*floats.Norm(g, 1)) {
		return fmt.Errorf("a slope is %v, but finite differences give %v", got, want)
	}
	return nil
}

// byHand returns the named model with f in place of its generated code.
func byHand(name string, f tape.Func) func() models.Case {
	return func() models.Case {
		c := models.All[slices.IndexFunc(models.All, func(m models.Model) bool { return m.Name == name })].Full()
		c.Tape = f
		return c
	}
}

func limiterByHand(steps int) func() models.Case {
	return func() models.Case {
		c := byHand("Limiter", func(x []tape.Var) tape.Var { return limiterOnVars(x, steps) })()
		c.Plain = func(x []float64) float64 { return models.Limiter(x, steps) }
		return c
	}
}

// limiterOnVars is [models.Limiter] with one call for each operator.
func limiterOnVars(u []tape.Var, steps int) tape.Var {
	n := len(u)
	slope, flux := make([]tape.Var, n), make([]tape.Var, n)
	for range steps {
		for j := range n {
			switch a, b := u[j].Sub(u[(j+n-1)%n]), u[(j+1)%n].Sub(u[j]); {
			case a.Value()*b.Value() <= 0:
				slope[j] = tape.Const(0)
			case math.Abs(a.Value()) < math.Abs(b.Value()):
				slope[j] = a
			default:
				slope[j] = b
			}
		}
		for j := range n {
			l, r := u[j].Add(slope[j].Scale(0.5)), u[(j+1)%n].Sub(slope[(j+1)%n].Scale(0.5))
			if l.Value()+r.Value() > 0 {
				flux[j] = l.Scale(0.5).Mul(l)
			} else {
				flux[j] = r.Scale(0.5).Mul(r)
			}
		}
		for j := range n {
			u[j] = u[j].Sub(flux[j].Sub(flux[(j+n-1)%n]).Scale(0.02))
		}
	}
	var cost tape.Var
	for _, v := range u {
		cost = cost.Add(v.AddConst(-0.5).Mul(v.AddConst(-0.5)))
	}
	return cost
}

// clusterOnVars is [models.Cluster] with one call for each operator.
func clusterOnVars(x []tape.Var) (energy tape.Var) {
	for i := 0; i < len(x); i += 3 {
		for j := 0; j < i; j += 3 {
			dx, dy, dz := x[i].Sub(x[j]), x[i+1].Sub(x[j+1]), x[i+2].Sub(x[j+2])
			if r2 := dx.Mul(dx).Add(dy.Mul(dy)).Add(dz.Mul(dz)); r2.Value() < 36 {
				s := tape.Const(1).Div(r2.Mul(r2).Mul(r2))
				energy = energy.Add(s.Scale(4).Mul(s.AddConst(-1)))
			}
		}
	}
	return energy
}
