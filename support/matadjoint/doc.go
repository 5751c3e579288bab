// Package matadjoint has the adjoints of gonum's package mat. It is for the
// compiled adjoints that tapefold gen writes: see package adjoint.
//
// Each function stands for the function or method of package mat that its name
// spells, where Any is a receiver of any type. It takes the original's arguments,
// each matrix or slice followed by the address of its adjoints. It has gonum do the
// operation, and pushes a description of it. In the reverse sweep, one of the
// Reverse functions pops that and hands the adjoints on, by BLAS and LAPACK.
//
// Most operations are described as a statement, which sets a matrix or a number to
// a sum of terms: multiples, products and solves (statement.go, reverse.go).
// An operation that has no function here makes its caller be recorded instead.
//
// In the comments, writes names the parameter that a function changes, and views
// the one whose memory its result may share. The generator reads those.
package matadjoint
