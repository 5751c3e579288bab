package matprog

import (
	"math"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
)

// Each method in this file runs one family of steps, and reports whether s is of it.

func (m *machine) build(s Step) bool {
	to, n := s.To%slots, 1+s.I
	switch s.Op {
	case "NewDense":
		m.dense[to] = mat.NewDense(n, 1+s.J, m.numbers(n*(1+s.J)))
	case "NewVecDense":
		m.vec[to] = mat.NewVecDense(n, m.numbers(n))
	case "NewSymDense":
		m.sym[to] = mat.NewSymDense(n, m.numbers(n*n))
		for i := range n {
			m.sym[to].SetSym(i, i, 4+m.number())
		}
	case "NewTriDense":
		m.tri[to] = mat.NewTriDense(n, mat.TriKind(s.Flag), m.numbers(n*n))
	case "NewDiagDense":
		m.diag = mat.NewDiagDense(n, m.numbers(n))
	case "NewBandDense":
		m.band = mat.NewBandDense(n, 1+s.J, s.K/2, s.L/2, m.numbers(min(n, 1+s.J+s.K/2)*(1+s.K/2+s.L/2)))
	case "NewSymBandDense":
		m.symBand = mat.NewSymBandDense(n, s.K/2, m.numbers(n*(1+s.K/2)))
		for i := range n {
			m.symBand.SetSymBand(i, i, 4+m.number())
		}
	case "NewTridiag":
		m.tridiag = mat.NewTridiag(n, m.numbers(n-1), m.numbers(n), m.numbers(n-1))
	case "Reset":
		m.dense[to].Reset()
		m.vec[s.A%slots].Reset()
	case "Empty":
		m.dense[to], m.vec[to], m.sym[to], m.tri[to] = new(mat.Dense), &mat.VecDense{}, new(mat.SymDense), new(mat.TriDense)
	case "ReuseAs":
		m.dense[to].ReuseAs(n, 1+s.J)
	case "Zero":
		m.dense[to].Zero()
	case "Set":
		m.dense[to].Set(s.K, s.L, m.number())
	case "SetVec":
		m.vec[to].SetVec(s.K, m.number())
	case "SetTri":
		m.tri[to].SetTri(s.K, s.L, m.number())
	case "SetDiag":
		m.diag.SetDiag(s.K, m.number())
	case "SetBand":
		[]mat.MutableBanded{m.band, m.tridiag}[to].SetBand(s.K, s.L, m.number())
	case "NaN":
		m.dense[to].Set(s.K, s.L, []float64{math.NaN(), math.Inf(1), 0}[s.A%3])
		m.vec[to].SetVec(s.K, []float64{math.NaN(), math.Inf(1), 0}[s.B%3])
	default:
		return false
	}
	return true
}

func (m *machine) view(s Step) bool {
	to, from := s.To%slots, s.A%slots
	switch s.Op {
	case "T":
		m.kept = m.dense[from].T()
	case "Slice":
		m.dense[to] = m.dense[from].Slice(s.K/2, 1+s.I, s.L/2, 1+s.J).(*mat.Dense)
	case "Grow":
		m.dense[to] = m.dense[from].Grow(s.K/2, s.L/2).(*mat.Dense)
	case "RowView":
		m.vec[to] = m.dense[from].RowView(s.K).(*mat.VecDense)
	case "ColViewOf":
		m.vec[to].ColViewOf(m.dense[from], s.K)
	case "SliceVec":
		m.vec[to] = m.vec[from].SliceVec(s.K/2, 1+s.I).(*mat.VecDense)
	case "SliceSym":
		m.sym[to] = m.sym[from].SliceSym(s.K/2, 1+s.I).(*mat.SymDense)
	case "GrowSym":
		m.sym[to] = m.sym[from].GrowSym(s.K / 2).(*mat.SymDense)
	case "SliceTri":
		m.tri[to] = m.tri[from].SliceTri(s.K/2, 1+s.I).(*mat.TriDense)
	case "DiagView":
		list := []mat.Diagonal{m.dense[from].DiagView(), m.sym[from].DiagView(), m.band.DiagView(), m.tridiag.DiagView()}
		m.diag = list[s.B%len(list)].(*mat.DiagDense)
	case "RawRowView":
		row := m.dense[from].RawRowView(s.K)
		m.vec[to] = mat.NewVecDense(len(row), row)
	case "SetRawVector":
		raw := m.dense[from].RawMatrix()
		m.vec[to].SetRawVector(blas64.Vector{N: raw.Rows, Inc: raw.Stride, Data: raw.Data[:(raw.Rows-1)*raw.Stride+1]})
	default:
		return false
	}
	return true
}

