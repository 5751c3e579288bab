// Package workload holds the problems that tests and benchmarks differentiate.
//
// Each is written twice: on tape.Var, one call per operator as a user would,
// and on float64, which is both an oracle and the generator's input.
package workload

import (
	"fmt"
	"math"
	"strings"

	"github.com/tapefold/tapefold/tape"
)

// A Problem is a scalar function and its size. Its functions keep no state, so
// they are safe for concurrent use.
type Problem struct {
	Kind    string // such as "heat"
	Variant string // how Func is written, if not in the usual way
	Size    int    // as given to the constructor
	Steps   int    // time steps; 0 where there are none
	Inputs  int

	// Assignments counts the statements that one evaluation runs on active values.
	Assignments int64

	Func  tape.Func
	Plain func(x []float64) float64 // leaves x as it is

	generated tape.Func
}

// Generated returns p with the Func that tapefold gen makes of Plain.
func (p Problem) Generated() Problem {
	p.Variant, p.Func = "generated", p.generated
	return p
}

// String returns a name such as "heat(100, 10000)".
func (p Problem) String() string {
	name := strings.TrimSpace(p.Variant + " " + p.Kind)
	if p.Steps == 0 {
		return fmt.Sprintf("%s(%d)", name, p.Size)
	}
	return fmt.Sprintf("%s(%d, %d)", name, p.Size, p.Steps)
}

// Start returns the point at which p is measured.
func (p Problem) Start() []float64 { return Start(p.Inputs) }

// A System is a vector function and its size.
type System struct {
	Kind            string
	Size            int
	Inputs, Outputs int
	Entries         int // of the Jacobian

	Func  tape.VectorFunc
	Plain func(y, x []float64) // leaves x as it is
}

// String returns a name such as "bratu(100)".
func (s System) String() string { return fmt.Sprintf("%s(%d)", s.Kind, s.Size) }

// Start returns the point at which s is measured.
func (s System) Start() []float64 { return Start(s.Inputs) }

// Start returns the point of n > 1 inputs at which every workload is measured:
// half a sine wave on a slope.
func Start(n int) []float64 {
	x := make([]float64, n)
	for j := range x {
		s := float64(j) / float64(n-1)
		x[j] = math.Sin(math.Pi*s) + 0.3*s
	}
	return x
}
