// Package fold is the strategy of iterative elimination (Varnik's thesis, section
// 2.6): forward mode on reduced blocks.
//
// It holds the Jacobian of the live values with respect to the inputs, multiplies
// each block into it, and forgets the block. Memory then does not grow with the
// length of the run, but time and memory both grow with the number of inputs.
package fold

import (
	"math"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/plan"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/table"
	"github.com/tapefold/tapefold/iterative/internal/vectors"
	"github.com/tapefold/tapefold/sparse"
)

// A Seed is the matrix S by which a fold computes J·S. Each input has one entry
// in it at most.
type Seed struct {
	Columns int
	First   int       // without colours, the input whose column is 0
	Colour  []int32   // each input's column, or a negative number for none
	Weight  []float64 // unless nil, the seed is this one column
}

// A Folder folds blocks into the Jacobian of the live values, one row for each.
// The rows start sparse, and move to dense panels for good when they fill up.
type Folder struct {
	r      *run.Runner
	a      *symbolic.Analysis
	budget *mem.Budget
	pass   *pass.Pass
	seed   *Seed
	live   table.Table[liveRow]
	slots  []int32 // of the current block's imports, and in panels of all its registers
	done   int64   // edges that have been folded

	rows   *vectors.Store   // nil if the fold is dense from the start
	cells  []vectors.Vector // of the current block
	layers []int64          // see pyramid.go
	excess int64            // what sparse rows have lately cost more than panels would have

	dense  bool
	panels panels
	spare  int64 // memory for rows and panels
}

// A liveRow is the derivative of a live value. In panels it is the row of its slot.
type liveRow struct {
	vectors.Vector
	layer   uint8
	retired bool // the value has died, but a higher layer is expressed in it
}

// DenseSpeedup is how many columns of a panel cost as much as one sparse entry.
const DenseSpeedup = 32

// A Kind is the way in which a folder starts.
type Kind uint8

// The kinds.
const (
	Sparse  Kind = iota
	Dense        // on panels from the start
	Pattern      // on bit vectors
)

// New returns a folder that takes at most so much memory. The seed's weights may
// change between runs.
func New(r *run.Runner, a *symbolic.Analysis, room int64, kind Kind, s *Seed) (*Folder, error) {
	f := &Folder{r: r, a: a, budget: r.Budget.Part(room), seed: s}
	return run.Opened(f, mem.Try(func() { f.allocate(kind) }))
}

func (f *Folder) allocate(kind Kind) {
	a, b, columns := f.a, f.budget, f.seed.Columns
	use := plan.Purpose{Folding: true, Width: columns / 4, Boolean: kind == Pattern}
	if kind == Pattern || kind == Dense && columns <= MaxPanel {
		use.Width = 0
	}
	f.pass = pass.New(f.r, a, b, use)
	f.panels = panels{Folder: f}
	f.panels.task = f.panels.foldPanel
	if kind == Dense {
		if need := DenseBytes(&a.Counts, columns); need > f.pass.Spare() {
			mem.Fail(&mem.Shortage{What: vectors.What, Need: need})
		}
		f.live = table.New[liveRow](b, denseRows(&a.Counts), vectors.What)
		return
	}
	f.live = table.New[liveRow](b, a.Lanes*a.Live, vectors.What)
	f.cells = mem.Alloc[vectors.Vector](b, a.Lanes*(a.Widest+a.Longest), vectors.What)
	f.slots = mem.Alloc[int32](b, a.Lanes*a.Widest, vectors.What)
	f.rows = vectors.New(b, columns, kind == Pattern)
	f.spare = f.pass.Spare()
}

// MostBytes returns the memory of a fold in which every live value depends on every
// input, on panels or in sparse rows, whichever is the less.
func MostBytes(c *symbolic.Counts, columns int) int64 {
	sparse := 64 * float64(c.Lanes*(c.Live+2)) * float64(columns+2)
	return int64(min(sparse, float64(DenseBytes(c, columns))))
}

