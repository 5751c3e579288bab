package tape

import (
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tapefold/tapefold/internal/record"
)

// Scratch runs body, and panics if that used a value which an earlier call may
// have computed from its inputs, since the derivative of such a value is gone.
// It is meant for the code that tapefold gen writes.
//
// Scratch calls cells before and after body. That must visit each Var that stands
// for a float64 which outlives the call, and name the field that it is in. The
// body must pass such Vars through [Read]. It may read the first value of a cell
// that it never stores in, such as a boundary, unless the field looks like a cache:
//   - optional says that a run can decide to store nothing in the field, so a run
//     that reads it must store in some part of it;
//   - singly says that it can decide so for each cell, so no first value may be read.
func Scratch(cells func(visit func(cell *Var, field string, optional, singly bool)), body func()) {
	s := &scratch{id: scratchCount.Add(1)}
	cells(s.enter)
	scratches.Store(s.id, s)
	defer scratches.Delete(s.id)
	body()
	cells(s.leave)
	s.check()
}

// Read returns v, and notes for [Scratch] that it is being used.
func Read(v Var) Var {
	if v.tape == nil && v.vertex != 0 {
		noteRead(v.vertex)
	}
	return v
}

// A constant has no vertex, so the first value of a cell carries a mark there:
// the id of a running call of Scratch, and the cell's number, from 1.
var (
	scratches    sync.Map // of *scratch, by id
	scratchCount atomic.Uint32
)

type scratch struct {
	id     uint32
	cells  []scratchCell
	fields []scratchField
}

type scratchCell struct {
	place    *Var
	reader   []uintptr // the stack where its first value was first read
	field    int32
	survives bool // that value is still in some cell
}

type scratchField struct {
	name             string
	optional, singly bool
	stored           bool // it ends with a value that depends on the inputs
}

func (s *scratch) mark(cell int) uint64 { return uint64(s.id)<<32 | uint64(cell+1) }

func (s *scratch) field(name string, optional, singly bool) int {
	for i := range s.fields {
		if s.fields[i].name == name {
			return i
		}
	}
	s.fields = append(s.fields, scratchField{name: name, optional: optional, singly: singly})
	return len(s.fields) - 1
}

func (s *scratch) enter(v *Var, field string, optional, singly bool) {
	v.vertex = s.mark(len(s.cells))
	s.cells = append(s.cells, scratchCell{place: v, field: int32(s.field(field, optional, singly))})
}

func (s *scratch) leave(v *Var, field string, optional, singly bool) {
	if v.tape != nil {
		s.fields[s.field(field, optional, singly)].stored = true
	} else if i := v.vertex - s.mark(0); i < uint64(len(s.cells)) {
		s.cells[i].survives = true
	}
}

func noteRead(mark uint64) {
	if s, ok := scratches.Load(uint32(mark >> 32)); ok {
		if c := &s.(*scratch).cells[uint32(mark)-1]; c.reader == nil {
			var pcs [12]uintptr
			c.reader = slices.Clone(pcs[:runtime.Callers(3, pcs[:])]) // from the caller of Read
		}
	}
}

func (s *scratch) check() {
	for i, c := range s.cells {
		if c.reader == nil {
			continue
		}
		f := s.fields[c.field]
		replaced := f.stored && !c.survives && c.place.vertex == s.mark(i) // along with its slice, or in a map
		if c.place.tape != nil || replaced || f.optional && (f.singly || !f.stored) {
			_, at, _ := record.Locate(c.reader)
			panic(fmt.Sprintf("%s:%d: %s is read before this call has set it, and what an earlier call left there has no derivative; "+
				"compute it on every call, with no cache or warm start, or keep given values in a field that is only read",
				filepath.Base(at.File), at.Line, f.name))
		}
	}
}
