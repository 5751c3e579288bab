package configs

import (
	"fmt"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/text"
	"github.com/tapefold/tapefold/spill"
)

// gradientKeys is gradient.Settings as a file spells it.
type gradientKeys struct {
	Mode       gradient.Mode `oneof:"auto adaptive assignment block global" help:"auto, adaptive, assignment, block or global"`
	Memory     Size          `min:"1KiB" help:"memory budget, such as 64MiB"`
	Workers    int           `min:"0" max:"65536" help:"most cores to use; 0 is all"`
	MaxRuns    int           `min:"0" help:"most runs of the model for one gradient that does not fit the memory; 0 is 32"`
	LocalOrder string        `oneof:"reverse forward" help:"order of elimination within a block: reverse or forward"`
	Diagnose   bool          `help:"name the operation that first made a NaN or an infinity"`
	Spill      struct {
		Enabled toggle      `help:"use the disk: true, false, or auto for if dir or limit is set"`
		Dir     Path        `help:"directory for the spill; empty is the temporary one" tilde:"home"`
		Limit   Size        `help:"most bytes on disk; 0 is no limit"`
		Codec   spill.Codec `oneof:"s2 zstd none" help:"compression: s2, zstd or none"`
	}
}

func (g *gradientKeys) readFrom(s *gradient.Settings) {
	memory := g.Memory
	*g = gradientKeys{Mode: s.Mode, Memory: Size(s.Memory), Workers: s.Workers, MaxRuns: s.MaxRuns, LocalOrder: s.LocalOrder.String(), Diagnose: s.Diagnose}
	if s.Memory == 0 {
		g.Memory = memory // 0 means the default there, and is refused here.
	}
	if s.Spill != nil {
		g.Spill.Enabled, g.Spill.Dir, g.Spill.Limit, g.Spill.Codec = on, Path(s.Spill.Dir), Size(s.Spill.Limit), s.Spill.Codec
	}
}

func (g *gradientKeys) writeTo(s *gradient.Settings) {
	s.Mode, s.Memory, s.Workers, s.Diagnose, s.Spill = g.Mode, int64(g.Memory), g.Workers, g.Diagnose, nil
	s.MaxRuns, s.LocalOrder = g.MaxRuns, gradient.Reverse
	if g.LocalOrder == "forward" {
		s.LocalOrder = gradient.Forward
	}
	if k := g.Spill; k.Enabled == on || k.Enabled == auto && (k.Dir != "" || k.Limit != 0) {
		s.Spill = &spill.Settings{Dir: string(k.Dir), Limit: int64(k.Limit), Codec: k.Codec}
	}
}

// A toggle is a truth value that may be left to other keys.
type toggle int

const (
	auto toggle = iota
	on
	off
)

func (t toggle) MarshalText() ([]byte, error) {
	return []byte([...]string{auto: "auto", on: "true", off: "false"}[t]), nil
}

func (t *toggle) UnmarshalText(b []byte) error {
	switch yes, err := parseBool(string(b)); {
	case plain(string(b)) == "auto":
		*t = auto
	case err != nil:
		return fmt.Errorf("%s is not true, false or auto", text.Quote(string(b)))
	case yes:
		*t = on
	default:
		*t = off
	}
	return nil
}
