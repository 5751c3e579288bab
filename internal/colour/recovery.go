package colour

// planDirect plans the recovery of a matrix in which no cell has two varying
// entries: each is its cell less the constants there (Varnik, Algorithm 3.4).
func (c *Colouring) planDirect(m matrix) {
	c.planReads(m, m.varies)
	if m.constant == nil {
		return
	}
	c.subtract = make([]pair, 0, m.constants())
	owner := fill(make([]int32, c.Count), None) // by colour: the latest varying place
	for i := range m.count() {
		lo, hi := m.ptr[i], m.ptr[i+1]
		for p := lo; p < hi; p++ {
			if m.varies(p) {
				owner[c.Of[m.idx[p]]] = p
			}
		}
		for p := lo; p < hi; p++ {
			if k := c.Of[m.idx[p]]; !m.varies(p) && k != None && owner[k] >= lo {
				c.subtract = append(c.subtract, pair{m.entry(owner[k]), m.entry(p)})
			}
		}
	}
}

// planStar plans the recovery of a star-coloured matrix with no constants. An
// entry is read if it is alone in its cell and its twin has not been read. It is
// what planSubstitution comes to in this case, in a fraction of the memory.
func (c *Colouring) planStar(m matrix, twin []int32) {
	isRead := make([]bool, len(m.idx))
	inCell := make([]int32, c.Count) // by colour, in the current line
	count := func(i, by int32) {
		for _, v := range m.line(i) {
			if k := c.Of[v]; k != None {
				inCell[k] += by
			}
		}
	}
	offDiagonal := 0
	for i := range m.count() {
		count(i, 1)
		for p := m.ptr[i]; p < m.ptr[i+1]; p++ {
			k := c.Of[m.idx[p]]
			isRead[p] = k != None && inCell[k] == 1 && !isRead[twin[p]]
			if twin[p] < p {
				offDiagonal++
			}
		}
		count(i, -1)
	}
	c.mirror = make([]pair, 0, offDiagonal)
	for p, q := range twin {
		if !isRead[p] {
			c.mirror = append(c.mirror, pair{int32(p), q})
		}
	}
	c.planReads(m, func(p int32) bool { return isRead[p] })
}

// planSubstitution plans the recovery of a symmetric matrix by peeling. A
// cell with one unknown entry gives that entry, and so its twin, which leaves
// one unknown fewer in the twin's cell. Cells that start with one unknown go
// first; after a star colouring they give everything.
//
// The constants to subtract are those of the cell that is read. Varnik's
// Algorithm 3.6 takes them from the twin's cell when it reads the transpose.
func (c *Colouring) planSubstitution(m matrix, twin []int32) {
	cellOf := c.cells(m)
	// entry is the exclusive or of a cell's unknown entries, and so the entry
	// itself when one is left.
	type cell struct{ unknown, entry int32 }
	cells := make([]cell, len(m.idx))
	offDiagonal := 0
	for p, at := range cellOf {
		if p := int32(p); m.varies(p) {
			if twin[p] < p {
				offDiagonal++
			}
			if at != None {
				cells[at].unknown++
				cells[at].entry ^= p
			}
		}
	}

	// Until the end, a subtraction's dst is a cell rather than its entry.
	steps := make([]pair, 0, m.constants()+offDiagonal)
	queue := make([]int32, 0, len(m.idx))
	for p, at := range cellOf {
		if p := int32(p); at != None && !m.varies(p) {
			steps = append(steps, pair{at, p})
		}
		if cells[p].unknown == 1 {
			queue = append(queue, int32(p))
		}
	}
	c.mirror = make([]pair, 0, offDiagonal)
	isRead := make([]bool, len(m.idx))
	for head := 0; head < len(queue); head++ {
		if cells[queue[head]].unknown == 0 {
			continue
		}
		p := cells[queue[head]].entry
		isRead[p] = true
		q := twin[p]
		if q == p {
			continue
		}
		c.mirror = append(c.mirror, pair{q, p})
		if at := cellOf[q]; at != None {
			steps = append(steps, pair{at, p})
			cells[at].entry ^= q
			if cells[at].unknown--; cells[at].unknown == 1 {
				queue = append(queue, at)
			}
		}
	}

	// A cell that was read still counts its entry as unknown.
	kept := steps[:0]
	for _, s := range steps {
		if cell := cells[s.dst]; cell.unknown == 1 {
			kept = append(kept, pair{cell.entry, s.src})
		}
	}
	c.subtract = append(make([]pair, 0, len(kept)), kept...)
	c.planReads(m, func(p int32) bool { return isRead[p] })
}

// cells returns the cell of each place, named by the cell's first place, or
// None where the vertex has no colour.
func (c *Colouring) cells(m matrix) []int32 {
	cellOf := fill(make([]int32, len(m.idx)), None)
	first := fill(make([]int32, c.Count), None)
	for i := range m.count() {
		for p := m.ptr[i]; p < m.ptr[i+1]; p++ {
			if k := c.Of[m.idx[p]]; k != None {
				if first[k] < m.ptr[i] {
					first[k] = p
				}
				cellOf[p] = first[k]
			}
		}
	}
	return cellOf
}

// planReads lists by colour the places that are read from their own cells. A
// colour with none needs no product, and is dropped.
func (c *Colouring) planReads(m matrix, isRead func(place int32) bool) {
	size := make([]int32, c.Count)
	for p, v := range m.idx {
		if isRead(int32(p)) {
			size[c.Of[v]]++
		}
	}
	// start[k+1] is the cursor of colour k, and so ends as the start of k+1.
	c.start = make([]int32, 1, c.Count+1)
	renamed := size
	var total int32
	for k, n := range size {
		renamed[k] = None
		if n > 0 {
			renamed[k] = int32(len(c.start) - 1)
			c.start = append(c.start, total)
			total += n
		}
	}
	c.Count = len(c.start) - 1
	for v, k := range c.Of {
		if k != None {
			c.Of[v] = renamed[k]
		}
	}
	c.reads = make([]read, total)
	for i := range m.count() {
		for p := m.ptr[i]; p < m.ptr[i+1]; p++ {
			if isRead(p) {
				cursor := &c.start[c.Of[m.idx[p]]+1]
				c.reads[*cursor] = read{m.entry(p), i}
				*cursor++
			}
		}
	}
}
