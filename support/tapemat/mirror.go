package tapemat

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/linalg"
	"github.com/tapefold/tapefold/tape"
)

// A mirror holds the float64 copies of the matrices in one operation. They lie
// in one buffer, and overlap there as the originals do.
type mirror struct {
	linalg.Pass
	images []image
	buffer []float64
	moved  []tape.Var // in an operation that only moves elements: all of them, by serial number
}

// An image is the copy of one storage.
type image struct {
	*storage
	size    int // of its data; for an empty receiver, of the memory that it will reuse
	address uintptr
	read    bool // it is an operand, and not just the receiver
	shares  bool // its data overlap another's
	values  []float64
	matrix  mat.Matrix // once it is made
}

var (
	mirrors = sync.Pool{New: func() any { return new(mirror) }}
	varSize = reflect.TypeFor[tape.Var]().Size()
)

// newMirror returns a mirror of the operands, and of dst unless that is nil.
func newMirror(dst stored, operands ...Matrix) *mirror {
	m := mirrors.Get().(*mirror)
	m.add(dst, operands)
	m.place(false)
	m.copyValues()
	return m
}

func (m *mirror) release() {
	clear(m.images)
	clear(m.moved)
	*m = mirror{images: m.images[:0], buffer: m.buffer, moved: m.moved[:0]}
	mirrors.Put(m)
}

// add lists the storage of the matrices, by address.
func (m *mirror) add(dst stored, operands []Matrix) {
	if dst != nil {
		m.image(dst.layout())
	}
	for _, a := range operands {
		switch a := untransposed(a).(type) {
		case stored:
			m.image(a.layout()).read = true
		case *Tridiag:
			for i := range a.diagonals {
				m.image(&a.diagonals[i]).read = true
			}
		case factorization:
			m.Join(tape.Read(*a.marker()))
		}
	}
	slices.SortFunc(m.images, func(a, b image) int { return cmp.Compare(a.address, b.address) })
}

func (m *mirror) image(s *storage) *image {
	for i := range m.images {
		if m.images[i].storage == s {
			return &m.images[i]
		}
	}
	m.images = append(m.images, image{storage: s})
	added := &m.images[len(m.images)-1]
	added.size = len(s.data)
	if s.shape.Rows == 0 {
		added.size = cap(s.data)
	}
	if added.size > 0 {
		added.address = reflect.ValueOf(&s.data[:1][0]).Pointer()
	}
	return added
}

// place finds the images room in the buffer: apart, or overlapping as the originals do.
func (m *mirror) place(apart bool) {
	total := 0
	for _, im := range m.images {
		total += im.size
	}
	m.buffer = slices.Grow(m.buffer[:0], total)[:total]
	var used int
	var end uintptr // the address that used stands for
	for i := range m.images {
		im := &m.images[i]
		start, n := used, im.size
		if !apart && im.address < end {
			start -= int((end - im.address) / varSize)
			im.shares, m.images[i-1].shares = true, true
		}
		im.values, im.matrix = m.buffer[start:start+len(im.data):start+n], nil
		clear(im.values[len(im.values):n])
		used, end = max(used, start+n), max(end, im.address+uintptr(n)*varSize)
	}
}

func (m *mirror) copyValues() {
	for _, im := range m.images {
		for i := range im.shape.Rows {
			start, end := im.shape.Extent(i)
			values := im.values[start:end]
			for j, v := range im.data[start:end] {
				values[j] = v.Value()
				switch {
				case !im.read:
				case tape.Recorder(v) == nil:
					tape.Read(v)
				case !m.Active():
					m.Join(v)
				}
			}
		}
	}
}

// once returns the matrix that build makes of the values of s. It is the same each
// time, since gonum compares operands with the receiver.
func (m *mirror) once(s *storage, build func(values []float64) mat.Matrix) mat.Matrix {
	im := m.image(s)
	if im.matrix == nil {
		im.matrix = build(im.values)
	}
	return im.matrix
}

func (m *mirror) of(a Matrix) mat.Matrix           { return a.mirror(m) }
func (m *mirror) vector(a Vector) mat.Vector       { return a.mirror(m).(mat.Vector) }
func (m *mirror) symmetric(a Matrix) mat.Symmetric { return a.mirror(m).(mat.Symmetric) }
func (m *mirror) triangle(a Matrix) mat.Triangular { return a.mirror(m).(mat.Triangular) }
func (m *mirror) dense(a *Dense) *mat.Dense        { return a.mirror(m).(*mat.Dense) }
func (m *mirror) vec(a *VecDense) *mat.VecDense    { return a.mirror(m).(*mat.VecDense) }
func (m *mirror) sym(a *SymDense) *mat.SymDense    { return a.mirror(m).(*mat.SymDense) }
func (m *mirror) tri(a *TriDense) *mat.TriDense    { return a.mirror(m).(*mat.TriDense) }

// A receiver is a matrix that an operation can store its result in.
type receiver interface {
	stored
	// resize gives an empty receiver the shape of a matrix of its kind.
	resize(like mat.Matrix)
}

// elements gives the elements of a result.
type elements = func(i, j int) tape.Var

// An operation has a result in a matrix.
type operation struct {
	dst      receiver
	operands []Matrix
	scalar   tape.Var // an operand too

	// values calls gonum. After an error that means no result, rule is not called.
	values func(m *mirror) error
	// rule returns the derivatives of the result, given its values. It is called
	// before dst changes, and only on a pass that records.
	rule func(p linalg.Pass, values mat.Matrix) elements
}

