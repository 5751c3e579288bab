package iterative

import (
	"math"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
)

// panels are the dense Jacobian of a folder's live values, cut into strips of
// columns. A whole block is folded over one panel and then over the next: that
// keeps the panel in the cache, and lets workers share the block. Row 0 is zero.
type panels struct {
	*folder
	strips [][]float64
	height int // rows in each

	slots   []int32 // the row of each register of the current block
	program []simd.Term
	careful bool // the program has a coefficient that is not finite
	task    func(panel int)
}

const maxPanel = 32

// sharedTerms is the least work, in terms over all panels, that is spread over workers.
const sharedTerms = 24 << 10

// widthOf returns the width of a panel: all are full but the last.
func widthOf(panel, columns int) int {
	return max(4, powerOfTwo(2*int64(columns-panel*maxPanel)-1, 1, maxPanel))
}

func panelsFor(columns int) int { return (columns + maxPanel - 1) / maxPanel }

// denseRows returns the rows that panels are expected to need. An input has one
// from its first reader to its last.
func (e *Engine) denseRows() int {
	rows := e.lanes() * e.analysis.liveInputs
	return rows + rows/32 + 16
}

// denseBytes returns the memory of a dense fold.
func (e *Engine) denseBytes(columns int) int64 {
	rows, size := e.denseRows(), mem.Cost[simd.Term](e.termRoom())
	size += tableBytes[liveRow](rows) + mem.Cost[int32](e.lanes()*e.analysis.widest)
	if n := panelsFor(columns); n > 0 {
		size += int64(n-1)*mem.Cost[[maxPanel]float64](rows) + 8*int64(rows)*int64(widthOf(n-1, columns))
	}
	return size
}

// fit sees that the panels have at least the given number of rows.
func (p *panels) fit(height int) {
	if p.strips == nil {
		p.program = mem.Alloc[simd.Term](p.budget, p.termRoom(), liveWhat)
		p.strips = make([][]float64, panelsFor(p.seed.columns))
	}
	if height <= p.height {
		return
	}
	for i, old := range p.strips {
		p.strips[i] = mem.Alloc[float64](p.budget, height*widthOf(i, p.seed.columns), liveWhat)
		copy(p.strips[i], old)
		mem.Free(p.budget, old)
	}
	p.height = height
}

func (p *panels) at(slot int32, column int) *float64 {
	panel := column / maxPanel
	return &p.strips[panel][int(slot)*widthOf(panel, p.seed.columns)+column%maxPanel]
}

func (p *panels) clearRow(slot int32) {
	for i, strip := range p.strips {
		width := widthOf(i, p.seed.columns)
		clear(strip[int(slot)*width:][:width])
	}
}

// adopt fills the panels from the folder's sparse rows.
func (p *panels) adopt() {
	p.rows.dropIdle()
	p.fit(max(p.denseRows(), p.live.slots()))
	for slot := range int32(p.live.slots()) {
		p.clearRow(slot)
		for _, x := range p.rows.load(&p.live.at(slot).row) {
			*p.at(slot, int(x.col)) = math.Float64frombits(x.val)
		}
		p.rows.unload()
	}
}

// newSlot returns a slot whose row holds anything.
func (p *panels) newSlot() int32 {
	slot := p.live.take()
	if int(slot) >= p.height {
		p.fit(p.height + p.height/8 + 16)
	}
	return slot
}

// fold folds a block over all panels.
func (p *panels) fold(r *reduced) {
	slots := mem.Grow(p.budget, &p.slots, r.registers, liveWhat)
	for i, key := range r.keys {
		if slots[i] = p.slotOf(key, r.dying[i]); slots[i] == 0 {
			slots[i] = p.seedRow(key, r.dying[i])
		}
	}
	for i := r.imports; i < r.registers; i++ {
		slots[i] = p.newSlot()
	}

	program, coefs := p.program[:len(r.moves)], r.coefs[:len(r.moves)]
	// Other cores gain only if a block's work outweighs fetching its program.
	shared := p.workers > 0 && len(p.strips) > 1 && len(p.strips)*len(program) >= sharedTerms
	if shared {
		clear(program) // see pass.turn
	}
	var exponents uint64
	for k, move := range r.moves {
		c := coefs[k]
		term := simd.Term{Coef: c, Src: slots[move.To], Dst: -1}
		if move.From >= 0 {
			term.Dst = slots[move.From]
		}
		if c == 0 {
			term.Src = 0 // a zero factor wins, even over a row with an Inf in it
		}
		program[k] = term
		exponents |= math.Float64bits(c)&^(1<<63) + 1<<52 // carries into the sign if c is not finite
	}
	p.program, p.careful = program, exponents>>63 != 0
	if shared {
		p.crew.spread(len(p.strips), p.task)
	} else {
		for i := range p.strips {
			p.foldPanel(i)
		}
	}
	p.multiplications += int64(len(program)) * int64(p.seed.columns)

	for _, register := range r.spare {
		p.live.release(slots[register])
	}
	for i, x := range r.exports {
		p.live.link(slots[r.results[i]], r.base+uint64(x.at))
	}
}

// seedRow gives an input its row of the seed, when it is first read.
func (p *panels) seedRow(key uint64, dying bool) int32 {
	input, is := p.inputOf(key)
	if !is {
		mem.Fail(errChanged)
	}
	slot := p.newSlot()
	if !dying {
		p.live.link(slot, key)
	}
	p.clearRow(slot)
	if column := p.seed.columnOf(input); column >= 0 {
		if *p.at(slot, column) = 1; p.seed.weight != nil {
			*p.at(slot, column) = p.seed.weight[input]
		}
	}
	return slot
}

func (p *panels) foldPanel(i int) {
	if width := widthOf(i, p.seed.columns); p.careful {
		simd.FoldCareful(p.strips[i], width, p.program)
	} else {
		simd.Fold(p.strips[i], width, p.program)
	}
}
