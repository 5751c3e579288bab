package keep

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/table"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
)

// adjoints are the state of a reverse sweep from one output. Only the inputs, the
// live values and the current block have one.
type adjoints struct {
	inputs []float64 // by key, the constants' vertex included
	live   table.Table[float64]
	cells  []float64
	seeds  []float64 // the adjoints of a block's exports
}

func adjointSizes(c *symbolic.Counts) (inputs, live, cells, seeds int) {
	return c.Lanes * (c.Inputs + 1), c.Lanes * c.Live, c.Lanes * (c.Widest + c.Longest), c.Lanes * min(c.Live, c.Longest)
}

// sweepBytes returns the memory of a sweep from one output.
func sweepBytes(c *symbolic.Counts) int64 {
	inputs, live, cells, seeds := adjointSizes(c)
	return mem.Cost[float64](inputs) + table.Bytes[float64](live) + mem.Cost[float64](cells) + mem.Cost[float64](seeds)
}

// Gradient sets dst to the gradient, or at second order to the product with the Hessian.
func (k *Keeper) Gradient(dst []float64) error {
	return k.Sweep(func() {
		k.Seed(k.a.ResultKey())
		adjoints := k.Adjoints()
		for i := range dst {
			dst[i] = adjoints[i*k.a.Lanes]
		}
	})
}

// Seed adds the value with the given key to those that the next sweep starts from.
func (k *Keeper) Seed(key uint64) {
	if !k.seeded {
		k.newSweep()
	}
	*k.adjoints.live.Obtain(key), k.seeded = 1, true
}

// newSweep sets all adjoints to zero.
func (k *Keeper) newSweep() {
	if k.adjoints == nil {
		k.sweeps.Clear()
		k.rowSweeps = nil
		inputs, live, cells, seeds := adjointSizes(&k.a.Counts)
		k.adjoints = &adjoints{
			inputs: mem.Alloc[float64](k.sweeps, inputs, vectors.What),
			live:   table.New[float64](k.sweeps, live, vectors.What),
			cells:  mem.Alloc[float64](k.sweeps, cells, vectors.What),
			seeds:  mem.Alloc[float64](k.sweeps, seeds, vectors.What),
		}
	}
	clear(k.adjoints.inputs)
	k.adjoints.live.Reset()
}

// Adjoints sweeps from the seeds, and returns the adjoints of the inputs by their keys.
func (k *Keeper) Adjoints() []float64 {
	k.seeded = false
	s, lanes := k.adjoints, uint64(k.a.Lanes)
	k.backwards(func(b *keptBlock) {
		for i, x := range b.Exports {
			s.seeds[i], _ = s.live.Remove(b.base + uint64(x.At))
		}
		if simd.Backward(s.seeded(b), b.Terms, b.coefs) {
			simd.BackwardCareful(s.seeded(b), b.Terms, b.coefs)
		}
		cells := s.cells
		for _, vertex := range b.vertices {
			for lane := range lanes {
				if key := vertex*lanes + lane; key < uint64(len(s.inputs)) {
					s.inputs[key] += cells[lane]
				} else {
					*s.live.Obtain(key) += cells[lane]
				}
			}
			cells = cells[lanes:]
		}
		k.r.Call.Multiplications += int64(len(b.Terms))
	})
	return s.inputs
}

func (s *adjoints) seeded(b *keptBlock) []float64 {
	cells := s.cells[:b.Cells]
	clear(cells)
	for i, x := range b.Exports {
		cells[x.Cell] = s.seeds[i]
	}
	return cells
}
