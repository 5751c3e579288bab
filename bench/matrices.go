package main

import (
	"errors"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
	"github.com/tapefold/tapefold/sparse"
)

// csrBytes returns the size of a returned matrix, which is outside the budget.
func csrBytes(rows, entries int) int64 { return 8*int64(rows+1) + 16*int64(entries) }

const bratuColours = 5

// bratuColour is the colouring of a five-point stencil that the driver seeds with.
func bratuColour(column, side int) int { return (column/side + 2*(column%side)) % bratuColours }

// jacobianJob times the Jacobian of sys. Its result is the Jacobian compressed
// by [bratuColour], row by row.
func jacobianJob(sys workload.System, s setup) job {
	j := s.job("Jacobian of "+sys.String(), func(settings *gradient.Settings) (trial, error) {
		jac, err := gradient.NewJacobian(sys.Func, sys.Outputs, settings)
		x, y := sys.Start(), resident(sys.Outputs)
		var matrix *sparse.CSR
		return trial{
			x: x,
			run: func() (err error) {
				matrix, err = jac.Eval(y, x)
				return err
			},
			finish: func(m *measurement) error {
				m.note(jac.Stats(), int64(sys.Outputs))
				m.Result = make([]float64, sys.Outputs*bratuColours)
				matrix.DoNonZero(func(i, j int, v float64) { m.Result[i*bratuColours+bratuColour(j, sys.Size)] += v })
				return errors.Join(checkJacobian(sys, matrix), jac.Close())
			},
		}, err
	})
	j.returned = csrBytes(sys.Outputs, sys.Entries)
	return j
}

// patternJob times finding the pattern of sys, with nothing kept from the run
// before. Its result is the place of each entry, counted along the rows.
func patternJob(sys workload.System, s setup) job {
	j := s.job("pattern of "+sys.String(), func(settings *gradient.Settings) (trial, error) {
		x := sys.Start()
		var pattern *sparse.Pattern
		return trial{
			run: func() error {
				jac, err := gradient.NewJacobian(sys.Func, sys.Outputs, settings)
				if err != nil {
					return err
				}
				found, err := jac.Sparsity(x, gradient.Forward)
				pattern = found.Pattern
				return errors.Join(err, jac.Close())
			},
			finish: func(m *measurement) error {
				m.Result = places(pattern)
				return nil
			},
		}, nil
	})
	j.returned = csrBytes(sys.Outputs, sys.Entries)
	return j
}

// sweepsJob finds what [patternJob] does, by a forward sweep for each column.
func sweepsJob(sys workload.System, s setup) job {
	return s.job("sweeps of "+sys.String(), func(settings *gradient.Settings) (trial, error) {
		jac, err := gradient.NewJacobian(sys.Func, sys.Outputs, settings)
		x, seed, column := sys.Start(), resident(sys.Inputs), resident(sys.Outputs)
		rows := make([][]int, sys.Outputs)
		return trial{
			run: func() error {
				for j := range seed {
					seed[j] = 1
					if err := jac.MulVec(column, x, seed); err != nil {
						return err
					}
					seed[j] = 0
					for i, v := range column {
						if v != 0 {
							rows[i] = append(rows[i], j)
						}
					}
				}
				return nil
			},
			finish: func(m *measurement) error {
				pattern, err := sparse.PatternFromRows(sys.Inputs, rows)
				if err == nil {
					m.Result = places(pattern)
				}
				return errors.Join(err, jac.Close())
			},
		}, err
	}).single()
}

func places(p *sparse.Pattern) (all []float64) {
	_, columns := p.Dims()
	p.DoNonZero(func(i, j int, _ float64) { all = append(all, float64(i)*float64(columns)+float64(j)) })
	return all
}

// hessianVecJob times the product of p's Hessian and [direction], which is also
// its result.
func hessianVecJob(p workload.Problem, s setup) job {
	return s.job("Hessian product of "+p.String(), func(settings *gradient.Settings) (trial, error) {
		e, err := gradient.New(p.Func, settings)
		x, v, product := p.Start(), direction(p.Inputs), resident(p.Inputs)
		return trial{
			x:   x,
			run: func() error { return e.HessianVec(product, x, v) },
			finish: func(m *measurement) error {
				m.Result = product
				m.note(e.Stats(), p.Assignments)
				return errors.Join(e.Close(), checkCurvature(p, product))
			},
		}, err
	})
}

// hessianJob times the tridiagonal Hessian of p, with its pattern and colouring.
func hessianJob(p workload.Problem, s setup) job {
	j := s.job("Hessian of "+p.String(), func(settings *gradient.Settings) (trial, error) {
		// Left to itself the evaluator sees that a full band needs no colouring.
		settings.Compression = &gradient.Compression{Method: sparse.Star}
		x := p.Start()
		var (
			hessian *sparse.CSR
			e       *gradient.Evaluator
		)
		return trial{
			x: x,
			run: func() (err error) {
				// The matrix lasts only as long as its evaluator, so each run closes the one before.
				if e != nil {
					if err := e.Close(); err != nil {
						return err
					}
				}
				if e, err = gradient.New(p.Func, settings); err != nil {
					return err
				}
				hessian, err = e.Hessian(x)
				return err
			},
			finish: func(m *measurement) error {
				m.note(e.Stats(), p.Assignments)
				product := make([]float64, p.Inputs)
				hessian.MulVec(product, direction(p.Inputs))
				return errors.Join(checkCurvature(p, product), e.Close())
			},
		}, nil
	})
	j.returned = csrBytes(p.Inputs, 3*p.Inputs)
	return j
}
