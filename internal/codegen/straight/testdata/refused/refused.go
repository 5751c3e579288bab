// Package refused holds kernels that have no straight-line form. The comment on
// the line at fault is part of the error.
package refused

import (
	"fmt"
	"math"
	"strings"

	"github.com/tapefold/tapefold/tape"
)

func RunTimeLength(x []float64) (sum float64) {
	for _, v := range x { // loop cannot be unrolled
		sum += v
	}
	return sum
}

func Converging(x float64) float64 {
	for x > 1 { // loop cannot be unrolled
		x /= 2
	}
	return x
}

func TooLong(x float64) float64 { // the limit is 5000
	for range 6000 {
		x = math.Sin(x)
	}
	return x
}

func TooWide(x [300]float64) [300]float64 { return x } // 300×300

func RunTimeIndex(x []float64, i int) float64 { return x[0] * x[i] } // not known until run time

func Recursive(x float64) float64 {
	if x < 1 { // more than 64 deep
		return x
	}
	return Recursive(x / 2)
}

var last float64

func Global(x float64) float64 {
	last = x // package variable last
	return x
}

func Printing(x float64) float64 {
	fmt.Println(x) // fmt.Println cannot be inlined
	return x
}

func Callback(x float64, f func(float64) float64) float64 { return f(x) } // not known until run time

func Mapped(x float64, m map[int]float64) float64 { return x * m[0] } // map

func Narrowed(x float64) float64 { return float64(float32(x)) } // derivative is lost

func Bits(x float64) float64 { return math.Float64frombits(math.Float64bits(x)) } // derivative is lost

func Text(x float64, s string) float64 {
	return x * float64(strings.Count(s, "a")) // strings.Count cannot be inlined
}

func Optional(y *float64, x float64) {
	if y != nil { // depends on the size of y
		*y = x
	}
}

func Unordered(x float64) float64 {
	double := func() float64 { x *= 2; return x }
	return x * double() // an order that Go leaves open
}

func UnorderedElement(t [2]float64) float64 {
	return t[0] * bump(&t[0]) // an order that Go leaves open
}

func bump(p *float64) float64 { *p++; return *p }

func Allocating(x float64) []float64 { return []float64{x} } // return an array

func Overridden(x float64) float64 { return 2 * step(x) } // has a registered derivative

func step(x float64) float64 { return math.Round(x) }

//tapefold:derivative step
func stepTape(x tape.Var) tape.Var { return x }
