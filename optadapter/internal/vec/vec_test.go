package vec

import (
	"math"
	"testing"
)

func TestExtremes(t *testing.T) {
	for _, scale := range []float64{0x1p-1000, 1, 0x1p1000} {
		if x := []float64{3 * scale, -4 * scale}; Norm(x) != 5*scale || MaxAbs(x) != 4*scale || FirstNonFinite(x) != -1 {
			t.Errorf("%v has the norms %v and %v", x, Norm(x), MaxAbs(x))
		}
	}
	for _, v := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
		if i := FirstNonFinite([]float64{math.MaxFloat64, v, v}); i != 1 {
			t.Errorf("found %v at %d", v, i)
		}
	}
}
