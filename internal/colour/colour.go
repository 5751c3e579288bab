// Package colour compresses sparse matrices by graph colouring.
//
// The vertices are a matrix's columns, or its rows. The seed of a colour is
// the vector with a one at each vertex of that colour. The matrix's product
// with a seed holds one cell for each line (a row, where the vertices are
// columns): the sum of the line's entries at those vertices. A colouring is
// chosen so that the cells determine every entry:
//
//	c, err := colour.New(pattern, colour.Star, colour.Best)
//	// Put the constant entries, if there are any, in val. Then:
//	for k := range c.Count {
//		c.Seed(seed, k)
//		// product = matrix·seed
//		c.Take(val, k, product)
//	}
//	c.Finish(val)
//
// Time and memory are proportional to the size of the pattern, whatever its
// shape. [Bytes] bounds the memory beforehand, and [LowerBound] the colours.
package colour

import (
	"fmt"
	"math"
)

// Method says what is coloured and how entries come back.
type Method int

const (
	// Columns gives different colours to columns that share a row. The
	// products are with the matrix.
	Columns Method = iota
	// Rows gives different colours to rows that share a column. The products
	// are with the transpose.
	Rows
	// Star colours a symmetric matrix so that each entry, or its twin across
	// the diagonal, is alone in a cell.
	Star
	// Acyclic colours a symmetric matrix so that the entries follow from the
	// cells by substitution.
	Acyclic
)

func (m Method) symmetric() bool { return m == Star || m == Acyclic }

// None is the colour of a vertex that is in no seed, because no varying entry
// needs it.
const None = -1

// long is the length beyond which a line is never walked once for each of its
// vertices. That would take time quadratic in the length.
const long = 128

// Index is the type of a pattern's arrays.
type Index interface {
	~int | ~int32 | ~uint32 | ~int64
}

// Pattern is a view of the caller's compressed rows. Row i has the columns
// Col[RowPtr[i]:RowPtr[i+1]], which must be in range and strictly increasing.
// An entry is named by its place in Col. Nothing keeps or changes the slices.
type Pattern[I Index] struct {
	Rows, Cols  int
	RowPtr, Col []I
	// Constant marks the entries whose values the caller knows. They put no
	// constraint on the colouring. Nil means that every entry varies.
	Constant []bool
}

func (p Pattern[I]) varies(e I) bool { return p.Constant == nil || !p.Constant[e] }

// Colouring is a colouring with its plan of recovery. Its methods allocate
// nothing, and are safe for concurrent use.
type Colouring struct {
	Count int     // the number of colours, and so of products
	Order Order   // the order that gave this colouring
	Of    []int32 // each vertex's colour, or None

	start    []int32 // colour k has reads[start[k]:start[k+1]]
	reads    []read
	subtract []pair // in order: val[dst] -= val[src]
	mirror   []pair // then: val[dst] = val[src]
}

// A read copies a line's cell to an entry.
type read struct{ entry, line int32 }

// A pair names two entries.
type pair struct{ dst, src int32 }

// New colours p. For Star and Acyclic, p must hold both triangles, and it and
// its constants must be symmetric.
func New[I Index](p Pattern[I], method Method, order Order) (*Colouring, error) {
	switch {
	case method < Columns || method > Acyclic:
		return nil, fmt.Errorf("unknown colouring method %d", method)
	case order < Best || order > Saturation:
		return nil, fmt.Errorf("unknown colouring order %d", order)
	case max(p.Rows, p.Cols, len(p.Col)) >= math.MaxInt32:
		return nil, fmt.Errorf("a %d×%d pattern with %d entries is too large to colour: each count must be below 2³¹-1", p.Rows, p.Cols, len(p.Col))
	case p.Constant != nil && len(p.Constant) != len(p.Col):
		return nil, fmt.Errorf("%d constant marks for %d entries", len(p.Constant), len(p.Col))
	case method.symmetric() && p.Rows != p.Cols:
		return nil, fmt.Errorf("star and acyclic colouring need a square pattern, not %d×%d", p.Rows, p.Cols)
	}
	m := newMatrix(p, method == Rows)
	enough := LowerBound(p, method)
	if !method.symmetric() {
		c := search(newOrthogonal(m.varying()), m.width, order, enough)
		c.planDirect(m)
		return c, nil
	}
	twin, err := m.twins()
	if err != nil {
		return nil, err
	}
	c := colourSymmetric(m.varying(), method, order, enough)
	if method == Star && p.Constant == nil {
		c.planStar(m, twin)
	} else {
		c.planSubstitution(m, twin)
	}
	return c, nil
}

// Seed sets dst, which has an element for each vertex, to the seed of colour k.
func (c *Colouring) Seed(dst []float64, k int) {
	for v, of := range c.Of {
		dst[v] = 0
		if int(of) == k {
			dst[v] = 1
		}
	}
}

// Take stores in val what the product with the seed of colour k says about
// the entries. Colours may come in any order, and write to different entries.
func (c *Colouring) Take(val []float64, k int, product []float64) {
	c.TakeStrided(val, k, product, 1)
}

// TakeStrided is Take for a product whose element i is product[i*stride], such
// as a column of a row-major panel.
func (c *Colouring) TakeStrided(val []float64, k int, product []float64, stride int) {
	for _, r := range c.reads[c.start[k]:c.start[k+1]] {
		val[r.entry] = product[int(r.line)*stride]
	}
}

// Finish completes the varying entries of val. Call it once, after Take for
// every colour, with the constant entries in place; it does not change those.
func (c *Colouring) Finish(val []float64) {
	for _, p := range c.subtract {
		val[p.dst] -= val[p.src]
	}
	for _, p := range c.mirror {
		val[p.dst] = val[p.src]
	}
}

// Direct reports whether Finish subtracts nothing, so that each entry has the
// bits of a cell. Otherwise an entry carries the rounding error of the larger
// entries in its cell, and one that is not finite spoils others.
func (c *Colouring) Direct() bool { return len(c.subtract) == 0 }
