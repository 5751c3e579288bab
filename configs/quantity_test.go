package configs

import (
	"strings"
	"testing"
	"time"
)

var sizes = map[string]Size{
	"64MiB": 64 << 20, " 64 mib ": 64 << 20, "64Mi": 64 << 20, "64M": 64e6, "64 MB": 64e6, "512k": 512e3, "1TiB": 1 << 40,
	"0.5GB": 5e8, ".5GiB": 1 << 29, "1.5GB": 15e8, "1,5GB": 15e8, "0,125 GiB": 1 << 27, "1.1GB": 11e8,
	"2 gigabytes": 2e9, "4 mebibytes": 4 << 20, "100 bytes": 100, "100B": 100,
	"0": 0, "4096": 4096, "1e9": 1e9, "1,048,576": 1 << 20, "1 024 MiB": 1 << 30, "６４ＭｉＢ": 64 << 20,
}

var refusedSizes = map[string]string{
	"": "not a size", "lots": "not a size", "1.2.3MB": "not a size", "50%": "not a size",
	"64": "needs a unit", "-1MiB": "negative", "1,500MB": "ambiguous", "64MbI": "the nearest is MiB",
	"9EiB": "too large", "1e999": "too large", "0.1B": "less than a byte",
}

func TestSize(t *testing.T) {
	for typed, want := range sizes {
		var got Size
		if err := got.UnmarshalText([]byte(typed)); err != nil || got != want {
			t.Errorf("%q gave %d, %v; want %d", typed, got, err, want)
		}
	}
	for typed, want := range refusedSizes {
		if err := new(Size).UnmarshalText([]byte(typed)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %s", typed, err, want)
		}
	}
}

func FuzzSize(f *testing.F) {
	for typed := range sizes {
		f.Add(typed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		var s, again Size
		if s.UnmarshalText([]byte(typed)) != nil {
			return
		}
		if err := again.UnmarshalText([]byte(s.String())); s < 0 || err != nil || again != s {
			t.Errorf("%q is %d, which prints as %v and reads back as %d, %v", typed, s, s, again, err)
		}
	})
}

func TestDuration(t *testing.T) {
	for typed, want := range map[string]time.Duration{
		"0": 0, "90s": 90 * time.Second, "10 Min": 10 * time.Minute, "1h 30m": 90 * time.Minute, "1,5 hours": 90 * time.Minute, "20ms": 20 * time.Millisecond,
	} {
		if got, err := parseDuration(typed); err != nil || got != want {
			t.Errorf("%q gave %v, %v; want %v", typed, got, err, want)
		}
	}
	for _, typed := range []string{"", "30", "soon", "1,500s", "1 5s", "3 weeks"} {
		if got, err := parseDuration(typed); err == nil {
			t.Errorf("%q gave %v", typed, got)
		}
	}
}
