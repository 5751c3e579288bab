package adjoint

import (
	"cmp"
	"math"
	"slices"
	"unsafe"

	"github.com/tapefold/tapefold/tape"
)

// scratch watches the memory of the caller's in which a function keeps values
// that depend on its inputs.
//
// Compiled code works in that memory itself. That is right if no other path leads
// there, and if what an earlier call left is not used, since its derivatives are
// gone. A value that stays as it is, such as a boundary, is a constant and may be.
// Where either is in doubt, the call is given up to the code that records.
type scratch struct {
	regions []region
	cells   []cells
}

// A region is memory that the function reads or writes.
type region struct {
	start, end uintptr
	isScratch  bool
}

// cells are consecutive floats of the scratch space. Until the forward sweep ends,
// old has their first values; from then on it is not zero where those have changed.
type cells struct {
	at       Ref
	now, old []float64
}

func (s *scratch) forget() {
	clear(s.cells)
	s.regions, s.cells = s.regions[:0], s.cells[:0]
}

func regionOf[E any](v []E, isScratch bool) region {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(v)))
	return region{start, start + uintptr(len(v))*unsafe.Sizeof(v[0]), isScratch}
}

// UseSlice notes that the function uses the elements of v, as scratch space or otherwise.
func UseSlice[S ~[]E, E any](s *Sweep, v S, isScratch bool) {
	if c := s.call; s == &c.first && len(v) > 0 {
		c.regions = append(c.regions, regionOf(v, isScratch))
	}
}

// Use is UseSlice for what p points to.
func Use[P ~*E, E any](s *Sweep, p P, isScratch bool) {
	UseSlice(s, unsafe.Slice((*E)(p), 1), isScratch)
}

// Apart declines the call if its scratch space overlaps other memory that it uses.
// It comes after the calls of Use and Watch.
func (s *Sweep) Apart() {
	c := s.call
	if s != &c.first {
		return
	}
	if overlaps(c.regions) {
		s.Decline()
	}
	if !s.IsValue() {
		c.remember(s)
	}
}

func overlaps(regions []region) bool {
	slices.SortFunc(regions, func(a, b region) int { return cmp.Compare(a.start, b.start) })
	var end, scratchEnd uintptr
	for _, r := range regions {
		if r.start < scratchEnd || r.isScratch && r.start < end {
			return true
		}
		end = max(end, r.end)
		if r.isScratch {
			scratchEnd = r.end
		}
	}
	return false
}

// overlap reports whether two inputs share memory.
func overlap(inputs [][]tape.Var) bool {
	var regions []region
	for _, input := range inputs {
		if len(input) > 0 && len(inputs) > 1 {
			regions = append(regions, regionOf(input, true))
		}
	}
	return overlaps(regions)
}

// WatchSlice notes that the elements of v are scratch space, whose adjoints are at the address.
func WatchSlice[S ~[]F, F ~float64](s *Sweep, at Ref, v S) {
	c := s.call
	if s != &c.first || len(v) == 0 || s.IsValue() {
		return
	}
	now := unsafe.Slice((*float64)(unsafe.Pointer(&v[0])), len(v))
	if n := len(c.cells); n > 0 {
		if last := &c.cells[n-1]; last.at.Add(len(last.now)) == at && regionOf(last.now, true).end == regionOf(now, true).start {
			last.now = unsafe.Slice(&last.now[0], len(last.now)+len(now))
			return
		}
	}
	c.cells = append(c.cells, cells{at: at, now: now})
}

// Watch is WatchSlice for one float.
func Watch[F ~float64](s *Sweep, at Ref, p *F) { WatchSlice(s, at, unsafe.Slice(p, 1)) }

// remember copies the first values of the cells.
func (s *scratch) remember(sweep *Sweep) {
	total := 0
	for _, c := range s.cells {
		total += len(c.now)
	}
	old := sweep.Temp(total)
	for i := range s.cells {
		c := &s.cells[i]
		n := copy(old, c.now)
		c.old, old = old[:n], old[n:]
	}
}

func (s *scratch) compare() {
	for _, c := range s.cells {
		for i, v := range c.now {
			if math.Float64bits(c.old[i]) == math.Float64bits(v) {
				c.old[i] = 0
			} else {
				c.old[i] = 1
			}
		}
	}
}

// isStale reports whether the result depends on a first value that may have had a derivative.
func (s *scratch) isStale(sweep *Sweep) bool {
	for _, c := range s.cells {
		for i, adjoint := range sweep.Shadow(c.at)[:len(c.old)] {
			if adjoint != 0 && (c.old[i] != 0 || sweep.call.MayCache) {
				return true
			}
		}
	}
	return false
}
