// Package text reads text files as people save them: in UTF-8, UTF-16, UTF-32
// or a Windows code page, with any line ends, and perhaps still inside the code
// fence that they were copied with.
package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/width"
)

// A Document is a decoded file. Its lines have the numbers they had on disk.
type Document struct {
	// Text is valid UTF-8 with "\n" line ends and no byte-order mark.
	Text string
	// Guessed says that some bytes were in no Unicode encoding and were read as
	// Windows-1252. ASCII is right in any code page; other letters may not be.
	Guessed bool
}

// ReadFile decodes the file at path, unless it is longer than limit bytes.
// Errors do not repeat the path.
func ReadFile(path string, limit int64) (Document, error) {
	data, err := readAtMost(path, limit+1)
	if pe, ok := errors.AsType[*fs.PathError](err); ok {
		err = pe.Err
	}
	if err != nil {
		return Document{}, err
	}
	if int64(len(data)) > limit {
		return Document{}, fmt.Errorf("the file is larger than the limit of %s", humanize.IBytes(uint64(limit)))
	}
	return Decode(data)
}

// readAtMost does not trust the file's size, which pipes do not have.
func readAtMost(path string, n int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, n))
}

// containers are the binary files most often mistaken for text.
var containers = []struct{ magic, advice string }{
	{"PK\x03\x04", "a spreadsheet or a zip archive; save it as CSV or unpack it"},
	{"\xd0\xcf\x11\xe0", "a spreadsheet or another Office document; save it as CSV"},
	{"\x1f\x8b", "compressed with gzip; unpack it"},
}

// Decode detects the encoding of data and decodes it.
func Decode(data []byte) (Document, error) {
	for _, c := range containers {
		if bytes.HasPrefix(data, []byte(c.magic)) {
			return Document{}, errors.New("the file is not text but " + c.advice)
		}
	}
	if enc := wideEncoding(data); enc != nil {
		var err error
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return Document{}, fmt.Errorf("decoding %v: %w", enc, err)
		}
	}
	doc := Document{Text: string(data), Guessed: !utf8.Valid(data)}
	if doc.Guessed {
		doc.Text = mendUTF8(data)
	}
	doc.Text = tidy.Replace(doc.Text)
	if i := strings.IndexByte(doc.Text, 0); i >= 0 {
		return Document{}, fmt.Errorf("line %d: a zero byte: the file is damaged or is not text", Line(doc.Text, i))
	}
	doc.Text = unfence(strings.TrimSuffix(doc.Text, "\x1a")) // DOS ends files with Ctrl-Z.
	return doc, nil
}

// tidy drops byte-order marks anywhere, since joining files leaves them inside.
var tidy = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "")

// wideEncoding recognises UTF-16 and UTF-32 by the byte-order mark, and UTF-16
// without one by the zero halves of its first two characters.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	zeros := func(i int) bool { return len(data) >= 4 && data[i] == 0 && data[i+2] == 0 && data[1-i] != 0 }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), zeros(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), zeros(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// mendUTF8 keeps what is valid UTF-8 and reads the other bytes as Windows-1252,
// which also serves a file that two editors have worked on.
func mendUTF8(data []byte) string {
	var b strings.Builder
	b.Grow(len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		if 0x80 <= r && r < 0xa0 || r == 0x2028 || r == 0x2029 {
			r = utf8.RuneError // Control codes and line breaks by accident.
		}
		b.WriteRune(r)
		data = data[size:]
	}
	return b.String()
}

// unfence empties the lines of a Markdown code fence around the whole text.
func unfence(s string) string {
	const fence = "```"
	inner, opened := strings.CutPrefix(strings.TrimSpace(s), fence)
	inner, closed := strings.CutSuffix(inner, fence)
	_, body, found := strings.Cut(inner, "\n")
	if !opened || !closed || !found {
		return s
	}
	return strings.Repeat("\n", Line(s, strings.Index(s, fence))) + body
}

// Line returns the number of the line that holds byte offset of s.
func Line(s string, offset int) int {
	return 1 + strings.Count(s[:min(max(offset, 0), len(s))], "\n")
}

var typography = strings.NewReplacer("−", "-", "–", "-", "—", "-", "\u00a0", " ", "\u202f", " ", "℃", "°c", "℉", "°f")

// Fold returns a word or number in the form used for comparing: trimmed, in
// lower case, and with ASCII for full-width characters, dashes and spaces.
func Fold(s string) string {
	if !IsASCII(s) {
		s = typography.Replace(width.Fold.String(s))
	}
	return strings.ToLower(strings.TrimSpace(s))
}

// IsASCII reports whether s reads the same in every code page.
func IsASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// Quote quotes s for a message, and shortens it if it is long.
func Quote(s string) string {
	const most = 60
	if utf8.RuneCountInString(s) > most {
		return fmt.Sprintf("%.*q...", most, s)
	}
	return fmt.Sprintf("%q", s)
}
