package colour

import (
	"math"
	"math/bits"
)

// palettes holds the colours that each line has taken.
//
// The textbook algorithm walks a vertex's lines to see their colours, which is
// quadratic in the length of a line. Here each line keeps a set of bits. The
// set has room for 64 colours, or about eight times the line's length if that
// is more. Beyond its set a line remembers only its highest colour, and counts
// all up to there as taken.
type palettes struct {
	ptr   []int32  // of the lines
	words []uint64 // every line's set
	full  []int32  // by line: how many words at the start of its set are full
	top   []int32  // by line: its highest colour plus one
}

func newPalettes(l lines) palettes {
	return palettes{
		ptr:   l.ptr,
		words: make([]uint64, int(l.count())+len(l.idx)/8),
		full:  make([]int32, l.count()),
		top:   make([]int32, l.count()),
	}
}

func (p *palettes) reset() {
	clear(p.words)
	clear(p.full)
	clear(p.top)
}

func (p *palettes) set(i int32) []uint64 {
	return p.words[int(i)+int(p.ptr[i]>>3) : int(i)+1+int(p.ptr[i+1]>>3)]
}

// take returns a colour that none of the lines has, and adds it to them all.
func (p *palettes) take(through []int32) int32 {
	c := p.lowestFree(through)
	for _, i := range through {
		p.top[i] = max(p.top[i], c+1)
		if set := p.set(i); int(c>>6) < len(set) {
			set[c>>6] |= 1 << (c & 63)
			for int(p.full[i]) < len(set) && set[p.full[i]] == math.MaxUint64 {
				p.full[i]++
			}
		}
	}
	return c
}

// lowestFree returns a colour that none of the lines has taken: the lowest,
// unless finding it would mean reading more than long words of each line.
func (p *palettes) lowestFree(through []int32) int32 {
	var first, top int32
	for _, i := range through {
		first, top = max(first, p.full[i]), max(top, p.top[i])
	}
	for word := first; word < first+long && word <= top>>6; word++ {
		var taken uint64
		for _, i := range through {
			if set := p.set(i); int(word) < len(set) {
				taken |= set[word]
			} else if n := p.top[i] - word<<6; n > 0 {
				taken |= 1<<n - 1
			}
		}
		if taken != math.MaxUint64 {
			return word<<6 + int32(bits.TrailingZeros64(^taken))
		}
	}
	return top
}
