// Package kinds has objectives of many kinds, all of which must be compiled. Each
// takes any number of inputs from 24 up, and a size that its work grows with.
package kinds

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

var series = func() []float64 {
	rng, s := rand.New(rand.NewPCG(1, 1)), make([]float64, 1<<17)
	for i := range s {
		s[i] = math.Sin(float64(i)/9) + 0.3*rng.NormFloat64()
	}
	return s
}()

func grid(rows, cols int) [][]float64 {
	g := make([][]float64, rows)
	for i := range g {
		g[i] = make([]float64, cols)
	}
	return g
}

type basin struct {
	n          int
	dt         float64
	h, u, v, q [][]float64
}

func (b *basin) step(drag float64) {
	for i := 1; i < b.n-1; i++ {
		for j := 1; j < b.n-1; j++ {
			b.u[i][j] -= b.dt * (b.h[i+1][j] - b.h[i][j] + drag*b.u[i][j])
			b.v[i][j] -= b.dt * (b.h[i][j+1] - b.h[i][j] + drag*b.v[i][j])
		}
	}
	for i := 1; i < b.n-1; i++ {
		for j := 1; j < b.n-1; j++ {
			b.q[i][j] = b.h[i][j] - b.dt*(1+b.h[i][j])*(b.u[i][j]-b.u[i-1][j]+b.v[i][j]-b.v[i][j-1])
		}
	}
	b.h, b.q = b.q, b.h
}

func Shallow(x []float64, size int) (cost float64) {
	const n = 64
	b := &basin{n, 0.1, grid(n, n), grid(n, n), grid(n, n), grid(n, n)}
	for i := 1; i < n-1; i++ {
		for j := 1; j < n-1; j++ {
			b.h[i][j] = 0.1 * x[(i*n+j)%len(x)]
		}
	}
	for range size * 3 {
		b.step(x[0] * x[0])
		cost += b.h[9][9] * b.h[9][9]
	}
	return cost
}

func axpy(y []float64, a float64, x []float64) []float64 {
	z := make([]float64, len(y))
	for i := range z {
		z[i] = y[i] + a*x[i]
	}
	return z
}

func rk4(f func([]float64) []float64, y []float64, h float64) []float64 {
	k1 := f(y)
	k2 := f(axpy(y, h/2, k1))
	k3 := f(axpy(y, h/2, k2))
	k4 := f(axpy(y, h, k3))
	return axpy(axpy(axpy(axpy(y, h/6, k1), h/3, k2), h/3, k3), h/6, k4)
}

func Epidemic(x []float64, size int) (cost float64) {
	beta, gamma := math.Exp(x[0]), 0.1*math.Exp(x[1])
	rates := func(y []float64) []float64 {
		return []float64{-beta * y[0] * y[1], beta*y[0]*y[1] - gamma*y[1], gamma * y[1]}
	}
	y := []float64{0.99, 0.01, 0}
	for t := range size * 300 {
		y = rk4(rates, y, 0.001)
		cost += math.Pow(y[1]-0.1*series[t], 2)
	}
	return cost
}

type particle struct {
	at, speed, force r3.Vec
	mass             float64
}

func Gravity(x []float64, size int) (cost float64) {
	var ps []*particle
	for i := range 40 {
		ps = append(ps, &particle{at: r3.Vec{X: x[i%24] + float64(i), Y: series[i], Z: x[(i+7)%24]}, mass: 1 + float64(i%3)})
	}
	for range size * 8 {
		for i, p := range ps {
			for _, q := range ps[:i] {
				d := r3.Sub(q.at, p.at)
				r2 := r3.Norm2(d) + 0.1
				f := r3.Scale(p.mass*q.mass/(r2*math.Sqrt(r2)), d)
				p.force, q.force = r3.Add(p.force, f), r3.Sub(q.force, f)
			}
		}
		for _, p := range ps {
			p.speed = r3.Add(p.speed, r3.Scale(0.001/p.mass, p.force))
			p.at, p.force = r3.Add(p.at, r3.Scale(0.001, p.speed)), r3.Vec{}
		}
	}
	for _, p := range ps {
		cost += r3.Norm2(p.speed)
	}
	return cost
}

