package descent

import (
	"fmt"
	"slices"

	"github.com/tapefold/tapefold/optadapter/internal/state"
)

// fields names all that the next iteration depends on, but for the point itself.
func (d *descent) fields(f *state.Fields) {
	f.Floats("descent.extent", d.extent)
	f.Floats("descent.unit", d.unit)
	f.Float("descent.floor", &d.fFloor)
	f.Float("descent.least_gradient", &d.gLow)
	f.Int("descent.idle", &d.idle)
	f.Int("descent.zigzag.steps", &d.zigzag.steps)
	f.Int("descent.zigzag.period", &d.zigzag.period)
	f.Float("descent.zigzag.from", &d.zigzag.from)
	if f.Optional("descent.lower", !slices.Equal(d.box.Lower, d.Box.Lower) || !slices.Equal(d.box.Upper, d.Box.Upper)) {
		d.box = d.box.Clone()
		f.Floats("descent.lower", d.box.Lower)
		f.Floats("descent.upper", d.box.Upper)
	}
	d.method.fields(f, d.box.Dim)
}

func (b *bfgsMatrix) fields(f *state.Fields, dim int) {
	f.Float("lbfgsb.theta", &b.theta)
	f.Float("lbfgsb.gradient_scale", &b.gScale)
	for k := range b.store {
		name := fmt.Sprint("lbfgsb.pair", k)
		if !f.Optional(name+".s", k < len(b.pairs)) {
			return
		}
		if k == len(b.pairs) {
			b.pairs = append(b.pairs, newPair(dim))
		}
		f.Floats(name+".s", b.pairs[k].s)
		f.Floats(name+".y", b.pairs[k].y)
		f.Float(name+".sy", &b.pairs[k].sy)
	}
}

func (s *truncatedNewton) fields(f *state.Fields, _ int) {
	f.Float("newton.first_gradient", &s.gStart)
	f.Float("newton.stride", &s.stride)
}
