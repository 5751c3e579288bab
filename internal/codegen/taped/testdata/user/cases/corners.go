package cases

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	. "math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat/distuv"
)

type real = float64

func Spelling(x []real) real {
	const (
		a = iota + 0.5
		b
	)
	var (
		s, t real
		u    = [...]real{2: 1e-3, 0x1p-2}
	)
	s, t = (x[0]), ((x[1]) * (x[2]))
	(s) += -(-t) - -1 - (u[2] - u[3]) - (t - s)
	t = 1/Sqrt(2+t*t) - 2/(s*s+1)/Pi/(a*b) + float64(t*s) + 'a'*x[3]
	text := `two
//line lines.go:1`
	return func() real { return s * t }() + real(len(text)+len(fmt.Sprint(time.Time{}, &bytes.Buffer{}, x[0] > 0)))*x[0]
}

func Identities(x []float64) float64 {
	a, b := x[0], x[0]
	p, s := &b, x[1]
	switch p {
	case &a:
		s *= 2
	case &b:
		s *= x[2]
	}
	if u := [2]float64{a, 1}; u == [2]float64{b, 1} && x != nil {
		s *= x[3]
	}
	return s
}

func PassiveEffects(x []float64) (s float64) {
	var log strings.Builder
	done := make(chan int, 1)
	go func() { done <- 2 }()
	select {
	case n := <-done:
		s = x[n] * x[0]
	case <-time.After(time.Hour):
	}
	done <- 3
	s = s*x[<-done] + x[1]*s
	fmt.Fprintf(&log, "%.1f %v", s, vec{s, 1})
	defer func() {
		if recover() != nil {
			s *= x[1]
		}
	}()
	panic(s)
}

func CallsFirst(x []float64) float64 {
	a := x[0]
	double := func() float64 { a *= 2; return x[1] }
	b, c := a*x[2]+a*x[3], double()
	return product(a*b+c*x[0], double())
}

func CapturedPerIteration(x []float64) (s float64) {
	var fs []func() float64
	for v, i := x[0], 0; i < 3; v, i = v*x[1]+x[2]*x[3], i+1 {
		fs = append(fs, func() float64 { return v * v })
	}
	for _, f := range fs {
		s += f()
	}
	return s
}

type system struct {
	rhs   func(dy, y []float64)
	state [][2]float64
	extra map[string]*vec
}

func (s *system) advance() {
	dy := make([]float64, 2)
	for i := range s.state {
		s.rhs(dy, s.state[i][:])
		s.state[i][0] += dy[0] * s.extra["k"].x
	}
}

func FunctionFields(x []float64) float64 {
	s := system{state: [][2]float64{{1, 2}, {x[0], 0.5}}, extra: map[string]*vec{"k": {x: x[3]}}}
	s.rhs = func(dy, y []float64) { dy[0] = y[0] * y[1] * x[1] }
	s.advance()
	return s.state[0][0] * s.state[1][0]
}

func Containers(x []float64) (s float64) {
	u := slices.Concat(data, x)
	u[0] *= u[5]
	vecs := []vec{{x[0], x[1]}, {x[2], 1}}
	slices.SortFunc(vecs, func(a, b vec) int { return cmp.Compare(a.x, b.x) })
	for chunk := range slices.Chunk(u, 3) {
		s += chunk[0] * chunk[1]
	}
	m := maps.Clone(map[int]float64{1: x[0], 2: 3})
	for _, k := range slices.Sorted(maps.Keys(m)) {
		s *= m[k]
	}
	return s + vecs[0].y*slices.Repeat(x, 2)[5] + slices.Sorted(slices.Values(x))[1]
}

func GonumPackages(x []float64) float64 {
	normal := distuv.Normal{Mu: x[0], Sigma: Exp(x[1])}
	p := r3.Cross(r3.Vec{X: x[0], Y: x[1], Z: 1}, r3.Unit(r3.Vec{X: 1, Y: x[2], Z: x[3]}))
	return normal.LogProb(data[0]) + normal.Quantile(0.3+x[2]/10) + r3.Norm(p) + mathext.Lbeta(2+x[0], 3)
}

type layer struct {
	*mat.Dense
	bias mat.Vector
}

func MatrixFieldsRounded(x []float64) float64 {
	l := layer{&mat.Dense{}, design.ColView(0)}
	l.Mul(design, mat.NewDense(4, 1, x))
	if x[0] > 0 {
		l.bias = l.ColView(0)
	}
	out := new(mat.VecDense)
	out.MulElemVec(l.ColView(0), l.bias)
	return mat.Sum(out)
}

type curve interface{ height(v float64) float64 }

type parabola[T any] struct{ k float64 }

func (p parabola[T]) height(v float64) float64 { return p.k * v * v }

type curveFunc func(float64) float64

func (f curveFunc) height(v float64) float64 { return f(v) }

func GenericBehindInterface(x []float64) float64 {
	var c curve = parabola[int]{2}
	return c.height(x[0]) * x[1]
}
