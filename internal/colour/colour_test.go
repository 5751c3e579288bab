package colour

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var methods = []Method{Columns, Rows, Star, Acyclic}

// fataler is what testing.T and rapid.T share.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func mustColour(t fataler, p Pattern[int], method Method, order Order) *Colouring {
	t.Helper()
	c, err := New(p, method, order)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return c
}

// checkRecovery compresses a matrix of integers, whose sums are exact, and
// checks that every entry comes back.
func checkRecovery(t fataler, p Pattern[int], method Method, c *Colouring) {
	t.Helper()
	want, got := make([]float64, len(p.Col)), make([]float64, len(p.Col))
	each(p, func(e, i, j int) {
		if method.symmetric() && i < j {
			i, j = j, i
		}
		want[e] = float64(1 + rand.NewPCG(uint64(i), uint64(j)).Uint64()>>40)
		if got[e] = want[e]; p.varies(e) {
			got[e] = math.NaN()
		}
	})
	seed, product := make([]float64, p.Cols), make([]float64, p.Rows)
	if method == Rows {
		seed, product = product, seed
	}
	for k := c.Count - 1; k >= 0; k-- {
		c.Seed(seed, k)
		clear(product)
		each(p, func(e, i, j int) {
			if method == Rows {
				i, j = j, i
			}
			product[i] += want[e] * seed[j]
		})
		c.Take(got, k, product)
	}
	c.Finish(got)
	each(p, func(e, i, j int) {
		if got[e] != want[e] {
			t.Fatalf("method %d: entry (%d, %d) = %v, want %v", method, i, j, got[e], want[e])
		}
	})
	if bound := LowerBound(p, method); c.Count < bound {
		t.Fatalf("method %d: %d colours, below the bound of %d", method, c.Count, bound)
	}
	if method != Acyclic && p.Constant == nil && !c.Direct() {
		t.Fatalf("method %d: recovery is not direct", method)
	}
}

func TestCounts(t *testing.T) {
	grid, split := bratu(100)
	if n, constant := len(grid.Col), (&matrix{constant: split.Constant}).constants(); n != 47628 || constant != 38024 {
		t.Fatalf("bratu(100) has %d entries, %d constant; want 47628, 38024", n, constant)
	}
	offDiagonal := func(i, j int) bool { return i != j }
	// Examples 3.4 and 3.5 of Varnik's thesis.
	example := build(6, 6, func(i int) []int {
		return [][]int{{0, 1, 3, 5}, {0, 1, 2, 4}, {1, 2, 3}, {0, 2, 3, 5}, {1, 4, 5}, {0, 3, 4, 5}}[i]
	})
	exampleSplit := withConstants(example, func(i, j int) bool {
		return slices.Contains([][2]int{{0, 5}, {1, 2}, {3, 5}, {5, 5}}, [2]int{min(i, j), max(i, j)})
	})
	for _, test := range []struct {
		name   string
		p      Pattern[int]
		method Method
		order  Order
		want   int
	}{
		{"bratu", grid, Columns, Best, 5},
		{"bratu by saturation", grid, Columns, Saturation, 5},
		{"bratu in natural order", grid, Columns, Natural, 7},
		{"bratu by rows", grid, Rows, Best, 5},
		{"bratu without constants", split, Columns, Best, 1},
		{"bratu by rows without constants", split, Rows, Best, 1},
		{"tridiagonal by columns", band(50, 1), Columns, Best, 3},
		{"tridiagonal star", band(50, 1), Star, Best, 3},
		{"tridiagonal acyclic", band(50, 1), Acyclic, Best, 2},
		{"tridiagonal without constants", withConstants(band(50, 1), offDiagonal), Star, Best, 1},
		{"band star", band(200, 10), Star, Best, 21},
		{"band acyclic", band(200, 10), Acyclic, Best, 11},
		{"wide band by columns", band(600, 100), Columns, Best, 201},
		{"dense star", band(140, 140), Star, Best, 140},
		{"arrowhead star", arrow(50, 0, 1), Star, Best, 2},
		{"arrowhead acyclic", arrow(50, 0, 1), Acyclic, Best, 2},
		{"arrowhead, tip last", arrow(50, 49, 50), Star, Best, 2},
		{"long arrowhead star", arrow(5000, 0, 1), Star, Best, 2},
		{"long arrowhead acyclic", arrow(5000, 4999, 5000), Acyclic, Best, 2},
		{"thick arrowhead", arrow(500, 0, 140), Star, Best, 141},
		{"many long arrowheads", arrows(6000, 300), Star, Best, 2},
		{"arrowhead by columns", arrow(500, 0, 1), Columns, Best, 500},
		{"bilinear", build(8, 8, func(i int) []int { return []int{(i + 4) % 8} }), Star, Best, 1},
		{"thesis example", example, Star, Best, 4},
		{"thesis example without constants", exampleSplit, Star, Best, 3},
		{"all constant", withConstants(band(9, 1), func(_, _ int) bool { return true }), Acyclic, Best, 0},
		{"no entries", build(3, 4, func(int) []int { return nil }), Columns, Best, 0},
		{"no rows", Pattern[int]{}, Star, Saturation, 0},
	} {
		t.Run(test.name, func(t *testing.T) {
			c := mustColour(t, test.p, test.method, test.order)
			if c.Count != test.want {
				t.Errorf("%d colours, want %d", c.Count, test.want)
			}
			checkRecovery(t, test.p, test.method, c)
		})
	}
}

