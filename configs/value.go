package configs

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tapefold/tapefold/internal/text"
)

// A value is what a file, a variable or a flag gives for a key.
type value struct {
	kind     kind
	spelling string  // of a literal in a file, where it is known
	text     string  // of a word, a number, a truth value or a date
	items    []value // of a list or a section
	name     string  // within a section
}

type kind string

const (
	nothing kind = "empty value"
	word    kind = "text"
	number  kind = "number"
	truth   kind = "truth value"
	date    kind = "date"
	list    kind = "list"
	section kind = "section"
)

// valueOf converts what one of viper's codecs has decoded.
func valueOf(decoded any) value {
	switch d := decoded.(type) {
	case nil:
		return value{kind: nothing}
	case string:
		return value{kind: word, text: d}
	case bool:
		return value{kind: truth, text: strconv.FormatBool(d)}
	case int, int64, uint64:
		return value{kind: number, text: fmt.Sprint(d)}
	case float64:
		if d == math.Trunc(d) && math.Abs(d) < 1<<53 {
			return value{kind: number, text: strconv.FormatFloat(d, 'f', -1, 64)}
		}
		return value{kind: number, text: fmt.Sprint(d)}
	case time.Time:
		return value{kind: date, text: d.Format(time.RFC3339Nano)}
	case []any:
		v := value{kind: list}
		for _, item := range d {
			v.items = append(v.items, valueOf(item))
		}
		return v
	case map[any]any:
		named := make(map[string]any, len(d))
		for name, item := range d {
			named[fmt.Sprint(name)] = item
		}
		return valueOf(named)
	case map[string]any:
		v := value{kind: section}
		for _, name := range slices.Sorted(maps.Keys(d)) {
			item := valueOf(d[name])
			item.name = name
			v.items = append(v.items, item)
		}
		return v
	}
	return value{kind: date, text: fmt.Sprint(decoded)}
}

// written returns a single value as the user typed it.
func (v value) written() string { return cmp.Or(v.spelling, v.text) }

var (
	itemSeparator = regexp.MustCompile(`\s*;\s*|\s*,\s+`)
	pairOrDecimal = regexp.MustCompile(`^[-+]?\d+,\d+$`)
)

// asList returns the items of a list, or of text such as "1, 2.5", "1,5; 2" or
// "[1,2]". Any other value is a list of one.
func (v value) asList(numeric bool) ([]value, error) {
	if v.kind == list {
		return v.items, nil
	}
	if v.kind != word {
		return []value{v}, nil
	}
	s := strings.TrimSpace(v.text)
	if numeric && pairOrDecimal.MatchString(s) {
		return nil, fmt.Errorf("%s is ambiguous; write %s for one number or [%s] for two", text.Quote(s), strings.Replace(s, ",", ".", 1), s)
	}
	if strings.HasPrefix(s, "[") && strings.HasSuffix(s, "]") {
		s = strings.TrimSpace(s[1 : len(s)-1])
	}
	if s == "" {
		return nil, nil
	}
	parts := itemSeparator.Split(s, -1)
	if len(parts) == 1 {
		parts = strings.Split(s, ",")
	}
	items := make([]value, len(parts))
	for i, part := range parts {
		items[i] = value{kind: word, text: strings.TrimSpace(part)}
	}
	return items, nil
}

// notWestern matches what other code pages look like when read as Windows-1252.
var notWestern = regexp.MustCompile(`[^[:ascii:]]{3}|[^[:ascii:]\pL°²€–’]`)

// garbled reports whether v seems to have been decoded with the wrong code page.
func (v value) garbled() bool {
	return notWestern.MatchString(v.text) || slices.ContainsFunc(v.items, value.garbled)
}
