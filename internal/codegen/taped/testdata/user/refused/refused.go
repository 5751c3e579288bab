// Package refused has functions that cannot be differentiated. The comment on a
// line is part of the error that must point to it.
package refused

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"sync"
	"unsafe"

	"github.com/tapefold/tapefold/tape"
	"gonum.org/v1/gonum/mat"

	"user/lib"
)

func Channel(x []float64) float64 {
	c := make(chan float64, 1)
	c <- x[0] // reaches a channel
	return <-c
}

func Received(x []float64, c chan []float64) float64 {
	u := <-c // reaches a channel
	u[0] = x[0]
	return u[0]
}

func Goroutine(x []float64) (s float64) {
	go func() { s = x[0] }() // reaches a goroutine
	return s
}

func WaitGroup(x []float64) (s float64) {
	var wg sync.WaitGroup
	wg.Go(func() { s = x[0] }) // reaches a goroutine
	wg.Wait()
	return s
}

func Parallel(x []float64) (s float64) {
	background(func() { s += x[0] })
	return s
}

func background(f func()) {
	go f() // reaches a goroutine
}

var (
	total   float64
	scratch = make([]float64, 4)
	state   struct{ u [2]float64 }
	hook    func()
	active  func(int, float64) float64
	only    = func(_ string, v float64) float64 { total = v; return total } // reaches the global variable total
)

func Global(x []float64) float64 {
	total += x[0] // reaches the global variable total
	return total
}

func GlobalAlias(x []float64) float64 {
	u := scratch[1:] // reaches the global variable scratch
	copy(u, x)
	return scratch[1]
}

func GlobalPointer(x []float64) float64 {
	set(&state.u[0], x[0]) // reaches the global variable state
	return state.u[0]
}

func set(p *float64, v float64) { *p = v }

func GlobalResult(x []float64) float64 {
	workspace()[0] = x[0]
	return scratch[0]
}

func workspace() []float64 {
	return scratch // reaches the global variable scratch
}

func GlobalChanged(x []float64) float64 {
	rows := [][]float64{x, scratch} // both changed and mixed
	scratch[0] = 2
	return rows[0][0] * rows[1][0]
}

func GlobalChangedByHelper(x []float64) float64 {
	rows := [][]float64{x, scratch} // both changed and mixed
	refill()
	return rows[0][0] * rows[1][0]
}

func refill() { fillScratch(2) }

func fillScratch(v float64) { scratch[0] = v }

var boxed any = []float64{1}

func Asserted(x []float64) float64 {
	boxed.([]float64)[0] = x[0] // reaches the global variable boxed
	return boxed.([]float64)[0]
}

func Compared(x []float64) float64 {
	if any(x[0]) == any(x[1]) { // is compared while it holds
		return 0
	}
	return x[0]
}

func BoxedOutput(x []float64) (float64, any) { // has an output in an interface
	return x[0], x[1]
}

type tooLarge struct{ by float64 }

func (tooLarge) Error() string { return "too large" }

func InError(x []float64) float64 {
	var err error = tooLarge{x[0]} // is put in an error
	return err.(tooLarge).by
}

func Raw(x []float64, s *mat.TriBandDense) float64 {
	rows := [][]float64{x, s.RawTriBand().Data} // shares a variable
	s.SetTriBand(0, 0, 5)
	return rows[0][0] * rows[1][0]
}

func Recovered(x []float64) (r float64) {
	defer func() { r = recover().(float64) }()
	panic(x[0] * x[1]) // given to panic
}

func JSON(x []float64) (v float64) {
	_ = json.Unmarshal([]byte(fmt.Sprint(x[0])), &v) // read from text
	return v
}

type memo struct{ a, ea float64 }

func Cached(x []float64, m *memo) float64 {
	if x[0] != m.a { // m.a is the key of a cache
		m.a, m.ea = x[0], math.Exp(x[0])
	}
	return m.ea * x[1]
}

func GlobalClosure(x []float64) (s float64) {
	hook = func() { s = x[0] } // reaches the global variable hook
	hook()
	return s
}

func GlobalFunction(x []float64) float64 {
	return active(0, x[0]) // this module has no declared function
}

func OnlyCase(x []float64) float64 { return only("", x[0]) }

func Reflection(x []float64) float64 {
	return reflect.ValueOf(x).Index(0).Float() // uses reflection
}

func Unsafe(x []float64) float64 {
	return *(*float64)(unsafe.Pointer(&x[0])) // becomes a unsafe.Pointer
}

func Complex(x []float64) float64 {
	return real(complex(x[0], 1)) // reaches complex
}

func Bits(x []float64) float64 {
	return math.Float64frombits(math.Float64bits(x[0])) // math.Float64bits, which has no known derivative
}

func Text(x []float64) float64 {
	v, _ := strconv.ParseFloat(fmt.Sprint(x[0]), 64) // read from text
	return v
}

func Key(x []float64) (s float64) {
	for k := range map[float64]bool{x[0]: true} { // key of a map
		s += k
	}
	return s
}

func cube(v float64) float64

func Assembly(x []float64) float64 {
	return cube(x[0]) // refused.cube, which is written in assembly
}

func Unexported(x []float64) float64 {
	return lib.Secret(x[0]) // secret is the unexported state of package lib
}

func UnexportedTable(x []float64) float64 {
	return lib.Adjusted(x[0]) // adjustable is the unexported state of package lib
}

func Several(x []float64) float64 {
	return real(complex(x[0], 1)) + lib.Secret(x[0]) + lib.Adjusted(x[0]) // reaches complex
}

func Eigen(x []float64) float64 {
	var e mat.Eigen
	e.Factorize(mat.NewDense(1, 1, x), mat.EigenNone) // mat.Eigen.Factorize, which has no known derivative
	return real(e.Values(nil)[0])
}

func scaled(v, c float64) float64 { return c * v }

//tapefold:derivative scaled
func scaledDerivative(v tape.Var, c float64) tape.Var { return v.Scale(c) }

func Incomplete(x []float64) float64 {
	return scaled(x[0], x[1]) // scaledDerivative has no tape.Var
}

type guarded struct {
	sync.Mutex
	v float64
}

func Lock(x []float64, g *guarded) float64 { // must not be copied
	g.v = x[0]
	return g.v
}

type list struct {
	v    float64
	next *list
}

func Linked(x []float64, l *list) float64 { // linked structure
	l.next.v = x[0]
	return l.v
}

func OldLoop(x []float64) float64 { return oldLoop(x[0]) }

func NoInput(n int) float64 { // no float64 parameter
	return float64(n)
}

func NoOutput(x []float64) int { // has no output
	return len(x)
}

func Broken(x []float64) float64 {
	return x[0] * missing // undefined: missing
}

func Twice(x []float64) float64 {
	return x[0]
}

var TwiceTape = 0 // TwiceTape is declared already

type hooked struct{ transform func(v, by float64) float64 }

func newHooked(k float64) hooked {
	return hooked{func(v, by float64) float64 { return k * v * by }}
}

var _ = math.Max

func Bound(x []float64, h hooked) float64 { // transform is called with values that depend on the inputs, and holds the function of
	return h.transform(x[0], x[1])
}
