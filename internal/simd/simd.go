// Package simd holds the inner loops of the engine: folding rows over a
// dense panel, sweeping along sparse links, hashing recorded structure, packing
// the partials that differ from a reference, and encoding and sweeping a streamed tape.
//
// Each kernel is a plain Go reference and, where it pays, assembly that is
// chosen at start-up from the processor's features. The purego build tag
// leaves all assembly out. Floating-point results may differ between
// implementations by the rounding of a fused multiply-add; integer results
// never differ.
//
// Indices are trusted. The assembly checks no bounds, so a caller that breaks
// a stated precondition corrupts memory.
package simd

//go:generate go run ./asmgen

// An instructionSet is a family of kernels.
type instructionSet uint8

const (
	plainGo instructionSet = iota
	avx2                   // with FMA, BMI2 and POPCNT
	avx512                 // and all of avx2
	neon
)

// active is the instruction set in use. Only tests change it.
var active = supported()[0]

// Name returns the instruction set that the kernels run on: "avx512", "avx2",
// "neon" or "go".
func Name() string {
	return [...]string{plainGo: "go", avx2: "avx2", avx512: "avx512", neon: "neon"}[active]
}

// Mul returns a*b, except that a zero factor wins: 0*Inf and 0*NaN are 0.
func Mul(a, b float64) float64 {
	p := a * b
	if p != p && (a == 0 || b == 0) {
		return 0
	}
	return p
}
