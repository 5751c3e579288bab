package hessian

import (
	"cmp"
	"errors"
	"math"
	"math/bits"
	"slices"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
)

// A strip finds some rows of a Hessian's pattern, going forwards through the run.
// Its sets are sparse bit vectors, with a bit for each group of 1<<shift inputs.
type strip struct {
	r      *run.Runner
	depth  depth
	shift  int
	first  int // the group of the first row
	budget *mem.Budget

	sets   *vectors.Store
	rows   []vectors.Vector
	factor []vectors.Entry // the left one of a product of sets
	recent [64]uint64      // hashes of large products that the rows have
	polled int64           // the work of sets when the context was last heard
}

const patternWhat = "the pattern of the Hessian"

// mostEntries is the size of the largest Hessian.
const mostEntries = math.MaxInt32 - 1

var errHuge = errors.New("gradient: the Hessian has over 2³¹ entries, too many to store; use HessianVec")

func (s *strip) groups() int { return (s.r.N + 1<<s.shift - 1) >> s.shift }

// inputs returns the range of inputs in a group.
func (s *strip) inputs(group int) (lo, hi int) {
	return group << s.shift, min((group+1)<<s.shift, s.r.N)
}

// begin makes an empty strip of so many rows at most.
func (s *strip) begin(width int) {
	s.budget.Clear()
	s.rows, s.factor, s.polled = nil, nil, 0
	clear(s.recent[:])
	s.sets = vectors.New(s.budget, s.groups(), true)
	s.rows = mem.Alloc[vectors.Vector](s.budget, min(width, s.groups()-s.first), patternWhat)
}

// rowBytes returns the memory of the rows, which a narrower strip has less of.
func (s *strip) rowBytes() int64 {
	bytes := mem.Cost[vectors.Vector](len(s.rows))
	for _, r := range s.rows {
		bytes += r.Bytes()
	}
	return bytes
}

// advance goes through a marked segment, whose imports have their sets in cells.
func (s *strip) advance(edges []edge, marks []mark, cells []vectors.Vector) {
	imports := len(cells) - len(edges)
	for end := 0; end < len(edges); {
		start := end
		for end++; edges[end-1]&edgeLast == 0; {
			end++
		}
		operands, m := edges[start:end], marks[imports+end-1]
		if m == unused {
			continue
		}
		estimates := s.depth.estimates(operands, m)
		if m != covered && !estimates && isNonlinear(operands) {
			s.addSecondPartials(operands, cells, m != linear)
		}
		if m < nested && !estimates {
			for _, a := range operands {
				if a&edgeFinal != 0 {
					s.sets.Free(&cells[a.cell()])
				}
			}
			continue
		}
		for _, a := range operands {
			s.sets.Add(&cells[a.cell()], coefficient(a&edgeVaries != 0), a&edgeFinal != 0)
		}
		set := &cells[imports+end-1]
		*set = s.sets.Sum()
		if estimates {
			s.couple(set, set, true)
		}
		if m < nested {
			s.sets.Free(set)
		}
		s.poll()
	}
}

// coefficient returns the coefficient of a term in a pattern.
func coefficient(varies bool) float64 {
	if varies {
		return 1
	}
	return 0
}

func (s *strip) poll() {
	if s.sets.Work > s.polled+1<<20 {
		s.polled = s.sets.Work
		mem.Check(s.r.Err())
	}
}

// addSecondPartials adds the entries of a nonlinear row, whose adjoint may vary. Only a bilinear
// row has a second partial that does not.
func (s *strip) addSecondPartials(operands []edge, cells []vectors.Vector, varies bool) {
	for _, a := range operands {
		if a&edgeSquare != 0 {
			s.couple(&cells[a.cell()], &cells[a.cell()], true)
			varies = true
		}
	}
	if operands[len(operands)-1]&edgeCross != 0 {
		v, w := &cells[operands[0].cell()], &cells[operands[1].cell()]
		s.couple(v, w, varies)
		if v != w {
			s.couple(w, v, varies)
		}
	}
}

// couple adds the set w to the rows in the set v.
func (s *strip) couple(v, w *vectors.Vector, varies bool) {
	// Terms that share a mean, a norm or a state bring the same product again and
	// again, which must not cost its size each time.
	if v.Len > 2 && w.Len > 2 {
		hash := simd.Hash(uint64(coefficient(varies)), []uint64{s.digest(v, varies), s.digest(w, varies)}, 0)
		recent := &s.recent[hash>>58]
		if *recent == hash {
			return
		}
		*recent = hash
		if s.shift == 0 && s.size(v)*s.size(w) > mostEntries {
			mem.Fail(errHuge)
		}
	}
	entries := s.sets.Load(v)
	copy(mem.Grow(s.budget, &s.factor, len(entries), patternWhat), entries)
	s.sets.Unload()
	for _, x := range s.factor {
		if lo := int(x.Col)*vectors.Bits - s.first; lo <= -vectors.Bits || lo >= len(s.rows) {
			continue
		}
		for i, factorVaries := range x.Columns() {
			i -= s.first
			if i >= 0 && i < len(s.rows) {
				s.sets.Add(&s.rows[i], s.sets.Identity(), true)
				s.sets.Add(w, coefficient(varies || factorVaries), false)
				s.rows[i] = s.sets.Sum()
			}
		}
		s.poll()
	}
}

// digest returns a hash of a set, whatever the order of its entries. If varies is
// set, all its members count as varying.
func (s *strip) digest(set *vectors.Vector, varies bool) (sum uint64) {
	for _, x := range s.sets.Load(set) {
		if varies {
			x.Val |= x.Val << vectors.Bits
		}
		sum += simd.Hash(uint64(x.Col), []uint64{x.Val}, 0)
	}
	s.sets.Unload()
	return sum
}

// size returns the number of groups in a set.
func (s *strip) size(set *vectors.Vector) (n int64) {
	for _, x := range s.sets.Load(set) {
		n += int64(bits.OnesCount32(uint32(x.Val)))
	}
	s.sets.Unload()
	return n
}

// collect adds the strip's rows to p, which has those before them.
func (s *strip) collect(p *rowPattern) {
	var count int64
	for i := range s.rows {
		count += s.size(&s.rows[i]) << (2 * s.shift)
	}
	p.grow(min(count, int64(s.r.N)*int64(s.r.N)))

	// Nothing fails from here on, since each row has been loaded before.
	for i := range s.rows {
		entries := s.sets.Load(&s.rows[i])
		slices.SortFunc(entries, func(a, b vectors.Entry) int { return cmp.Compare(a.Col, b.Col) })
		for lo, hi := s.inputs(s.first + i); lo < hi; lo++ {
			for _, x := range entries {
				for group, varies := range x.Columns() {
					for j, end := s.inputs(group); j < end; j++ {
						p.add(j, !varies && s.shift == 0)
					}
				}
			}
			p.endRow()
		}
		s.sets.Unload()
	}
}
