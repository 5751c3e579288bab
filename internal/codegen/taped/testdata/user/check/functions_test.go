package check

import (
	"math"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/tape"
	"gonum.org/v1/gonum/mat"
)

// A problem is one of gonum's test functions, with the generated method.
type problem interface {
	Func(x []float64) float64
	FuncTape(x []tape.Var) tape.Var
}

// sizes returns up to three lengths of x that p accepts.
func sizes(p problem) (ns []int) {
	for n := 12; n > 0 && len(ns) < 3; n-- {
		func() {
			defer func() { _ = recover() }()
			p.Func(slices.Repeat([]float64{1}, n))
			ns = append(ns, n)
		}()
	}
	return ns
}

func TestGonumFunctions(t *testing.T) {
	gradients, hessians := 0, 0
	for name, p := range problems {
		var hand func(g, x []float64)
		switch p := p.(type) {
		case interface{ Grad(g, x []float64) }:
			hand = p.Grad
		case interface {
			Grad(g, x []float64) []float64
		}:
			hand = func(g, x []float64) { p.Grad(g, x) }
		}
		second, hasHessian := p.(interface {
			Hess(*mat.SymDense, []float64)
		})
		if hand != nil {
			gradients++
		}
		if hasHessian {
			hessians++
		}
		t.Run(name, func(t *testing.T) {
			e, ns := evaluator(t, p.FuncTape, nil), sizes(p)
			if len(ns) == 0 {
				t.Fatal("no length is accepted")
			}
			for _, n := range ns {
				for _, shift := range []float64{0.6, 1.7} {
					x := make([]float64, n)
					for i := range x {
						x[i] = shift + 0.4*math.Sin(float64(3*i+1))
					}
					f, g := gradientOf(t, e, x)
					agree(t, "value", []float64{f}, []float64{p.Func(slices.Clone(x))}, 1e-14)
					want, tolerance := differences(p.Func, x), 1e-7
					if hand != nil {
						hand(want, x)
						tolerance = 1e-12
					}
					agree(t, "gradient", g, want, tolerance)
					if hasHessian {
						if name == "Beale" {
							x[0] = x[1] // gonum's Hess takes one for the other, so it is right only there
						}
						h := mat.NewSymDense(n, nil)
						second.Hess(h, x)
						agree(t, "Hessian", hessianOf(t, e, x), mat.DenseCopyOf(h).RawMatrix().Data, 1e-12)
					}
				}
			}
		})
	}
	if gradients < 28 || hessians < 6 {
		t.Errorf("compared %d hand-coded gradients and %d Hessians", gradients, hessians)
	}
}
