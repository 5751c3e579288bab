package store

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/spill"
)

// pushAll writes data to its end, whatever the stack says.
func pushAll(s *Stack, data []byte) {
	for piece := range slices.Chunk(data, 1000) {
		_ = s.Push(piece)
	}
}

func TestRewrittenStreamIsTheSame(t *testing.T) {
	source := mixedBytes(40 * overlapChunk)
	rapid.Check(t, func(t *rapid.T) {
		c := Config{
			Chunk:  rapid.SampledFrom([]int{256, 4096, overlapChunk}).Draw(t, "chunk"),
			Floats: rapid.Bool().Draw(t, "floats"),
			Codec:  rapid.SampledFrom(codecs).Draw(t, "codec"),
		}
		c.Quota = int64(rapid.IntRange(8, 60).Draw(t, "quarters of quota") * c.Chunk / 4)
		s := NewStack(mem.NewBudget(c.Quota+Overhead(c, false)), nil, c)
		defer s.Close()

		data, writings := source[:rapid.IntRange(0, 20*c.Chunk).Draw(t, "length")], 1
		s.SetRewrite(func() error { writings++; pushAll(s, data); return nil }, 40)
		for piece := range slices.Chunk(data, 3*c.Chunk) {
			s.SetCompress(rapid.Bool().Draw(t, "compress"))
			pushAll(s, piece)
		}
		windows, got := s.Windows(), make([]byte, len(data))
		if err := errors.Join(s.Rewind(), drain(s, got, 777)); err != nil || !bytes.Equal(got, data) || writings != windows {
			t.Fatalf("%v, after %d writings for %d windows", err, writings, windows)
		}
	})
}

func TestStreamThatDiffersIsAnError(t *testing.T) {
	data := mixedBytes(64 << 10)
	changed := slices.Clone(data)
	changed[100]++
	for name, again := range map[string][]byte{"changed": changed, "shorter": data[:1000], "moved": data[8:]} {
		for _, compress := range []bool{false, true} {
			s := tightStack(t, nil, Config{Chunk: 1024, Quota: 8 << 10})
			s.SetCompress(compress)
			s.SetRewrite(func() error { pushAll(s, again); return nil }, 20)
			if err := roundTrip(s, data); err != ErrDiffers {
				t.Errorf("%s, compress %t: %v", name, compress, err)
			}
		}
	}
}

func TestNeedAfterTooManyWindows(t *testing.T) {
	const chunk, chunks, writings = 1024, 500, 4
	write := func(s *Stack) error {
		for i := range chunks {
			next, _ := s.Next()
			clear(next)
			next[0] = byte(i)
		}
		return nil
	}
	c := Config{Chunk: chunk, Quota: 20 * chunk, Codec: spill.None}
	small := tightStack(t, nil, c)
	small.SetRewrite(func() error { return write(small) }, writings)
	if err := errors.Join(write(small), small.Rewind()); !errors.As(err, new(*mem.Shortage)) {
		t.Fatalf("the error is %v", err)
	}
	c.Quota = small.Need()
	if c.Quota > 2*chunk*chunks/writings {
		t.Errorf("the need is %d", c.Quota)
	}

	large := tightStack(t, nil, c)
	large.SetRewrite(func() error { return write(large) }, writings)
	if err := errors.Join(write(large), large.Rewind()); err != nil {
		t.Fatal(err)
	}
	for i := chunks - 1; i >= 0; i-- {
		if got, err := large.Previous(); err != nil || len(got) != chunk || got[0] != byte(i) {
			t.Fatalf("chunk %d: %v", i, err)
		}
	}
}
