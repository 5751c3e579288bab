package check

import (
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
)

var points = [][]float64{{0.7, -0.4, 1.3, 0.55}, {-0.6, 1.1, 0.35, 1.45}, {1.2, 0.8, -0.9, -0.3}}

func TestConstructs(t *testing.T) {
	for _, p := range constructs {
		t.Run(p.name, func(t *testing.T) {
			rounding := 0.0
			if strings.HasSuffix(p.name, "Rounded") || runtime.GOARCH != "amd64" || fuses() {
				rounding = 1e-12
			}
			for _, mode := range []gradient.Mode{gradient.Auto, gradient.Global, gradient.Assignment} {
				e := evaluator(t, p.generated, &gradient.Settings{Mode: mode, Workers: 1})
				for _, x := range points {
					want := p.plain(slices.Clone(x))
					value, err := e.Value(x)
					must(t, err)
					f, g := gradientOf(t, e, x)
					agree(t, "value", []float64{value, f}, []float64{want, want}, rounding)
					agree(t, "gradient", g, differences(p.plain, x), 1e-7)

					var second []float64
					for i := range x {
						second = append(second, differences(func(x []float64) float64 {
							_, g := gradientOf(t, e, x)
							return g[i]
						}, x)...)
					}
					agree(t, "Hessian", hessianOf(t, e, x), second, 1e-6)
				}
			}
		})
	}
}

var nearOne, minusOne = 1 + 0x1p-30, -1.0

// fuses reports whether the compiler uses fused multiply-adds.
func fuses() bool { return nearOne*nearOne+minusOne != float64(nearOne*nearOne)+minusOne }
