package store

import (
	"errors"
	"fmt"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/spill"
)

// An encoding says how one chunk is stored.
type encoding uint8

const (
	verbatim encoding = iota
	s2Block
	zstdFrame
	packedFloats
)

const (
	// zstdChunk is the smallest chunk for which zstd is used. Smaller chunks
	// come with budgets that its tables would fill.
	zstdChunk  = 32 << 10
	zstdWindow = 64 << 10
	zstdState  = 2 << 20 // an encoder and a decoder; a test holds them to it
)

var errSize = errors.New("wrong size")

func (c Config) usesZstd() bool {
	return c.Codec == spill.Zstd && c.Floats && c.Chunk >= zstdChunk
}

// codecState returns the heap memory that c's codec works in.
func codecState(c Config) int64 {
	switch {
	case c.Codec == spill.None:
		return 0
	case c.usesZstd():
		return zstdState
	// s2 picks one of four hash tables by the size of its input.
	case c.Chunk < 512:
		return 1 << 10
	case c.Chunk < 4<<10:
		return 4 << 10
	case c.Chunk < 16<<10:
		return 16 << 10
	}
	return 64 << 10
}

// A coder compresses and restores the chunks of one stack.
type coder struct {
	config  Config
	opened  bool
	encoder *zstd.Encoder
	decoder *zstd.Decoder
}

// open makes c ready, if it is not. Used only through EncodeAll and DecodeAll,
// zstd starts no goroutines.
func (c *coder) open(b *mem.Budget) {
	if c.opened {
		return
	}
	b.Reserve(codecState(c.config), c.config.What)
	c.opened = true
	if !c.config.usesZstd() {
		return
	}
	var encErr, decErr error
	c.encoder, encErr = zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1),
		zstd.WithLowerEncoderMem(true), zstd.WithWindowSize(zstdWindow), zstd.WithEncoderCRC(false))
	c.decoder, decErr = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
	if err := errors.Join(encErr, decErr); err != nil {
		panic(err) // The options are constants.
	}
}

func (c *coder) close(b *mem.Budget) {
	if c.decoder != nil {
		c.decoder.Close()
	}
	if c.opened {
		b.Release(codecState(c.config))
	}
	*c = coder{config: c.config}
}

// encode returns the shortest form of chunk that it finds, which lies at the
// start of chunk itself or of one of the two buffers, and keeps its capacity.
func (c *coder) encode(chunk []uint64, coded, scratch []byte) ([]byte, encoding) {
	raw := mem.Bytes(chunk[:cap(chunk)])[:8*len(chunk)]
	best, how := raw, verbatim
	if c.config.Codec == spill.None {
		return best, how
	}
	if c.config.Floats {
		if packed, ok := packFloats(scratch[:len(raw)], chunk); ok {
			best, how = packed, packedFloats
		}
	}
	if c.encoder != nil {
		if frame := c.encoder.EncodeAll(raw, coded[:0]); len(frame) < len(best) {
			return frame, zstdFrame
		}
	} else if block := s2.Encode(coded, raw); len(block) < len(best) {
		return block, s2Block
	}
	return best, how
}

// decode fills chunk from data. It checks the size that data claims first, so
// it neither allocates nor writes outside chunk, whatever data holds.
func (c *coder) decode(chunk []uint64, data []byte, how encoding) error {
	raw := mem.Bytes(chunk)
	switch {
	case how == verbatim:
		if len(data) != len(raw) {
			return errSize
		}
		copy(raw, data)
		return nil
	case how == packedFloats:
		return unpackFloats(chunk, data)
	case how == s2Block:
		if n, err := s2.DecodedLen(data); err != nil || n != len(raw) {
			return errSize
		}
		_, err := s2.Decode(raw, data)
		return err
	case how == zstdFrame && c.decoder != nil:
		var h zstd.Header
		if err := h.Decode(data); err != nil || !h.HasFCS || h.FrameContentSize != uint64(len(raw)) {
			return errSize
		}
		got, err := c.decoder.DecodeAll(data, raw[:0:len(raw)])
		if err == nil && len(got) != len(raw) {
			return errSize
		}
		copy(raw, got) // Free where it decoded in place, as it does.
		return err
	}
	return fmt.Errorf("unknown encoding %d", how)
}
