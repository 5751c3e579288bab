package tape_test

import (
	"testing"

	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// A drain is a sink that forgets its rows.
type drain struct{ tape record.Tape }

func (d *drain) Poll() error { return nil }
func (d *drain) Full() error { d.tape.Advance(d.tape.N); return nil }

func BenchmarkElemental(b *testing.B) {
	for _, name := range []string{"Mul", "Div", "Exp", "Log", "Sqrt", "Sin", "Tanh", "Pow(2)", "Pow(3)", "Pow(1.5)", "Abs", "Max"} {
		f := functions[name]
		x := []float64{0.7, 1.3}[:f.operands]
		b.Run(name+"/float64", func(b *testing.B) {
			for b.Loop() {
				f.onFloat(x)
			}
		})
		for _, pass := range []string{"passive", "recording"} {
			b.Run(name+"/"+pass, func(b *testing.B) {
				var d drain
				d.tape.Begin(&d, len(x), record.FirstOrder)
				d.tape.From, d.tape.Partial = make([]uint64, 1024), make([]float64, 1024)
				if pass == "passive" {
					d.tape.SetPassive()
				}
				tape.Run(&d.tape, func(_, x []tape.Var) {
					for b.Loop() {
						f.onVar(x)
					}
				}, make([]tape.Var, len(x)), nil, x)
			})
		}
	}
}
