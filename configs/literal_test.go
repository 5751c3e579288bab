package configs

import (
	"bytes"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// literals has the types that a decoder's own reading of a value would spoil.
type literals struct {
	Text  string
	Texts []string
	At    time.Time
	Ats   []time.Time
	Rat   big.Rat
	Int   big.Int
	Seed  uint64
	Dir   Path
}

func loadLiterals(t *testing.T, format, content string) (*Config, *literals, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "run."+format)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	c, l := New(), new(literals)
	c.Section("m", l)
	return c, l, c.Load(path)
}

func TestLiteralsKeepTheirMeaning(t *testing.T) {
	const thirty = "123456789012345678901234567891"
	text := func(l *literals) string { return l.Text }
	at := func(l *literals) string { return l.At.Format(time.RFC3339Nano) }
	rat := func(l *literals) string { return l.Rat.RatString() }
	for _, c := range []struct {
		format, content string
		get             func(*literals) string
		want            string
	}{
		{"yaml", "m: {at: 2024-05-15}", at, "2024-05-15T00:00:00Z"},
		{"yaml", "m:\n  at: 2024-05-15T04:00:00.25+02:00", at, "2024-05-15T04:00:00.25+02:00"},
		{"yaml", "m:\n  at: 2024-5-15 4:00:00", at, "2024-05-15T04:00:00Z"},
		{"yaml", "m:\n  at: 2024-05-15 04:00 -5", at, "2024-05-15T04:00:00-05:00"},
		{"toml", "m.at = 2024-05-15", at, "2024-05-15T00:00:00Z"},
		{"toml", "m.at = 2024-05-15 04:00:00", at, "2024-05-15T04:00:00Z"},
		{"toml", "m.at = 2024-05-15T04:00:00.5-07:00", at, "2024-05-15T04:00:00.5-07:00"},
		{"json", `{"m": {"at": "2024-05-15 04:00+0530"}}`, at, "2024-05-15T04:00:00+05:30"},
		{"yaml", "m: {ats: [2024-05-15, 2024-05-16]}", func(l *literals) string { return fmt.Sprint(l.Ats[1].Sub(l.Ats[0])) }, "24h0m0s"},

		{"yaml", "m: {rat: " + thirty + "}", rat, thirty},
		{"json", `{"m": {"rat": ` + thirty + "}}", rat, thirty},
		{"toml", "m.rat = 1_0.000000000000000000001", rat, "10000000000000000000001/1000000000000000000000"},
		{"yaml", "m: {int: -" + thirty + "}", func(l *literals) string { return l.Int.String() }, "-" + thirty},
		{"yaml", "m: {int: 1e3}", func(l *literals) string { return l.Int.String() }, "1000"},
		{"json", `{"m": {"seed": 9007199254740993}}`, func(l *literals) string { return fmt.Sprint(l.Seed) }, "9007199254740993"},
		{"toml", "m.seed = 9007199254740993.0", func(l *literals) string { return fmt.Sprint(l.Seed) }, "9007199254740993"},
		{"yaml", "m: {seed: 0x10}", func(l *literals) string { return fmt.Sprint(l.Seed) }, "16"},

		{"yaml", "m: {text: 1.10}", text, "1.10"},
		{"toml", "m.text = 0x1F", text, "0x1F"},
		{"yaml", "m: {text: 2024-05-15}", text, "2024-05-15"},
		{"yaml", "m: {text: ~}", text, ""},
		{"yaml", "m: {texts: [True, 1e3], dir: 2024}", func(l *literals) string { return fmt.Sprint(l.Texts, l.Dir) }, "[True 1e3]2024"},

		{"yaml", "m:\n  text: |\n    a\n    \tb:\u00a0c\n\n    \t\n    \u00a0d\n  rat: 1.250\n", text, "a\n\tb:\u00a0c\n\n\t\n\u00a0d\n"},
		{"yaml", "m:\n  text: |+\n\n    a\n    \tb\n\n  rat: 1.250\n", text, "\na\n\tb\n\n"},
		{"yaml", "m:\n  text: >\n    a\n\n      b\n\n    c\n  rat: 1.250\n", text, "a\n\n  b\n\nc\n"},
		{"yaml", "m:\n\ttext: | # tabs\n\t\ta\n\t\t\tb\n\tseed: 1\n", text, "a\n\tb\n"},
		{"yaml", "m:\n\ttext:\u00a0'a,\u00a0b'", text, "a,\u00a0b"},
		{"toml", "[m]\n\ttext\u00a0=\u00a0'''\n\ta\n\n\u00a0b =\u00a01.000'''", text, "\ta\n\n\u00a0b =\u00a01.000"},
		{"json", "{\"m\":\u00a0{\"text\": \"a,\u00a0b\"}}", text, "a,\u00a0b"},
	} {
		config, l, err := loadLiterals(t, c.format, c.content)
		if err != nil || c.get(l) != c.want {
			t.Errorf("%q: got %+v, %v; want %q", c.content, l, err, c.want)
			continue
		}
		var printed bytes.Buffer
		if err := config.WriteYAML(&printed); err != nil {
			t.Fatal(err)
		}
		if _, l, err = loadLiterals(t, "yaml", printed.String()); err != nil || c.get(l) != c.want {
			t.Errorf("%q: reading back gave %+v, %v", c.content, l, err)
		}
	}
	for _, content := range []string{"m: {at: 2024-02-30}", "m: {at: 15/05/2024}", "m: {seed: 2024-05-15}", "m: {seed: 1.0000000000000000001}"} {
		if _, l, err := loadLiterals(t, "yaml", content); err == nil {
			t.Errorf("%q: got %+v", content, l)
		}
	}
}

func TestTildeIsHome(t *testing.T) {
	home := t.TempDir()
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	c, l, err := loadLiterals(t, "yaml", "gradient:\n  spill: {dir: ~}\nm: {dir: ~, texts: ~}")
	if err != nil || c.Gradient.Spill == nil || c.Gradient.Spill.Dir != home || l.Dir != "" || l.Texts != nil {
		t.Errorf("got %+v and %+v, %v", c.Gradient.Spill, l, err)
	}
}
