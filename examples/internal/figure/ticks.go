package figure

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// roundTicks marks about six multiples of 1, 2 or 5 times a power of ten.
type roundTicks struct{}

func (roundTicks) Ticks(lo, hi float64) (ticks []plot.Tick) {
	rough := (hi - lo) / 8
	step := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor >= rough {
			step *= factor
			break
		}
	}
	for k := range 10 {
		if v := (math.Ceil(lo/step-1e-9) + float64(k)) * step; v <= hi+1e-9*step {
			ticks = append(ticks, plot.Tick{Value: min(max(v, lo), hi), Label: strconv.FormatFloat(v+0, 'g', 10, 64)})
		}
	}
	return ticks
}

// powerTicks marks about eight powers of ten.
type powerTicks struct{}

func (powerTicks) Ticks(lo, hi float64) (ticks []plot.Tick) {
	first, last := int(math.Round(math.Log10(lo))), int(math.Round(math.Log10(hi)))
	for e := first; e <= last; e += 1 + (last-first)/9 {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(e), Label: strconv.FormatFloat(math.Pow10(e), 'g', 5, 64)})
	}
	return ticks
}
