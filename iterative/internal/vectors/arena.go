package vectors

import (
	"math/bits"
	"slices"

	"github.com/tapefold/tapefold/internal/mem"
)

// An arena is the storage of sparse vectors, in size classes of 2, 3, 4, 6, 8, 12, ...
// entries. What one vector frees, the next of its class takes.
type arena struct {
	budget    *mem.Budget
	slabs     [][]Entry // those that vectors share, and one for each huge vector
	shared    []int32   // the shared slabs, in the order in which they fill
	huge      []int32   // the places in slabs that are for huge vectors
	idle      []int32   // those whose slab holds no vector
	idleBytes int64

	begun int   // shared slabs in use
	rest  place // the unused end of the last of them
	left  int   // its length
	Held  int64 // bytes of the shared slabs in use

	freed [64]place // a list for each class, with 1 added to the slab
}

// A vector of hugeVector entries has a slab to itself. Fresh pages are slow, so the slab
// waits for another such vector, but only while its memory is not wanted.
const hugeVector = 1 << 13

// capacityOf returns the entries in a class. Class 0 has none.
func capacityOf(class uint8) int {
	if class == 0 {
		return 0
	}
	return int(2+class&1) << (class/2 - 1)
}

func classOf(n int) uint8 {
	class := uint8(2 * bits.Len(uint(max(n, 2)-1)))
	if class > 2 && n <= capacityOf(class-1) {
		class--
	}
	return class
}

// allocate returns storage for n entries.
func (a *arena) allocate(n int) (place, uint8) {
	class := classOf(n)
	size := capacityOf(class)
	if p := a.freed[class]; p.slab != 0 {
		p.slab--
		next := a.slabs[p.slab][p.at]
		a.freed[class] = place{next.Col, int32(next.Val)}
		return p, class
	}
	if size >= hugeVector {
		return place{slab: a.hugeSlab(size)}, class
	}
	for a.left < size {
		a.nextSlab(size)
	}
	p := a.rest
	a.rest.at += int32(size)
	a.left -= size
	return p, class
}

func (a *arena) hugeSlab(size int) int32 {
	if i := slices.IndexFunc(a.idle, func(slab int32) bool { return len(a.slabs[slab]) == size }); i >= 0 {
		slab := a.idle[i]
		a.idle, a.idleBytes = slices.Delete(a.idle, i, i+1), a.idleBytes-mem.Cost[Entry](size)
		return slab
	}
	i := slices.IndexFunc(a.huge, func(slab int32) bool { return a.slabs[slab] == nil })
	if i < 0 {
		i = len(a.huge)
		a.huge, a.slabs = append(a.huge, int32(len(a.slabs))), append(a.slabs, nil)
	}
	a.insist(func() { a.slabs[a.huge[i]] = mem.Alloc[Entry](a.budget, size, What) })
	return a.huge[i]
}

// insist calls allocate and, if that fails, again without the idle slabs.
func (a *arena) insist(allocate func()) {
	if len(a.idle) > 0 && mem.Try(allocate) == nil {
		return
	}
	a.DropIdle()
	allocate()
}

// DropIdle frees the slabs that wait for huge vectors.
func (a *arena) DropIdle() {
	for _, slab := range a.idle {
		mem.Drop(a.budget, &a.slabs[slab])
	}
	a.idle, a.idleBytes = a.idle[:0], 0
}

// nextSlab begins a shared slab. A new one is about a quarter of those before it.
func (a *arena) nextSlab(atLeast int) {
	if a.begun == len(a.shared) {
		size := mem.PowerOfTwo(min(a.Held/64, a.budget.Limit()/1024), 64, 1<<18)
		var slab []Entry
		a.insist(func() { slab = mem.Alloc[Entry](a.budget, max(size, atLeast), What) })
		a.shared, a.slabs = append(a.shared, int32(len(a.slabs))), append(a.slabs, slab)
	}
	a.rest = place{slab: a.shared[a.begun]}
	a.left = len(a.slabs[a.rest.slab])
	a.Held += mem.Cost[Entry](a.left)
	a.begun++
}

// Free leaves r empty.
func (a *arena) Free(r *Vector) {
	switch {
	case r.class == 0:
	case capacityOf(r.class) >= hugeVector:
		a.freeHuge(r.slab)
	default:
		next := a.freed[r.class]
		a.slabs[r.slab][r.at] = Entry{next.slab, uint64(next.at)}
		a.freed[r.class] = place{r.slab + 1, r.at}
	}
	*r = Vector{}
}

func (a *arena) freeHuge(slab int32) {
	if size := mem.Cost[Entry](len(a.slabs[slab])); a.idleBytes+size <= a.budget.Limit()/2 {
		a.idle, a.idleBytes = append(a.idle, slab), a.idleBytes+size
	} else {
		mem.Drop(a.budget, &a.slabs[slab])
	}
}

// Reset frees all vectors.
func (a *arena) Reset() {
	a.idle, a.idleBytes = a.idle[:0], 0
	for _, slab := range a.huge {
		if a.slabs[slab] != nil {
			a.freeHuge(slab)
		}
	}
	a.begun, a.left, a.Held = 0, 0, 0
	clear(a.freed[:])
}
