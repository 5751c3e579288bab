package text

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestDecodeEncodings(t *testing.T) {
	const want = "Température\n5 cm;22,5 °C\n"
	for _, enc := range []encoding.Encoding{
		unicode.UTF8,
		unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
		charmap.Windows1252,
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			data, err := enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(want, "\n", end)))
			if err != nil {
				t.Fatal(err)
			}
			doc, err := Decode(data)
			if err != nil || doc.Text != want || doc.Guessed != (enc == charmap.Windows1252) {
				t.Errorf("%v with %q: got %+v, %v", enc, end, doc, err)
			}
		}
	}
}

func TestDecodeRepairs(t *testing.T) {
	for in, want := range map[string]string{
		"é and \xe9":               "é and é",
		"\n```csv\na,b\n```\n":     "\n\na,b\n",
		"a\n\xef\xbb\xbfb\n\x1a":   "a\nb\n",
		"```\nan unclosed fence\n": "```\nan unclosed fence\n",
	} {
		if doc, err := Decode([]byte(in)); err != nil || doc.Text != want {
			t.Errorf("Decode(%q) = %q, %v; want %q", in, doc.Text, err, want)
		}
	}
}

func TestDecodeRefusesBinaryFiles(t *testing.T) {
	for in, want := range map[string]string{
		"PK\x03\x04rest":   "save it as CSV",
		"\x1f\x8b\x08":     "gzip",
		"one\ntwo\x00\x00": "line 2: a zero byte",
	} {
		if _, err := Decode([]byte(in)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Decode(%q): error %v, want %q", in, err, want)
		}
	}
}

func TestReadFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if _, err := ReadFile(path, 4); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
	if err := os.WriteFile(path, []byte("12345"), 0o600); err != nil {
		t.Fatal(err)
	}
	if doc, err := ReadFile(path, 5); err != nil || doc.Text != "12345" {
		t.Errorf("at the limit: %+v, %v", doc, err)
	}
	if _, err := ReadFile(path, 4); err == nil || !strings.Contains(err.Error(), "limit of 4 B") {
		t.Errorf("past the limit: %v", err)
	}
}

func TestFold(t *testing.T) {
	if got := Fold("\u00a0−２２.５ ＣＭ "); got != "-22.5 cm" {
		t.Errorf("got %q", got)
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "\xff\xfea\x00", "\x00\x00\xfe\xff\x00", "```\n```", "\x81\xe9"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := Decode(data)
		if err == nil && (!utf8.ValidString(doc.Text) || strings.ContainsAny(doc.Text, "\r\x00\ufeff")) {
			t.Errorf("Decode(%q) = %q", data, doc.Text)
		}
	})
}
