package keep

import (
	"math"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/plan"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
)

// references are coefficients that blocks are compared with, beside those of their
// plan's first block.
//
// A time step on a wide state is many blocks of one plan. A partial that is the same
// at every step then differs from block to block, and comes round once in a step.
// So a few coefficients of each block are remembered, and a block in which several
// come round again becomes the reference for all later ones that have them.
type references struct {
	sightings []sighting
	pool      []float64
	used      int
}

// A sighting is a hash of a coefficient and its place in a plan.
type sighting struct {
	tag   uint32
	place int32 // of the reference that has it: 1 + its offset in the pool, or else 0
}

const samples, enoughSamples = 32, 4

// allocate takes at most so much memory, and returns how much.
func (r *references) allocate(b *mem.Budget, c *symbolic.Counts, room int64) int64 {
	before := b.Used()
	if blocks := int64(c.Reach) / int64(c.Longest); blocks >= 2 && room >= 16*int64(c.Longest) {
		r.sightings = mem.Alloc[sighting](b, mem.PowerOfTwo(min(room/128, 16*samples*blocks), samples, 1<<20), valuesWhat)
		step := (int64(c.Reach) + int64(c.Longest)) * int64(2*c.Lanes-1)
		r.pool = mem.Alloc[float64](b, int(min(room*7/8/8, step, 1<<29)), valuesWhat)
	}
	return b.Used() - before
}

func (r *references) reset() {
	clear(r.sightings)
	r.used = 0
}

// at returns the reference at a place, where 0 is the plan's own.
func (r *references) at(place int, p *plan.Plan) []float64 {
	if place == 0 {
		return p.Reference
	}
	return r.pool[place-1:][:len(p.Reference)]
}

// choose returns the place of a block's reference, and whether the block is to fill it.
func (r *references) choose(b *pass.Reduced) (place int, isNew bool) {
	n := len(b.Coefs)
	if r.sightings == nil || n < 8*samples {
		return 0, false
	}
	var buffer [samples]*sighting
	again, lead := buffer[:0], 0
	for i := range samples {
		k := i*(n/samples) + i%7 // in no step with the rows
		coef := math.Float64bits(b.Coefs[k])
		if coef == math.Float64bits(b.Reference[k]) {
			continue
		}
		hash := simd.Hash(uint64(b.Index*samples+i), []uint64{coef}, 0)
		s, tag := &r.sightings[hash&uint64(len(r.sightings)-1)], uint32(hash>>32)
		switch {
		case s.tag != tag && s.place == 0:
			s.tag = tag
		case s.tag != tag:
		case s.place == 0:
			again = append(again, s)
		case int(s.place) == place || lead == 0: // Boyer and Moore's vote
			place = int(s.place)
			lead++
		default:
			lead--
		}
	}
	if len(again) >= enoughSamples+lead && r.used+n <= len(r.pool) {
		place, isNew = 1+r.used, true
		r.used += n
		for _, s := range again {
			s.place = int32(place)
		}
	}
	if place-1+n > r.used {
		return 0, false // a hash has collided with one from a shorter plan
	}
	return place, isNew
}
