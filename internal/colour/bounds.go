package colour

// LowerBound returns a number of colours that no colouring of p by the method
// can go below. It reads the pattern once. For Rows it allocates four bytes for
// each column, and otherwise nothing.
func LowerBound[I Index](p Pattern[I], method Method) int {
	var inColumn []int32
	if method == Rows {
		inColumn = make([]int32, p.Cols)
	}
	longest, rows, triangle := 0, 0, 0
	for i := range p.Rows {
		inRow := 0
		for e := p.RowPtr[i]; e < p.RowPtr[i+1]; e++ {
			if !p.varies(e) {
				continue
			}
			inRow++
			j := int(p.Col[e])
			if j <= i {
				triangle++
			}
			if method == Rows {
				inColumn[j]++
				longest = max(longest, int(inColumn[j]))
			}
		}
		if method == Columns {
			longest = max(longest, inRow)
		}
		rows += min(inRow, 1)
	}
	if method.symmetric() && triangle > 0 {
		// A product has one useful cell for each row that is not empty, and
		// there must be as many cells as unknowns.
		return (triangle-1)/rows + 1
	}
	return longest
}

// Bytes bounds all that [New] allocates, garbage and result together, for any
// pattern of the given size. entries counts the constant entries too.
func Bytes(rows, cols, entries int, method Method) int64 {
	// Go rounds a small array up to a size class and a large one to a page.
	const rounding = 48 << 13
	var perRow, perCol, perEntry int64
	switch method {
	case Columns:
		perRow, perCol, perEntry = 28, 72, 22
	case Rows:
		perRow, perCol, perEntry = 76, 36, 30
	default:
		perRow, perEntry = 140, 70
	}
	exact := perRow*int64(rows) + perCol*int64(cols) + perEntry*int64(entries)
	return exact + min(exact/4, rounding) + 8<<10
}

// Bytes returns the memory that c holds. What else [New] allocated is garbage.
func (c *Colouring) Bytes() int64 {
	return 4*int64(cap(c.Of)+cap(c.start)) + 8*(int64(cap(c.reads))+int64(cap(c.subtract))+int64(cap(c.mirror)))
}
