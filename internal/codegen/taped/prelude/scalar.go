//lint:file-ignore U1000 Generated code uses copies of these.

package prelude

import (
	"math"

	"github.com/tapefold/tapefold/tape"
)

// copyConstants is copy, from float64 to tape.Var.
func copyConstants(dst []tape.Var, src []float64) int {
	if len(src) > len(dst) {
		src = src[:len(dst)]
	}
	for i, c := range src {
		dst[i] = tape.Const(c)
	}
	return len(src)
}

// round32 returns v with its value rounded to a float32.
func round32(v tape.Var) tape.Var {
	change := float64(float32(v.Value())) - v.Value() // which is exact
	if math.IsNaN(change) {
		change = 0
	}
	return v.AddConst(change)
}

// areApart reports whether each of the first n places is unlike all the others.
func areApart(places []*tape.Var, n int) bool {
	for i, p := range places[:n] {
		for _, q := range places[i+1:] {
			if p == q {
				return false
			}
		}
	}
	return true
}

// readAll notes that the elements of s are being used.
func readAll(s []tape.Var) []tape.Var {
	for _, v := range s {
		tape.Read(v)
	}
	return s
}
