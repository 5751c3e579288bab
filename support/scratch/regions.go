// Package scratch guards the memory that a tape function borrows from its caller.
// It is for the code that tapefold gen writes.
//
// A float64 in a receiver cannot hold a tape.Var, so a tape function that stores
// active values there works on a copy, and stores the values back. That is right
// only if nothing else reaches the original meanwhile. [Regions] finds parameters
// that share memory, and [Hiding] finds other ways in.
package scratch

import (
	"cmp"
	"reflect"
	"slices"
)

// Regions lists the memory that a tape function was given.
type Regions struct{ list []region }

type region struct {
	name            string
	start, end      uintptr
	copied, written bool
}

// AddSlice lists the elements of s.
func AddSlice[S ~[]E, E any](r *Regions, name string, s S, copied, written bool) {
	if len(s) > 0 {
		start := reflect.ValueOf(&s[0]).Pointer()
		r.list = append(r.list, region{name, start, start + uintptr(len(s))*reflect.TypeFor[E]().Size(), copied, written})
	}
}

// AddPointer lists what p points to.
func AddPointer[P ~*E, E any](r *Regions, name string, p P, copied, written bool) {
	if p != nil {
		start := reflect.ValueOf(p).Pointer()
		r.list = append(r.list, region{name, start, start + reflect.TypeFor[E]().Size(), copied, written})
	}
}

// CheckApart panics if working on copies would hide a write from a reader.
func (r *Regions) CheckApart() {
	slices.SortFunc(r.list, func(a, b region) int { return cmp.Compare(a.start, b.start) })
	furthest := make([]region, 0, 4) // of each kind, the region that ends last so far
	for _, next := range r.list {
		same := -1
		for i, f := range furthest {
			if next.start < f.end && (next.copied || f.copied) && (next.written || f.written) {
				panic(f.name + " and " + next.name + " share memory, and one is written while one holds values that depend on the inputs; " +
					"give each its own memory, or slice one from the other inside the function")
			}
			if f.copied == next.copied && f.written == next.written {
				same = i
			}
		}
		if same < 0 {
			furthest = append(furthest, next)
		} else if next.end > furthest[same].end {
			furthest[same] = next
		}
	}
}
