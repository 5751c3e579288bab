package fold

import (
	"math"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/table"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
)

// panels are the dense Jacobian of a folder's live values, cut into strips of
// columns. A whole block is folded over one panel and then over the next: that
// keeps the panel in the cache, and lets workers share the block. Row 0 is zero.
type panels struct {
	*Folder
	strips [][]float64
	height int // rows in each

	program []simd.Term
	careful bool // the program has a coefficient that is not finite
	task    func(panel int)
}

// MaxPanel is the width of a full panel.
const MaxPanel = 32

// sharedTerms is the least work, in terms over all panels, that is spread over workers.
const sharedTerms = 24 << 10

// widthOf returns the width of a panel: all are full but the last.
func widthOf(panel, columns int) int {
	return max(4, mem.PowerOfTwo(2*int64(columns-panel*MaxPanel)-1, 1, MaxPanel))
}

func panelsFor(columns int) int { return (columns + MaxPanel - 1) / MaxPanel }

// denseRows returns the rows that panels are expected to need. An input has one
// from its first reader to its last.
func denseRows(c *symbolic.Counts) int {
	rows := c.Lanes * c.LiveInputs
	return rows + rows/32 + 16
}

// DenseBytes returns the memory of a dense fold.
func DenseBytes(c *symbolic.Counts, columns int) int64 {
	rows, size := denseRows(c), mem.Cost[simd.Term](c.MostTerms())
	size += table.Bytes[liveRow](rows) + mem.Cost[int32](c.Lanes*c.Widest)
	if n := panelsFor(columns); n > 0 {
		size += int64(n-1)*mem.Cost[[MaxPanel]float64](rows) + 8*int64(rows)*int64(widthOf(n-1, columns))
	}
	return size
}

// fit sees that the panels have at least the given number of rows.
func (p *panels) fit(height int) {
	if p.strips == nil {
		p.program = mem.Alloc[simd.Term](p.budget, p.a.MostTerms(), vectors.What)
		p.strips = make([][]float64, panelsFor(p.seed.Columns))
	}
	if height <= p.height {
		return
	}
	for i, old := range p.strips {
		p.strips[i] = mem.Alloc[float64](p.budget, height*widthOf(i, p.seed.Columns), vectors.What)
		copy(p.strips[i], old)
		mem.Free(p.budget, old)
	}
	p.height = height
}

func (p *panels) at(slot int32, column int) *float64 {
	panel := column / MaxPanel
	return &p.strips[panel][int(slot)*widthOf(panel, p.seed.Columns)+column%MaxPanel]
}

func (p *panels) clearRow(slot int32) {
	for i, strip := range p.strips {
		width := widthOf(i, p.seed.Columns)
		clear(strip[int(slot)*width:][:width])
	}
}

// adopt fills the panels from the folder's sparse rows.
func (p *panels) adopt() {
	p.rows.DropIdle()
	p.fit(max(denseRows(&p.a.Counts), p.live.Slots()))
	for slot := range int32(p.live.Slots()) {
		p.clearRow(slot)
		for _, x := range p.rows.Load(&p.live.At(slot).Vector) {
			*p.at(slot, int(x.Col)) = math.Float64frombits(x.Val)
		}
		p.rows.Unload()
	}
}

// newSlot returns a slot whose row holds anything.
func (p *panels) newSlot() int32 {
	slot := p.live.NewSlot()
	if int(slot) >= p.height {
		p.fit(p.height + p.height/8 + 16)
	}
	return slot
}

// fold folds a block over all panels.
func (p *panels) fold(r *pass.Reduced) {
	slots := mem.Grow(p.budget, &p.slots, r.Registers, vectors.What)
	p.live.Resolve(slots[:len(r.Keys)], r.Keys, r.Dying, 1)
	for i, key := range r.Keys {
		if slots[i] == 0 {
			slots[i] = p.seedRow(key, r.Dying[i])
		}
	}
	for i := r.Imports; i < r.Registers; i++ {
		slots[i] = p.newSlot()
	}

	program, coefs := p.program[:len(r.Moves)], r.Coefs[:len(r.Moves)]
	// Other cores gain only if a block's work outweighs fetching its program.
	shared := p.pass.Line.Parallel() && len(p.strips) > 1 && len(p.strips)*len(program) >= sharedTerms
	if shared {
		clear(program) // see pass.Walker.Full
	}
	var exponents uint64
	for k, move := range r.Moves {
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
		p.pass.Line.Spread(len(p.strips), p.task)
	} else {
		for i := range p.strips {
			p.foldPanel(i)
		}
	}
	p.pass.Multiplications += int64(len(program)) * int64(p.seed.Columns)

	for _, register := range r.Spare {
		p.live.Release(slots[register])
	}
	for i, x := range r.Exports {
		p.live.Link(slots[r.Results[i]], r.Base+uint64(x.At))
	}
}

// seedRow gives an input its row of the seed, when it is first read.
func (p *panels) seedRow(key uint64, dying bool) int32 {
	input, slot := p.inputOf(key), p.newSlot()
	if !dying {
		p.live.Link(slot, key)
	}
	p.clearRow(slot)
	if column := p.seed.columnOf(input); column >= 0 {
		*p.at(slot, column) = 1
		if p.seed.Weight != nil {
			*p.at(slot, column) = p.seed.Weight[input]
		}
	}
	return slot
}

func (p *panels) foldPanel(i int) {
	if width := widthOf(i, p.seed.Columns); p.careful {
		simd.FoldCareful(p.strips[i], width, p.program)
	} else {
		simd.Fold(p.strips[i], width, p.program)
	}
}
