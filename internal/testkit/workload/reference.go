package workload

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Reference is what ADOL-C 2.7.2 and CoDiPack 3.1.1 agree on at the start
// point, to 11 or 12 digits.
type Reference struct {
	Value float64
	G1    float64 // element 1 of the gradient
	Sum   float64 // of the gradient
}

var references = map[string]Reference{
	"heat(100, 10000)":    {9.7261689096, -0.00192261821911, -59.9042791819},
	"heat(300, 30000)":    {9.36309160802, -0.000212537748785, -42.8841881668},
	"burgers(100, 10000)": {18.2767294834, -0.000544036289767, -49.4956420386},
	"burgers(300, 30000)": {59.0254548382, -0.00210428096477, -108.827057849},
	"plate(128, 2000)":    {662.995714487, -2.57827263625, -1397.19499777},
	"rosenbrock(10000)":   {28983.4382202, -1.93056763585, 72183.3047453},
}

// Reference returns the published values for p, if its size has any.
func (p Problem) Reference() (r Reference, ok bool) {
	p.Variant = ""
	r, ok = references[p.String()]
	return r, ok
}

// Check returns an error unless the value and the gradient match r to 9 digits.
func (r Reference) Check(value float64, gradient []float64) error {
	for _, c := range []struct {
		name      string
		got, want float64
	}{
		{"the value", value, r.Value},
		{"element 1 of the gradient", gradient[1], r.G1},
		{"the sum of the gradient", floats.Sum(gradient), r.Sum},
	} {
		if !(math.Abs(c.got-c.want) <= 1e-9*math.Abs(c.want)) {
			return fmt.Errorf("%s is %.12g, but the reference is %.12g", c.name, c.got, c.want)
		}
	}
	return nil
}
