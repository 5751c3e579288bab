package optadapter

import (
	"fmt"

	"github.com/tapefold/tapefold/optadapter/internal/box"
)

// Parameters describes each entry of x, in order. Settings take a pointer to it:
//
//	&optadapter.Parameters{
//		{Name: "amplitude"},
//		{Name: "rate", Lower: new(0.0)},
//		{Name: "offset", Fixed: true},
//	}
type Parameters []Parameter

func (p *Parameters) list() []Parameter {
	if p == nil {
		return nil
	}
	return *p
}

// A Parameter names one entry of x, and may bound or fix it. The zero value does nothing.
type Parameter struct {
	// Name is what reports and errors call it. If it is empty they say x[0], x[1] and so on.
	Name string

	// Lower and Upper bound it, unless they are nil. If other settings bound it too,
	// the tighter bound applies.
	Lower, Upper *float64

	// Fixed keeps it at its starting value, which must lie within its bounds.
	Fixed bool
}

// newBox joins the parameters with the bounds that are given as slices, and checks them.
func newBox(parameters []Parameter, lower, upper, x0 []float64) (box.Box, error) {
	b := box.Box{Dim: len(x0), Lower: lower, Upper: upper}
	if len(parameters) == 0 {
		return b, b.Check()
	}
	if len(parameters) != len(x0) {
		return b, fmt.Errorf("optadapter: Parameters has %d entries, and the starting point has %d", len(parameters), len(x0))
	}
	seen := map[string]bool{}
	for _, p := range parameters {
		if seen[p.Name] {
			return b, fmt.Errorf("optadapter: two parameters have the name %q", p.Name)
		}
		seen[p.Name], b.Names = p.Name != "", append(b.Names, p.Name)
	}
	if err := b.Check(); err != nil {
		return b, err
	}
	b = b.Clone()
	for i, p := range parameters {
		if p.Lower != nil {
			b.Lower[i] = max(b.Lower[i], *p.Lower)
		}
		if p.Upper != nil {
			b.Upper[i] = min(b.Upper[i], *p.Upper)
		}
	}
	if err := b.Check(); err != nil {
		return b, err
	}
	for i, p := range parameters {
		if !p.Fixed {
			continue
		}
		if b.Clamp(i, x0[i]) != x0[i] {
			return b, fmt.Errorf("optadapter: %s is fixed at %g, outside its bounds [%g, %g]", b.Name(i), x0[i], b.Lower[i], b.Upper[i])
		}
		b.Lower[i], b.Upper[i] = x0[i], x0[i]
	}
	return b, nil
}