func Markov(x []float64, size int) (loss float64) {
	const states = 12
	moves := grid(states, states)
	for i := range moves {
		for j := range moves[i] {
			moves[i][j] = math.Exp(x[(i*states+j)%len(x)])
		}
		floats.Scale(1/floats.Sum(moves[i]), moves[i])
	}
	alpha := slices.Repeat([]float64{1.0 / states}, states)
	for _, y := range series[:size*150] {
		next, total := make([]float64, len(alpha)), 0.0
		for j := range next {
			for i := range alpha {
				next[j] += alpha[i] * moves[i][j]
			}
			next[j] *= math.Exp(-0.5 * (y - x[j]) * (y - x[j]))
			total += next[j]
		}
		for j := range next {
			next[j] /= total
		}
		alpha, loss = next, loss-math.Log(total)
	}
	return loss
}

type m3 [3][3]float64

func (a m3) mul(b m3) (c m3) {
	for i := range 3 {
		for j := range 3 {
			for k := range 3 {
				c[i][j] += a[i][k] * b[k][j]
			}
		}
	}
	return c
}

func (a m3) transposed() (t m3) {
	for i := 0; i < 3; i++ {
		for j := 0; j < 3; j++ {
			t[i][j] = a[j][i]
		}
	}
	return t
}

func Kalman(x []float64, size int) (loss float64) {
	f := m3{{0.9, 0.1 * x[0], 0}, {0, 0.8, 0.1 * x[1]}, {0.1 * x[2], 0, 0.7}}
	var mean [3]float64
	p := m3{{1}, {1: 1}, {2: 1}}
	for _, y := range series[:size*500] {
		var ahead [3]float64
		for i, row := range f {
			ahead[i] = row[0]*mean[0] + row[1]*mean[1] + row[2]*mean[2]
		}
		p = f.mul(p).mul(f.transposed())
		for i := range p {
			p[i][i] += x[3+i] * x[3+i]
		}
		s, miss, first := p[0][0]+math.Exp(x[6]), y-ahead[0], p[0]
		for i := range p {
			mean[i] = ahead[i] + first[i]/s*miss
			for j := range p {
				p[i][j] -= first[i] * first[j] / s
			}
		}
		loss += math.Log(s) + miss*miss/s
	}
	return loss
}

func product(a, b [][]float64) [][]float64 {
	c := grid(len(a), len(b[0]))
	for i := range a {
		for j := range b[0] {
			for k := range b {
				c[i][j] += a[i][k] * b[k][j]
			}
		}
	}
	return c
}

func Powers(x []float64, size int) float64 {
	a := grid(40, 40)
	for i := range a {
		for j := range a {
			a[i][j] = x[(i+3*j)%len(x)] / 20
		}
	}
	p := a
	for range size {
		p = product(p, a)
		for i := range p {
			p[i][i]++
		}
	}
	return p[1][2] * p[3][3]
}

func Cholesky(x []float64, size int) (logDet float64) {
	n := 20 + 2*size
	a := make([]float64, n*n)
	for i := range n {
		for j := 0; j <= i; j++ {
			sum := x[0] * x[0] / (1 + x[1]*x[1]*float64((i-j)*(i-j)))
			for k := range j {
				sum -= a[i*n+k] * a[j*n+k]
			}
			if i == j {
				a[i*n+i] = math.Sqrt(sum + 1)
				logDet += math.Log(a[i*n+i])
			} else {
				a[i*n+j] = sum / a[j*n+j]
			}
		}
	}
	return logDet
}

