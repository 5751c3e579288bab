// Package iterative eliminates the extended Jacobian of a function block by
// block while the function runs. It is the engine behind package gradient, and
// programs have no need to import it: its entry points take internal types.
//
// A symbolic pass runs the function once, cuts what it records into blocks, and
// finds which values are live between them. A numeric pass runs it again, reduces
// each block by local reverse elimination, and then either folds the block into the
// Jacobian of the live values and forgets it, or keeps it for a reverse sweep.
//
// Each such strategy is a package under internal. This one holds the entry points,
// the policy that chooses a strategy from what is known of a run, and the loop that
// follows the policy until a pass confirms its choice.
//
// The method is that of E. Varnik, Exploitation of Structural Sparsity in
// Algorithmic Differentiation, RWTH Aachen, 2011, chapter 2.
// docs/architecture.md is a guide to the packages.
package iterative
