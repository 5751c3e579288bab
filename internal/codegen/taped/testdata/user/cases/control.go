// Package cases has one function for each construct that the generator takes.
// Every exported func([]float64) float64 is checked at several points of length 4.
package cases

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
)

var data = []float64{0.5, -1.25, 2, 0.75}

func Constant(x []float64) float64 { return 7 }

func Identity(x []float64) float64 { return x[2] }

func Loops(x []float64) float64 {
	s := 0.0
	for i := 0; i < len(x); i++ {
		s += x[i] * x[(i+1)%4] // a comment
	}

	// Another one.
	for i := range 3 {
		s -= x[i] / float64(i+2)
	}
	for range 2 {
		s *= x[0] + x[1]
	}
	for s*s > 0.25 {
		s /= 1.5 + x[1]*x[1]
	}
	for t := x[0]*x[1] + x[2]*x[2]; t < 9; t += 1 + x[0]*x[0]*x[1]*x[1] {
		s += 0.1 * t
	}
	for {
		if s++; s > 3 {
			break
		}
	}
	s--
	return s
}

func Ranges(x []float64) (s float64) {
	for _, v := range data {
		v *= x[0]
		s += v * v
	}
	for _, v := range data {
		v = v * x[1]
		{
			v := v * x[2]
			s += v
		}
	}
	var last float64 = x[3]
	var i int
	for i, last = range data[:2] {
		s += last * x[i]
	}
	a := [2]float64{x[0], x[1]}
	for i, v := range &a {
		a[1-i] += v * last
	}
	for i, r := range "ab" {
		s += float64(r) * a[i]
	}
	return s
}

func pairsOf(x []float64) iter.Seq2[float64, float64] {
	return func(yield func(a, b float64) bool) {
		for i := 1; i < len(x); i++ {
			if !yield(x[i-1], x[i]*2) {
				return
			}
		}
	}
}

func Iterators(x []float64) (s float64) {
	for a, b := range pairsOf(x) {
		s += a*b + s*a
	}
	for a, b := range pairsOf(data) {
		s += a * b
	}
	for i, v := range slices.Backward(x) {
		s += float64(i) * v * v
	}
	return s + slices.Collect(slices.Values(x))[1]
}

func Branches(x []float64) float64 {
	s := x[3]
	if d := x[0]*x[1] - x[2]*x[3]; d > 0 && math.Sqrt(d) > 0.1 {
		s += d * d
	} else if e := d*x[0] + x[1]*x[2]; e < 0 || math.IsNaN(e) {
		s -= e
	} else {
		s *= e
	}
	switch t := x[0] * x[1] * x[2]; {
	case t < 0:
		s += t
		fallthrough
	case t > 100:
		s *= x[1]
	default:
		s -= t * t
	}
	switch x[0] - x[0] {
	case 0, x[1]:
		s *= s
	}
	switch v := any(len(x)).(type) {
	case int:
		s *= float64(v)
	}
	return s
}

func Jumps(x []float64) float64 {
	s, n := 1.0, 0
outer:
	for i := range x {
		for j := range x {
			if j > i {
				continue outer
			}
			if i+j > 4 {
				break outer
			}
			s += x[i]*x[j] + x[0]
		}
	}
again:
	if n++; n > 2 {
		goto done
	}
	s = s*x[1] + x[2]*x[3]
	goto again
done:
	return s * s
}

func divide(a, b float64) (quotient float64, err error) {
	if b == 0 {
		return 0, errors.New("zero")
	}
	quotient = a / b
	return
}

func two() (float64, float64) { return 2, 3 }

func forwarded(a float64) (float64, float64) {
	if a > 1 {
		return two()
	}
	return a * a, -a
}

func product(a, b float64) float64 { return a * b }

func Returns(x []float64) (s float64) {
	defer func() { s = s*x[0] + x[1]*x[2] }()
	q, err := divide(x[0], x[1])
	if err != nil {
		panic(fmt.Sprintf("at %v and %g: %v", x, q, err))
	}
	return q + product(forwarded(x[2])) + math.Hypot(forwarded(x[3]))
}

func Tuples(x []float64) float64 {
	a, b := two()
	a, b = b*x[0]+a*x[1]*x[2], a-x[3]*b
	x[0], x[1] = x[1], x[0]
	var c, d float64 = 1, x[0]
	var e, f float64
	var g = 2.0
	_, f = forwarded(x[1])
	g *= f
	_ = a * b * g
	{
		a := a*b + a*d
		b = a
	}
	return a*b + c*d + e + g
}

func Order(x []float64) float64 {
	n, s := 0, x[0]
	next := func() int { n++; return n % 4 }
	bump := func() float64 { s *= x[1]; return float64(n) }
	x[next()] += x[next()]*x[next()] + bump()*x[0]
	for i := 0; i < 2; x[next()] *= x[0]*x[1] + float64(next())*x[2] {
		i++
	}
	t := float64(next())*x[next()] - bump()*s
	if n > 100 && product(x[9]*x[0]+x[1], x[2]) > 0 {
		t = 0
	}
	return t + x[0]*x[1] + x[2]*x[3]
}

func power(a float64, n int) float64 {
	if n == 0 {
		return 1
	}
	return a * even(a, n-1)
}

func even(a float64, n int) float64 { return power(a, n) + 0.5 }

func Recursion(x []float64) float64 {
	if len(x) == 0 {
		return power(1.5, 2)
	}
	return power(x[0], 3) * Recursion(x[1:])
}

func Shadows(x []float64) float64 {
	tape, ok, v1 := x[0], x[1], x[2]
	const third, half = 1.0 / 3, 3 / 2
	math := tape*ok + v1*third/x[3] + half*x[0]
	return math * math * ok
}

func Wide(x []float64) float64 {
	a, b, c, d := x[0]*x[1], x[1]*x[2], x[2]*x[3], x[3]*x[0]
	e, f, g := a+b, b+c, c+d
	h := a*b - c/d + x[0]*x[1] - x[2]
	h += a - b*c + d*x[0] + x[1]
	h += a + b + c*d
	return h + a*b + c*d + e*f/g + x[0] - x[1]*x[2] + x[3]
}

func CallsAnother(x []float64) float64 { return Constant(x) * Wide(x) * Aliases(x) }

type verdict bool

func EqualityTests(x []float64) float64 {
	sum := x[0]
	var same verdict = x[0]*x[1] == x[1]*x[0]
	if same && x[0] != 7 && !(2*x[1] == x[1]) {
		sum *= x[1]
	}
	switch y := x[1]; y * 1 {
	case 7, x[0] + 100:
		sum = 0
	case x[1]:
		sum *= y
		fallthrough
	default:
		sum++
	}
	return sum
}
