package iterative

import (
	"math"
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
)

// golden is 2⁶⁴ over the golden ratio. Multiplying by it spreads keys evenly.
const golden = 0x9e3779b97f4a7c15

// A table maps keys, mostly vertex numbers, to values of type T. Each value
// lies in a slot that does not move, so a slot can also index other storage.
// Slot 0 is never handed out, and stands for none.
type table[T any] struct {
	budget *mem.Budget
	what   string

	heads []int32 // first slot of each bucket
	shift uint    // runs of 1<<shift keys share a stretch of heads
	nodes []node[T]
	free  int32 // first slot of the free list
}

type node[T any] struct {
	key   uint64
	value T
	next  int32
}

// newTable returns a table that holds n values before it has to grow.
func newTable[T any](b *mem.Budget, n int, what string) table[T] {
	t := table[T]{budget: b, what: what, nodes: mem.Alloc[node[T]](b, n+1, what)[:1]}
	t.rehash()
	return t
}

// tableBytes bounds what newTable takes from its budget.
func tableBytes[T any](n int) int64 { return mem.Cost[node[T]](n+1) + mem.Cost[int32](bucketsFor(n+1)) }

func bucketsFor(n int) int { return max(32, 1<<bits.Len(uint(n))) }

// bucket keeps neighbouring keys in neighbouring buckets. Values are mostly
// read in the order in which they were made, so that saves cache misses.
func (t *table[T]) bucket(key uint64) *int32 {
	return &t.heads[(key+(key>>(t.shift&63))*golden>>32)&uint64(len(t.heads)-1)]
}

// find returns the slot of key, or 0.
func (t *table[T]) find(key uint64) int32 {
	slot := *t.bucket(key)
	for slot != 0 && t.nodes[slot].key != key {
		slot = t.nodes[slot].next
	}
	return slot
}

// at returns the value in a slot. The pointer is good until the next take.
func (t *table[T]) at(slot int32) *T { return &t.nodes[slot].value }

// take returns a slot with a zero value and no key.
func (t *table[T]) take() int32 {
	if slot := t.free; slot != 0 {
		t.free = t.nodes[slot].next
		return slot
	}
	return t.extend()
}

func (t *table[T]) extend() int32 {
	slot := len(t.nodes)
	if slot == math.MaxInt32 {
		mem.Fail(&mem.Shortage{What: t.what, Need: math.MaxInt64})
	}
	mem.Grow(t.budget, &t.nodes, slot+1, t.what)[slot] = node[T]{}
	if cap(t.nodes) >= len(t.heads) {
		t.rehash()
	}
	return int32(slot)
}

// release frees a slot that has no key.
func (t *table[T]) release(slot int32) {
	t.nodes[slot] = node[T]{next: t.free}
	t.free = slot
}

// link gives a slot the key, which must be new to the table.
func (t *table[T]) link(slot int32, key uint64) {
	head := t.bucket(key)
	t.nodes[slot].key, t.nodes[slot].next = key, *head
	*head = slot
}

// unlink takes key away from its slot, and returns the slot or 0.
func (t *table[T]) unlink(key uint64) int32 {
	ref := t.bucket(key)
	for *ref != 0 && t.nodes[*ref].key != key {
		ref = &t.nodes[*ref].next
	}
	slot := *ref
	*ref = t.nodes[slot].next // the node of slot 0 stays zero
	return slot
}

// insert is take and link.
func (t *table[T]) insert(key uint64) int32 {
	slot := t.take()
	t.link(slot, key)
	return slot
}

// obtain returns the value of key, which is zero if it was not there.
func (t *table[T]) obtain(key uint64) *T {
	slot := t.find(key)
	if slot == 0 {
		slot = t.insert(key)
	}
	return t.at(slot)
}

// remove takes key out, and returns its value or zero.
func (t *table[T]) remove(key uint64) (value T, found bool) {
	slot := t.unlink(key)
	if slot == 0 {
		return value, false
	}
	value = *t.at(slot)
	t.release(slot)
	return value, true
}

// slots returns the number of slots that have ever been in use, slot 0 included.
func (t *table[T]) slots() int { return len(t.nodes) }

// reset empties the table and keeps its memory.
func (t *table[T]) reset() {
	clear(t.heads)
	t.nodes, t.free = t.nodes[:1], 0
}

func (t *table[T]) rehash() {
	old := t.heads
	t.heads = mem.Alloc[int32](t.budget, bucketsFor(cap(t.nodes)), t.what)
	t.shift = uint(min(8, bits.Len(uint(len(t.heads)))-3))
	for _, slot := range old {
		for slot != 0 {
			next := t.nodes[slot].next
			t.link(slot, t.nodes[slot].key)
			slot = next
		}
	}
	mem.Free(t.budget, old)
}
