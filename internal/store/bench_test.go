package store

import (
	"errors"
	"testing"

	"github.com/tapefold/tapefold/internal/mem"
)

// BenchmarkCodec is the measurement behind the default codec. It sends each
// kind of partial through a stack in memory and back.
func BenchmarkCodec(b *testing.B) {
	const n = 1 << 18
	for _, kind := range []struct {
		name     string
		partials []float64
	}{
		{"plate", platePartials(20)},
		{"interleaved", interleavedPartials(n)},
		{"half-constant", noisyPartials(n, 0.5)},
		{"noise", noisyPartials(n, 0)},
	} {
		for _, codec := range codecs {
			b.Run(kind.name+"/"+codec.String(), func(b *testing.B) {
				benchmarkStack(b, tightStack(b, nil, Config{Chunk: 128 << 10, Quota: 1 << 30, Floats: true, Codec: codec}), kind.partials, 1)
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
