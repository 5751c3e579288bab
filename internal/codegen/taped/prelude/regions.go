//lint:file-ignore U1000 Generated code uses copies of these.

package prelude

import (
	"cmp"
	"reflect"
	"slices"
)

// region is memory that a tape function was given.
type region struct {
	name            string
	start, end      uintptr
	copied, written bool
}

// regions lists the memory that a tape function was given.
type regions []region

// addSlice lists the elements of s.
func addSlice[S ~[]E, E any](list *regions, name string, s S, copied, written bool) {
	if len(s) > 0 {
		start := reflect.ValueOf(&s[0]).Pointer()
		*list = append(*list, region{name, start, start + uintptr(len(s))*reflect.TypeFor[E]().Size(), copied, written})
	}
}

// addPointer lists what p points to.
func addPointer[P ~*E, E any](list *regions, name string, p P, copied, written bool) {
	if p != nil {
		start := reflect.ValueOf(p).Pointer()
		*list = append(*list, region{name, start, start + reflect.TypeFor[E]().Size(), copied, written})
	}
}

// checkApart panics if working on copies would hide a write from a reader.
func (list regions) checkApart() {
	slices.SortFunc(list, func(a, b region) int { return cmp.Compare(a.start, b.start) })
	furthest := make(regions, 0, 4) // of each kind, the region that ends last so far
	for _, r := range list {
		same := -1
		for i, f := range furthest {
			if r.start < f.end && (r.copied || f.copied) && (r.written || f.written) {
				panic(f.name + " and " + r.name + " share memory, and one is written while one holds values that depend on the inputs; " +
					"give each its own memory, or slice one from the other inside the function")
			}
			if f.copied == r.copied && f.written == r.written {
				same = i
			}
		}
		if same < 0 {
			furthest = append(furthest, r)
		} else if r.end > furthest[same].end {
			furthest[same] = r
		}
	}
}
