package matprog

import (
	_ "embed"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

//go:embed steps.go
var source string

// Ops lists the operations, so that a new case of the interpreter cannot be left out.
var Ops = func() (ops []string) {
	for _, match := range regexp.MustCompile(`case "(\w+)":`).FindAllStringSubmatch(source, -1) {
		ops = append(ops, match[1])
	}
	return ops
}()

// Random returns a program that ends with op, and inputs at which gonum runs it
// without a panic. Before op come so many steps of the given kinds. ok is false if
// it found no operands that op takes.
func Random(rng *rand.Rand, op string, steps int, kinds []string) (p Program, x []float64, ok bool) {
	x = make([]float64, Inputs+9)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	x, p.Data = x[:Inputs], mat.NewDense(3, 3, x[Inputs:])
	size := rng.IntN(4)
	add := func(op string, tries int) bool {
		for range tries {
			longer := Program{append(slices.Clip(p.Steps), RandomStep(rng, op, size)), p.Data}
			if results, failure := longer.Try(x); failure == nil && len(results) < 400 {
				p = longer
				return true
			}
		}
		return false
	}
	for _, op := range Ops {
		if strings.HasPrefix(op, "New") {
			add(op, 3)
			add(op, rng.IntN(2))
		}
	}
	for _, factorization := range []string{"Cholesky", "BandCholesky", "LU", "QR", "EigenSym", "SVD"} {
		if strings.HasPrefix(op, factorization) || rng.IntN(4) == 0 {
			add(factorization, 5)
		}
	}
	for range steps {
		add(kinds[rng.IntN(len(kinds))], 4)
	}
	ok = add(op, 30)
	return p, x, ok
}

// RandomStep returns a step whose matrices mostly have 1 + size rows and columns.
func RandomStep(rng *rand.Rand, op string, size int) Step {
	sizes := []int{size, size, size, rng.IntN(4)}
	return Step{
		Op: op, To: rng.IntN(math.MaxInt16), A: rng.IntN(math.MaxInt16), B: rng.IntN(math.MaxInt16),
		I: sizes[rng.IntN(4)], J: sizes[rng.IntN(4)], K: rng.IntN(4), L: rng.IntN(4), Flag: rng.IntN(2) == 0, Inverse: rng.IntN(2) == 0,
	}
}

// Try is Run that returns what gonum panics with.
func (p Program) Try(x []float64) (results []float64, failure any) {
	defer func() { failure = recover() }()
	return p.Run(x), nil
}
