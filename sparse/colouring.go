package sparse

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/colour"
)

// Method says what [Colour] groups, and how the entries come back.
type Method int

const (
	// Columns groups columns that share no row. The products are with the
	// matrix. It suits matrices whose rows are all short.
	Columns = Method(colour.Columns)
	// Rows groups rows that share no column. The products are with the
	// transpose. It suits matrices whose columns are all short.
	Rows = Method(colour.Rows)
	// Star groups the columns of a symmetric matrix so that each entry can be
	// read from a product, in its own place or its twin's. Dense rows cost
	// only a colour each.
	Star = Method(colour.Star)
	// Acyclic groups the columns of a symmetric matrix so that the entries
	// follow by substitution. It often needs fewer colours than Star, but
	// rounding errors pass from one entry to the next.
	Acyclic = Method(colour.Acyclic)
)

// String returns "columns", "rows", "star" or "acyclic".
func (m Method) String() string { return name("Method", m, "columns", "rows", "star", "acyclic") }

// Order is the sequence in which columns, or rows, take the lowest colour open
// to them. No order is the best on every pattern.
type Order int

const (
	// BestOrder tries the other four and keeps the best. It stops at the first
	// that provably cannot be beaten.
	BestOrder = Order(colour.Best)
	// Natural goes by index.
	Natural = Order(colour.Natural)
	// LargestFirst starts with those that conflict with the most others.
	LargestFirst = Order(colour.LargestFirst)
	// SmallestLast puts last one with the fewest conflicts, and orders the rest
	// in the same way.
	SmallestLast = Order(colour.SmallestLast)
	// Saturation takes next the one whose conflicts show the most colours.
	Saturation = Order(colour.Saturation)
)

// String returns "best", "natural", "largest-first", "smallest-last" or
// "saturation".
func (o Order) String() string {
	return name("Order", o, "best", "natural", "largest-first", "smallest-last", "saturation")
}

func name[T ~int](kind string, v T, names ...string) string {
	if v < 0 || int(v) >= len(names) {
		return fmt.Sprintf("%s(%d)", kind, int(v))
	}
	return names[v]
}

// ColourSettings holds the choices of [Colour].
type ColourSettings struct {
	// Method defaults to Columns.
	Method Method
	// Order defaults to BestOrder.
	Order Order
	// Constant holds the entries whose values are known, and must lie within
	// the pattern. They do not keep columns apart, so fewer colours may do.
	// Every recovery reads Constant's values afresh. For Star and Acyclic it
	// must be symmetric. The default, nil, is that no entry is known.
	Constant *CSR
}

// Colouring recovers any matrix of one pattern from Count products. Each
// product is with a seed: the vector that is 1 at the columns of one colour
// and 0 elsewhere. For the method Rows, read rows for columns and the
// transpose for the matrix.
type Colouring struct {
	plan     *colour.Colouring
	pattern  *Pattern
	constant *CSR
	places   []int // of the constants in pattern

	lines         int       // the length of a product
	seed, product []float64 // nil until needed
}

// Colour returns a colouring of p, in time and memory proportional to the size
// of p. A nil s means the defaults. For Star and Acyclic, p must be symmetric,
// with both triangles stored.
func Colour(p *Pattern, s *ColourSettings) (*Colouring, error) {
	if p == nil {
		return nil, errors.New("sparse: nil pattern")
	}
	if s == nil {
		s = new(ColourSettings)
	}
	c := &Colouring{pattern: p, constant: s.Constant, lines: p.rows}
	if s.Method == Rows {
		c.lines = p.cols
	}
	view := colour.Pattern[int]{Rows: p.rows, Cols: p.cols, RowPtr: p.rowPtr, Col: p.col}
	var err error
	if s.Constant != nil {
		if c.places, err = p.places(s.Constant.Pattern()); err != nil {
			return nil, err
		}
		view.Constant = make([]bool, p.NNZ())
		for _, k := range c.places {
			view.Constant[k] = true
		}
	}
	if c.plan, err = colour.New(view, colour.Method(s.Method), colour.Order(s.Order)); err != nil {
		return nil, fmt.Errorf("sparse: %w", err)
	}
	return c, nil
}

