package tree

import (
	"github.com/tapefold/tapefold/mpi/internal/comm"
	"github.com/tapefold/tapefold/sparse"
)

// arrays is a square matrix in compressed rows.
type arrays struct {
	RowPtr, Col []int
	Values      []float64
}

func (a arrays) matrix() *sparse.CSR {
	n := len(a.RowPtr) - 1
	m, err := sparse.NewCSR(n, n, a.RowPtr, a.Col, a.Values)
	if err != nil {
		panic("tree: the arrays are those of valid matrices, and yet: " + err.Error())
	}
	return m
}

// addMatrices returns a + b, over the union of their patterns.
func addMatrices(a, b *sparse.CSR) *sparse.CSR {
	n, _ := a.Dims()
	sum := arrays{RowPtr: make([]int, 1, n+1)}
	put := func(col int, v float64) { sum.Col, sum.Values = append(sum.Col, col), append(sum.Values, v) }
	for row := range n {
		aCols, aValues := a.Row(row)
		bCols, bValues := b.Row(row)
		for i, j := 0, 0; i < len(aCols) || j < len(bCols); {
			switch {
			case j == len(bCols) || i < len(aCols) && aCols[i] < bCols[j]:
				put(aCols[i], aValues[i])
				i++
			case i == len(aCols) || bCols[j] < aCols[i]:
				put(bCols[j], bValues[j])
				j++
			default:
				put(aCols[i], aValues[i]+bValues[j])
				i, j = i+1, j+1
			}
		}
		sum.RowPtr = append(sum.RowPtr, len(sum.Col))
	}
	return sum.matrix()
}

func sendMatrix(c comm.Comm, to int, m *sparse.CSR) {
	rowPtr, col, values := m.Arrays()
	comm.SendMessage(c, to, comm.Data, arrays{rowPtr, col, values})
}

func receiveMatrix(c comm.Comm, from int) *sparse.CSR {
	a, _ := comm.ReceiveMessage[arrays](c, from, comm.Data)
	return a.matrix()
}
