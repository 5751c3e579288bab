package box

import (
	"math"
	"slices"
	"testing"
)

func TestMoveLandsExactlyOnBounds(t *testing.T) {
	b := Box{Lower: []float64{0.1, 0, math.Inf(-1)}, Upper: []float64{1, 0.3, 9}}
	got := make([]float64, 3)
	b.Move(got, []float64{0.4, 0.1, 0}, 0.1, []float64{-4, 2, -5})
	if want := []float64{0.1, 0.3, -0.5}; !slices.Equal(got, want) || !b.OnBound(1, got[1]) || b.OnBound(2, got[2]) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestHolds(t *testing.T) {
	b := Box{Lower: []float64{0, 2}, Upper: []float64{1, 2}}
	for _, test := range []struct {
		i        int
		x, slope float64
		want     bool
	}{{0, 0, 1, true}, {0, 0, -1, false}, {0, 1, -1, true}, {0, 1, 1, false}, {0, 0.5, 0, false}, {1, 2, math.NaN(), true}} {
		if b.Holds(test.i, test.x, test.slope) != test.want || b.Fixed(test.i) != (test.i == 1) {
			t.Errorf("%+v fails", test)
		}
	}
}
