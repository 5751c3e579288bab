package tree

import (
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/mpi/internal/comm"
)

// pairwise is the tree's order, from the top down.
func pairwise(x []float64) float64 {
	half := 1
	for 2*half < len(x) {
		half *= 2
	}
	if len(x) == 1 {
		return x[0]
	}
	return pairwise(x[:half]) + pairwise(x[half:])
}

type counting struct {
	comm.Comm
	sent *atomic.Int64
}

func (c counting) Send(to int, tag comm.Tag, data []byte) {
	c.sent.Add(1)
	c.Comm.Send(to, tag, data)
}

// add sums x over so many ranks, and returns the number of vectors sent.
func add(t *testing.T, x []float64, ranks int) (sent int) {
	var count atomic.Int64
	var all sync.WaitGroup
	for rank, c := range comm.Local(ranks) {
		all.Go(func() {
			s := New(counting{c, &count}, len(x))
			first, end := Terms(rank, ranks, len(x))
			for term := first; term < end; term++ {
				s.Add(term, job.SumResult{Values: x[term : term+1]})
			}
			if got := s.Finish(); rank == 0 && got.Values[0] != pairwise(x) {
				t.Errorf("%d terms on %d ranks: got %v, want %v", len(x), ranks, got.Values[0], pairwise(x))
			}
			if held := len(s.nodes) + len(s.spare); held > MostVectors(len(x)) {
				t.Errorf("%d terms on %d ranks: rank %d held %d vectors", len(x), ranks, rank, held)
			}
		})
	}
	all.Wait()
	return int(count.Load())
}

func randomTerms(n int) []float64 {
	random, x := rand.New(rand.NewPCG(uint64(n), 1)), make([]float64, n)
	for i := range x {
		x[i] = math.Ldexp(random.NormFloat64(), random.IntN(20))
	}
	return x
}

func TestOrderIsTheSameOnAnyRanks(t *testing.T) {
	for terms := 1; terms <= 70; terms++ {
		for _, ranks := range []int{1, 2, 3, 4, 5, 7, 8, 13} {
			add(t, randomTerms(terms), ranks)
		}
	}
}

// The manual's page on clusters quotes these.
func TestVectorsSentOnManyRanks(t *testing.T) {
	for terms, want := range map[int]int{1000: 999, 8000: 999, 10_000: 2124} {
		if got := add(t, randomTerms(terms), 1000); got != want {
			t.Errorf("%d terms: %d vectors were sent, want %d", terms, got, want)
		}
	}
}
