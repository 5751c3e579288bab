package colour

import "fmt"

// lines is a compact pattern: line i has the vertices idx[ptr[i]:ptr[i+1]], in
// increasing order and below width. A place is an index into idx.
type lines struct {
	ptr, idx []int32
	width    int
}

func (l lines) count() int32         { return int32(len(l.ptr) - 1) }
func (l lines) line(i int32) []int32 { return l.idx[l.ptr[i]:l.ptr[i+1]] }

func (l lines) longest() int {
	n := 0
	for i := range l.count() {
		n = max(n, len(l.line(i)))
	}
	return n
}

// filter returns the lines with only the places that keep accepts.
func (l lines) filter(keep func(i, place int32) bool) lines {
	ptr := make([]int32, len(l.ptr))
	for i := range l.count() {
		ptr[i+1] = ptr[i]
		for p := l.ptr[i]; p < l.ptr[i+1]; p++ {
			if keep(i, p) {
				ptr[i+1]++
			}
		}
	}
	idx := make([]int32, 0, ptr[l.count()])
	for i := range l.count() {
		for p := l.ptr[i]; p < l.ptr[i+1]; p++ {
			if keep(i, p) {
				idx = append(idx, l.idx[p])
			}
		}
	}
	return lines{ptr, idx, l.width}
}

// transpose returns the lines of each vertex. If from is not nil, it receives
// the place in l of each place in the result.
func (l lines) transpose(from []int32) lines {
	// ptr[v+1] is the cursor of vertex v, and so ends as the start of v+1.
	ptr := make([]int32, l.width+2)
	for _, v := range l.idx {
		ptr[v+2]++
	}
	for v := 2; v < len(ptr); v++ {
		ptr[v] += ptr[v-1]
	}
	idx := make([]int32, len(l.idx))
	for i := range l.count() {
		for p := l.ptr[i]; p < l.ptr[i+1]; p++ {
			cursor := &ptr[l.idx[p]+1]
			idx[*cursor] = i
			if from != nil {
				from[*cursor] = p
			}
			*cursor++
		}
	}
	return lines{ptr[:l.width+1], idx, int(l.count())}
}

// matrix is the caller's pattern, turned so that the vertices are columns.
type matrix struct {
	lines
	entries  []int32 // the caller's entry at each place; nil if they are equal
	constant []bool  // by entry; nil if none is
}

func newMatrix[I Index](p Pattern[I], transposed bool) matrix {
	m := matrix{lines: lines{make([]int32, p.Rows+1), make([]int32, len(p.Col)), p.Cols}, constant: p.Constant}
	for i := range p.Rows {
		m.ptr[i+1] = int32(p.RowPtr[i+1])
	}
	for e, j := range p.Col {
		m.idx[e] = int32(j)
	}
	if transposed {
		m.entries = make([]int32, len(p.Col))
		m.lines = m.transpose(m.entries)
	}
	return m
}

func (m *matrix) entry(place int32) int32 {
	if m.entries == nil {
		return place
	}
	return m.entries[place]
}

func (m *matrix) varies(place int32) bool {
	return m.constant == nil || !m.constant[m.entry(place)]
}

// varying returns the lines without their constant entries.
func (m *matrix) varying() lines {
	if m.constant == nil {
		return m.lines
	}
	return m.filter(func(_, p int32) bool { return m.varies(p) })
}

func (m *matrix) constants() int {
	n := 0
	for _, c := range m.constant {
		if c {
			n++
		}
	}
	return n
}

// twins returns, for the place of each (i, j) in a square matrix, the place of
// (j, i). It is an error if there is none, or if only one of them is constant.
func (m *matrix) twins() ([]int32, error) {
	const oneTriangle = "star and acyclic colouring need both triangles of a symmetric pattern: it has (%d, %d) but not (%d, %d)"
	twin := make([]int32, len(m.idx))
	matched := make([]int32, m.count())
	for i := range m.count() {
		for p := m.ptr[i]; p < m.ptr[i+1]; p++ {
			j := m.idx[p]
			q := m.ptr[j] + matched[j]
			switch {
			case q == m.ptr[j+1] || m.idx[q] > i:
				return nil, fmt.Errorf(oneTriangle, i, j, j, i)
			case m.idx[q] < i:
				return nil, fmt.Errorf(oneTriangle, j, m.idx[q], m.idx[q], j)
			case m.varies(p) != m.varies(q):
				return nil, fmt.Errorf("only one of the symmetric entries (%d, %d) and (%d, %d) is constant", i, j, j, i)
			}
			twin[p] = q
			matched[j]++
		}
	}
	return twin, nil
}

func fill(s []int32, v int32) []int32 {
	for i := range s {
		s[i] = v
	}
	return s
}
