package simd

// A Term is one step of a fold over the rows of a panel:
//
//	acc += Coef * row[Src]
//	if Dst >= 0 { row[Dst] = acc; acc = 0 }
type Term struct {
	Coef     float64
	Src, Dst int32
}

// maxWidth is the number of columns in the widest panel.
const maxWidth = 32

// Fold runs terms, in order, over a panel whose row i is
// panel[i*width:(i+1)*width].
//
// The width must be 4, 8, 16 or 32, every Src and every Dst that is not
// negative must be a row of the panel, and the last term must have Dst >= 0.
// A Dst may equal a Src of its own row. Coefficients must be finite, and a
// zero one does not win over an infinite entry: see [FoldCareful].
//
// Each of these makes it about 1.5 times as fast: a panel that starts on a
// 64-byte boundary; and rows that begin with the second and third sources of
// the row before, as those of a band do when their terms go from left to right,
// stored over a row that was read lately.
func Fold(panel []float64, width int, terms []Term) {
	if width != 4 && width != 8 && width != 16 && width != maxWidth {
		panic("kernel: panel width is not 4, 8, 16 or 32")
	}
	if len(terms) == 0 {
		return
	}
	if terms[len(terms)-1].Dst < 0 {
		panic("kernel: the last term stores no row")
	}
	fold(panel, width, terms)
}

// FoldCareful is [Fold] for any coefficients and entries: a zero factor wins.
func FoldCareful(panel []float64, width int, terms []Term) {
	var buf [maxWidth]float64
	acc := buf[:width]
	for _, t := range terms {
		for j, v := range panel[int(t.Src)*width:][:width] {
			acc[j] += Mul(t.Coef, v)
		}
		if t.Dst >= 0 {
			copy(panel[int(t.Dst)*width:][:width], acc)
			clear(acc)
		}
	}
}

// foldGo takes a few columns at a time, so that their sums stay in registers.
func foldGo(panel []float64, width int, terms []Term) {
	if width == 4 {
		foldFourColumns(panel, terms)
		return
	}
	for col := 0; col < width; col += 8 {
		foldEightColumns(panel[col:], width, terms)
	}
}

func foldFourColumns(panel []float64, terms []Term) {
	var a0, a1, a2, a3 float64
	for _, t := range terms {
		s := (*[4]float64)(panel[int(t.Src)*4:])
		a0 += t.Coef * s[0]
		a1 += t.Coef * s[1]
		a2 += t.Coef * s[2]
		a3 += t.Coef * s[3]
		if t.Dst >= 0 {
			d := (*[4]float64)(panel[int(t.Dst)*4:])
			d[0], d[1], d[2], d[3] = a0, a1, a2, a3
			a0, a1, a2, a3 = 0, 0, 0, 0
		}
	}
}

func foldEightColumns(panel []float64, stride int, terms []Term) {
	var a0, a1, a2, a3, a4, a5, a6, a7 float64
	for _, t := range terms {
		s := (*[8]float64)(panel[int(t.Src)*stride:])
		a0 += t.Coef * s[0]
		a1 += t.Coef * s[1]
		a2 += t.Coef * s[2]
		a3 += t.Coef * s[3]
		a4 += t.Coef * s[4]
		a5 += t.Coef * s[5]
		a6 += t.Coef * s[6]
		a7 += t.Coef * s[7]
		if t.Dst >= 0 {
			d := (*[8]float64)(panel[int(t.Dst)*stride:])
			d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7] = a0, a1, a2, a3, a4, a5, a6, a7
			a0, a1, a2, a3, a4, a5, a6, a7 = 0, 0, 0, 0, 0, 0, 0, 0
		}
	}
}
