package spill

import (
	"strings"
	"testing"
)

func TestCodecText(t *testing.T) {
	for name, want := range map[string]Codec{"s2": S2, "zstd": Zstd, "none": None} {
		if text, err := want.MarshalText(); err != nil || string(text) != name || want.String() != name {
			t.Errorf("%s marshals to %q, %v", name, text, err)
		}
		for _, spelling := range []string{name, strings.ToUpper(name), " " + name} {
			got := Codec(-1)
			if err := got.UnmarshalText([]byte(spelling)); err != nil || got != want {
				t.Errorf("%q unmarshals to %v, %v", spelling, got, err)
			}
		}
	}
}

func TestUnknownCodec(t *testing.T) {
	c := Zstd
	if err := c.UnmarshalText([]byte("gzip")); err == nil || !strings.Contains(err.Error(), "s2, zstd, none") || c != Zstd {
		t.Errorf("gzip gives %v and the error %v", c, err)
	}
	for _, c := range []Codec{-1, None + 1} {
		if text, err := c.MarshalText(); err == nil {
			t.Errorf("%v marshals to %q", c, text)
		}
	}
}
