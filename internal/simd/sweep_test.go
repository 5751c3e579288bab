package simd

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

var sweeps = []struct {
	name    string
	fast    func([]float64, []Link, []float64) bool
	careful func([]float64, []Link, []float64)
}{
	{"Backward", Backward, BackwardCareful},
	{"Forward", Forward, ForwardCareful},
}

func TestSweepsMatchCareful(t *testing.T) {
	// Products with these partials are exact, so fusing changes nothing.
	partial := rapid.SampledFrom([]float64{0, 1, -1, 2, -0.5, 0.25})
	checkEachSet(t, func(t *rapid.T) {
		val := rapid.SliceOfN(rapid.Map(rapid.Int32(), func(i int32) float64 { return float64(i) / 7 }), 1, 10).Draw(t, "val")
		slot := rapid.Int32Range(0, int32(len(val)-1))
		links := make([]Link, rapid.IntRange(0, 40).Draw(t, "links"))
		for k := range links {
			links[k] = Link{slot.Draw(t, "to"), slot.Draw(t, "from")}
		}
		partials := rapid.SliceOfN(partial, len(links), len(links)+2).Draw(t, "partials")
		for _, s := range sweeps {
			got, want := slices.Clone(val), slices.Clone(val)
			s.careful(want, links, partials)
			if suspect := s.fast(got, links, partials); suspect || !slices.Equal(got, want) {
				t.Fatalf("%s: got %v, suspect %v; want %v", s.name, got, suspect, want)
			}
		}
	})
}

func TestSweepsFollowTheChainRule(t *testing.T) {
	// v1 = 2·v0, v2 = 3·v1 + 5·v0.
	links, partials := []Link{{0, 1}, {1, 2}, {0, 2}}, []float64{2, 3, 5}
	adjoint, tangent := []float64{0, 0, 1}, []float64{1, 0, 0}
	BackwardCareful(adjoint, links, partials)
	ForwardCareful(tangent, links, partials)
	if !slices.Equal(adjoint, []float64{11, 3, 1}) || !slices.Equal(tangent, []float64{1, 2, 11}) {
		t.Errorf("adjoints %v, tangents %v", adjoint, tangent)
	}
}

func TestSweepsNoticeNaNAtEveryPosition(t *testing.T) {
	const n = 11
	links := make([]Link, n)
	for k := range int32(n) {
		links[k] = Link{2 * k, 2*k + 1} // no slot is shared, so a NaN cannot spread
	}
	eachSet(func() {
		for _, s := range sweeps {
			for k := range n {
				for _, bad := range []float64{math.Inf(-1), math.NaN()} {
					partials := make([]float64, n)
					partials[k] = bad
					if !s.fast(make([]float64, 2*n), links, partials) {
						t.Errorf("%s on %s missed 0·%v at link %d", s.name, Name(), bad, k)
					}
					val := make([]float64, 2*n)
					if s.careful(val, links, partials); slices.ContainsFunc(val, math.IsNaN) {
						t.Errorf("%sCareful made NaN of 0·%v", s.name, bad)
					}
				}
			}
		}
	})
}

// BenchmarkSweep follows a three-point stencil on 300 points. An item is a link.
func BenchmarkSweep(b *testing.B) {
	const points, rows = 300, 2700
	var links []Link
	for i := range int32(rows) {
		links = append(links, Link{i, i + points}, Link{i + 1, i + points}, Link{i + 2, i + points})
	}
	val, partials := make([]float64, rows+points), make([]float64, len(links))
	for _, s := range sweeps {
		benchEachSet(b, s.name, len(links), func() { s.fast(val, links, partials) })
	}
}
