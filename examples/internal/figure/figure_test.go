package figure

import (
	"bytes"
	"image/png"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// An interrupted or perfect fit leaves data that plotting libraries choke on.
func TestDegenerateData(t *testing.T) {
	x := []float64{1, 2, 3}
	var b bytes.Buffer
	err := WritePNG(&b,
		Chart{LogY: true},
		Chart{LogY: true, Series: []Series{{Name: "one point", X: x, Y: []float64{0, 1, math.NaN()}}}},
		Chart{Series: []Series{{X: x, Y: []float64{5, 5, math.Inf(1)}}}},
		Field{Values: mat.NewDense(3, 3, nil)},
	)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := png.DecodeConfig(&b); err != nil {
		t.Error(err)
	}
}

func TestRoundTicks(t *testing.T) {
	var labels []string
	for _, tick := range (roundTicks{}).Ticks(-0.05, 0.7) {
		labels = append(labels, tick.Label)
	}
	if got, want := strings.Join(labels, " "), "0 0.1 0.2 0.3 0.4 0.5 0.6 0.7"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
