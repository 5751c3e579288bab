package deep

import "math"

func Softplus(v float64) float64 { return math.Log1p(math.Exp(v)) }