func (m *machine) move(s Step) bool {
	d, v, a, b := m.dense[s.To%slots], m.vec[s.To%slots], m.matrix(s.A), m.matrix(s.B)
	permutation := [][]int{{0}, {1, 0}, {1, 2, 0}, {2, 0, 3, 1}}[s.I]
	switch s.Op {
	case "Copy":
		r, c := d.Copy(a)
		m.note(r == c)
	case "CloneFrom":
		d.CloneFrom(a)
	case "Stack":
		d.Stack(a, b)
	case "Augment":
		d.Augment(a, b)
	case "PermuteRows":
		d.PermuteRows(permutation, s.Inverse)
	case "PermuteCols":
		d.PermuteCols(permutation, s.Inverse)
	case "SetRow":
		d.SetRow(s.K, mat.Col(nil, s.L, a))
	case "SetCol":
		d.SetCol(s.K, mat.Row(nil, s.L, a))
	case "CopyVec":
		v.CopyVec(m.vector(s.A))
	case "CloneFromVec":
		v.CloneFromVec(m.vector(s.A))
	case "CopySym":
		m.sym[s.To%slots].CopySym(m.symmetric(s.A))
	case "SubsetSym":
		m.sym[s.To%slots].SubsetSym(m.symmetric(s.A), permutation)
	case "CopyTri":
		m.tri[s.To%slots].Copy(a)
	case "DiagFrom":
		m.diag.DiagFrom(a)
	default:
		return false
	}
	return true
}

func (m *machine) compute(s Step) bool {
	d, v, sym, tri := m.dense[s.To%slots], m.vec[s.To%slots], m.sym[s.To%slots], m.tri[s.To%slots]
	a, b, x, y, f := m.matrix(s.A), m.matrix(s.B), m.vector(s.A), m.vector(s.B), m.x[s.B%Inputs]
	if s.Flag && s.Inverse {
		f = float64(s.K - 1) // -1, 0 and 1 take shortcuts
	}
	switch s.Op {
	case "Add":
		d.Add(a, b)
	case "Sub":
		d.Sub(a, b)
	case "MulElem":
		d.MulElem(a, b)
	case "DivElem":
		d.DivElem(a, b)
	case "Scale":
		d.Scale(f, a)
	case "Apply":
		d.Apply(func(i, j int, v float64) float64 {
			r, c := d.Dims()
			return v*f + d.At((i+r-1)%r, (j+s.K)%c)
		}, a)
	case "Mul":
		d.Mul(a, b)
	case "Product":
		d.Product(a, b, a.T())
	case "Pow":
		d.Pow(a, s.K+s.L)
	case "Exp":
		if mat.Norm(a, 1) < 1e3 { // gonum does not return from an infinite one
			d.Exp(a)
		}
	case "Kronecker":
		d.Kronecker(a, b)
	case "Outer":
		d.Outer(f, x, y)
	case "RankOne":
		d.RankOne(m.matrix(s.A+s.B), f, x, y)
	case "AddVec":
		v.AddVec(x, y)
	case "SubVec":
		v.SubVec(x, y)
	case "MulElemVec":
		v.MulElemVec(x, y)
	case "DivElemVec":
		v.DivElemVec(x, y)
	case "ScaleVec":
		v.ScaleVec(f, x)
	case "AddScaledVec":
		v.AddScaledVec(x, f, y)
	case "MulVec":
		v.MulVec(a, y)
	case "BandMulVecTo":
		m.band.MulVecTo(v, s.Flag, x)
	case "SymBandMulVecTo":
		m.symBand.MulVecTo(v, s.Flag, x)
	case "TridiagMulVecTo":
		m.tridiag.MulVecTo(v, s.Flag, x)
	case "AddSym":
		sym.AddSym(m.symmetric(s.A), m.symmetric(s.B))
	case "ScaleSym":
		sym.ScaleSym(f, m.symmetric(s.A))
	case "SymRankOne":
		sym.SymRankOne(m.symmetric(s.A), f, y)
	case "RankTwo":
		sym.RankTwo(m.symmetric(s.A+s.B), f, x, y)
	case "SymRankK":
		sym.SymRankK(m.symmetric(s.A), f, b)
	case "SymOuterK":
		sym.SymOuterK(f, a)
	case "ScaleTri":
		tri.ScaleTri(f, m.triangle(s.A))
	case "MulTri":
		tri.MulTri(m.triangle(s.A), m.triangle(s.B))
	default:
		return false
	}
	return true
}

