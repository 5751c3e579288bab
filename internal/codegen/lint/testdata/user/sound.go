package user

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

func Guards(x []float64) (float64, error) {
	if x[0] == 0 || x[1] < 0 {
		return math.Inf(1), nil
	}
	if x[1] == 0 {
		return 0, errors.New("no width")
	}
	if x[0] == x[1] {
		panic("tie")
	}
	if y := x[0] / x[1]; y == y && y != math.Inf(1) {
		return y, nil
	}
	return 0, nil
}

func Silenced(x []float64) float64 {
	if x[0] == 0 { //tapefold:nowarn the slope is zero there
		return 0
	}
	//tapefold:nowarn
	if x[1] == 0 {
		return 0
	}
	return x[0] * x[0] * x[1] * x[1] * silenced(x[2])
}

// silenced is flat on purpose.
//
//tapefold:nowarn
func silenced(x float64) float64 { return math.Floor(x) }

func Library(x []float64) float64 {
	return distuv.Gamma{Alpha: x[0], Beta: x[1]}.LogProb(2) + floats.Norm(x, 2)
}

func sign(x float64) float64 {
	if x < 0 {
		return -1
	}
	return 1
}

func Minmod(x []float64) (sum float64) {
	for i := range len(x) - 1 {
		if x[i]*x[i+1] > 0 {
			sum += sign(x[i]) * min(math.Abs(x[i]), math.Abs(x[i+1]))
		}
	}
	return sum
}

func Interpolation(x []float64) float64 {
	at := x[0] * 1000
	i := int(at)
	return table[i] + (at-float64(i))*(table[i+1]-table[i])
}

func Wrapped(x []float64) float64 { return x[0] - 2*math.Pi*math.Round(x[0]/(2*math.Pi)) }

func steps(rate float64) int { return int(math.Ceil(rate * 10)) }

func StableSteps(x []float64) float64 {
	limit := 0.1 / x[0]
	n := math.Ceil(1 / limit)
	dt, u := 1/n/float64(steps(x[0])), 1.0
	for range int(n) {
		u -= dt * x[0] * u
	}
	return u
}

func AdaptiveSteps(x []float64) float64 {
	u, t, dt := 1.0, 0.0, 0.1
	for t < 1 {
		whole, half := u-dt*x[0]*u*t, u-dt/2*x[0]*u*t
		half -= dt / 2 * x[0] * half * t
		if math.Abs(whole-half) > 1e-6 {
			dt /= 2
			continue
		}
		u, t, dt = half, t+dt, min(1.5*dt, 1-t)
	}
	return u
}

func DampedNewton(x []float64) float64 {
	root := 1.0
	for math.Abs(math.Atan(root)-x[0]) > 1e-12 {
		step, damping := (math.Atan(root)-x[0])*(1+root*root), 1.0
		for math.Abs(math.Atan(root-damping*step)-x[0]) > math.Abs(math.Atan(root)-x[0]) {
			damping /= 2
		}
		root -= damping * step
	}
	return root
}

func MeanOfInliers(x []float64) float64 {
	var sum, count, weight float64
	for _, t := range table {
		if r := t - x[0]; r < 3 {
			sum += r * r
			count++
			weight += t
		}
	}
	return sum / count / weight
}

func Penalty(x []float64) float64 {
	var cost float64
	for _, v := range x {
		if v < 0 {
			cost += 0.5
		}
		cost += v * v
	}
	return cost
}

func Series(x []float64) float64 {
	sum, term := 0.0, 1.0
	for k := 1.0; math.Abs(term) > 1e-17; k++ {
		sum += term
		term *= x[0] / k
	}
	return sum
}

func Destination(y, x []float64) {
	view := y[1:]
	copy(view, x)
	floats.Scale(2, view)
}

var handedOver func([]float64) float64

func Wrapper(x []float64) float64 { return handedOver(x) }
