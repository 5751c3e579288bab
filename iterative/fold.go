package iterative

import (
	"math"

	"github.com/tapefold/tapefold/internal/mem"
)

// A seed is the matrix S by which a fold computes J·S. Each input has one entry
// in it at most.
type seed struct {
	columns int
	first   int       // without colours, the input whose column is 0
	colour  []int32   // each input's column, or a negative number for none
	weight  []float64 // unless nil, the seed is this one column
}

// A folder folds blocks into the Jacobian of the live values, one row for each.
// The rows start sparse, and move to dense panels for good when they fill up.
type folder struct {
	*pass
	seed seed
	live table[liveRow]
	done int64 // edges that have been folded

	rows   *rowStore // nil if the fold is dense from the start
	cells  []row     // of the current block
	layers []int64   // see pyramid.go
	excess int64     // what sparse rows have lately cost more than panels would have

	dense  bool
	panels panels
	spare  int64 // memory for rows and panels
}

// A liveRow is the derivative of a live value. In panels it is the row of its slot.
type liveRow struct {
	row
	layer   uint8
	retired bool // the value has died, but a higher layer is expressed in it
}

// The ways in which a folder starts.
type foldKind uint8

const (
	sparseFold foldKind = iota
	denseFold
	patternFold
)

// denseSpeedup is how many columns of a panel cost as much as one sparse entry.
const denseSpeedup = 32

func (e *Engine) newFolder(b *mem.Budget, kind foldKind, s seed) *folder {
	a, width := e.analysis, s.columns/4
	if kind == patternFold || kind == denseFold && s.columns <= maxPanel {
		width = 0
	}
	f := &folder{pass: e.newPass(b, purpose{folding: true, width: width, boolean: kind == patternFold}), seed: s}
	f.panels = panels{folder: f}
	f.panels.task = f.panels.foldPanel
	if kind == denseFold {
		if need := e.denseBytes(s.columns); need > f.pass.spare() {
			e.lack(liveWhat, need)
		}
		f.live = newTable[liveRow](b, e.denseRows(), liveWhat)
		return f
	}
	f.live = newTable[liveRow](b, e.lanes()*a.live, liveWhat)
	f.cells = mem.Alloc[row](b, e.lanes()*(a.widest+a.longest), liveWhat)
	f.rows = newRowStore(b, s.columns, kind == patternFold)
	f.spare = f.pass.spare()
	return f
}

// fold runs the function and folds its blocks. The outputs are then live.
func (f *folder) fold(patient bool) {
	f.phase = "folding"
	panels := 1
	if f.denseBytes(f.seed.columns) < f.Budget.Limit() {
		panels = max(1, f.seed.columns/maxPanel)
	}
	f.run(f, panels, patient)
	f.flatten()
	if f.rows != nil {
		f.call.Multiplications += f.rows.work
		f.call.FillIn += f.rows.fillIn
	}
}

func (f *folder) begin() {
	f.live.reset()
	f.done, f.excess, f.layers, f.dense = 0, 0, f.layers[:0], f.rows == nil
	if f.dense {
		f.panels.fit(f.denseRows())
	} else {
		f.rows.reset()
	}
}

func (f *folder) take(r *reduced) {
	f.done += int64(r.edges)
	if f.dense {
		f.panels.fold(r)
		return
	}
	before := f.rows.effort()
	longest := f.foldSparse(r)
	work := f.rows.effort() - before

	// Move to panels once sparse rows have lost as much time as the move takes.
	columns := int64(f.seed.columns)
	f.excess = max(0, f.excess+denseSpeedup*work-columns*int64(len(r.terms)))
	if !f.rows.boolean && f.excess > columns*int64(f.denseRows()) && f.denseBytes(f.seed.columns) <= f.spare-f.rows.held {
		f.flatten()
		f.panels.adopt()
		f.dense = true
	} else if work > 2*int64(len(r.terms)) {
		f.considerLayer(longest)
	}
}

// inputOf returns the input that a key stands for, if it is not that of an
// intermediate value. The input is negative for constants and for tangents.
func (f *folder) inputOf(key uint64) (input int, is bool) {
	if f.lanes() == 1 {
		if key == uint64(f.N) {
			return -1, true
		}
		return int(key), key < uint64(f.N)
	}
	if key%2 == 1 || key/2 == uint64(f.N) {
		return -1, key/2 <= uint64(f.N)
	}
	return int(key / 2), key/2 < uint64(f.N)
}

// columnOf returns the column of an input's entry in the seed, or -1.
func (s *seed) columnOf(input int) int {
	switch {
	case input < s.first:
		return -1
	case s.weight != nil:
		return 0
	case s.colour != nil:
		return int(s.colour[input])
	case input-s.first < s.columns:
		return input - s.first
	}
	return -1
}

// foldSparse folds a block into sparse rows, and returns the length of the
// longest that it exports.
func (f *folder) foldSparse(r *reduced) (longest int) {
	rows, cells, top := f.rows, f.cells[:r.cells], uint8(len(f.layers))
	// A block of another structure may import one value twice. The dying go first, so
	// that it is then missed, and not read after its row has been freed.
	for _, dying := range [...]bool{true, false} {
		for i, key := range r.keys {
			if r.dying[i] == dying {
				cells[i] = f.importRow(key, dying)
			}
		}
	}

	polled := rows.work
	for k, term := range r.terms {
		rows.add(&cells[term.To], r.coefs[k], r.last[k])
		if k+1 == len(r.terms) || r.terms[k+1].From != term.From {
			if cells[term.From] = rows.sum(); rows.work > polled+1<<22 {
				polled = rows.work
				check(f.call.Ctx.Err())
			}
		}
	}

	for i, dying := range r.dying {
		if dying && cells[i].class != 0 {
			rows.free(&cells[i]) // only unused rows read it
		}
	}
	for _, x := range r.exports {
		*f.live.at(f.live.insert(r.base + uint64(x.at))) = liveRow{row: cells[x.cell], layer: top}
		longest = max(longest, int(cells[x.cell].n))
	}
	return longest
}

// importRow returns the sparse row of an import.
func (f *folder) importRow(key uint64, dying bool) row {
	if input, is := f.inputOf(key); is {
		if column := f.seed.columnOf(input); column >= 0 {
			return f.rows.unit(column)
		}
		return row{}
	}
	slot := f.slotOf(key, dying)
	if slot == 0 {
		mem.Fail(errChanged)
	}
	live := f.live.at(slot)
	if int(live.layer) < len(f.layers) {
		live.retired = dying
		return f.standIn(slot)
	}
	r := live.row
	if dying {
		f.live.release(slot)
	}
	return r
}

// slotOf returns the slot of a live value, or 0. A dying value loses its key.
func (f *folder) slotOf(key uint64, dying bool) int32 {
	if dying {
		return f.live.unlink(key)
	}
	return f.live.find(key)
}

// gather sets dst[k] to the derivative of the live value key in the seed's
// column cols[k]. A nil cols stands for all columns in order.
func (f *folder) gather(dst []float64, key uint64, cols []int) {
	slot := f.live.find(key)
	if !f.dense {
		f.rows.load(&f.live.at(slot).row)
		defer f.rows.unload()
	}
	for k := range dst {
		column := k
		if cols != nil {
			column = cols[k]
		}
		if f.dense {
			dst[k] = *f.panels.at(slot, column)
		} else {
			val, _ := f.rows.find(int32(column))
			dst[k] = math.Float64frombits(val)
		}
	}
}