func (m *machine) reduce(s Step) bool {
	a, result := m.matrix(s.A), 0.0
	switch s.Op {
	case "Sum":
		result = mat.Sum(a)
	case "Trace":
		result = mat.Trace(a)
	case "Max":
		result = mat.Max(a)
	case "Min":
		result = mat.Min(a)
	case "Norm":
		result = mat.Norm(a, []float64{1, 2, math.Inf(1)}[s.B%3])
	case "Dot":
		result = mat.Dot(m.vector(s.A), m.vector(s.B))
	case "Inner":
		result = mat.Inner(m.vector(s.To), a, m.vector(s.B))
	case "Det":
		result = mat.Det(a)
	case "LogDet":
		logarithm, sign := mat.LogDet(a)
		if logarithm > -10 {
			result = logarithm * sign
		}
	case "Equal":
		m.note(mat.EqualApprox(a, m.matrix(s.B), 0.5))
	default:
		return false
	}
	m.out = append(m.out, result)
	return true
}

func (m *machine) solve(s Step) bool {
	d, v, a, b, y := m.dense[s.To%slots], m.vec[s.To%slots], m.matrix(s.A), m.matrix(s.B), m.vector(s.B)
	switch s.Op {
	case "Solve":
		m.check(d.Solve(a, b), d)
	case "SolveVec":
		m.check(v.SolveVec(a, y), v)
	case "Inverse":
		m.check(d.Inverse(a), d)
	case "InverseTri":
		m.check(m.tri[s.To%slots].InverseTri(m.triangle(s.A)), m.tri[s.To%slots])
	case "TriSolveTo":
		m.check(m.tri[s.A%slots].SolveTo(d, s.Flag, b), d)
	case "TridiagSolveTo":
		m.check(m.tridiag.SolveTo(d, s.Flag, b), d)
	case "TridiagSolveVecTo":
		m.check(m.tridiag.SolveVecTo(v, s.Flag, y), v)
	case "CholeskySolveTo":
		m.check(m.chol.SolveTo(d, b), d)
	case "CholeskySolveVecTo":
		m.check(m.chol.SolveVecTo(v, y), v)
	case "CholeskySolveCholTo":
		var other mat.Cholesky
		other.Factorize(m.symmetric(s.A))
		m.check(m.chol.SolveCholTo(d, &other), d)
	case "CholeskyInverseTo":
		m.check(m.chol.InverseTo(m.sym[s.To%slots]), m.sym[s.To%slots])
	case "BandCholeskySolveTo":
		m.check(m.bandChol.SolveTo(d, b), d)
	case "BandCholeskySolveVecTo":
		m.check(m.bandChol.SolveVecTo(v, y), v)
	case "LUSolveTo":
		m.check(m.lu.SolveTo(d, s.Flag, b), d)
	case "LUSolveVecTo":
		m.check(m.lu.SolveVecTo(v, s.Flag, y), v)
	case "QRSolveTo":
		m.check(m.qr.SolveTo(d, s.Flag, b), d)
	case "QRSolveVecTo":
		m.check(m.qr.SolveVecTo(v, s.Flag, y), v)
	case "SVDSolveTo":
		m.out = append(m.out, m.svd.SolveTo(d, b, 1+s.K)...)
	case "SVDSolveVecTo":
		m.out = append(m.out, m.svd.SolveVecTo(v, y, 1+s.K))
	default:
		return false
	}
	return true
}

