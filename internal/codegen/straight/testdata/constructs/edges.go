package constructs

import "math"

func PowerAtZero(x [2]float64) float64  { return math.Pow(x[0], 1.5) + math.Pow(x[1], 0) }
func NegativeBase(x [2]float64) float64 { return math.Pow(x[0], 2) + math.Pow(x[1], 5) }
func OneInfinite(x [2]float64) float64  { return math.Sqrt(x[0]) + 2*x[1] }
func ZeroFactor(x [2]float64) float64   { return x[1] * math.Sqrt(x[0]) }
func Overflow(x [2]float64) float64     { return math.Tanh(x[0]) + math.Atan(x[1]) }
func Twice(x [2]float64) float64        { return x[0]*x[0] + (x[1] - x[1]) }
func Input(x [2]float64) float64        { return x[0] }
func Constant(x [2]float64) float64     { return 7 }
func Kinks(x [2]float64) float64        { return math.Abs(x[0]) + 3*max(x[0], x[1]) }

func Unused(x [2]float64) float64 {
	_ = math.Sqrt(x[0])
	return 3 * x[0]
}

func Norm(x [2]float64) float64 {
	r := math.Hypot(x[0], x[1])
	return r * r
}

func ArmNotTaken(x [2]float64) float64 {
	root := math.Sqrt(x[0])
	if x[1] > 0 {
		root = x[1]
	}
	return root
}
