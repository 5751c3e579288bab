package gradient

import (
	"context"
	"slices"

	"github.com/tapefold/tapefold/sparse"
)

func (s *sum) hessian(ctx context.Context, x []float64) (*sparse.CSR, error) {
	return s.addMatrices(request{ctx: ctx, use: forHessian, x: x})
}

// sparsity counts the terms in which each entry varies.
func (s *sum) sparsity(ctx context.Context, x []float64, depth Depth) (Sparsity, error) {
	counts, err := s.addMatrices(request{ctx: ctx, use: forSparsity, x: x, depth: depth})
	if err != nil {
		return Sparsity{}, err
	}
	return sparsityOfCounts(counts)
}

func sparsityOfCounts(counts *sparse.CSR) (Sparsity, error) {
	_, _, values := counts.Arrays()
	constant := make([]bool, len(values))
	for k, count := range values {
		constant[k] = count == 0
	}
	return sparsityOf(counts.Pattern(), constant)
}

// varying returns a matrix that has 1 for an entry that varies, and 0 for a constant one.
func varying(s Sparsity) *sparse.CSR {
	m := s.Pattern.Zeros()
	n, _ := m.Dims()
	for i := range n {
		cols, values := m.Row(i)
		for k, j := range cols {
			values[k] = 1 - s.Constant.At(i, j)
		}
	}
	return m
}

// addMatrices returns the sum of a matrix from each term.
func (s *sum) addMatrices(q request) (*sparse.CSR, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q.matrix = new(matrixSum)
	if err := s.evaluate(q); err != nil {
		return nil, err
	}
	return q.matrix.result()
}

// A matrixSum adds up square matrices, over the union of their patterns. It is on
// its way to the caller, and so outside the budget.
type matrixSum struct {
	cols   [][]int // by row
	values [][]float64
}

func (m *matrixSum) reset(n int) { m.cols, m.values = make([][]int, n), make([][]float64, n) }

func (m *matrixSum) add(term *sparse.CSR) {
	for i := range m.cols {
		cols, values := term.Row(i)
		m.widen(i, cols)
		at := 0
		for k, col := range cols {
			for m.cols[i][at] != col {
				at++
			}
			m.values[i][at] += values[k]
		}
	}
}

// widen gives row i a zero in each of the columns that it lacks.
func (m *matrixSum) widen(i int, cols []int) {
	old, missing := m.cols[i], 0
	for _, col := range cols {
		if _, found := slices.BinarySearch(old, col); !found {
			missing++
		}
	}
	from, to := len(old)-1, len(old)+missing-1
	merged, values := slices.Grow(old, missing)[:to+1], slices.Grow(m.values[i], missing)[:to+1]
	for k := len(cols) - 1; to > from; to-- {
		if from < 0 || cols[k] > merged[from] {
			merged[to], values[to] = cols[k], 0
			k--
			continue
		}
		if cols[k] == merged[from] {
			k--
		}
		merged[to], values[to] = merged[from], values[from]
		from--
	}
	m.cols[i], m.values[i] = merged, values
}

func (m *matrixSum) result() (*sparse.CSR, error) {
	n := len(m.cols)
	rowPtr := make([]int, n+1)
	for i, cols := range m.cols {
		rowPtr[i+1] = rowPtr[i] + len(cols)
	}
	return sparse.NewCSR(n, n, rowPtr, slices.Concat(m.cols...), slices.Concat(m.values...))
}
