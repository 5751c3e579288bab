package main

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// spells is the number of parts into which the record is cut for standard errors.
const spells = 20

// standardErrors returns the standard errors of the free entries of logKappa, which
// must minimize the cost.
//
// A misfit is much like that of an hour before, so the textbook errors, which take
// the readings to be independent, would be several times too small. This is the
// sandwich estimate H⁻¹SH⁻¹, which asks that only of long spells: H is the Hessian
// of the cost, and S is the scatter of the spells' gradients.
func (s *soil) standardErrors(ctx context.Context, logKappa []float64, free []int, settings *gradient.Settings) ([]float64, error) {
	readings := s.readings()
	if readings <= 2*len(free) {
		return nil, errors.New("there are too few readings")
	}
	h, err := s.hessian(ctx, logKappa, free, settings)
	if err != nil {
		return nil, err
	}
	var factor mat.Cholesky
	if !factor.Factorize(h) {
		return nil, errUndetermined
	}
	g, err := s.spellGradients(ctx, logKappa, free, settings)
	if err != nil {
		return nil, err
	}
	var shifts mat.Dense // by layer and spell: how far that spell pulls the fit
	if factor.SolveTo(&shifts, g) != nil {
		return nil, errUndetermined
	}
	stdErr := make([]float64, len(free))
	for i := range stdErr {
		row := shifts.RawRowView(i)
		stdErr[i] = math.Sqrt(float64(len(row)) * stat.Variance(row, nil))
	}
	return stdErr, nil
}

var errUndetermined = errors.New("the readings do not determine every layer")

func (s *soil) hessian(ctx context.Context, logKappa []float64, free []int, settings *gradient.Settings) (*mat.SymDense, error) {
	e, err := gradient.New(s.costTape, settings)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	h := mat.NewSymDense(len(free), nil)
	for i, layer := range free {
		column, unit := make([]float64, len(logKappa)), make([]float64, len(logKappa))
		unit[layer] = 1
		if err := e.HessianVecContext(ctx, column, logKappa, unit); err != nil {
			return nil, err
		}
		for j, other := range free {
			h.SetSym(i, j, column[other])
		}
	}
	return h, nil
}

// spellGradients returns the gradient of each spell's cost as a column.
func (s *soil) spellGradients(ctx context.Context, logKappa []float64, free []int, settings *gradient.Settings) (*mat.Dense, error) {
	readings := s.readings()
	perSpell := (readings + spells - 1) / spells
	costs := make([]float64, (readings+perSpell-1)/perSpell)
	j, err := gradient.NewJacobian(func(y, x []tape.Var) { s.spellCostsTape(y, x, perSpell) }, len(costs), settings)
	if err != nil {
		return nil, err
	}
	defer j.Close()
	jacobian, err := j.EvalContext(ctx, costs, logKappa)
	if err != nil {
		return nil, err
	}
	g := mat.NewDense(len(free), len(costs), nil)
	g.Apply(func(i, spell int, _ float64) float64 { return jacobian.At(spell, free[i]) }, g)
	return g, nil
}
