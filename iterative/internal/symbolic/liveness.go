package symbolic

import (
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/journal"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// A Step is a block's record in the schedule: all that decides its plan.
// After a header come two bit sets, of the edges that end exported rows and of
// the imports that die in the block.
type Step []uint64

const stepHeader = 3

// StepWords returns the length of the step of a block of so many edges and imports.
func StepWords(edges, imports int) int { return stepHeader + WordsFor(edges) + WordsFor(imports) }

// Key is a hash of the rest. The other methods name the parts.
func (s Step) Key() uint64     { return s[0] }
func (s Step) Shape() uint64   { return s[1] }
func (s Step) Edges() int      { return int(s[2]) }
func (s Step) Exports() Bitset { return Bitset(s[stepHeader:][:WordsFor(s.Edges())]) }
func (s Step) Deaths() Bitset  { return Bitset(s[stepHeader+WordsFor(s.Edges()):]) }

// A Bitset is a set of small numbers.
type Bitset []uint64

// WordsFor returns the length of a Bitset of the numbers below bits.
func WordsFor(bits int) int { return (bits + 63) / 64 }

func (s Bitset) Has(i int) bool { return s[i>>6]>>(i&63)&1 != 0 }
func (s Bitset) add(i int)      { s[i>>6] |= 1 << (i & 63) }

func (s Bitset) Count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// All yields the members in order.
func (s Bitset) All(yield func(int) bool) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(64*i + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

// findLiveness reads the log backwards and writes the schedule. Going backwards,
// a value comes to life at its last reader and goes at the block that made it.
func (a *Analysis) findLiveness(r *run.Runner, scratch *mem.Budget) {
	const what = "the set of live values"
	a.schedule = journal.New(a.budget, r.Disk, r.Codec, logRoom(r)/2, "the schedule of blocks")
	pages := table.New[uint64](scratch, 4, what) // the live set, 64 vertices to a key
	imports := mem.Alloc[uint64](scratch, a.Widest, what)
	buffer := mem.Alloc[uint64](scratch, StepWords(a.Longest, a.Widest), what)

	for i := range a.Outputs {
		*pages.Obtain(a.OutputKey(i) >> 6) |= 1 << (a.OutputKey(i) & 63)
	}
	live, inputs := a.Outputs, 0
	a.Live, a.LiveInputs = live, live
	lead := 0
	for b := range a.Backwards(imports) {
		s := Step(buffer[:StepWords(b.Edges, len(b.Imports))])
		clear(s)
		s[1], s[2] = b.Shape, uint64(b.Edges)

		live -= takeRange(&pages, s.Exports(), b.Base, b.Base+uint64(b.Edges))

		deaths := s.Deaths()
		for i, vertex := range b.Imports {
			page, bit := pages.Obtain(vertex>>6), uint64(1)<<(vertex&63)
			if *page&bit != 0 {
				continue
			}
			*page |= bit
			deaths.add(i)
			if vertex > uint64(a.Inputs) {
				live++
			} else {
				inputs++
			}
		}
		a.Live, a.LiveInputs = max(a.Live, live), max(a.LiveInputs, live+inputs)

		s[0] = simd.Hash(0, s[1:], 0)
		entered, repeats := a.schedule.Put(s)
		switch {
		case entered:
			a.Repeated.Blocks++
			a.Repeated.Edges += int64(b.Edges)
		case !repeats:
			a.Distinct.Blocks++
			a.Distinct.Edges += int64(b.Edges)
		}
		// Boyer and Moore's vote finds a majority if there is one.
		switch {
		case !repeats:
		case s.Key() == a.Commonest || lead == 0:
			a.Commonest = s.Key()
			lead++
		default:
			lead--
		}
		mem.Check(r.Err())
	}
	a.schedule.Seal()
}

// takeRange moves the live vertices from base to end, above which there are
// none, into the set taken, and returns their number.
func takeRange(pages *table.Table[uint64], taken Bitset, base, end uint64) (n int) {
	for key := base >> 6; key<<6 < end; key++ {
		slot := pages.Find(key)
		if slot == 0 {
			continue
		}
		page := pages.At(slot)
		below := *page & (1<<(max(base, key<<6)-key<<6) - 1)
		for rest := *page &^ below; rest != 0; rest &= rest - 1 {
			taken.add(int(key<<6 + uint64(bits.TrailingZeros64(rest)) - base))
			n++
		}
		*page = below
		if below == 0 {
			pages.Remove(key)
		}
	}
	return n
}
