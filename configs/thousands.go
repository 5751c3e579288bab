package configs

import (
	"regexp"
	"strconv"

	"go.yaml.in/yaml/v3"
)

var (
	pointedThousands = regexp.MustCompile(`[1-9]\d{0,2}\.\d{3}\b`)

	// These match the strings, the comments and the bare words of a format.
	bareWords = map[string]*regexp.Regexp{
		"json": regexp.MustCompile(jsonString + `|[\w.+-]+`),
		"toml": regexp.MustCompile(`"""(?s:\\.|.)*?"{3,5}|'''(?s:.*?)'{3,5}|` + jsonString + `|'.*?'|#.*|[\w.:+-]+`),
	}
)

// quoteThousands puts numbers such as 200.000 in quotes, in a file that is valid.
// The decoders would make 200 of it, and only its key can tell whether that is safe.
func quoteThousands(format, content string) []byte {
	if words, ok := bareWords[format]; ok {
		return []byte(words.ReplaceAllStringFunc(content, func(s string) string {
			if thousands.MatchString(s) {
				return strconv.Quote(s)
			}
			return s
		}))
	}
	var quote func(*yaml.Node)
	quote = func(n *yaml.Node) {
		if n.Tag == "!!float" && thousands.MatchString(n.Value) {
			n.Tag, n.Style = "!!str", yaml.DoubleQuotedStyle
		}
		n.HeadComment, n.LineComment, n.FootComment = "", "", ""
		for _, child := range n.Content {
			quote(child)
		}
	}
	var doc yaml.Node
	if yaml.Unmarshal([]byte(content), &doc) == nil {
		quote(&doc)
		if quoted, err := yaml.Marshal(&doc); err == nil {
			return quoted
		}
	}
	return []byte(content)
}