func (m *machine) factorize(s Step) bool {
	d, tri, a := m.dense[s.To%slots], m.tri[s.To%slots], m.matrix(s.A)
	switch s.Op {
	case "Cholesky":
		var fresh mat.Cholesky
		if m.note(fresh.Factorize(m.symmetric(s.A))) {
			m.chol.Clone(&fresh)
		}
	case "CholeskySetFromU":
		m.chol = mat.Cholesky{}
		u := mat.NewTriDense(1+s.I, mat.Upper, m.numbers((1+s.I)*(1+s.I)))
		for i := range 1 + s.I {
			u.SetTri(i, i, math.Exp(m.number()))
		}
		m.chol.SetFromU(u)
	case "CholeskyScale":
		m.chol.Scale(math.Exp(m.number()), &m.chol)
	case "CholeskySymRankOne":
		m.note(m.chol.SymRankOne(&m.chol, m.number(), m.vec[s.A%slots]))
	case "CholeskyExtendVecSym":
		v := mat.NewVecDense(m.chol.SymmetricDim()+1, m.numbers(m.chol.SymmetricDim()+1))
		v.SetVec(v.Len()-1, 5+m.number())
		m.note(m.chol.ExtendVecSym(&m.chol, v))
	case "CholeskyLogDet":
		m.out = append(m.out, m.chol.LogDet(), m.chol.Det())
	case "CholeskyUTo":
		m.chol.UTo(tri)
	case "CholeskyLTo":
		m.chol.LTo(tri)
	case "CholeskyRawU":
		d.CloneFrom(m.chol.RawU())
	case "CholeskyToSym":
		m.chol.ToSym(m.sym[s.To%slots])
	case "BandCholesky":
		m.note(m.bandChol.Factorize(m.symBand))
	case "BandCholeskyLogDet":
		m.out = append(m.out, m.bandChol.LogDet(), m.bandChol.Det())
	case "LU":
		m.lu.Factorize(mat.DenseCopyOf(a))
	case "LUDet":
		m.out = append(m.out, m.lu.Det())
	case "LULTo":
		m.lu.LTo(tri)
	case "LUUTo":
		m.lu.UTo(tri)
	case "QR":
		m.qr.Factorize(a)
	case "QRQTo":
		m.qr.QTo(d)
	case "QRRTo":
		m.qr.RTo(d)
	case "EigenSym":
		m.note(m.eigen.Factorize(m.symmetric(s.A), s.K > 0))
	case "EigenSymValues":
		m.out = append(m.out, m.eigen.Values(nil)...)
	case "EigenSymVectorsTo":
		m.eigen.VectorsTo(d)
	case "SVD":
		m.note(m.svd.Factorize(a, []mat.SVDKind{mat.SVDNone, mat.SVDThin, mat.SVDThin, mat.SVDFull, mat.SVDFullU}[s.B%5]))
	case "SVDValues":
		m.out = append(m.out, m.svd.Values(nil)...)
	case "SVDUTo":
		m.svd.UTo(d)
	case "SVDVTo":
		m.svd.VTo(d)
	default:
		return false
	}
	return true
}
