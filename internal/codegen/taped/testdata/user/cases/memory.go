package cases

import (
	"math"

	"github.com/tapefold/tapefold/tape"
	"gonum.org/v1/gonum/floats"

	"user/lib"
)

func Aliases(x []float64) float64 {
	u := make([]float64, 6)
	view, p := u[2:], &u[5]
	view[0] = x[0] * x[1]
	*p = x[2]
	*p *= *p + u[2]
	var a [3]float64
	b := a[:]
	b[1] = u[5] * x[3]
	c := a
	c[0] = 2
	d := [2]float64(u[1:3])
	e := (*[2]float64)(u[4:])
	e[0] = d[1]
	q := new(float64)
	*q = -*p
	r := new(x[1] * x[2])
	return a[1]*c[1] + c[0]*u[2] + u[4]**q + *r
}

func Builtins(x []float64) float64 {
	var u []float64
	u = append(u, x[0]*x[1]+x[2]*x[3], 2)
	u = append(u, data...)
	u = append(u, x...)
	v := make([]float64, 4, 8)
	copy(v, data)
	n := copy(v[1:], u[:2])
	w := append([]float64(nil), data...)
	w[0] = v[1]
	clear(u[:1])
	return u[0] + u[3]*u[7] + v[0]*v[n-1]*float64(cap(v)) + w[0]*w[1]
}

func grid(r, c int) [][]float64 {
	g := make([][]float64, r)
	for i := range g {
		g[i] = make([]float64, c)
	}
	return g
}

func Nested(x []float64) (s float64) {
	g, weights := grid(2, 2), grid(2, 2)
	rows := [][]float64{x, data, {1, x[0]}}
	m := [2][2]float64{{1, x[1]}, 1: {x[2], 2}}
	for i := range g {
		for j := range g[i] {
			weights[i][j] = float64(i + 2*j)
			g[i][j] = rows[i][j]*rows[2][j] + m[i][j]*x[3]
		}
	}
	g[0], g[1] = g[1], g[0]
	for i, row := range g {
		s += row[0] * row[1] * weights[i][1]
	}
	return s
}

func Maps(x []float64) float64 {
	known := map[string]float64{"a": 2}
	m := map[string]float64{"b": x[0], "c": 1}
	m["b"] *= x[1]
	m["d"] += x[2] * m["b"]
	delete(m, "c")
	v, ok := known["a"]
	if w, found := m["d"]; ok && found {
		v *= w
	}
	return v + m["c"]
}

type vec struct{ x, y float64 }

func (a vec) add(b vec) vec     { return vec{a.x + b.x, a.y + b.y} }
func (a vec) dot(b vec) float64 { return a.x*b.x + a.y*b.y }
func (a *vec) scale(c float64)  { a.x *= c; a.y *= c }

type named struct{ name string }

func (n named) size() int { return len(n.name) }

type body struct {
	vec
	*named
	speed vec
	mass  float64
}

func (b *body) step(dt float64) {
	b.vec = b.add(vec{x: b.speed.x * dt, y: b.speed.y * dt})
	b.speed.y -= b.x / b.mass * dt
}

func Structs(x []float64) float64 {
	bodies := []*body{{vec: vec{x[0], 1}, mass: 2, named: &named{"ab"}}, {speed: vec{x[1], x[2]}, mass: 3}}
	for range 3 {
		for _, b := range bodies {
			b.step(0.1)
		}
	}
	origin := vec{1, 2}
	moved := origin
	moved.scale(x[3])
	bodies[0].scale(2)
	if moved == origin || bodies[0] == bodies[1] {
		return 0
	}
	type local struct {
		v vec
		n int
	}
	l := []local{{moved, 1}, {origin, 2}}
	plain := local{n: 3}
	anonymous := struct{ a, b float64 }{x[0], 2}
	type other struct{ x, y float64 }
	return bodies[0].dot(bodies[1].vec)*float64(bodies[0].size()+plain.n) + l[0].v.dot(l[1].v) + anonymous.a*anonymous.b*other(moved).y
}

type node struct {
	value float64
	next  *node
}

func (n *node) product() float64 {
	if n == nil {
		return 1
	}
	return n.value * n.next.product()
}

func Linked(x []float64) float64 {
	var head *node
	for _, v := range x {
		head = &node{v + 1, head}
	}
	return head.product()
}

type celsius float64

func (c celsius) kelvin() float64 { return float64(c) + 273.15 }

