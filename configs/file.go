package configs

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"

	"github.com/tapefold/tapefold/internal/text"
)

const (
	maxFileBytes = 1 << 20 // leaves room for bounds on tens of thousands of variables
	maxKeys      = 10_000  // since the decoders take time in the square of their number
)

// Viper only decodes here. Its store folds keys that differ in case, drops empty
// ones and converts types, all of which would hide mistakes from the user.
var codecs = viper.NewCodecRegistry()

var (
	jsonStart = regexp.MustCompile(`^\s*(\{|//|/\*)`)
	tomlLine  = regexp.MustCompile(`(?m)^\s*(\[[\w. ]+\]\s*(#.*)?$|[\w.-]+\s*=)`)
)

// formatOf goes by the file's extension, or else by its content.
func formatOf(path, content string) string {
	switch ext := strings.ToLower(filepath.Ext(path)); {
	case ext == ".yaml", ext == ".yml":
		return "yaml"
	case ext == ".toml", ext == ".json":
		return ext[1:]
	case jsonStart.MatchString(content):
		return "json"
	case tomlLine.MatchString(content):
		return "toml"
	}
	return "yaml"
}

// decode returns the sections of a file.
func decode(format, content string) (value, error) {
	if strings.Count(content, ":")+strings.Count(content, "=")+strings.Count(content, "[") > maxKeys {
		return value{}, fmt.Errorf("the file has more keys and lists than the limit of %d", maxKeys)
	}
	content = mendSpacing(format, content)
	var err error
	switch format {
	case "yaml":
		err = checkYAML(content)
	case "json":
		content = relaxJSON(content)
		err = checkJSON(content)
	}
	if err != nil {
		return value{}, err
	}
	decoder, err := codecs.Decoder(format)
	if err != nil {
		return value{}, err
	}
	sections := make(map[string]any)
	if strings.TrimSpace(content) != "" {
		err = decoder.Decode([]byte(content), sections)
	}
	if err != nil {
		return value{}, syntaxError(format, content, err)
	}
	root := valueOf(sections)
	root.respell(spellings(format, content))
	return root, nil
}

// syntaxError gives the errors of the three decoders one form.
func syntaxError(format, content string, err error) error {
	message := strings.TrimPrefix(err.Error(), format+": ")
	if e, ok := errors.AsType[*yaml.TypeError](err); ok {
		message = e.Errors[0]
	}
	if e, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := e.Position()
		message = fmt.Sprintf("line %d: %s", line, message)
		if lines := strings.Split(content, "\n"); line <= len(lines) && bareTOML.MatchString(lines[line-1]) {
			message += `; text, sizes and times need quotes, as in "64MiB"`
		}
	}
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		message = fmt.Sprintf("line %d: %s", text.Line(content, int(e.Offset)-1), message)
	}
	return fmt.Errorf("not valid %s: %s", strings.ToUpper(format), message)
}

var (
	bareTOML    = regexp.MustCompile(`=\s*[^\s"'\[{]`)
	leadingZero = regexp.MustCompile(`^[-+]?0[\d_]+$`)
	commaInList = regexp.MustCompile(`\[[^\]#"']*(\d,\d[^\]]*, |, [^\]]*\d,\d)`)
)

const wantSections = `the file must hold sections of keys, such as gradient and optimizer`

// checkYAML refuses what the decoder would misread without a word.
func checkYAML(content string) error {
	decoder := yaml.NewDecoder(strings.NewReader(content))
	for first := true; ; first = false {
		var doc yaml.Node
		if err := decoder.Decode(&doc); err == io.EOF {
			return nil
		} else if err != nil {
			return syntaxError("yaml", content, err)
		}
		switch root := doc.Content[0]; {
		case root.Tag == "!!null":
		case !first:
			return fmt.Errorf("line %d: a second document begins here; remove the ---", doc.Line)
		case root.Kind != yaml.MappingNode:
			return fmt.Errorf("line %d: %s, each name followed by a colon", root.Line, wantSections)
		default:
			if err := checkNumbers(root, strings.Split(content, "\n")); err != nil {
				return err
			}
		}
	}
}

func checkNumbers(n *yaml.Node, lines []string) error {
	if n.Tag == "!!int" && leadingZero.MatchString(n.Value) {
		return fmt.Errorf("line %d: YAML reads %s as an octal number; put it in quotes if it is text, or else remove the leading zero", n.Line, n.Value)
	}
	if n.Kind == yaml.SequenceNode && n.Line <= len(lines) {
		if commaInList.MatchString(lines[n.Line-1]) {
			return fmt.Errorf("line %d: this list seems to hold decimal commas; write points, and a space after each comma", n.Line)
		}
		lines[n.Line-1] = "" // Once is enough for a line of many lists.
	}
	for _, child := range n.Content {
		if err := checkNumbers(child, lines); err != nil {
			return err
		}
	}
	return nil
}

const jsonString = `"(?:[^"\\\n]|\\.)*"`

var (
	jsonComment   = regexp.MustCompile(jsonString + `|//.*|/\*(?s:.*?)\*/`)
	jsonLastComma = regexp.MustCompile(jsonString + `|,\s*[\]}]`)
)

// relaxJSON removes comments and trailing commas, and keeps the lines in place.
func relaxJSON(content string) string {
	content = jsonComment.ReplaceAllStringFunc(content, func(s string) string {
		if s[0] == '"' {
			return s
		}
		return " " + strings.Repeat("\n", strings.Count(s, "\n"))
	})
	return jsonLastComma.ReplaceAllStringFunc(content, func(s string) string { return strings.TrimPrefix(s, ",") })
}

// checkJSON refuses what the decoder would misread without a word: it keeps the
// last of two equal keys.
func checkJSON(content string) error {
	if !json.Valid([]byte(content)) {
		return nil // The decoder will say where.
	}
	if !strings.HasPrefix(strings.TrimSpace(content), "{") {
		return errors.New(wantSections + ", within { and }")
	}
	decoder := json.NewDecoder(strings.NewReader(content))
	decoder.UseNumber()
	var open []map[string]bool // the keys of each object that has not been closed
	for {
		token, err := decoder.Token()
		if err != nil {
			return nil // The end, since the text is valid.
		}
		offset := int(decoder.InputOffset())
		switch t := token.(type) {
		case json.Delim:
			if t == '{' {
				open = append(open, make(map[string]bool))
			} else if t == '}' {
				open = open[:len(open)-1]
			}
		case string:
			if !strings.HasPrefix(strings.TrimLeft(content[offset:], " \t\n"), ":") {
				continue
			}
			if open[len(open)-1][t] {
				return fmt.Errorf("line %d: the key %s is given twice", text.Line(content, offset), text.Quote(t))
			}
			open[len(open)-1][t] = true
		}
	}
}
