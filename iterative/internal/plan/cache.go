package plan

import (
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// A Cache holds plans for as long as their analysis holds. It admits them
// as they come, and so has the same ones on every pass.
type Cache struct {
	budget    *mem.Budget
	Room      int64
	oneOff    int64 // the part of room that is open to plans of single blocks
	reference bool  // plans need room for reference coefficients
	index     table.Table[int32]
	plans     []*Plan
}

// Bytes estimates the memory of the plans of some blocks.
func Bytes(t symbolic.Tally, lanes int) int64 {
	return t.Blocks*(planOverhead+32<<10*min(1, t.Edges/(t.Blocks+1)>>10)) + t.Edges*32*int64(lanes*lanes)
}

// CacheRoom returns what a cache may take of the room that is left, and the part of
// that which is open to plans of single blocks. Plans that serve many come first. A
// kept block without one takes its whole structure along, so there they may have more.
func CacheRoom(c *symbolic.Counts, limit, left int64, folding bool) (room, oneOff int64) {
	share, repeated := min(limit/6, 64<<20), Bytes(c.Repeated, c.Lanes)*2/3
	if folding {
		left = limit / 3
	}
	share = max(share, min(repeated, left/2))
	return min(share, Bytes(c.Distinct, c.Lanes)), share - repeated
}

// NewCache returns an empty cache, for the results of [CacheRoom].
func NewCache(b *mem.Budget, room, oneOff int64, folding bool) Cache {
	return Cache{budget: b, Room: room, oneOff: oneOff, reference: !folding, index: table.New[int32](b, 4, what)}
}

// At returns the plan that has the given Index.
func (c *Cache) At(index int) *Plan { return c.plans[index] }

// planOverhead covers a plan's struct and its place in the cache.
const planOverhead = 640

// Find returns the plan of a step's key, or nil.
func (c *Cache) Find(key uint64) *Plan {
	if slot := c.index.Find(key); slot != 0 {
		return c.plans[*c.index.At(slot)]
	}
	return nil
}

// Admit returns a cached copy of p, or p itself if there is no room for one.
func (c *Cache) Admit(key uint64, p *Plan, repeats bool) *Plan {
	size := planOverhead + p.Graph.bytes() + p.inner.bytes() + cost(p.Dying) + cost(p.ImportAt) + cost(p.local) +
		cost(p.varies) + cost(p.tangents) + cost(p.seconds) + cost(p.pick) +
		cost(p.Last) + cost(p.Moves) + cost(p.Results) + cost(p.Spare)
	if c.reference {
		size += mem.Cost[float64](len(p.Terms))
	}
	if size > c.Room || !repeats && size > c.oneOff {
		return p
	}
	c.Room -= size
	if !repeats {
		c.oneOff -= size
	}

	b := c.budget
	b.Reserve(planOverhead-64, what) // the index takes the rest
	q := *p
	q.Graph, q.inner = p.Graph.clone(b), p.inner.clone(b)
	q.Dying, q.ImportAt, q.local = clone(b, p.Dying), clone(b, p.ImportAt), clone(b, p.local)
	q.varies, q.tangents, q.seconds, q.pick = clone(b, p.varies), clone(b, p.tangents), clone(b, p.seconds), clone(b, p.pick)
	q.Last, q.Moves, q.Results, q.Spare = clone(b, p.Last), clone(b, p.Moves), clone(b, p.Results), clone(b, p.Spare)
	if c.reference {
		q.Reference = mem.Alloc[float64](b, len(p.Terms), what)
	}
	q.Index = len(c.plans)
	*c.index.Obtain(key) = int32(q.Index)
	c.plans = append(c.plans, &q)
	return &q
}

func (g Graph) bytes() int64 { return cost(g.Terms) + cost(g.Exports) }

func (g Graph) clone(b *mem.Budget) Graph {
	g.Terms, g.Exports = clone(b, g.Terms), clone(b, g.Exports)
	return g
}

func cost[T any](s []T) int64               { return mem.Cost[T](len(s)) }
func clone[T any](b *mem.Budget, s []T) []T { return mem.Clone(b, s, what) }
