// Package tensor finds which derivatives of a given degree are zero, constant or
// variable, and the values of the constant ones. That is the quantitative
// dependence analysis of section 3.2 of Varnik's thesis (RWTH Aachen, 2011).
//
// Each live value carries its Taylor series in the inputs, cut off at the degree.
// A sum adds series and a product multiplies them. Any other function has every
// monomial in the inputs of its operands. The value itself varies with the point, so
// in x·y the terms of x alone and of y alone vary, and only the products of two
// constant terms are constant. That finds the variable entries without the thesis's
// pattern of one degree higher.
//
// The series follow the schedule of an analysis, a block at a time, and each is
// freed or reused at its value's last use.
package tensor

import (
	"math"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/iterative/internal/pass"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/symbolic"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// Find returns the entries of each output's derivative of the given degree, in
// order. The run must be recorded for any order.
func Find(r *run.Runner, a *symbolic.Analysis, degree int) (entries [][]job.Entry, err error) {
	defer mem.Catch(&err)
	b := r.Part()
	defer b.Clear()

	// Polynomials hold pointers, so they are on the heap.
	cells, slots := a.Widest+a.Longest, a.Live+1
	b.Reserve(mem.SizeOf[polynomial]()*int64(cells+slots), what)
	f := &finder{
		algebra: algebra{degree, b, r.Err}, inputs: a.Inputs,
		live: table.New[struct{}](b, a.Live, what), saved: make([]polynomial, slots),
		cells: make([]polynomial, cells), uses: mem.Alloc[int32](b, cells, what),
		slots: mem.Alloc[int32](b, a.Widest, what), dying: mem.Alloc[bool](b, a.Widest, what),
	}
	f.shape.Reserve(b, a.Longest)
	mem.Check(pass.NewWalker(r, a, b, false).Walk("finding the pattern", 0, f.visit))

	entries = make([][]job.Entry, a.Outputs)
	for i := range entries {
		entries[i] = f.entries(&f.saved[f.live.Find(a.OutputKey(i))])
		mem.Check(r.Err())
	}
	r.Call.Strategy, r.Call.Reason = job.Fold, "Taylor series went forwards"
	return entries, nil
}

// A finder is one pass of Find.
type finder struct {
	algebra
	inputs int

	live  table.Table[struct{}] // the values that later blocks use
	saved []polynomial          // by their slots

	// The current block. Its cells are its imports, and then its edges, where the
	// last edge of a row stands for the row.
	shape symbolic.Shape
	cells []polynomial
	uses  []int32 // that each cell has left
	slots []int32
	dying []bool
}

func (f *finder) cell(ref symbolic.Ref) int {
	if ref&symbolic.Import != 0 {
		return ref.Operand()
	}
	return len(f.shape.Imports) + ref.Operand()
}

func (f *finder) visit(b *pass.Block) error {
	if f.shape.Read(b.From, b.Base, b.First) != b.Step.Shape() {
		return run.ErrChanged
	}
	refs, imports := f.shape.Refs, f.shape.Imports
	clear(f.uses[:len(imports)+len(refs)])
	for _, ref := range refs {
		f.uses[f.cell(ref)]++
	}
	for k := range b.Step.Exports().All {
		f.uses[len(imports)+k]++
	}

	slots, dying := f.slots[:len(imports)], f.dying[:len(imports)]
	for i := range dying {
		dying[i] = b.Step.Deaths().Has(i)
	}
	f.live.Resolve(slots, imports, dying, 1)
	for i, slot := range slots {
		f.cells[i], f.saved[slot] = f.saved[slot], polynomial{}
		f.live.Read(slot, dying[i])
		switch {
		case imports[i] < uint64(f.inputs):
			f.reserve(&f.cells[i], 1)
			f.push(&f.cells[i], term{single(int(imports[i])), 1})
		case slot != 0 && !dying[i]:
			f.uses[i]++
		}
	}

	first := 0
	for k, ref := range refs {
		if ref&symbolic.Last == 0 {
			continue
		}
		if row := len(imports) + k; f.uses[row] > 0 {
			f.cells[row] = f.row(refs[first:k+1], b.Partial[first:], b.Second[2*k+1])
		}
		for _, ref := range refs[first : k+1] {
			f.release(f.cell(ref))
		}
		first = k + 1
		mem.Check(f.poll())
	}

	for i, slot := range slots {
		if slot != 0 && !dying[i] {
			f.saved[slot], f.cells[i] = f.cells[i], polynomial{}
		}
	}
	for k := range b.Step.Exports().All {
		slot := int(f.live.Insert(b.Base - b.First + uint64(k)))
		if slot >= len(f.saved) {
			return run.ErrChanged // more are live than were analysed
		}
		f.saved[slot], f.cells[len(imports)+k] = f.cells[len(imports)+k], polynomial{}
	}
	return nil
}

func (f *finder) release(cell int) {
	f.uses[cell]--
	if f.uses[cell] == 0 {
		f.free(&f.cells[cell])
	}
}

// row returns the polynomial of a row. cross is its mixed partial, if it has one.
func (f *finder) row(refs []symbolic.Ref, partials []float64, cross float64) (sum polynomial) {
	// The row is a general function of each operand in which it has a second partial.
	var general [2]polynomial
	defer f.free(&general[0])
	defer f.free(&general[1])
	operand := func(i int) *polynomial {
		p := &f.cells[f.cell(refs[i])]
		if refs[i]&symbolic.Square != 0 && !p.full {
			general[i] = f.nonlinear(p)
			return &general[i]
		}
		return p
	}
	if refs[len(refs)-1]&symbolic.Cross != 0 {
		return f.product(operand(0), operand(1), cross)
	}

	factor := func(i int) float64 {
		if refs[i]&symbolic.Varies != 0 {
			return varies
		}
		return partials[i]
	}
	// The sum takes over the longest operand that nothing else needs.
	taken, longest := -1, 0
	for i, ref := range refs {
		if cell := f.cell(ref); f.uses[cell] == 1 && ref&symbolic.Square == 0 && len(f.cells[cell].terms) > longest {
			taken, longest = i, len(f.cells[cell].terms)
		}
	}
	if taken >= 0 {
		sum, *operand(taken) = *operand(taken), polynomial{}
		sum.scale(factor(taken))
	}
	for i := range refs {
		f.add(&sum, factor(i), operand(i))
	}
	return sum
}

// entries returns the derivatives that the highest terms of p stand for, and frees p.
// They are on their way to the caller, and so outside the budget.
func (f *finder) entries(p *polynomial) []job.Entry {
	defer f.free(p)
	f.expand(p)
	lower := len(p.upTo(f.degree - 1))
	terms := p.terms[lower:]
	entries, inputs := make([]job.Entry, len(terms)), make([]int, len(terms)*f.degree)
	for k, t := range terms {
		e := job.Entry{Inputs: inputs[k*f.degree:][:f.degree:f.degree], Constant: !math.IsNaN(t.coefficient)}
		value, repeats := t.coefficient, 0
		for i, input := range t.inputs[len(t.inputs)-f.degree:] {
			e.Inputs[i] = int(input) - 1
			if i == 0 || e.Inputs[i] != e.Inputs[i-1] {
				repeats = 0
			}
			repeats++
			value *= float64(repeats) // a derivative is its coefficient times the factorials of its multiplicities
		}
		if e.Constant {
			e.Value = value
		}
		entries[k] = e
	}
	return entries
}
