// Package planner chooses the order in which to accumulate a Jacobian.
//
// In a linearised graph each edge carries a partial derivative, and an entry
// of the Jacobian is the sum, over all paths from an input to an output, of
// the product of the partials on the path. Elimination computes those sums
// while sharing products between paths. It comes in three grains, each a
// special case of the next:
//
//   - Vertex elimination multiplies every edge into a vertex by every edge out
//     of it.
//   - Edge elimination multiplies one edge by all that follow it (front) or by
//     all that precede it (back).
//   - Face elimination multiplies one edge by one other. Its intermediate
//     states exist only on the dual graph, whose vertices are the edges.
//
// [Search] returns a [Plan] for each greedy order and the best that it can
// find at each grain, by annealing and then, on small graphs, by branch and
// bound. [Execute] runs a plan on numbers or on expressions.
//
// Forward and reverse order are triangular substitutions, and so are backward
// stable. Any other order can grow intermediate entries far beyond the result.
//
// The techniques are those of Naumann, "Optimal accumulation of Jacobian
// matrices by elimination methods on the dual computational graph" (2003), and
// Forth, Tadjouddine, Pryce and Reid, ACM TOMS 30(3), 2004.
package planner
