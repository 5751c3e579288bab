package store

import (
	"errors"
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/spill"
)

// BenchmarkCodec is the measurement behind the default codec.
func BenchmarkCodec(b *testing.B) {
	const n, words = 1 << 18, 1 << 14
	for _, kind := range []struct {
		name     string
		partials []float64
	}{
		{"plate", platePartials(20)},
		{"interleaved", interleavedPartials(n)},
		{"half-constant", noisyPartials(n, 0.5)},
		{"noise", noisyPartials(n, 0)},
	} {
		chunks := slices.Collect(slices.Chunk(mem.View[uint64](mem.Bytes(kind.partials[:n])), words))
		for _, codec := range []spill.Codec{spill.S2, spill.Zstd} {
			c := coder{config: Config{Chunk: 8 * words, Floats: true, Codec: codec}}
			c.open(mem.NewBudget(zstdState))
			coded, scratch := make([]byte, 16*words), make([]byte, 8*words)
			stored, hows, size := make([][]byte, len(chunks)), make([]encoding, len(chunks)), 0
			for i, chunk := range chunks {
				stored[i], hows[i] = c.encode(chunk, coded, scratch)
				stored[i], size = slices.Clone(stored[i]), size+len(stored[i])
			}
			b.Run(kind.name+"/"+codec.String()+"/encode", func(b *testing.B) {
				b.SetBytes(8 * n)
				for b.Loop() {
					for _, chunk := range chunks {
						c.encode(chunk, coded, scratch)
					}
				}
				b.ReportMetric(float64(size)/n, "B/float")
			})
			b.Run(kind.name+"/"+codec.String()+"/decode", func(b *testing.B) {
				b.SetBytes(8 * n)
				for b.Loop() {
					for i := range chunks {
						if err := c.decode(mem.View[uint64](scratch), stored[i], hows[i]); err != nil {
							b.Fatal(err)
						}
					}
				}
			})
		}
	}
}

// BenchmarkDisk sends a plate's partials to a file and back.
func BenchmarkDisk(b *testing.B) {
	partials := platePartials(20)
	for _, codec := range codecs {
		b.Run(codec.String(), func(b *testing.B) {
			benchmarkStack(b, tightStack(b, tempDisk(b), Config{Chunk: 128 << 10, Floats: true, Codec: codec}), partials, 20)
		})
	}
}

func benchmarkStack(b *testing.B, s *Stack, partials []float64, copies int) {
	const piece = 20_000
	data := mem.Bytes(partials)
	got := make([]byte, len(data))
	for b.Loop() {
		err := s.Reset()
		for range copies - 1 {
			err = errors.Join(err, s.Push(data))
		}
		err = errors.Join(err, fill(s, data, piece))
		for range copies {
			err = errors.Join(err, drain(s, got, piece))
		}
		if err != nil {
			b.Fatal(err)
		}
	}
	floats := float64(copies * len(partials))
	stored := float64(s.Held()+s.Spilled()) / (floats - float64(len(s.top)/8))
	b.ReportMetric(stored, "B/float")
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/floats, "ns/float")
}