// Close frees the memory.
func (f *Folder) Close() { f.budget.Clear() }

// Run runs the function and folds its blocks. The outputs are then live.
func (f *Folder) Run() error {
	dense, limit := DenseBytes(&f.a.Counts, f.seed.Columns), f.r.Budget.Limit()
	err := mem.Try(func() {
		f.live.Reset()
		f.done, f.excess, f.layers, f.dense = 0, 0, f.layers[:0], f.rows == nil
		if f.dense {
			f.panels.fit(denseRows(&f.a.Counts))
		} else {
			f.rows.Reset()
		}
		panels := 1
		if dense < limit {
			panels = max(1, f.seed.Columns/MaxPanel)
		}
		mem.Check(f.pass.Run("folding", panels, f))
		f.flatten()
	})
	if s, is := err.(*mem.Shortage); is && s.What == vectors.What {
		// Rows may go on to grow faster than they have, until they are full.
		s.Counted = true
		s.Need = int64(min(2*float64(limit)*float64(f.a.Edges)/float64(f.done+1), float64(MostBytes(&f.a.Counts, f.seed.Columns))))
	}
	report := &f.r.Call.Report
	report.Strategy = job.Fold
	if f.rows != nil {
		report.Multiplications += f.rows.Work
		report.FillIn += f.rows.FillIn
	}
	return err
}

// Consume implements [pass.Consumer].
func (f *Folder) Consume(r *pass.Reduced) error {
	f.done += int64(r.Edges)
	if f.dense {
		f.panels.fold(r)
		return nil
	}
	before := f.rows.Effort()
	longest := f.foldSparse(r)
	work := f.rows.Effort() - before

	// Move to panels once sparse rows have lost as much time as the move takes.
	columns := int64(f.seed.Columns)
	f.excess = max(0, f.excess+DenseSpeedup*work-columns*int64(len(r.Terms)))
	if !f.rows.Boolean && f.excess > columns*int64(denseRows(&f.a.Counts)) && DenseBytes(&f.a.Counts, f.seed.Columns) <= f.spare-f.rows.Held {
		f.flatten()
		f.panels.adopt()
		f.dense = true
	} else if work > 2*int64(len(r.Terms)) {
		f.considerLayer(longest)
	}
	return nil
}

// inputOf returns the input that the key of a value which is not live stands for,
// or -1 for constants and tangents.
func (f *Folder) inputOf(key uint64) int {
	vertex, inputs := key/uint64(f.a.Lanes), uint64(f.a.Inputs)
	switch {
	case vertex > inputs:
		mem.Fail(run.ErrChanged)
	case vertex < inputs && key%uint64(f.a.Lanes) == 0:
		return int(vertex)
	}
	return -1
}

// columnOf returns the column of an input's entry in the seed, or -1.
func (s *Seed) columnOf(input int) int {
	switch {
	case input < s.First:
		return -1
	case s.Weight != nil:
		return 0
	case s.Colour != nil:
		return int(s.Colour[input])
	case input-s.First < s.Columns:
		return input - s.First
	}
	return -1
}

// foldSparse folds a block into sparse rows, and returns the length of the
// longest that it exports.
func (f *Folder) foldSparse(r *pass.Reduced) (longest int) {
	rows, cells, top := f.rows, f.cells[:r.Cells], uint8(len(f.layers))
	slots := f.slots[:len(r.Keys)]
	f.live.Resolve(slots, r.Keys, r.Dying, 1)
	for i, slot := range slots {
		cells[i] = f.importRow(r.Keys[i], slot, r.Dying[i])
	}

	polled := rows.Work
	for k, term := range r.Terms {
		rows.Add(&cells[term.To], r.Coefs[k], r.Last[k])
		if k+1 == len(r.Terms) || r.Terms[k+1].From != term.From {
			cells[term.From] = rows.Sum()
			if rows.Work > polled+1<<22 {
				polled = rows.Work
				mem.Check(f.r.Err())
			}
		}
	}

	for i, dying := range r.Dying {
		if dying {
			rows.Free(&cells[i]) // only unused rows read it
		}
	}
	for _, x := range r.Exports {
		*f.live.At(f.live.Insert(r.Base + uint64(x.At))) = liveRow{Vector: cells[x.Cell], layer: top}
		longest = max(longest, int(cells[x.Cell].Len))
	}
	return longest
}