func (o operation) run() error {
	m := newMirror(o.dst, o.operands...)
	defer m.release()
	m.Join(tape.Read(o.scalar))
	err := o.values(m)
	result := o.dst.mirror(m)
	if m.Records() && m.image(o.dst.layout()).shares {
		o.checkOverlap(m, result)
	}
	if r, _ := result.Dims(); r == 0 {
		return err
	}
	if hasNoResult(err) { // the receiver may keep what it had
		for cell := range Cells(o.dst) {
			m.Join(*cell)
		}
	}
	shape := linalg.ShapeOf(result)
	var rule elements
	switch {
	case !m.Records():
		rule = func(int, int) tape.Var { return m.Unrecorded(0) }
	case hasNoResult(err):
		rule = o.failure(m.Pass, result, err)
	default:
		rule = o.rule(m.Pass, result)
	}
	for i := range shape.Rows {
		for j, hi := shape.Stored(i); j < hi; j++ {
			m.moved = append(m.moved, tape.WithValue(rule(i, j), result.At(i, j)))
		}
	}
	s, results := o.dst.layout(), m.moved
	if s.IsEmpty() {
		o.dst.resize(result)
	}
	for i := range shape.Rows {
		results = results[copy(s.row(i), results):]
	}
	return err
}

func hasNoResult(err error) bool {
	condition, ok := err.(mat.Condition)
	return err != nil && (!ok || math.IsInf(float64(condition), 0))
}

// failure is the rule of an operation that gave up. An element that it changed
// all the same has no derivative.
func (o operation) failure(p linalg.Pass, result mat.Matrix, err error) elements {
	var operands [][]tape.Var
	for _, a := range o.operands {
		operands = append(operands, a.operand().Elements()...)
	}
	undefined := p.Undefined("the result of an operation that failed is used ("+err.Error()+"); test its error", operands...)
	return func(i, j int) tape.Var {
		if s := o.dst.layout(); !s.IsEmpty() && s.cell(i, j).Value() == result.At(i, j) {
			return *s.cell(i, j)
		}
		return undefined(0)
	}
}

// checkOverlap ends the run if gonum overwrote an operand that it had yet to read.
// It refuses most overlaps itself, but not all, and no rule describes that result.
func (o operation) checkOverlap(m *mirror, result mat.Matrix) {
	apart := mirrors.Get().(*mirror)
	defer apart.release()
	apart.add(o.dst, o.operands)
	apart.place(true)
	apart.copyValues()
	_ = o.values(apart) // the caller has the error
	want := o.dst.mirror(apart)
	if r, _ := want.Dims(); r == 0 {
		return
	}
	shape := linalg.ShapeOf(want)
	for i := range shape.Rows {
		for j, hi := shape.Stored(i); j < hi; j++ {
			if cmp.Compare(result.At(i, j), want.At(i, j)) != 0 {
				m.Fail("the receiver of a matrix operation overlaps an operand, and overwrites part of it before that is read; give the result its own memory")
			}
		}
	}
}

// compute runs an operation that cannot fail.
func compute(dst receiver, scalar tape.Var, values func(m *mirror), rule func() elements, operands ...Matrix) {
	_ = operation{
		dst: dst, operands: operands, scalar: scalar,
		values: func(m *mirror) error { values(m); return nil },
		rule:   func(linalg.Pass, mat.Matrix) elements { return rule() },
	}.run()
}

// each is compute for a rule that goes element by element.
func each(dst receiver, scalar tape.Var, values func(m *mirror), rule elements, operands ...Matrix) {
	compute(dst, scalar, values, func() elements { return rule }, operands...)
}

// reduce runs an operation whose result is a number.
func reduce(value func(m *mirror) float64, rule func(p linalg.Pass) tape.Var, operands ...Matrix) tape.Var {
	m := newMirror(nil, operands...)
	defer m.release()
	v := value(m)
	if !m.Records() {
		return m.Unrecorded(v)
	}
	return tape.WithValue(rule(m.Pass), v)
}

// serial marks a NaN whose low bits are a serial number.
const serial, serialMask = 0x7ffc_a5e0_0000_0000, 1<<36 - 1

// move runs an operation that only moves elements. gonum is given serial numbers
// in place of values, so where each number lands, its Var goes.
func move(dst receiver, op func(m *mirror), operands ...Matrix) {
	m := mirrors.Get().(*mirror)
	defer m.release()
	m.add(dst, operands)
	m.place(false)
	for _, im := range m.images {
		for i := range im.shape.Rows {
			for k, end := im.shape.Extent(i); k < end; k++ {
				im.values[k] = math.Float64frombits(serial | uint64(len(m.moved)))
				m.moved = append(m.moved, im.data[k])
			}
		}
	}
	op(m)
	result, s := dst.mirror(m), dst.layout()
	if r, _ := result.Dims(); r > 0 && s.IsEmpty() {
		dst.resize(result)
	}
	for i := range s.shape.Rows {
		lo, _ := s.shape.Stored(i)
		row := s.row(i)
		for k := range row {
			v := result.At(i, lo+k)
			if bits := math.Float64bits(v); bits&^serialMask == serial {
				row[k] = m.moved[bits&serialMask]
			} else {
				row[k] = tape.Const(v)
			}
		}
	}
}

// movable returns a, or if its elements are computed and not stored, a copy that stores them.
func movable(a Matrix) Matrix {
	f, ok := untransposed(a).(factorization)
	r, c := a.Dims()
	if !ok || r == 0 {
		return a
	}
	var copied stored = NewDense(r, c, nil)
	if _, ok := f.(Symmetric); ok {
		copied = NewSymDense(r, copied.layout().data)
	}
	for i := range r {
		for j, hi := copied.layout().shape.Stored(i); j < hi; j++ {
			*copied.layout().cell(i, j) = a.At(i, j)
		}
	}
	return copied
}
