package main

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

// spells is the number of parts into which the record is cut for standard errors.
const spells = 20

// covariance returns the covariance of the free entries of logKappa, which
// must minimize the cost.
//
// A misfit is much like that of an hour before, so the textbook errors, which take
// the readings to be independent, would be several times too small. This is the
// sandwich estimate H⁻¹SH⁻¹, which asks that only of long spells: H is the Hessian
// of the cost, and S is the scatter of the spells' gradients.
func (s *soil) covariance(ctx context.Context, logKappa []float64, free []int, settings *gradient.Settings) (*mat.SymDense, error) {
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
	var c mat.SymDense
	stat.CovarianceMatrix(&c, shifts.T(), nil)
	c.ScaleSym(float64(shifts.RawMatrix().Cols), &c)
	return &c, nil
}

// band returns, by probe and row, the distance from the fit within which 95% of readings
// should lie. Part of it is the probe's own scatter. The rest is the fit's uncertainty,
// which the exact slopes of each temperature carry over from the covariance.
func (s *soil) band(ctx context.Context, logKappa []float64, free []int, covariance *mat.SymDense, settings *gradient.Settings) ([][]float64, error) {
	const deviations = 1.96
	// Against readings that are all zero, the misfits are the temperatures.
	zero, inner, rows := *s, len(s.temp)-2, len(s.seconds)
	zero.temp = slices.Concat(s.temp[:1], slices.Repeat([][]float64{make([]float64, rows)}, inner), s.temp[inner+1:])
	j, err := gradient.NewJacobian(zero.residualsTape, zero.readings(), settings)
	if err != nil {
		return nil, err
	}
	defer j.Close()
	fitted := make([]float64, zero.readings())
	jacobian, err := j.EvalContext(ctx, fitted, logKappa)
	if err != nil {
		return nil, err
	}
	band, slopes := make([][]float64, len(s.temp)), mat.NewVecDense(len(free), nil)
	for p := 1; p <= inner; p++ {
		var squares []float64
		band[p] = make([]float64, rows)
		for row := 1; row < rows; row++ {
			k := (row-1)*inner + p - 1
			for i, layer := range free {
				slopes.SetVec(i, jacobian.At(k, layer))
			}
			band[p][row] = mat.Inner(slopes, covariance, slopes)
			if misfit := fitted[k] - s.temp[p][row]; !math.IsNaN(misfit) {
				squares = append(squares, misfit*misfit)
			}
		}
		scatter := stat.Mean(squares, nil)
		band[p] = apply(func(variance float64) float64 { return deviations * math.Sqrt(variance+scatter) }, band[p])
	}
	return band, nil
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