func drawPattern(t *rapid.T, method Method, minSize, maxSize int, maxDensity float64) Pattern[int] {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	rows := rapid.IntRange(minSize, maxSize).Draw(t, "rows")
	cols := rows
	if !method.symmetric() {
		cols = rapid.IntRange(minSize, maxSize).Draw(t, "cols")
	}
	p := random(rng, rows, cols, maxDensity*rng.Float64(), rapid.IntRange(0, maxSize/8).Draw(t, "hubs"), method.symmetric())
	if rapid.Bool().Draw(t, "constants") {
		share, salt := rng.Uint64(), rng.Uint64()
		p = withConstants(p, func(i, j int) bool {
			return rand.NewPCG(salt+uint64(min(i, j)), uint64(max(i, j))).Uint64() < share
		})
	}
	return p
}

func TestRecovery(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for _, method := range methods {
			p := drawPattern(t, method, 0, 40, 0.3)
			fewest := math.MaxInt
			for order := Natural; order <= Saturation; order++ {
				c := mustColour(t, p, method, order)
				checkRecovery(t, p, method, c)
				fewest = min(fewest, c.Count)
			}
			best := mustColour(t, p, method, Best)
			checkRecovery(t, p, method, best)
			// Planning drops colours only where the diagonal has gaps.
			diagonal := 0
			each(p, func(e, i, j int) {
				if i == j && p.varies(e) {
					diagonal++
				}
			})
			if (!method.symmetric() || diagonal == p.Rows) && best.Count != fewest {
				t.Fatalf("method %d: Best has %d colours, but an order has %d", method, best.Count, fewest)
			}
		}
	})
}

func TestRecoveryWithLongLines(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		method := rapid.SampledFrom(methods).Draw(t, "method")
		order := Order(rapid.IntRange(int(Natural), int(Saturation)).Draw(t, "order"))
		p := drawPattern(t, method, 2*long, 3*long, 0.02)
		checkRecovery(t, p, method, mustColour(t, p, method, order))
	})
}

// A quadratic step would take minutes on these.
func TestDenseLinesAtScale(t *testing.T) {
	const n = 200000
	half := build(n, n, func(i int) []int {
		if i == 0 {
			return span(n/2, n)
		}
		return []int{0, i - 1, i}
	})
	for _, test := range []struct {
		p      Pattern[int]
		method Method
		want   int
	}{
		{arrow(n, 0, 1), Columns, n},
		{arrow(n, 0, 1), Rows, n},
		{arrow(n, 0, 1), Star, 2},
		{arrow(n, 0, 1), Acyclic, 2},
		{band(n, 1), Star, 3},
		{band(n, 1), Acyclic, 2},
		{half, Columns, n/2 + 1},
	} {
		if c := mustColour(t, test.p, test.method, Best); c.Count > test.want {
			t.Errorf("method %d: %d colours, want at most %d", test.method, c.Count, test.want)
		}
	}
	if got := LowerBound(half, Columns); got != n/2 {
		t.Errorf("lower bound %d, want %d", got, n/2)
	}
}

func TestBytesBoundsAllocation(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, p := range []Pattern[int]{
		{}, band(3, 1), band(700, 2), band(20000, 0), band(20000, 1), band(2000, 12), arrow(20000, 0, 1),
		random(rng, 1000, 1000, 0.005, 3, true), random(rng, 20, 20000, 0.001, 0, false), random(rng, 20000, 20, 0.1, 0, false),
	} {
		for _, p := range []Pattern[int]{p, withConstants(p, func(i, j int) bool { return i+j == 1 }), withConstants(p, func(i, j int) bool { return i != j })} {
			for _, method := range methods {
				if method.symmetric() && p.Rows != p.Cols {
					continue
				}
				checkBytes(t, p, method, Natural)
				checkBytes(t, p, method, Best)
			}
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		method := rapid.SampledFrom(methods).Draw(t, "method")
		checkBytes(t, drawPattern(t, method, 0, 2*long, 0.1), method, Order(rapid.IntRange(0, int(Saturation)).Draw(t, "order")))
	})
}

