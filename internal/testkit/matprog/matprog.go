// Package matprog runs random sequences of gonum's matrix operations.
//
// A sequence is data, and [Program.Run] is its interpreter, in plain Go. The
// generator has translated the interpreter once, so a test can try thousands of
// sequences against gonum and compile nothing.
package matprog

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

//go:generate go tool tapefold gen --func Program.Run,Program.Cost --output matprog_tape.go

// Inputs is the number of a program's inputs.
const Inputs = 11

// A Program is a sequence of steps.
type Program struct {
	Steps []Step
	Data  *mat.Dense // a passive operand, 3×3
}

// A Step is one operation. Its numbers pick the receiver, the operands, and sizes or indices.
type Step struct {
	Op            string
	To, A, B      int
	I, J, K, L    int
	Flag, Inverse bool
}

// Run returns the results of the steps, and then all the elements that they leave.
func (p Program) Run(x []float64) []float64 {
	m := machine{x: x, data: p.Data}
	for range slots {
		m.dense, m.vec = append(m.dense, new(mat.Dense)), append(m.vec, new(mat.VecDense))
		m.sym, m.tri = append(m.sym, new(mat.SymDense)), append(m.tri, new(mat.TriDense))
	}
	m.diag, m.band, m.symBand, m.tridiag = new(mat.DiagDense), new(mat.BandDense), new(mat.SymBandDense), new(mat.Tridiag)
	m.kept = m.dense[0].T()
	for _, s := range p.Steps {
		_ = m.build(s) || m.view(s) || m.move(s) || m.compute(s) || m.reduce(s) || m.solve(s) || m.factorize(s)
	}
	for k := range storedOperands {
		a := m.matrix(k)
		r, c := a.Dims()
		for i := range r * c {
			m.out = append(m.out, a.At(i/c, i%c))
		}
	}
	return m.out
}

// Cost returns a smooth function of all that Run returns.
func (p Program) Cost(x []float64) (cost float64) {
	for i, v := range p.Run(x) {
		cost += math.Sin(float64(i+1)) * math.Asinh(v+0.3)
	}
	return cost
}

// slots is how many matrices of each dense kind there are.
const slots = 2

type machine struct {
	x, out []float64
	next   int // the input to use next
	data   *mat.Dense

	dense   []*mat.Dense
	vec     []*mat.VecDense
	sym     []*mat.SymDense
	tri     []*mat.TriDense
	diag    *mat.DiagDense
	band    *mat.BandDense
	symBand *mat.SymBandDense
	tridiag *mat.Tridiag
	kept    mat.Matrix // a transpose that was taken earlier

	chol     mat.Cholesky
	bandChol mat.BandCholesky
	lu       mat.LU
	qr       mat.QR
	eigen    mat.EigenSym
	svd      mat.SVD
}

// number returns a new function of the inputs.
func (m *machine) number() float64 {
	m.next++
	return m.x[m.next%Inputs] + 0.5*math.Sin(float64(m.next)*1.7+m.x[m.next/Inputs%Inputs])
}

func (m *machine) numbers(n int) []float64 {
	list := make([]float64, n)
	for i := range list {
		list[i] = m.number()
	}
	return list
}

// storedOperands is how many of the operands that matrix picks have elements of their own, or are kept.
const storedOperands = 4*slots + 5

func (m *machine) matrix(k int) mat.Matrix {
	list := []mat.Matrix{m.diag, m.band, m.symBand, m.tridiag, m.kept}
	for i := range slots {
		list = append(list, m.dense[i], m.vec[i], m.sym[i], m.tri[i])
	}
	list = append(list, m.dense[0], m.dense[1], m.data, m.data.Slice(0, 2, 1, 3), &m.chol, &m.lu)
	if k/len(list)%3 == 2 {
		return list[k%len(list)].T()
	}
	return list[k%len(list)]
}

func (m *machine) vector(k int) mat.Vector {
	list := []mat.Vector{m.vec[0], m.vec[1], m.vec[0], m.vec[1], m.vec[0].TVec(), m.data.ColView(1)}
	return list[k%len(list)]
}

func (m *machine) symmetric(k int) mat.Symmetric {
	list := []mat.Symmetric{m.sym[0], m.sym[1], m.sym[0], m.sym[1], m.diag, m.symBand, &m.chol}
	return list[k%len(list)]
}

func (m *machine) triangle(k int) mat.Triangular {
	list := []mat.Triangular{m.tri[0], m.tri[1], m.tri[0].TTri(), m.diag}
	return list[k%len(list)]
}

// note adds to the results whether a step succeeded.
func (m *machine) note(ok bool) bool {
	if ok {
		m.out = append(m.out, 1)
	}
	return ok
}

// check notes an error, and clears the result if there is one.
func (m *machine) check(err error, result mat.Matrix) {
	if m.note(err == nil) {
		return
	}
	switch result := result.(type) {
	case *mat.Dense:
		result.Zero()
	case *mat.VecDense:
		result.Zero()
	case *mat.SymDense:
		result.Zero()
	case *mat.TriDense:
		result.Zero()
	}
}
