package colour

// orthogonal is the graph in which vertices that share a line differ in colour
// (partial distance-2 colouring).
type orthogonal struct {
	lines
	through lines // the lines through each vertex
	used    palettes

	listed []int32
	marked []bool
}

func newOrthogonal(l lines) *orthogonal {
	return &orthogonal{lines: l, through: l.transpose(nil), used: newPalettes(l)}
}

func (g *orthogonal) needs(v int32) bool { return len(g.through.line(v)) > 0 }

func (g *orthogonal) reset() { g.used.reset() }

func (g *orthogonal) paint(of []int32, v int32) { of[v] = g.used.take(g.through.line(v)) }

func (g *orthogonal) neighbours(v int32) (listed []int32, unlisted int) {
	if g.marked == nil {
		g.listed, g.marked = make([]int32, g.width), make([]bool, g.width)
	}
	listed = g.listed[:0]
	for _, i := range g.through.line(v) {
		line := g.line(i)
		if len(line) > long {
			unlisted += min(len(line)-1, g.width-unlisted)
			continue
		}
		for _, w := range line {
			if w != v && !g.marked[w] {
				g.marked[w] = true
				listed = append(listed, w)
			}
		}
	}
	for _, w := range listed {
		g.marked[w] = false
	}
	return listed, unlisted
}
