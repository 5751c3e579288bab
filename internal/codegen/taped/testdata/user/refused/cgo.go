package refused

// static double twice(double v) { return 2 * v; }
import "C"

func Cgo(x []float64) float64 {
	return float64(C.twice(C.double(x[0]))) // C.twice, which is called through cgo
}
