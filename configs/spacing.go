package configs

import (
	"regexp"
	"strings"
)

// Web pages leave no-break spaces, and YAML forbids indenting by tabs. Files that mix
// tabs with spaces mostly have two spaces a level.
var plainSpaces = strings.NewReplacer("\t", "  ", "\u00a0", " ")

const (
	blanks = " \t\u00a0"
	layout = `(?m:^[ \t\x{a0}]+)|\x{a0}*[:=,] *\x{a0}+|\x{a0}+[:=]`
)

var (
	// stringOrLayout match a string or a comment, or else the blanks that
	// indent a line or stand beside a separator.
	stringOrLayout = map[string]*regexp.Regexp{
		"json": regexp.MustCompile(jsonString + `|` + layout),
		"toml": regexp.MustCompile(tomlString + `|#.*|` + layout),
		"yaml": regexp.MustCompile(jsonString + `|\B'.*?'|` + layout),
	}
	blockHeader = regexp.MustCompile(`^[^#]*[:-]\s+([&!]\S*\s+)*[|>][-+\d]*\s*(#.*)?$`)
)

// mendSpacing turns the tabs and no-break spaces that lay a file out into spaces, and
// leaves those within its strings.
func mendSpacing(format, content string) string {
	pattern := stringOrLayout[format]
	mend := func(s string) string {
		return pattern.ReplaceAllStringFunc(s, func(match string) string {
			if strings.ContainsAny(match[:1], `"'#`) {
				return match
			}
			return plainSpaces.Replace(match)
		})
	}
	if format != "yaml" {
		return mend(content)
	}
	lines := strings.Split(content, "\n")
	for i := 0; i < len(lines); i++ {
		lines[i] = mend(lines[i])
		if blockHeader.MatchString(lines[i]) {
			i += mendBlock(lines[i+1:], indentWidth(lines[i]))
		}
	}
	return strings.Join(lines, "\n")
}

// mendBlock mends the indentation of the YAML block scalar with which lines begin, below
// a header that is so far indented, and returns its number of lines. Blanks beyond the
// indentation of its first line are text.
func mendBlock(lines []string, header int) int {
	width := 0 // of the block's indentation, once it is known
	for i, line := range lines {
		blank := strings.Trim(line, blanks) == ""
		switch {
		case blank && width == 0:
			lines[i] = ""
			continue
		case !blank && indentWidth(line) <= header:
			return i
		case width == 0:
			width = len(line) - len(strings.TrimLeft(line, " "))
			if width <= header {
				width = indentWidth(line)
			}
		}
		for at, r := range line + "\n" {
			indent := plainSpaces.Replace(line[:at])
			if len(indent) >= width || !strings.ContainsRune(blanks, r) {
				lines[i] = indent + line[at:]
				break
			}
		}
	}
	return len(lines)
}

// indentWidth returns the number of spaces that a line's indentation stands for.
func indentWidth(line string) int {
	return len(plainSpaces.Replace(strings.TrimSuffix(line, strings.TrimLeft(line, blanks))))
}
