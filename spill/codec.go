package spill

import (
	"fmt"
	"strings"
)

// A Codec is a way to compress kept blocks. All are lossless: derivatives have
// the same bits whichever is chosen.
//
// General-purpose compressors find nothing to remove in smoothly varying
// numbers, so S2 and Zstd both store such partials as their differences from a
// prediction, wherever that is shorter.
type Codec int

const (
	// S2, the default, is the fastest codec that compresses.
	S2 Codec = iota

	// Zstd stores irregular partials in less space than S2, and takes several
	// times as long. Its tables take up to 2 MiB of the budget; where the
	// budget is only a few MiB, S2 stands in for it.
	Zstd

	// None stores blocks as they are, for file systems that compress.
	None
)

var codecNames = [...]string{S2: "s2", Zstd: "zstd", None: "none"}

func (c Codec) valid() bool { return c >= 0 && int(c) < len(codecNames) }

// String returns the codec's name: "s2", "zstd" or "none".
func (c Codec) String() string {
	if !c.valid() {
		return fmt.Sprintf("Codec(%d)", int(c))
	}
	return codecNames[c]
}

// MarshalText returns the codec's name, or an error if c is not a codec.
func (c Codec) MarshalText() ([]byte, error) {
	if !c.valid() {
		return nil, unknownCodec(c.String())
	}
	return []byte(c.String()), nil
}

// UnmarshalText sets c to the codec of that name, in any letter case.
func (c *Codec) UnmarshalText(text []byte) error {
	for i, name := range codecNames {
		if strings.EqualFold(strings.TrimSpace(string(text)), name) {
			*c = Codec(i)
			return nil
		}
	}
	return unknownCodec(string(text))
}

func unknownCodec(name string) error {
	return fmt.Errorf("spill: unknown codec %q: want one of %s", name, strings.Join(codecNames[:], ", "))
}
