//go:build !slow

package refused

func fast(x float64) float64 { return x * x }