// places returns where p stores each position of constant.
func (p *Pattern) places(constant *Pattern) ([]int, error) {
	if constant.rows != p.rows || constant.cols != p.cols {
		return nil, fmt.Errorf("sparse: the constants are %d×%d, but the pattern is %d×%d", constant.rows, constant.cols, p.rows, p.cols)
	}
	places := make([]int, 0, constant.NNZ())
	for i := range p.rows {
		for _, j := range constant.Row(i) {
			k, ok := p.find(i, j)
			if !ok {
				return nil, fmt.Errorf("sparse: the constant entry (%d, %d) is not in the pattern", i, j)
			}
			places = append(places, k)
		}
	}
	return places, nil
}

// Count returns the number of colours, and so of products.
func (c *Colouring) Count() int { return c.plan.Count }

// Order returns the order that gave the colouring, which is never BestOrder.
func (c *Colouring) Order() Order { return Order(c.plan.Order) }

// Colours returns each column's colour, from 0 to Count-1. A column that no
// product needs, such as one with only constant entries, has -1.
func (c *Colouring) Colours() []int {
	colours := make([]int, len(c.plan.Of))
	for v, k := range c.plan.Of {
		colours[v] = int(k)
	}
	return colours
}

// Seed sets dst, which has an element for each column, to the seed of colour k.
func (c *Colouring) Seed(dst []float64, k int) {
	if len(dst) != len(c.plan.Of) {
		panic(mat.ErrShape)
	}
	if uint(k) >= uint(c.Count()) {
		panic(mat.ErrIndexOutOfRange)
	}
	c.plan.Seed(dst, k)
}

// Evaluate fills dst, which must have the coloured pattern (see
// [Pattern.Zeros]), by calling mul once for each colour. mul must set product,
// which arrives zeroed, to the whole matrix times seed, constants included. An
// error from mul is returned as it is, and leaves dst partly filled.
//
// Evaluate holds one product at a time, and allocates nothing after its first
// call. It is not safe for concurrent use.
func (c *Colouring) Evaluate(dst *CSR, mul func(product, seed []float64) error) error {
	if err := c.start(dst); err != nil {
		return err
	}
	if c.seed == nil {
		c.seed, c.product = make([]float64, len(c.plan.Of)), make([]float64, c.lines)
	}
	for k := range c.Count() {
		c.plan.Seed(c.seed, k)
		clear(c.product)
		if err := mul(c.product, c.seed); err != nil {
			return err
		}
		c.plan.Take(dst.val, k, c.product)
	}
	c.plan.Finish(dst.val)
	return nil
}

// Recover is [Colouring.Evaluate] for products that were computed together:
// column k of compressed is the product with the seed of colour k. compressed
// is ignored if there are no colours. Recover allocates nothing, and is safe
// for concurrent use.
func (c *Colouring) Recover(dst *CSR, compressed *mat.Dense) error {
	if err := c.start(dst); err != nil || c.Count() == 0 {
		return err
	}
	if compressed == nil {
		return errors.New("sparse: nil compressed matrix")
	}
	raw := compressed.RawMatrix()
	if raw.Rows != c.lines || raw.Cols != c.Count() {
		return fmt.Errorf("sparse: the compressed matrix is %d×%d; need %d×%d", raw.Rows, raw.Cols, c.lines, c.Count())
	}
	for k := range c.Count() {
		c.plan.TakeStrided(dst.val, k, raw.Data[k:], raw.Stride)
	}
	c.plan.Finish(dst.val)
	return nil
}

// start checks dst and gives it the constants.
func (c *Colouring) start(dst *CSR) error {
	if dst == nil || !dst.pattern.Equal(c.pattern) {
		return errors.New("sparse: the destination does not have the coloured pattern; make it with Pattern.Zeros")
	}
	for e, k := range c.places {
		dst.val[k] = c.constant.val[e]
	}
	return nil
}