// importRow returns the sparse row of an import, which has the given slot.
func (f *Folder) importRow(key uint64, slot int32, dying bool) vectors.Vector {
	if slot == 0 {
		if column := f.seed.columnOf(f.inputOf(key)); column >= 0 {
			return f.rows.Unit(column)
		}
		return vectors.Vector{}
	}
	if live := f.live.At(slot); int(live.layer) < len(f.layers) {
		live.retired = dying
		return f.rows.StandIn(slot)
	}
	return f.live.Read(slot, dying).Vector
}

// Gradient sets dst to the gradient, or at second order to the product with the Hessian.
func (f *Folder) Gradient(dst []float64) error {
	return mem.Try(func() {
		f.saveBefore(f.a.ResultKey())
		f.Gather(dst, f.a.ResultKey(), nil)
	})
}

// Product sets dst to the outputs' derivatives in a seed of one column. It may call [mem.Fail].
func (f *Folder) Product(dst []float64) {
	for i := range dst {
		f.saveBefore(f.a.OutputKey(i))
	}
	for i := range dst {
		f.Gather(dst[i:i+1], f.a.OutputKey(i), nil)
	}
}

// saveBefore is [job.Call.SaveBefore] for the derivatives of the live value key.
func (f *Folder) saveBefore(key uint64) {
	slot := f.live.Find(key)
	if f.dense {
		for column := range f.seed.Columns {
			if job.NotFinite(*f.panels.at(slot, column)) {
				f.r.Call.Save()
			}
		}
		return
	}
	row := f.rows.Load(&f.live.At(slot).Vector)
	defer f.rows.Unload()
	for _, entry := range row {
		if job.NotFinite(math.Float64frombits(entry.Val)) {
			f.r.Call.Save()
		}
	}
}

// Jacobian sets the values of a matrix that has the Jacobian's pattern.
func (f *Folder) Jacobian(m *sparse.CSR) error {
	return mem.Try(func() {
		for i := range f.a.Outputs {
			cols, values := m.Row(i)
			f.Gather(values, f.a.OutputKey(i), cols)
		}
	})
}

// Columns calls emit with each column of a dense fold, which it puts in dst.
// slots is scratch space. Both have an element for each output.
func (f *Folder) Columns(dst []float64, slots []int32, emit func(column int)) {
	for i := range slots {
		slots[i] = f.live.Find(f.a.OutputKey(i))
	}
	for k := range f.seed.Columns {
		for i, slot := range slots {
			dst[i] = *f.panels.at(slot, k)
		}
		emit(k)
	}
}

// Entries calls emit with the entries of each output's row in a sparse fold, and
// returns the store, for its counts.
func (f *Folder) Entries(emit func(output int, row []vectors.Entry)) *vectors.Store {
	for i := range f.a.Outputs {
		emit(i, f.rows.Load(&f.live.At(f.live.Find(f.a.OutputKey(i))).Vector))
		f.rows.Unload()
	}
	return f.rows
}

// Gather sets dst[k] to the derivative of the live value key in the seed's
// column cols[k]. A nil cols stands for all columns in order. It may call [mem.Fail].
func (f *Folder) Gather(dst []float64, key uint64, cols []int) {
	slot := f.live.Find(key)
	if !f.dense {
		f.rows.Load(&f.live.At(slot).Vector)
		defer f.rows.Unload()
	}
	for k := range dst {
		column := k
		if cols != nil {
			column = cols[k]
		}
		if f.dense {
			dst[k] = *f.panels.at(slot, column)
		} else {
			val, _ := f.rows.Find(int32(column))
			dst[k] = math.Float64frombits(val)
		}
	}
}
