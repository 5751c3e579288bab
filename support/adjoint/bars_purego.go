//go:build purego

package adjoint

// Bars are the adjoints from some address on.
type Bars struct{ adjoints []float64 }

func barsOf(adjoints []float64) Bars { return Bars{adjoints} }

// At returns the i-th adjoint.
func (b Bars) At(i int) *float64 { return &b.adjoints[i] }

// From returns the adjoints from the i-th on.
func (b Bars) From(i int) Bars { return Bars{b.adjoints[i:]} }
