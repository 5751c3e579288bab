package cases

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func Elementals(x []float64) float64 {
	u := x[0]*x[1]/8 + 0.5
	s := math.Sin(u+x[2])*math.Cos(u*x[3]) + math.Exp(u-x[0])*math.Log(u*u+x[1]*x[1]) + math.Sqrt(u+x[2]*x[2])
	s += math.Tan(u) + math.Asin(u) + math.Acos(u)*math.Atan(u) + math.Atan2(x[0], x[1]+u)
	s += math.Sinh(u)*math.Cosh(u) + math.Tanh(u*x[0]+x[1]) + math.Asinh(u) + math.Acosh(2+u) + math.Atanh(u)
	s += math.Exp2(u) + math.Expm1(u)*math.Log1p(u) + math.Log2(u)*math.Log10(u) + math.Cbrt(u)
	s += math.Pow(u, x[2]) + math.Pow(x[0]-x[1], 2) + math.Pow(2, u) + math.Pow(x[3], 3) + math.Hypot(u, 2)
	s += math.Erf(u)*math.Erfc(u) + math.Erfinv(u) + math.Gamma(u) + math.J0(u)*math.Jn(2, u+x[0]*x[1]) + math.Y1(u)
	s += math.Abs(x[1])*math.Max(x[0], x[2]) + math.Min(x[3], 1) + math.Dim(u, 0.1) + math.Copysign(u, x[1])
	s += math.Floor(u*7)*x[0] + math.Mod(7*u, 0.9) + math.FMA(x[0], x[1], u) + math.Ldexp(u, 3) + float64(int(9*u))*u
	sin, cos := math.Sincos(u)
	l, sign := math.Lgamma(u)
	_, frac := math.Modf(3 * u)
	return s + sin*cos + l*float64(sign)*frac + math.Pi*math.Sqrt(2)
}

func MinMax(x []float64) float64 {
	return min(x[0], x[1]*x[2], 0.9)*max(x[3], data[0]) + float64(max(len(x), 2))*min(x[1]) + +x[0]*-x[1] - -x[2]
}

func Slices(x []float64) float64 {
	u := slices.Clone(data)
	v := slices.Clone(x)
	u[1] = v[0] * v[1]
	slices.Reverse(v)
	w := slices.Insert(slices.Concat(u, v), 1, x[2]*x[2], 3)
	slices.Sort(w)
	sort.Float64s(v)
	sort.Slice(u, func(i, j int) bool { return u[i] > u[j] })
	order := []int{0, 1, 2, 3}
	sort.Slice(order, func(i, j int) bool { return x[order[i]] < x[order[j]] })
	if slices.Contains(x, 100) || !sort.Float64sAreSorted(v) {
		return 0
	}
	return w[0]*w[9] + v[1]*u[2] + slices.Max(x)*slices.Min(u) + x[order[1]]*data[sort.SearchFloat64s(data[:1], x[0])]
}

// Functions whose names end in Rounded call gonum's assembly, which adds in another order.

func FloatsRounded(x []float64) float64 {
	u := make([]float64, len(x))
	floats.AddScaledTo(u, data, x[0], x)
	floats.Mul(u, x)
	floats.Sub(u, data)
	floats.Scale(0.5, u)
	floats.AddConst(x[1], u)
	floats.Div(u, data)
	floats.Add(u, floats.CumSum(make([]float64, 4), x))
	floats.SubTo(u, u, floats.CumProd(make([]float64, 4), x))
	floats.ScaleTo(u, x[2], u)
	span := floats.Span(make([]float64, 3), x[0], x[1])
	return floats.Dot(u, x) + floats.Dot(data, u) + floats.Sum(u)*floats.Prod(span) + floats.Norm(u, 2) + floats.Norm(x, 1) +
		floats.Norm(x, 3) + floats.Distance(x, data, 2) + floats.LogSumExp(x) + floats.Max(u) + x[floats.MinIdx(x)] +
		floats.SumCompensated(u) + stat.Variance(x, nil)
}

var design = mat.NewDense(3, 4, []float64{1, 2, 3, 4, -1, 0.5, 0, 2, 0.25, 1, -2, 1})

func quadratic(a mat.Matrix, v mat.Vector) (s float64) {
	r, c := a.Dims()
	for i := range r {
		for j := range c {
			s += v.AtVec(i) * a.At(i, j) * v.AtVec(j)
		}
	}
	return s
}

func VectorsRounded(x []float64) float64 {
	v := mat.NewVecDense(len(x), x)
	var r mat.VecDense
	r.MulVec(design, v)
	r.SubVec(&r, mat.NewVecDense(3, data[:3]))
	r.SetVec(0, r.AtVec(1)*x[0])
	back := mat.NewVecDense(4, nil)
	back.MulVec(design.T(), &r)
	back.AddScaledVec(back, x[1], v)
	back.MulElemVec(back, design.RowView(0))
	back.ScaleVec(0.01, back)
	v.SetVec(3, 2*v.At(2, 0)) // writes x
	sym := mat.NewSymDense(2, []float64{2, 1, 1, 3})
	return mat.Dot(&r, &r) + mat.Norm(back, 2) + back.Norm(1) + back.RawVector().Data[1]*x[3] + mat.Inner(&r, design, v) +
		quadratic(sym, v.SliceVec(1, 3))
}

func MatrixStorageRounded(x []float64) float64 {
	a, v := mat.NewDense(2, 2, x), mat.NewVecDense(2, x[1:3])
	var b, c mat.Dense
	var u, w mat.VecDense
	b.CloneFrom(a)
	b.RankOne(&b, x[0], v, a.RowView(1))
	b.DivElem(&b, design.Slice(0, 2, 0, 2))
	b.SetCol(1, mat.Row(nil, 0, a))
	c.ReuseAs(2, 2)
	c.MulElem(a, &b)
	c.Sub(&c, a.T())
	u.CloneFromVec(v)
	u.DivElemVec(&u, mat.VecDenseCopyOf(a.ColView(0)))
	w.ReuseAsVec(3)
	w.SetVec(2, x[3])
	w.Zero()
	n := w.CopyVec(&u)
	w.AddVec(&w, &w)
	b.Reset()
	b.Mul(u.TVec(), &c)
	raw := c.RawMatrix()
	v.CloneFromVec(&u) // writes x
	return x[1]*x[2] + b.At(0, 1)*float64(n+w.Len()) + mat.Sum(&w)*mat.Min(&c) + raw.Data[raw.Stride]*c.Trace() + c.Norm(2)
}

func MatricesRounded(x []float64) float64 {
	a := mat.NewDense(2, 2, x)
	var b, c, outer mat.Dense
	b.Mul(a, a.T())
	b.Mul(&b, design.Slice(0, 2, 1, 3))
	b.Add(&b, b.T())
	b.Set(0, 1, b.At(1, 1)*x[0])
	c.Apply(func(i, j int, v float64) float64 { return math.Sin(v) * float64(i+j) }, &b)
	c.Scale(x[1], &c)
	c.SetRow(0, data[:2])
	outer.Outer(2, a.ColView(0), c.RowView(1))
	d := mat.DenseCopyOf(design)
	d.Slice(0, 2, 0, 2).(*mat.Dense).Copy(&outer)
	d.RawRowView(2)[0] = x[2]
	var p mat.Dense
	p.Product(a, &b, &c)
	return mat.Sum(d)*mat.Trace(&p) + mat.Col(nil, 1, &c)[1] + mat.Max(a) + mat.Norm(&b, math.Inf(1)) + quadratic(a, a.ColView(1))
}
