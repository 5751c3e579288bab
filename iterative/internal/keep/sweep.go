package keep

import (
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/adjoints"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// A sweeper is the state of a reverse sweep from one output.
type sweeper struct {
	*adjoints.Set
	cells []float64 // of the current block
	seeds []float64 // the adjoints of its exports
}

// sweepSizes are the lengths of a sweeper's parts.
type sweepSizes struct{ head, ring, far, cells, seeds int }

// sizesFor returns sizes with which no adjoint is far, if so much memory allows that.
func sizesFor(c *symbolic.Counts, room int64) sweepSizes {
	lanes := uint64(c.Lanes)
	above := func(keys uint64) int { return 1 << bits.Len64(min(keys*lanes, 1<<29)-1) }
	least := sweepSizes{c.Lanes * (c.Inputs + 1), 1, c.Lanes * c.Live, c.Lanes * (c.Widest + c.Longest), c.Lanes * min(c.Live, c.Longest)}
	if c.Live < c.Longest/8 {
		return least // so few take no time to find
	}
	z := least
	z.head, z.ring, z.far = max(z.head, int(min(c.Fixed*lanes, 1<<29))), above(max(c.Reach, uint64(c.Longest))), 0
	if z.bytes() <= max(least.bytes(), min(room, 4*least.bytes()+16<<20)) && max(c.Fixed, c.Reach)*lanes < 1<<29 {
		return z
	}
	// Most imports are from the step before, and those that last were made early.
	z.far, room = least.far, min(room, 16<<20)
	z.ring = min(z.ring, mem.PowerOfTwo(room/8, 1, 1<<29))
	z.head = min(z.head, least.head+int(max(0, room-8*int64(z.ring))/16))
	return z
}

// SweepBytes returns the least memory of a sweep from one output.
func SweepBytes(c *symbolic.Counts) int64 { return sizesFor(c, 0).bytes() }

func (z sweepSizes) bytes() int64 {
	return adjoints.Bytes(z.head, z.ring, z.far, min(z.far, z.seeds)) + mem.Cost[float64](z.cells) + mem.Cost[float64](z.seeds)
}

// Gradient sets dst to the gradient, or at second order to the product with the Hessian.
func (k *Keeper) Gradient(dst []float64) error {
	return k.Sweep(func() {
		k.Seed(k.a.ResultKey())
		inputs := k.Adjoints()
		k.r.Call.SaveBefore(inputs[:len(dst)*k.a.Lanes])
		for i := range dst {
			dst[i] = inputs[i*k.a.Lanes]
		}
	})
}

// Seed adds the value with the given key to those that the next sweep starts from.
func (k *Keeper) Seed(key uint64) {
	if k.sweeper == nil {
		b, z := k.sweeps, k.sizes
		b.Clear()
		k.rowSweeps = nil
		k.sweeper = &sweeper{adjoints.New(b, z.head, z.ring, z.far, min(z.far, z.seeds)), mem.Alloc[float64](b, z.cells, adjoints.What), mem.Alloc[float64](b, z.seeds, adjoints.What)}
	}
	if !k.seeded {
		k.sweeper.Reset(k.a.ResultKey() + 1)
	}
	k.sweeper.Add(key, 1)
	k.seeded = true
}

// Adjoints sweeps from the seeds, and returns the adjoints of the inputs by their keys.
func (k *Keeper) Adjoints() []float64 {
	k.seeded = false
	k.backwards(func(b *keptBlock) {
		k.sweeper.visit(b, uint64(k.a.Lanes))
		k.r.Call.Multiplications += int64(len(b.Terms))
	})
	return k.sweeper.Cells
}

func (s *sweeper) visit(b *keptBlock, lanes uint64) {
	s.Slide(b.end)
	for i, x := range b.Exports {
		s.seeds[i] = s.Take(b.base + uint64(x.At))
	}
	if simd.Backward(s.seeded(b), b.Terms, b.coefs) {
		simd.BackwardCareful(s.seeded(b), b.Terms, b.coefs)
	}
	s.AddAll(b.vertices, lanes, s.cells)
}

func (s *sweeper) seeded(b *keptBlock) []float64 {
	cells := s.cells[:b.Cells]
	clear(cells)
	for i, x := range b.Exports {
		cells[x.Cell] = s.seeds[i]
	}
	return cells
}
