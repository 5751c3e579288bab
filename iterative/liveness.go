package iterative

import (
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
)

// A step is a block's record in the schedule: all that decides its plan.
// After a header come two bit sets, of the edges that end exported rows and of
// the imports that die in the block.
type step []uint64

const stepHeader = 3

func stepWords(edges, imports int) int { return stepHeader + wordsFor(edges) + wordsFor(imports) }

func (s step) key() uint64     { return s[0] } // a hash of the rest
func (s step) shape() uint64   { return s[1] }
func (s step) edges() int      { return int(s[2]) }
func (s step) exports() bitset { return bitset(s[stepHeader:][:wordsFor(s.edges())]) }
func (s step) deaths() bitset  { return bitset(s[stepHeader+wordsFor(s.edges()):]) }

type bitset []uint64

func wordsFor(bits int) int { return (bits + 63) / 64 }

func (s bitset) has(i int) bool { return s[i>>6]>>(i&63)&1 != 0 }
func (s bitset) add(i int)      { s[i>>6] |= 1 << (i & 63) }

func (s bitset) count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// findLiveness reads the log backwards and writes the schedule. Going backwards,
// a value comes to life at its last reader and goes at the block that made it.
func (e *Engine) findLiveness(scratch *mem.Budget) {
	const what = "the set of live values"
	a := e.analysis
	a.schedule = e.newJournal(a.budget, e.logRoom()/2, "the schedule of blocks")
	pages := newTable[uint64](scratch, 4, what) // the live set, 64 vertices to a key
	imports := mem.Alloc[uint64](scratch, a.widest, what)
	buffer := mem.Alloc[uint64](scratch, stepWords(a.longest, a.widest), what)

	for i := range e.M {
		*pages.obtain(e.outputKey(i) >> 6) |= 1 << (e.outputKey(i) & 63)
	}
	live, inputs, end := e.M, 0, e.outputKey(e.M)
	a.live, a.liveInputs = live, live
	lead := 0
	for range a.blocks {
		b := a.log.pop(imports)
		s := step(buffer[:stepWords(b.edges, len(b.imports))])
		clear(s)
		s[1], s[2] = b.shape, uint64(b.edges)

		base := end - uint64(b.edges)
		live -= takeRange(&pages, s.exports(), base, end)
		end = base

		deaths := s.deaths()
		for i, vertex := range b.imports {
			page, bit := pages.obtain(vertex>>6), uint64(1)<<(vertex&63)
			if *page&bit != 0 {
				continue
			}
			*page |= bit
			deaths.add(i)
			if vertex > uint64(e.N) {
				live++
			} else {
				inputs++
			}
		}
		a.live, a.liveInputs = max(a.live, live), max(a.liveInputs, live+inputs)

		s[0] = simd.Hash(0, s[1:], 0)
		entered, repeats := a.schedule.put(s)
		switch {
		case entered:
			a.repeated.blocks++
			a.repeated.edges += int64(b.edges)
		case !repeats:
			a.distinct.blocks++
			a.distinct.edges += int64(b.edges)
		}
		// Boyer and Moore's vote finds a majority if there is one.
		switch {
		case !repeats:
		case s.key() == a.commonest || lead == 0:
			a.commonest = s.key()
			lead++
		default:
			lead--
		}
		check(e.call.Ctx.Err())
	}
	a.schedule.seal()
}

// takeRange moves the live vertices from base to end, above which there are
// none, into the set taken, and returns their number.
func takeRange(pages *table[uint64], taken bitset, base, end uint64) (n int) {
	for key := base >> 6; key<<6 < end; key++ {
		slot := pages.find(key)
		if slot == 0 {
			continue
		}
		page := pages.at(slot)
		below := *page & (1<<(max(base, key<<6)-key<<6) - 1)
		for rest := *page &^ below; rest != 0; rest &= rest - 1 {
			taken.add(int(key<<6 + uint64(bits.TrailingZeros64(rest)) - base))
			n++
		}
		if *page = below; below == 0 {
			pages.remove(key)
		}
	}
	return n
}