type series []float64

func (s series) mean() (m float64) {
	for _, v := range s {
		m += v / float64(len(s))
	}
	return m
}

func DefinedTypes(x []float64) float64 {
	const limit celsius = 0.5
	c, offset := celsius(x[0]), celsius(data[1])
	if c*2 > limit {
		c = c*c + offset*celsius(x[1]) - limit
	}
	return c.kelvin()*series(x).mean() + series(data).mean() + limit.kelvin()
}

func integrate(f func(float64) float64, a, b float64) (s float64) {
	for i := range 3 {
		s += f(a+(b-a)*float64(i)/3) * (b - a) / 3
	}
	return s
}

func square(v float64) float64 { return v * v }

func scaler(c float64) func(float64) float64 { return func(v float64) float64 { return c * v } }

func Closures(x []float64) float64 {
	total := 0.0
	add := func(v float64) { total += v * x[0] }
	add(2)
	add(x[1])
	var fib func(n int) float64
	fib = func(n int) float64 {
		if n < 2 {
			return x[n]
		}
		return fib(n-1) * fib(n-2)
	}
	return total*fib(3) + integrate(func(t float64) float64 { return t * x[2] }, 0, 1) + scaler(x[3])(x[0]) + scaler(2)(3)
}

func FunctionValues(x []float64) (s float64) {
	for _, f := range []func(float64) float64{math.Sin, square, scaler(2), math.Floor} {
		s += integrate(f, x[0], x[1])
	}
	v := vec{x[2], 1}
	dot, scale, unbound := v.dot, v.scale, vec.dot
	scale(x[3])
	return s*integrate(square, 0, 1) + dot(v) + unbound(v, v)
}

func total(first float64, rest ...float64) float64 {
	for _, v := range rest {
		first += first * v
	}
	return first
}

func Variadic(x []float64) float64 {
	return total(1, x...) * total(x[0], 2, x[1]*x[2]+x[3]) * total(x[1]) * total(x[2], data...)
}

type number interface{ ~int | ~float64 }

func sumOf[T number](x []T) (s T) {
	for _, v := range x {
		s += v * v / 2
	}
	return s
}

func mapped[T, U any](x []T, f func(T) U) (y []U) {
	for _, v := range x {
		y = append(y, f(v))
	}
	return y
}

type stack[T any] struct{ items []T }

func (s *stack[T]) push(v T) { s.items = append(s.items, v) }
func (s *stack[T]) top() T   { return s.items[len(s.items)-1] }

func kelvinOf[T interface{ kelvin() float64 }](v T) float64 { return v.kelvin() }

func Generics(x []float64) float64 {
	var s stack[float64]
	s.push(sumOf(x))
	vecs := mapped(x, func(v float64) vec { return vec{v, 2} })
	return s.top()*float64(sumOf([]int{3, 4})) + sumOf[float64](mapped(vecs, vecs[0].dot)) + kelvinOf(celsius(x[0]))
}

type term interface{ at(x float64) float64 }

type line struct{ slope float64 }

func (l line) at(x float64) float64 { return l.slope * x }

type wave struct{ k float64 }

func (w *wave) at(x float64) float64 { return math.Sin(w.k * x) }

type wrapped struct{ term }

var terms = []term{line{2}, &line{3}, &wave{0.5}, wrapped{&wave{2}}}

func Interfaces(x []float64) float64 {
	s := 1.0
	for i, t := range terms {
		s *= t.at(x[i]) + t.at(1)
	}
	return s
}

func OtherPackages(x []float64) float64 {
	s := lib.NewSpring(x[0])
	s.Stretch(x[1])
	p := lib.Point{X: x[2], Y: lib.Gravity}
	return s.Energy()*lib.Smooth(x) + p.Norm() + lib.Smooth(data) + lib.Tabulated(x[3]) + lib.Bend(x[0], lib.Right)
}

func Registered(x []float64) float64 {
	u := make([]float64, 4)
	products(u, data, x)
	return lib.Hidden(x[0]*x[1], 3) + lib.Hidden(2, 1)*x[2] + u[1]*u[2]
}

func products(dst, a, b []float64) {
	done := make(chan bool)
	go func() { floats.MulTo(dst, a, b); close(done) }()
	<-done
}

//tapefold:derivative products
func productsDerivative(dst, a, b []tape.Var) {
	for i := range dst {
		dst[i] = a[i].Mul(b[i])
	}
}
