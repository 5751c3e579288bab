//go:build !purego

package adjoint

import "unsafe"

// Bars are the adjoints from some address on. They take one register, and their
// indices are not checked: the forward sweep has checked each on the user's slice.
// With the purego tag they are checked again.
type Bars struct{ first unsafe.Pointer }

func barsOf(adjoints []float64) Bars { return Bars{unsafe.Pointer(unsafe.SliceData(adjoints))} }

// At returns the i-th adjoint.
func (b Bars) At(i int) *float64 { return (*float64)(unsafe.Add(b.first, 8*i)) }

// From returns the adjoints from the i-th on.
func (b Bars) From(i int) Bars { return Bars{unsafe.Add(b.first, 8*i)} }
