// Package units is another package for kernels to call.
package units

// Kelvin is a temperature.
type Kelvin float64

// Gas is the gas constant.
var Gas = 8.314

// Pressure is the ideal gas law.
func Pressure(t Kelvin, volume float64) float64 { return Gas * float64(t) / volume }
