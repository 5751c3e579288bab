package constructs

import (
	"errors"
	"fmt"
	"math"

	"github.com/tapefold/tapefold/internal/codegen/straight/testdata/constructs/units"
)

type Reaction struct {
	Factor, Energy float64
	Order          int
	calls          int
}

func (r *Reaction) Rate(t units.Kelvin) float64 {
	r.calls++
	rate := r.Factor * math.Exp(-r.Energy/float64(t))
	if r.Order == 2 {
		return rate * rate
	}
	return rate
}

type State struct {
	Heat     units.Kelvin
	Velocity [2]float64
	Moving   bool
}

func Collide(s State, loss float64) (State, float64) {
	energy := s.Velocity[0]*s.Velocity[0] + s.Velocity[1]*s.Velocity[1]
	return State{s.Heat + units.Kelvin(loss*energy), [2]float64{s.Velocity[1], 0}, energy > 0}, energy
}

func InPlace(x *[2]float64) { x[0], x[1] = x[0]*x[1], math.Sqrt(x[0])*x[1] }

func Checked(x ...float64) (float64, error) {
	if len(x) != 2 {
		panic("want two")
	}
	if x[0] < 0 {
		return 0, errors.New("negative")
	}
	if x[1] < 0 {
		panic(fmt.Sprint("x[1] is ", x[1]))
	}
	product := 1.0
	for _, v := range x {
		product *= v
	}
	return product, nil
}

// Reid is the example of Forth et al. (2004), section 3.5, on which some orders
// of elimination lose every digit. Its slope is 1.
func Reid(x float64) float64 {
	for k := range 60 {
		b := 1 + 1/float64(k+3)
		even := b * x
		x = (b+1)*x - even
	}
	return x
}
