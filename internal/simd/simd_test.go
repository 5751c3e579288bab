package simd

import (
	"flag"
	"math"
	"os"
	"testing"

	"pgregory.net/rapid"
)

// TestMain fixes rapid's seed; -rapid.seed still overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// eachSet calls f with each instruction set of this processor active in turn.
func eachSet(f func()) {
	defer func(best instructionSet) { active = best }(active)
	for _, active = range supported() {
		f()
	}
}

// checkEachSet tests a property on each instruction set.
func checkEachSet(t *testing.T, property func(*rapid.T)) {
	eachSet(func() { t.Run(Name(), rapid.MakeCheck(property)) })
}

// benchEachSet reports the time that f takes for each of n items.
func benchEachSet(b *testing.B, name string, n int, f func()) {
	eachSet(func() {
		b.Run(name+"/"+Name(), func(b *testing.B) {
			for b.Loop() {
				f()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(n), "ns/item")
		})
	})
}

// sameBits is equality of bits, except that all NaNs are alike.
func sameBits(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func TestMulLetsZeroWin(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for _, c := range []struct{ a, b, want float64 }{
		{2, -3, -6}, {0, inf, 0}, {0, -inf, 0}, {0, nan, 0}, {math.Copysign(0, -1), inf, 0},
		{2, inf, inf}, {2, nan, nan}, {inf, nan, nan},
	} {
		if !sameBits(Mul(c.a, c.b), c.want) || !sameBits(Mul(c.b, c.a), c.want) {
			t.Errorf("Mul(%v, %v) = %v, and swapped %v; want %v", c.a, c.b, Mul(c.a, c.b), Mul(c.b, c.a), c.want)
		}
	}
}
