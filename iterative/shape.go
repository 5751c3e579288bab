package iterative

import (
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
)

// maxBlock is the most edges in a block. The numbers of its imports fit 16 bits.
const maxBlock = 1 << 15

// A ref is an edge of a block, stripped of the block's place in the run: the
// edge's flags, and its operand as a row of the block or as an import.
type ref uint32

const (
	refLast   = ref(record.Last >> 32)
	refVaries = ref(record.Varies >> 32)
	refSquare = ref(record.Square >> 32)
	refCross  = ref(record.Cross >> 32)
	refFlags  = refLast | refVaries | refSquare | refCross

	refImport ref = 1 << 16
)

// operand returns the number of the import, or the position of the row's last edge.
func (r ref) operand() int { return int(uint16(r)) }

// A shape is a block's structure. Blocks of one shape differ only in their
// partials and in the vertices that they import.
type shape struct {
	refs    []ref
	imports []uint64 // vertex numbers from the run's first input, in order of first use
	seen    []uint16 // a hash table of 1 + the places in imports
}

// reserve makes room for blocks of n edges.
func (s *shape) reserve(b *mem.Budget, n int) {
	const what = "the active block"
	mem.Fit(b, &s.refs, n+1, what)
	mem.Fit(b, &s.imports, n, what)
	mem.Fit(b, &s.seen, seenFor(n), what)
}

func seenFor(edges int) int { return 2 << bits.Len(uint(edges-1)) }

// read sets s to the shape of a block and returns the shape's hash. The block's
// first edge has the vertex number base, and the run's first input has first.
func (s *shape) read(words []uint64, base, first uint64) uint64 {
	refs, imports := s.refs[:len(words)], s.imports[:0]
	seen := s.seen[:seenFor(len(words))]
	clear(seen)
	mask := uint64(len(seen) - 1)
	for k, word := range words {
		flags, vertex := ref(word>>32)&refFlags, word&record.Vertex
		if at := vertex - base; at < uint64(k) {
			refs[k] = flags | ref(at)
			continue
		}
		vertex -= first
		i := vertex * golden >> 40 & mask
		for seen[i] != 0 && imports[seen[i]-1] != vertex {
			i = (i + 1) & mask
		}
		if seen[i] == 0 {
			imports = append(imports, vertex)
			seen[i] = uint16(len(imports))
		}
		refs[k] = flags | refImport | ref(seen[i]-1)
	}
	s.refs, s.imports = refs, imports
	return simd.Hash(uint64(len(refs)), mem.View[uint64](mem.Bytes(append(refs, 0))), 0)
}

// cutOf returns the number of edges at which to end a block of at most
// len(words). It takes the row in the second half whose recent past is the most
// unusual, which in a time-stepping code lies at a fixed place in the step. The
// cuts then fall into step with the loop, and the blocks take only a few shapes.
func cutOf(words []uint64, base uint64, reach uint64) int {
	const usual = 255 // a past is unusual if it has not occurred in this many edges
	var (
		last [512]struct{ tag, at uint32 }
		past uint64 // a rolling hash of the last 64 edges
		far  = base // the last operand out of reach
		best uint64
		cut  int
	)
	half := len(words) / 2
	for k := max(0, half-2*usual); k < len(words); k++ {
		// The distance to a long-lived value grows for ever, so a far operand is
		// described by its distance from the far operand before it.
		vertex := words[k] & record.Vertex
		distance := base + uint64(k) - vertex
		if distance > reach {
			distance, far = reach+1+min(vertex-far+reach, 2*reach), vertex
		}
		past = past<<1 + (distance|words[k]&^record.Vertex>>32)*golden
		if words[k]&record.Last == 0 {
			continue
		}
		hash := past * golden
		seen, gap := &last[hash>>55], uint32(usual)
		if seen.tag == uint32(hash>>16) {
			gap = min(gap, uint32(k)-seen.at)
		}
		seen.tag, seen.at = uint32(hash>>16), uint32(k)
		if rank := uint64(bits.Len32(gap))<<60 | hash>>4; k >= half && rank >= best {
			best, cut = rank, k+1
		}
	}
	return cut
}