func simpson(f func(float64) float64, a, b, fa, fb float64, depth int) float64 {
	m := (a + b) / 2
	fm := f(m)
	if depth == 0 || depth < 3 && math.Abs(fa+fb-2*fm) < 1e-7 {
		return (b - a) * (fa + 4*fm + fb) / 6
	}
	return simpson(f, a, m, fa, fm, depth-1) + simpson(f, m, b, fm, fb, depth-1)
}

func Quadrature(x []float64, size int) (total float64) {
	calls := 0
	f := func(t float64) float64 { calls++; return x[0] / (1 + x[1]*x[1]*t*t) * (1 + x[2]*t) }
	for i := range size {
		b := 1 + x[3]*x[3] + float64(i)/50
		total += simpson(f, 0, b, f(0), f(b), 12)
	}
	return total / math.Log(float64(calls))
}

type node struct {
	weight      float64
	left, right *node
}

func build(x []float64, depth, at int) *node {
	if depth == 0 {
		return nil
	}
	return &node{x[at%len(x)], build(x, depth-1, 2*at), build(x, depth-1, 2*at+1)}
}

func (n *node) resistance() float64 {
	if n == nil {
		return 1
	}
	l, r := n.left.resistance(), n.right.resistance()
	return n.weight*n.weight + l*r/(l+r)
}

func Circuit(x []float64, size int) (total float64) {
	for i := range size {
		total += build(x, 11, i).resistance()
	}
	return total
}

func Options(x []float64, size int) (price float64) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range size * 40 {
		s, v := 1.0, 0.04
		for range 50 {
			z := rng.NormFloat64()
			s *= 1 + math.Sqrt(v*0.02)*z
			v = math.Abs(v + 0.02*x[0]*(0.04-v) + 0.01*x[1]*(0.5*z+rng.NormFloat64()))
		}
		price += max(s-1, 0)
	}
	return price
}

func Garch(x []float64, size int) (loss float64) {
	variance := 1.0
	for _, y := range series[:size*1000] {
		loss += math.Log(variance) + (y-x[3])*(y-x[3])/variance
		variance = 0.1 + x[0]*x[0] + 0.1*x[1]*x[1]*y*y + 0.3*x[2]*x[2]*variance
	}
	return loss
}

func Perceptron(x []float64, size int) (loss float64) {
	widths := []int{16, 32, 32, 4}
	var weights [][][]float64
	for l := range len(widths) - 1 {
		w := grid(widths[l+1], widths[l])
		for i := range w {
			for j := range w[i] {
				w[i][j] = 0.3 * x[(l+5*i+j)%len(x)] * series[i*j]
			}
		}
		weights = append(weights, w)
	}
	for k := range size * 30 {
		a := series[16*k : 16*k+16]
		for _, w := range weights {
			var next []float64
			for _, row := range w {
				next = append(next, math.Max(floats.Dot(row, a), 0.01))
			}
			a = next
		}
		loss += floats.LogSumExp(a) - a[k%4]
	}
	return loss
}

type edge struct {
	from, to int
	length   float64
}

var edges = func() (list []edge) {
	for i := range 3000 {
		list = append(list, edge{i % 500, (i*i + 1 + i/500) % 500, 1 + series[i]*series[i]})
	}
	return list
}()

func Network(x []float64, size int) float64 {
	level, flow := make([]float64, 500), make([]float64, 500)
	for i := range level {
		level[i] = x[i%len(x)]
	}
	for range size * 6 {
		clear(flow)
		for _, e := range edges {
			d := (level[e.from] - level[e.to]) / e.length
			flow[e.to] += d * math.Abs(d)
			flow[e.from] -= d * math.Abs(d)
		}
		floats.AddScaled(level, 0.001, flow)
	}
	return stat.Variance(level, nil)
}

func Rosenbrock(x []float64, size int) (sum float64) {
	for range size * 20000 / len(x) {
		for i := range len(x) - 1 {
			a, b := 1-x[i], x[i+1]-x[i]*x[i]
			sum += a*a + 100*b*b
		}
	}
	return sum
}

