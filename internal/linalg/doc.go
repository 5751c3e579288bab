// Package linalg records the derivatives of linear algebra and of roots.
//
// The caller has computed a result already, on float64. If that x solves
// r(x, p) = 0, and J is the Jacobian of r in x, then the Newton step
//
//	x - J⁻¹·r(x, p),
//
// with x and J taken as constants, has the exact first derivatives of x in p. A
// second step, with the same J, makes the second derivatives exact. So a solve
// records its residual and a product with a constant inverse, and never its
// factorisation or its iterations. Linear systems, least squares, eigenvectors
// and roots differ only in r and J: see [Pass.Refine].
//
// The functions here return Vars with the right derivatives. Their values are
// right to rounding, and the caller replaces them by its own.
package linalg
