package sparse

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
)

// WriteMatrixMarket writes every stored entry of m in Matrix Market's
// "coordinate real general" format, with the fewest digits that read back as
// the same float64.
func (m *CSR) WriteMatrixMarket(w io.Writer) error {
	return m.pattern.writeMarket(w, "real", m.val)
}

// WriteMatrixMarket writes p in Matrix Market's "coordinate pattern general"
// format.
func (p *Pattern) WriteMatrixMarket(w io.Writer) error {
	return p.writeMarket(w, "pattern", nil)
}

func (p *Pattern) writeMarket(w io.Writer, field string, val []float64) error {
	// A bufio.Writer keeps its first error, and Flush returns it.
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "%%%%MatrixMarket matrix coordinate %s general\n%d %d %d\n", field, p.rows, p.cols, p.NNZ())
	var line []byte
	for i := range p.rows {
		for k, j := range p.Row(i) {
			line = append(strconv.AppendInt(line[:0], int64(i)+1, 10), ' ')
			line = strconv.AppendInt(line, int64(j)+1, 10)
			if val != nil {
				line = strconv.AppendFloat(append(line, ' '), val[p.rowPtr[i]+k], 'g', -1, 64)
			}
			line = append(line, '\n')
			out.Write(line)
		}
	}
	if err := out.Flush(); err != nil {
		return fmt.Errorf("sparse: writing Matrix Market: %w", err)
	}
	return nil
}
