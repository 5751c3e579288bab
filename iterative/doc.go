// Package iterative eliminates the extended Jacobian of a function block by
// block while the function runs. It is the engine behind package gradient, and
// programs have no need to import it: its entry points take internal types.
//
// A symbolic pass runs the function once, cuts what it records into blocks, and
// logs the earlier vertices that each block imports. Read backwards, the log
// gives a schedule: which rows each block exports to later ones, and which of
// its imports die in it.
//
// A numeric pass runs the function against that schedule, and checks that it
// records the same structure. Each block is reduced by local reverse
// elimination, following a plan that all blocks of its shape share. The reduced
// block is then either folded into the Jacobian of the live values and
// forgotten, or kept compactly for a reverse sweep at the end.
//
// The method is that of E. Varnik, Exploitation of Structural Sparsity in
// Algorithmic Differentiation, RWTH Aachen, 2011, chapter 2.
// docs/architecture.md is a guide to the files.
package iterative
