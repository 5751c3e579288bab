// Package sparse holds sparse Jacobians and Hessians, their patterns, and the
// colourings that compute them from a few matrix-vector products.
//
// A [CSR] is a matrix in compressed sparse row form. It is a gonum
// mat.Matrix, multiplies vectors in time proportional to its entries, converts
// to gonum's dense and band forms for the solvers there, and writes the Matrix
// Market format for everything else.
//
// A [Pattern] says which entries a matrix stores. An entry belongs to the
// pattern because of how the function is built, so it is stored, counted and
// visited even where its value happens to be zero. The pattern of a derivative
// is therefore the same at every point with the same control flow.
//
// [Colour] groups the columns or rows of a pattern so that one product yields
// a whole group. Package gradient does that by itself where it pays; call
// Colour to compress a matrix whose products come from somewhere else.
//
// Constructors return errors, since their arrays may come from anywhere. As in
// gonum's package mat, an index out of range or a vector of the wrong length
// is a panic with a mat.Error.
package sparse
