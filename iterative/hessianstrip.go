package iterative

import (
	"cmp"
	"errors"
	"math"
	"math/bits"
	"slices"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
)

// A strip finds some rows of a Hessian's pattern, going forwards through the run.
// Its sets are sparse bit vectors, with a bit for each group of 1<<shift inputs.
type strip struct {
	*Engine
	depth  depth
	shift  int
	first  int // the group of the first row
	budget *mem.Budget

	sets   *rowStore
	rows   []row
	factor []entry    // the left one of a product of sets
	recent [64]uint64 // hashes of large products that the rows have
	polled int64      // the work of sets when the context was last heard
}

const patternWhat = "the pattern of the Hessian"

// mostEntries is the size of the largest Hessian.
const mostEntries = math.MaxInt32 - 1

var errHuge = errors.New("gradient: the Hessian has over 2³¹ entries, too many to store; use HessianVec")

func (s *strip) groups() int { return (s.N + 1<<s.shift - 1) >> s.shift }

// inputs returns the range of inputs in a group.
func (s *strip) inputs(group int) (lo, hi int) {
	return group << s.shift, min((group+1)<<s.shift, s.N)
}

// begin makes an empty strip of so many rows at most.
func (s *strip) begin(width int) {
	s.budget.Clear()
	s.rows, s.factor, s.polled = nil, nil, 0
	clear(s.recent[:])
	s.sets = newRowStore(s.budget, s.groups(), true)
	s.rows = mem.Alloc[row](s.budget, min(width, s.groups()-s.first), patternWhat)
}

// rowBytes returns the memory of the rows, which a narrower strip has less of.
func (s *strip) rowBytes() int64 {
	bytes := cost(s.rows)
	for _, r := range s.rows {
		bytes += mem.SizeOf[entry]() * int64(capacityOf(r.class))
	}
	return bytes
}

// advance goes through a marked stretch, whose imports have their sets in cells.
func (s *strip) advance(arcs []arc, marks []mark, cells []row) {
	imports := len(cells) - len(arcs)
	for end := 0; end < len(arcs); {
		start := end
		for end++; arcs[end-1]&arcLast == 0; {
			end++
		}
		operands, m := arcs[start:end], marks[imports+end-1]
		if m == idle {
			continue
		}
		estimates := s.depth.estimates(operands, m)
		if m != covered && !estimates && isBent(operands) {
			s.bend(operands, cells, m != steady)
		}
		if m < nested && !estimates {
			for _, a := range operands {
				if a&arcFinal != 0 {
					s.sets.free(&cells[a.cell()])
				}
			}
			continue
		}
		for _, a := range operands {
			s.sets.add(&cells[a.cell()], coefficient(a&arcVaries != 0), a&arcFinal != 0)
		}
		set := &cells[imports+end-1]
		if *set = s.sets.sum(); estimates {
			s.couple(set, set, true)
		}
		if m < nested {
			s.sets.free(set)
		}
		s.listen()
	}
}

// coefficient returns the coefficient of a term in a pattern.
func coefficient(varies bool) float64 {
	if varies {
		return 1
	}
	return 0
}

func (s *strip) listen() {
	if s.sets.work > s.polled+1<<20 {
		s.polled = s.sets.work
		check(s.call.Ctx.Err())
	}
}

// bend adds the entries of a bent row, whose adjoint may vary. Only a bilinear
// row has a second partial that does not.
func (s *strip) bend(operands []arc, cells []row, varies bool) {
	for _, a := range operands {
		if a&arcSquare != 0 {
			s.couple(&cells[a.cell()], &cells[a.cell()], true)
			varies = true
		}
	}
	if operands[len(operands)-1]&arcCross != 0 {
		v, w := &cells[operands[0].cell()], &cells[operands[1].cell()]
		if s.couple(v, w, varies); v != w {
			s.couple(w, v, varies)
		}
	}
}

// couple adds the set w to the rows in the set v.
func (s *strip) couple(v, w *row, varies bool) {
	// Terms that share a mean, a norm or a state bring the same product again and
	// again, which must not cost its size each time.
	if v.n > 2 && w.n > 2 {
		hash := simd.Hash(uint64(coefficient(varies)), []uint64{s.digest(v, varies), s.digest(w, varies)}, 0)
		recent := &s.recent[hash>>58]
		if *recent == hash {
			return
		}
		if *recent = hash; s.shift == 0 && s.size(v)*s.size(w) > mostEntries {
			mem.Fail(errHuge)
		}
	}
	entries := s.sets.load(v)
	copy(mem.Grow(s.budget, &s.factor, len(entries), patternWhat), entries)
	s.sets.unload()
	for _, x := range s.factor {
		if lo := int(x.col)*patternBits - s.first; lo <= -patternBits || lo >= len(s.rows) {
			continue
		}
		for i, factorVaries := range bitsOf(x) {
			if i -= s.first; i >= 0 && i < len(s.rows) {
				s.sets.add(&s.rows[i], s.sets.identity(), true)
				s.sets.add(w, coefficient(varies || factorVaries), false)
				s.rows[i] = s.sets.sum()
			}
		}
		s.listen()
	}
}

// digest returns a hash of a set, whatever the order of its entries. If varies is
// set, all its members count as varying.
func (s *strip) digest(set *row, varies bool) (sum uint64) {
	for _, x := range s.sets.load(set) {
		if varies {
			x.val |= x.val << patternBits
		}
		sum += simd.Hash(uint64(x.col), []uint64{x.val}, 0)
	}
	s.sets.unload()
	return sum
}

// size returns the number of groups in a set.
func (s *strip) size(set *row) (n int64) {
	for _, x := range s.sets.load(set) {
		n += int64(bits.OnesCount32(uint32(x.val)))
	}
	s.sets.unload()
	return n
}

// collect adds the strip's rows to p, which has those before them.
func (s *strip) collect(p *hessianPattern) {
	var count int64
	for i := range s.rows {
		count += s.size(&s.rows[i]) << (2 * s.shift)
	}
	p.grow(s.Engine, min(count, int64(s.N)*int64(s.N)))

	// Nothing fails from here on, since each row has been loaded before.
	for i := range s.rows {
		entries := s.sets.load(&s.rows[i])
		slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.col, b.col) })
		for lo, hi := s.inputs(s.first + i); lo < hi; lo++ {
			for _, x := range entries {
				for group, varies := range bitsOf(x) {
					for j, end := s.inputs(group); j < end; j++ {
						p.add(j, !varies && s.shift == 0)
					}
				}
			}
			p.endRow()
		}
		s.sets.unload()
	}
}
