package planner

import (
	"math"
	"math/big"
	"testing"
)

// reid returns the graph of Forth et al. (2004), section 3.5, between an input
// and an output. Vertex 2k+1 is a·v[2k-1] - v[2k], and v[2k] is b·v[2k-1]. The
// paper has a = b = 2, on which no operation rounds; here a - b is about 1, so
// that the result is too.
func reid(t *testing.T, stages int) (*Graph, []float64) {
	edges := []Edge{{From: 0, To: 1}}
	partials := []float64{1}
	for k := 1; k <= stages; k++ {
		b := 1 + 1/float64(k+2)
		edges = append(edges, Edge{From: 2*k - 1, To: 2 * k}, Edge{From: 2*k - 1, To: 2*k + 1}, Edge{From: 2 * k, To: 2*k + 1})
		partials = append(partials, b, b+1, -1)
	}
	return build(t, edges), partials
}

func TestReidsExample(t *testing.T) {
	g, partials := reid(t, 60)
	plans := Search(g, Settings{Effort: 100_000})
	exact := make([]*big.Rat, len(partials))
	for i, c := range partials {
		exact[i] = new(big.Rat).SetFloat64(c)
	}
	want, _ := Execute(plans[Forward], exact,
		func(a, b *big.Rat) *big.Rat { return new(big.Rat).Mul(a, b) },
		func(a, b *big.Rat) *big.Rat { return new(big.Rat).Add(a, b) })[0].Value.Float64()
	relativeError := func(p *Plan) float64 {
		return math.Abs(Execute(p, partials, times, plus)[0].Value/want - 1)
	}
	for _, p := range plans {
		if e := relativeError(p); e > 1e-13 {
			t.Errorf("%v: relative error %g", p.Technique, e)
		}
	}

	oddFirst := &Plan{graph: g}
	for _, parity := range []int32{1, 0} {
		for _, v := range g.order {
			if v%2 == parity {
				oddFirst.moves = append(oddFirst.moves, move{op: vertexMove, at: v})
			}
		}
	}
	if e := relativeError(oddFirst); e < 1 {
		t.Errorf("odd vertices first: relative error %g, where the paper predicts no correct digit", e)
	}
}
