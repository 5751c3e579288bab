// Package plan reduces a block by local reverse elimination, which the field also
// calls preaccumulation.
//
// A row that only one later row depends on is a temporary. Eliminating all
// temporaries leaves one row for each assignment, at one multiplication for each
// recorded edge. Which products go where follows from a block's shape and exports
// alone, so a [Planner] works that out once, a [Cache] holds the [Plan], and a
// [Reducer] applies it to the partials of every block of that kind.
package plan

import "github.com/tapefold/tapefold/internal/simd"

// A Graph is a reduced block in compressed row storage, without its
// coefficients. Its cells are the block's imports and then its rows.
type Graph struct {
	Imports, Cells int
	Terms          []simd.Link // row after row: To is an operand's cell, From the row's
	Exports        []Export
}

// An Export is a row that later blocks read.
type Export struct {
	At   int32 // its key, less that of the block's first edge
	Cell int32
}

// A Plan is the symbolic work on one kind of block. All that is left to do with
// each block of the kind is arithmetic.
//
// On second-order passes a value has two lanes, itself and its tangent, and the
// graph has a cell for each: its first-order derivatives are the second-order
// ones of the block. A lane's key is lanes·vertex + lane.
type Plan struct {
	Graph
	Edges    int     // of the block
	Dying    []bool  // for each import of the graph, whether this block is its last reader
	ImportAt []int32 // for each import of the block, an edge that reads it

	// local is the local reverse elimination, as one link per edge between the
	// cells of a work array; nil if the partials are the coefficients already.
	// The array holds the adjoints of temporaries, and from coefs on the result.
	local       []simd.Link
	coefs, work int

	// For pattern passes, in place of local: 1 for a varying term, or else 0.
	varies []float64

	// For second-order passes.
	tangents []simd.Link // the recorded edges; a row's cell follows the imports by its position
	seconds  []secondPartial
	pick     []int32 // each term's place in the work array, or in its tangent after it

	// inner, unless empty, is the reduced block, and the plan's graph is its
	// Jacobian: one row over the imports for each export.
	inner Graph

	// For folding.
	Last      []bool      // whether a term is the last to read a value that dies
	Moves     []simd.Link // each term's source register, and its row's register or -1
	Registers int         // the imports are the first
	Results   []int32     // the register of each export
	Spare     []int32     // the registers that hold nothing at the end

	// For keeping.
	Index     int       // the place in the cache, or -1
	Reference []float64 // the coefficients of the first such block
	Pass      int       // the one that set them

	Multiplications, FillIn int
}

// A secondPartial is an edge that has one.
type secondPartial struct {
	edge  int32
	cross bool // mixed with the edge before, and not the edge's square
}

// The first cells of a plan's work array.
const (
	oneCell   = iota // the adjoint of the row being reduced
	zeroCell         // the adjoint of a row that nothing uses
	trashCell        // what such a row contributes
	firstTemporary
)

const what = "the plans of blocks"

// RowEnd returns the end of the row whose terms start at k.
func (g *Graph) RowEnd(k int) int {
	row := g.Terms[k].From
	for k++; k < len(g.Terms) && g.Terms[k].From == row; k++ {
	}
	return k
}
