package symbolic

import (
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// MaxBlock is the most edges in a block. The numbers of its imports fit 16 bits.
const MaxBlock = 1 << 15

// A Ref is an edge of a block, stripped of the block's place in the run: the
// edge's flags, and its operand as a row of the block or as an import.
type Ref uint32

// The flags of a Ref are those of a recorded word, and Import.
const (
	Last   = Ref(record.Last >> 32)
	Varies = Ref(record.Varies >> 32)
	Square = Ref(record.Square >> 32)
	Cross  = Ref(record.Cross >> 32)
	Flags  = Last | Varies | Square | Cross

	Import Ref = 1 << 16
)

// Operand returns the number of the import, or the position of the row's last edge.
func (r Ref) Operand() int { return int(uint16(r)) }

// A Shape is a block's structure. Blocks of one shape differ only in their
// partials and in the vertices that they import.
type Shape struct {
	Refs       []Ref
	Imports    []uint64 // vertex numbers from the run's first input, in order of first use
	seen       []uint16 // a hash table of 1 + the places in Imports
	hash, base uint64   // of the block that was last read
}

// Reserve makes room for blocks of n edges.
func (s *Shape) Reserve(b *mem.Budget, n int) {
	s.hash = 0
	mem.Fit(b, &s.Refs, n+1, run.ActiveBlock)
	mem.Fit(b, &s.Imports, n, run.ActiveBlock)
	mem.Fit(b, &s.seen, seenFor(n), run.ActiveBlock)
}

func seenFor(edges int) int { return 2 << bits.Len(uint(edges-1)) }

// Read sets s to the shape of a block and returns the shape's hash. The block's
// first edge has the vertex number base, and the run's first input has first.
func (s *Shape) Read(words []uint64, base, first uint64) uint64 {
	refs, imports := s.Refs[:len(words)], s.Imports[:0]
	seen := s.seen[:seenFor(len(words))]
	clear(seen)
	mask := uint64(len(seen) - 1)
	for k, word := range words {
		flags, vertex := Ref(word>>32)&Flags, word&record.Vertex
		if at := vertex - base; at < uint64(k) {
			refs[k] = flags | Ref(at)
			continue
		}
		vertex -= first
		i := vertex * table.Golden >> 40 & mask
		for seen[i] != 0 && imports[seen[i]-1] != vertex {
			i = (i + 1) & mask
		}
		if seen[i] == 0 {
			imports = append(imports, vertex)
			seen[i] = uint16(len(imports))
		}
		refs[k] = flags | Import | Ref(seen[i]-1)
	}
	s.Refs, s.Imports = refs, imports
	s.hash, s.base = simd.Hash(uint64(len(refs)), mem.View[uint64](mem.Bytes(append(refs, 0))), 0), base-first
	return s.hash
}

// follows is a quick Read for a block that comes one step of a loop after the last:
// its old imports are the same, and the others have moved along with it. It reports
// whether this block is one. If not, s must be read anew.
func (s *Shape) follows(words []uint64, base, first uint64) bool {
	old, stride, imports := s.base/2, base-first-s.base, s.Imports
	if len(words) != len(s.Refs) || len(imports) == 0 {
		return false
	}
	for i, vertex := range imports {
		imports[i] += stride & uint64(int64(old-vertex)>>63)
	}
	s.base = base - first
	for start := 0; start < len(words); start += 256 {
		var differ uint64
		part := words[start:min(start+256, len(words))]
		for k, r := range s.Refs[start:][:len(part)] {
			operand, imported := uint64(uint16(r)), -uint64(r/Import&1)
			vertex := (imports[operand&imported]+first)&imported | (base+operand)&^imported
			differ |= part[k] ^ (vertex | uint64(r&Flags)<<32)
		}
		if differ != 0 {
			return false
		}
	}
	return true
}
