// Package tree adds up the terms of a sum in an order that does not depend on the ranks.
//
// Floating-point addition is not associative, and MPI's reductions add in any order. Here
// the order is a binary tree over the terms' indices: 0 and 1 are added, 2 and 3, then
// those two sums, and so on. A node is the sum of 2^k terms from a multiple of 2^k on.
//
//	        0-4
//	    0-3     \
//	 0-1   2-3   \
//	0   1 2   3   4
//
// Each rank has a run of consecutive terms. It adds two siblings as soon as it has both,
// so it holds at most two nodes of each size. A node whose left sibling begins on another
// rank is then sent there, and the root ends up on rank 0.
package tree

import (
	"math/bits"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/mpi/internal/comm"
)

// Terms returns the run of a rank's terms. Runs differ in length by at most one, and
// rank 0 has term 0.
func Terms(rank, ranks, terms int) (first, end int) {
	start := func(r int) int { return int((int64(r)*int64(terms) + int64(ranks) - 1) / int64(ranks)) }
	return start(rank), start(rank + 1)
}

// owner returns the rank that has a term.
func owner(term, ranks, terms int) int { return int(int64(term) * int64(ranks) / int64(terms)) }

// MostVectors returns how many vectors a rank may hold, for any number of ranks.
func MostVectors(terms int) int { return max(1, 2*bits.Len(uint(terms-1))) }

// A Sum is one rank's share of the tree.
type Sum struct {
	comm  comm.Comm
	terms int
	nodes []node      // that wait for a sibling, from left to right
	spare [][]float64 // from nodes that are gone
}

// A node is the sum of size terms from first on, or of those that exist.
type node struct {
	first, size int
	job.SumResult
}

func (n node) isRightChild() bool { return n.first%(2*n.size) != 0 }

// New returns an empty Sum of so many terms over all ranks.
func New(c comm.Comm, terms int) *Sum { return &Sum{comm: c, terms: terms} }

// Reset empties s.
func (s *Sum) Reset() {
	for _, n := range s.nodes {
		s.spare = append(s.spare, n.Values)
	}
	clear(s.nodes)
	s.nodes = s.nodes[:0]
}

// Add adds a copy of the result of the rank's next term.
func (s *Sum) Add(term int, r job.SumResult) {
	n := node{first: term, size: 1}
	n.Values = s.vector(len(r.Values))
	copy(n.Values, r.Values)
	if r.Matrix != nil {
		n.Matrix = r.Matrix.Clone()
	}
	s.push(n)
}

func (s *Sum) vector(length int) []float64 {
	last := len(s.spare) - 1
	if last < 0 {
		return make([]float64, length)
	}
	v := s.spare[last]
	s.spare = s.spare[:last]
	return slices.Grow(v[:0], length)[:length]
}

// push takes n as far up the tree as its siblings are at hand.
func (s *Sum) push(n node) {
	for n.size < s.terms {
		last := len(s.nodes) - 1
		switch {
		case !n.isRightChild() && n.first+n.size >= s.terms: // It has no sibling.
			n.size *= 2
		case n.isRightChild() && last >= 0 && s.nodes[last].first == n.first-n.size:
			left := s.nodes[last]
			floats.Add(left.Values, n.Values)
			if left.Matrix != nil {
				left.Matrix = addMatrices(left.Matrix, n.Matrix)
			}
			s.nodes, s.spare = s.nodes[:last], append(s.spare, n.Values)
			n = node{left.first, 2 * left.size, left.SumResult}
		default:
			s.nodes = append(s.nodes, n)
			return
		}
	}
	s.nodes = append(s.nodes, n)
}

// Finish joins the nodes of all ranks, which must all have added their terms. On rank 0 it
// returns the whole sum, which is good until Reset.
func (s *Sum) Finish() job.SumResult {
	if len(s.nodes) == 0 {
		return job.SumResult{}
	}
	// Nodes that are ready leave at once, or else each rank would wait for the next.
	ready := 0
	for ready < len(s.nodes) && s.nodes[ready].isRightChild() {
		ready++
	}
	leaving := slices.Clone(s.nodes[:ready])
	var sending sync.WaitGroup
	sending.Go(func() {
		for _, n := range leaving {
			s.send(n)
		}
	})
	last := s.nodes[len(s.nodes)-1]
	for !last.isRightChild() && last.size < s.terms {
		s.push(s.receiveSibling(last))
		last = s.nodes[len(s.nodes)-1]
	}
	sending.Wait()
	if last.isRightChild() && len(s.nodes) > ready {
		s.send(last)
	}
	return last.SumResult
}

func (s *Sum) send(n node) {
	to := owner(n.first-n.size, s.comm.Size(), s.terms)
	s.comm.Send(to, comm.Data, comm.Bytes(n.Values))
	if n.Matrix != nil {
		sendMatrix(s.comm, to, n.Matrix)
	}
}

func (s *Sum) receiveSibling(left node) node {
	n := node{first: left.first + left.size, size: left.size}
	n.Values = s.vector(len(left.Values))
	from := owner(n.first, s.comm.Size(), s.terms)
	s.comm.Receive(from, comm.Data, comm.Bytes(n.Values))
	if left.Matrix != nil {
		n.Matrix = receiveMatrix(s.comm, from)
	}
	return n
}
