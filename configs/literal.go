package configs

import (
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A decoder makes a float64 of 200.000 or of thirty digits, and a time of 2024-01-02.
// Only the key can tell whether that loses something, so a file is decoded a second time
// with such literals in quotes, and each value keeps its spelling.

const tomlString = `"""(?s:\\.|.)*?"{3,5}|'''(?s:.*?)'{3,5}|` + jsonString + `|'.*?'`

var (
	// bareWords match the strings, the comments and the bare words of a format.
	bareWords = map[string]*regexp.Regexp{
		"json": regexp.MustCompile(jsonString + `|[\w.+-]+`),
		"toml": regexp.MustCompile(tomlString + `|#.*|[\w.:+-]+`),
	}
	numeral = regexp.MustCompile(`^[-+]?(0[xob]\w+|[\d_]+(\.[\d_]+)?([eE][-+]?[\d_]+)?)$`)
)

// spellings decodes a valid file with its literals as text. What it cannot is left out.
func spellings(format, content string) value {
	sections := make(map[string]any)
	if format == "yaml" {
		var doc yaml.Node
		if yaml.Unmarshal([]byte(content), &doc) == nil {
			tagAsText(&doc)
			_ = doc.Decode(&sections)
		}
		return valueOf(sections)
	}
	quoted := bareWords[format].ReplaceAllStringFunc(content, func(word string) string {
		if numeral.MatchString(word) {
			return strconv.Quote(word)
		}
		return word
	})
	if decoder, err := codecs.Decoder(format); err == nil {
		_ = decoder.Decode([]byte(quoted), sections)
	}
	return valueOf(sections)
}

func tagAsText(n *yaml.Node) {
	if n.Kind == yaml.ScalarNode && n.Tag != "!!merge" {
		n.Tag = "!!str"
	}
	for _, child := range n.Content {
		tagAsText(child)
	}
}

// respell gives v and its items the spellings in s, which is the same tree as text.
func (v *value) respell(s value) {
	if len(v.items) == len(s.items) {
		for i := range v.items {
			v.items[i].respell(s.items[i])
		}
	}
	if v.kind == word || s.kind != word || v.name != s.name {
		return
	}
	v.spelling = s.text
	if digits := strings.ReplaceAll(s.text, "_", ""); v.kind == number && !sameNumber(digits, v.text) {
		v.text = digits
	}
}

// sameNumber reports whether decoded says all that the digits do.
func sameNumber(digits, decoded string) bool {
	written, err := parseDecimal(digits)
	if err != nil {
		return true // hexadecimal or infinite
	}
	read, err := parseDecimal(decoded)
	return err == nil && read.Cmp(written) == 0 && !thousands.MatchString(digits)
}