func Trimmed(x []float64, size int) float64 {
	misses := make([]float64, 200*size)
	for i := range misses {
		misses[i] = math.Abs(series[i] - x[0]*math.Sin(x[1]*float64(i)/900))
	}
	sort.Float64s(misses)
	order := []int{0, 1, 2, 3, 4, 5}
	sort.Slice(order, func(i, j int) bool { return x[order[i]] < x[order[j]] })
	return floats.Sum(misses[:len(misses)*3/4]) * x[order[2]]
}

func Median(x []float64, size int) float64 {
	misses := make([]float64, 200*size)
	for i := range misses {
		misses[i] = math.Abs(series[i] - x[0]*math.Sin(x[1]*float64(i)/900))
	}
	slices.Sort(misses)
	return misses[len(misses)/2] * misses[3]
}

var lock sync.Mutex

func checked(v float64) (float64, error) {
	if v > 1e9 {
		return 0, fmt.Errorf("%g is too large: %w", v, errors.ErrUnsupported)
	}
	return v * v, nil
}

func Guarded(x []float64, size int) (sum float64) {
	lock.Lock()
	defer lock.Unlock()
	defer func() { sum *= x[1] }()
	for i := range size * 1000 {
		v, err := checked(x[i%7] * series[i])
		if err != nil {
			return math.Inf(1)
		}
		sum += v
	}
	return sum
}

func Likelihood(x []float64, size int) (loss float64) {
	normal, gamma := distuv.Normal{Mu: x[0], Sigma: math.Exp(x[1])}, distuv.Gamma{Alpha: 1 + x[2]*x[2], Beta: 2}
	for _, y := range series[:size*300] {
		loss -= normal.LogProb(y) + gamma.LogProb(1+y*y)
	}
	return loss + normal.Quantile(0.3+x[3]/10)
}

type term interface{ at(t float64) float64 }

type decay struct{ rate, height float64 }

func (d decay) at(t float64) float64 { return d.height / (1 + d.rate*d.rate*t) }

type ripple struct{ k []float64 }

func (r *ripple) at(t float64) float64 { return r.k[0] * t / (1 + r.k[1]*r.k[1]*t*t) }

func Terms(x []float64, size int) (cost float64) {
	var terms []term
	for i := range 5 + size%2 {
		terms = append(terms, decay{x[i], x[i+6]}, &ripple{x[12+2*i:]})
	}
	for i, y := range series[:size*500] {
		for _, term := range terms {
			y -= term.at(float64(i) / 1000)
		}
		cost += y * y
	}
	return cost
}

type fit struct {
	model  func(p []float64, t float64) float64
	groups map[string][]int
}

func line(p []float64, t float64) float64 { return p[0] + p[1]*t }

var aFit = fit{line, map[string][]int{"a": {1, 2}}}

func Fields(x []float64, size int) (cost float64) {
	for _, group := range aFit.groups {
		cost += x[group[0]] * x[group[1]]
	}
	for i, y := range series[:size*1000] {
		miss := aFit.model(x, float64(i)/1000) - y
		cost += miss * miss
	}
	return cost
}

// Rows ranges over elements that are, or that hold, arrays too large for variables.
func Rows(x []float64, size int) (cost float64) {
	var grid [6][40]float64
	tracks := make([]struct{ path [40]float64 }, len(grid))
	for step := range size * 20 {
		for i, row := range grid {
			for j, v := range row {
				grid[i][j] = 0.5*row[(j+1)%40] + x[(i+j+step)%len(x)]
				tracks[i].path[j] += v
			}
		}
	}
	for _, track := range tracks {
		cost += track.path[3] * track.path[39]
	}
	return cost
}

// Running takes running sums in place, which starts by storing an element in itself.
func Running(x []float64, size int) (cost float64) {
	sums := make([]float64, len(x))
	for step := range size * 5 {
		copy(sums, x)
		floats.CumSum(sums, sums)
		cost += sums[0] * sums[step%len(x)]
	}
	return cost
}
