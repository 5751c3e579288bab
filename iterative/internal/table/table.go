// Package table holds what the engine knows of each live value, by its vertex
// number. It is a chained hash table inside a memory budget, which Go's map is not.
package table

import (
	"math"
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
)

// Golden is 2⁶⁴ over the golden ratio. Multiplying by it spreads keys evenly.
const Golden = 0x9e3779b97f4a7c15

// A Table maps keys, mostly vertex numbers, to values of type T. Each value
// lies in a slot that does not move, so a slot can also index other storage.
// Slot 0 is never handed out, and stands for none.
type Table[T any] struct {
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

// New returns a table that holds n values before it has to grow.
func New[T any](b *mem.Budget, n int, what string) Table[T] {
	t := Table[T]{budget: b, what: what, nodes: mem.Alloc[node[T]](b, n+1, what)[:1]}
	t.rehash()
	return t
}

// Bytes bounds what New takes from its budget.
func Bytes[T any](n int) int64 { return mem.Cost[node[T]](n+1) + mem.Cost[int32](bucketsFor(n+1)) }

func bucketsFor(n int) int { return max(32, 1<<bits.Len(uint(n))) }

// bucket keeps neighbouring keys in neighbouring buckets. Values are mostly
// read in the order in which they were made, so that saves cache misses.
func (t *Table[T]) bucket(key uint64) *int32 {
	return &t.heads[(key+(key>>(t.shift&63))*Golden>>32)&uint64(len(t.heads)-1)]
}

// Find returns the slot of key, or 0.
func (t *Table[T]) Find(key uint64) int32 {
	slot := *t.bucket(key)
	for slot != 0 && t.nodes[slot].key != key {
		slot = t.nodes[slot].next
	}
	return slot
}

// At returns the value in a slot. The pointer is good until the next NewSlot.
func (t *Table[T]) At(slot int32) *T { return &t.nodes[slot].value }

// NewSlot returns a slot with a zero value and no key.
func (t *Table[T]) NewSlot() int32 {
	if slot := t.free; slot != 0 {
		t.free = t.nodes[slot].next
		return slot
	}
	return t.extend()
}

func (t *Table[T]) extend() int32 {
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

// Release frees a slot that has no key.
func (t *Table[T]) Release(slot int32) {
	t.nodes[slot] = node[T]{next: t.free}
	t.free = slot
}

// Link gives a slot the key, which must be new to the table.
func (t *Table[T]) Link(slot int32, key uint64) {
	head := t.bucket(key)
	t.nodes[slot].key, t.nodes[slot].next = key, *head
	*head = slot
}

// Unlink takes key away from its slot, and returns the slot or 0.
func (t *Table[T]) Unlink(key uint64) int32 {
	ref := t.bucket(key)
	for *ref != 0 && t.nodes[*ref].key != key {
		ref = &t.nodes[*ref].next
	}
	slot := *ref
	*ref = t.nodes[slot].next // the node of slot 0 stays zero
	return slot
}

// Insert is NewSlot and Link.
func (t *Table[T]) Insert(key uint64) int32 {
	slot := t.NewSlot()
	t.Link(slot, key)
	return slot
}

// Obtain returns the value of key, which is zero if it was not there.
func (t *Table[T]) Obtain(key uint64) *T {
	slot := t.Find(key)
	if slot == 0 {
		slot = t.Insert(key)
	}
	return t.At(slot)
}

// Remove takes key out, and returns its value or zero.
func (t *Table[T]) Remove(key uint64) (value T, found bool) {
	slot := t.Unlink(key)
	return t.Read(slot, true), slot != 0
}

// Slots returns the number of slots that have ever been in use, slot 0 included.
func (t *Table[T]) Slots() int { return len(t.nodes) }

// Reset empties the table and keeps its memory.
func (t *Table[T]) Reset() {
	clear(t.heads)
	t.nodes, t.free = t.nodes[:1], 0
}

func (t *Table[T]) rehash() {
	old := t.heads
	t.heads = mem.Alloc[int32](t.budget, bucketsFor(cap(t.nodes)), t.what)
	t.shift = uint(min(8, bits.Len(uint(len(t.heads)))-3))
	for _, slot := range old {
		for slot != 0 {
			next := t.nodes[slot].next
			t.Link(slot, t.nodes[slot].key)
			slot = next
		}
	}
	mem.Free(t.budget, old)
}

// Resolve is how every forward pass follows the live values. It sets slots[i] to
// the slot of a block's import keys[i·stride], or to 0 for one that is not there.
// Those that die in the block lose their keys, and the caller releases their slots.
//
// A block of another structure than was analysed may import one value twice. The
// dying go first, so that it is then missed, and not read after it has been freed.
func (t *Table[T]) Resolve(slots []int32, keys []uint64, dying []bool, stride int) {
	for i := range slots {
		if dying[i*stride] {
			slots[i] = t.Unlink(keys[i*stride])
		}
	}
	for i := range slots {
		if !dying[i*stride] {
			slots[i] = t.Find(keys[i*stride])
		}
	}
}

// Read returns the value in a slot from [Table.Resolve], and releases it if it dies.
func (t *Table[T]) Read(slot int32, dying bool) T {
	value := *t.At(slot)
	if dying && slot != 0 {
		t.Release(slot)
	}
	return value
}
