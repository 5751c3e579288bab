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

// Bytes bounds all that [New] allocates for the same arguments, garbage and
// result together. It reads the pattern once, and allocates nothing. The order
// Natural takes the least.
func Bytes[I Index](p Pattern[I], method Method, order Order) int64 {
	var varying, diagonal, longest int64
	for i := range p.Rows {
		before := varying
		for e := p.RowPtr[i]; e < p.RowPtr[i+1]; e++ {
			if p.varies(e) {
				varying++
				if int(p.Col[e]) == i {
					diagonal++
				}
			}
		}
		longest = max(longest, varying-before)
	}
	lines, vertices, entries := int64(p.Rows), int64(p.Cols), int64(len(p.Col))
	constants, edges := entries-varying, varying-diagonal

	sum := 4 * (lines + entries) // newMatrix
	if method == Rows {
		lines, vertices = vertices, lines
		sum += 8 * (lines + entries) // its transpose, and LowerBound
	}
	if p.Constant != nil {
		sum += 4 * (lines + varying) // matrix.varying
	}
	sum += 4 * vertices // search
	if order != Natural {
		sum += 41 * vertices // its sequencer, and the graph's neighbours
	}
	colours := min(vertices, varying)
	palettes := 16*lines + varying
	if !method.symmetric() {
		sum += 4*(vertices+varying) + palettes // newOrthogonal
		sum += 8*entries + 12*colours          // planDirect
		return rounded(sum)
	}

	sum += 4 * (lines + entries)                                                      // matrix.twins
	sum += 13*vertices + 8*edges + 16*int64(mostColours(int(vertices), int(longest))) // colourSymmetric
	if longest > long {
		sum += 8*vertices + palettes // colourHubs
	} else {
		colours = min(colours, longest*longest+1)
	}
	if method == Star {
		sum += edges // star
	} else {
		sum += 8 * edges // acyclic
	}
	sum += entries + 8*varying + 12*colours // either plan
	if method == Acyclic || p.Constant != nil {
		sum += 16*(entries+constants) + 8*edges // planSubstitution
	}
	return rounded(sum)
}

// rounded adds to the size of New's arrays what is too small to count, and what
// Go adds in rounding a small array up to a size class and a large one to a page.
func rounded(bytes int64) int64 {
	const arrays, page = 48, 8 << 10
	return bytes + min(bytes/4, arrays*page) + page
}

// Bytes returns the memory that c holds. What else [New] allocated is garbage.
func (c *Colouring) Bytes() int64 {
	return 4*int64(cap(c.Of)+cap(c.start)) + 8*(int64(cap(c.reads))+int64(cap(c.subtract))+int64(cap(c.mirror)))
}
