package store

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/spill"
)

func TestStoredSize(t *testing.T) {
	const n = 1 << 15
	for _, test := range []struct {
		name     string
		partials []float64
		most     float64 // bytes per float
	}{
		{"plate", platePartials(3), 5.5},
		{"interleaved", interleavedPartials(n), 5.5},
		{"periodic", slices.Repeat(noisyPartials(128, 0), n/128), 0.5},
		{"half constant", noisyPartials(n, 0.5), 6},
		{"noise", noisyPartials(n, 0), 8.01},
	} {
		for _, codec := range []spill.Codec{spill.S2, spill.Zstd} {
			s := tightStack(t, tempDisk(t), Config{Chunk: overlapChunk, Floats: true, Codec: codec})
			if err := roundTrip(s, mem.Bytes(test.partials)); err != nil {
				t.Fatal(err)
			}
			if got := float64(s.Spilled()) / float64(len(test.partials)-len(s.top)/8); got > test.most {
				t.Errorf("%s with %v: %.2f bytes per float, want at most %v", test.name, codec, got, test.most)
			}
		}
	}
}

func TestPackFloatsKeepsEveryBit(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	special := []float64{0, math.Copysign(0, -1), math.Inf(1), math.Inf(-1), math.NaN(), 5e-324, math.MaxFloat64}
	for width := range 65 {
		for _, stride := range []int{1, 2, 3, 7, maxStride} {
			// Lines, with misses of the given width in their first half.
			v := make([]uint64, 1024+width)
			for i := range v {
				if v[i] = rng.Uint64(); i >= 2*stride {
					v[i] = 2*v[i-stride] - v[i-2*stride]
					if i < len(v)/2 {
						v[i] += uint64(int64(rng.Uint64()) >> (64 - width))
					}
				}
			}
			v[len(v)-1] = math.Float64bits(special[width%len(special)])
			packed, ok := packFloats(make([]byte, 8*len(v)), v)
			if !ok || int(packed[0])%stride != 0 {
				t.Fatalf("width %d, stride %d: not packed at that stride", width, stride)
			}
			got := make([]uint64, len(v))
			if err := unpackFloats(got, packed); err != nil || !slices.Equal(got, v) {
				t.Fatalf("width %d, stride %d: other values came back (%v)", width, stride, err)
			}
		}
	}
}

// encodings returns a coder for chunks of the given size, and such a chunk in
// each encoding.
func encodings(t testing.TB, size int) (*coder, map[encoding][]byte) {
	all := map[encoding][]byte{}
	var c *coder
	for _, codec := range []spill.Codec{spill.S2, spill.Zstd} {
		c = &coder{config: Config{Chunk: size, Floats: true, Codec: codec}}
		c.open(mem.NewBudget(zstdState))
		for _, partials := range [][]float64{interleavedPartials(size / 8), noisyPartials(size/8, 0.9), noisyPartials(size/8, 0)} {
			data, how := c.encode(mem.View[uint64](mem.Bytes(partials)), make([]byte, 2*size), make([]byte, size))
			all[how] = data
		}
	}
	if len(all) != 4 {
		t.Fatalf("only %d encodings were chosen", len(all))
	}
	return c, all
}

func TestDecodeChecksSizes(t *testing.T) {
	c, all := encodings(t, zstdChunk)
	for how, data := range all {
		for _, size := range []int{zstdChunk / 2, 2 * zstdChunk} {
			if err := c.decode(make([]uint64, size/8), data, how); !errors.Is(err, errSize) {
				t.Errorf("encoding %d into %d bytes: got %v", how, size, err)
			}
		}
		for _, n := range []int{0, 1, len(data) / 2, len(data) - 1} {
			if c.decode(make([]uint64, zstdChunk/8), data[:n], how) == nil {
				t.Errorf("encoding %d: accepted the first %d of %d bytes", how, n, len(data))
			}
		}
	}
}

// FuzzDecode checks that no input makes a decoder panic or write past its chunk.
func FuzzDecode(f *testing.F) {
	c, all := encodings(f, zstdChunk)
	for how, data := range all {
		f.Add(data, uint8(how))
	}
	f.Fuzz(func(t *testing.T, data []byte, how uint8) {
		buffer := make([]uint64, zstdChunk/8+8)
		c.decode(buffer[:zstdChunk/8], data, encoding(how))
		if !bytes.Equal(mem.Bytes(buffer[zstdChunk/8:]), make([]byte, 64)) {
			t.Error("wrote past the chunk")
		}
	})
}

func TestZstdStaysInsideItsReservation(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	data := mixedBytes(1 << 22)
	s := tightStack(t, tempDisk(t), Config{Chunk: 1 << 20, Floats: true, Codec: spill.Zstd})
	before := heap()
	if err := roundTrip(s, data); err != nil {
		t.Fatal(err)
	}
	if grown := heap() - before; grown > zstdState {
		t.Errorf("the heap grew by %d bytes, and %d are reserved", grown, zstdState)
	}
	runtime.KeepAlive(data)
}