func checkBytes(t fataler, p Pattern[int], method Method, order Order) {
	t.Helper()
	var c *Colouring
	used, bound := int64(math.MaxInt64), Bytes(p, method, order)
	// The count is the whole process's, so the runtime may add to one try.
	for try := 0; try < 3 && used > bound; try++ {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c = mustColour(t, p, method, order)
		runtime.ReadMemStats(&after)
		used = int64(after.TotalAlloc - before.TotalAlloc)
	}
	if used > bound || c.Bytes() > used || order == Natural && bound > 4*used+16<<10 {
		t.Fatalf("method %d, order %d, %d×%d with %d entries: holds %d, allocated %d, bound %d", method, order, p.Rows, p.Cols, len(p.Col), c.Bytes(), used, bound)
	}
}

func TestRecoveryAllocatesNothing(t *testing.T) {
	p := withConstants(band(30, 2), func(i, j int) bool { return i+j == 7 })
	val, v := make([]float64, len(p.Col)), make([]float64, 30)
	for _, method := range methods {
		c := mustColour(t, p, method, Best)
		if n := testing.AllocsPerRun(5, func() {
			for k := range c.Count {
				c.Seed(v, k)
				c.Take(val, k, v)
			}
			c.Finish(val)
		}); n != 0 {
			t.Errorf("method %d: %v allocations", method, n)
		}
	}
}

func TestNarrowIndicesAndStride(t *testing.T) {
	p := Pattern[int32]{Rows: 2, Cols: 3, RowPtr: []int32{0, 2, 4}, Col: []int32{0, 1, 1, 2}}
	c, err := New(p, Columns, Natural)
	if err != nil {
		t.Fatal(err)
	}
	val, panel := make([]float64, 4), []float64{1, 2, 4, 3}
	for k := range c.Count {
		c.TakeStrided(val, k, panel[k:], c.Count)
	}
	if want := []float64{1, 2, 3, 4}; !slices.Equal(val, want) {
		t.Errorf("got %v, want %v", val, want)
	}
}

func TestErrors(t *testing.T) {
	rows := func(js ...[]int) Pattern[int] { return build(len(js), len(js), func(i int) []int { return js[i] }) }
	for _, test := range []struct {
		p      Pattern[int]
		method Method
		order  Order
		want   string
	}{
		{band(3, 1), 9, Best, "unknown colouring method"},
		{band(3, 1), Star, -1, "unknown colouring order"},
		{Pattern[int]{Cols: math.MaxInt32}, Columns, Best, "too large"},
		{Pattern[int]{Constant: []bool{true}}, Columns, Best, "1 constant marks for 0 entries"},
		{Pattern[int]{Cols: 2}, Acyclic, Best, "square"},
		{rows([]int{1}, nil), Star, Best, "has (0, 1) but not (1, 0)"},
		{rows(nil, []int{2}, []int{0, 1}), Star, Best, "has (2, 0) but not (0, 2)"},
		{withConstants(band(2, 1), func(i, j int) bool { return i < j }), Star, Best, "only one of"},
	} {
		if _, err := New(test.p, test.method, test.order); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("got error %v, want one with %q", err, test.want)
		}
	}
}

func BenchmarkNew(b *testing.B) {
	for _, side := range []int{316, 1000} {
		grid, split := bratu(side)
		n := side * side
		for _, bench := range []struct {
			name   string
			p      Pattern[int]
			method Method
		}{
			{"bratu", grid, Columns},
			{"bratu-varying", split, Columns},
			{"tridiagonal-star", band(n, 1), Star},
			{"tridiagonal-acyclic", band(n, 1), Acyclic},
			{"arrowhead-star", arrow(n, 0, 1), Star},
			{"arrowhead-columns", arrow(n, 0, 1), Columns},
		} {
			b.Run(fmt.Sprintf("%s/n=%d", bench.name, n), func(b *testing.B) {
				b.ReportAllocs()
				var c *Colouring
				for b.Loop() {
					c = mustColour(b, bench.p, bench.method, Best)
				}
				b.ReportMetric(float64(c.Count), "colours")
				b.ReportMetric(float64(Bytes(bench.p, bench.method, Best)), "B/bound")
			})
		}
	}
}
