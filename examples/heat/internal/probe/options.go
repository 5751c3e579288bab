package probe

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/text"
)

// Options tell the reader what it would otherwise have to guess. A column is given by its
// name in any letter case, or by its place from the left, as in "column 3".
type Options struct {
	// Probes lists the columns of soil temperature, as in "TS_1=5cm" or "TS_2=4 in °F".
	// A name that holds its depth may stand alone.
	Probes []string
	// Time lists the columns of date and time. One of elapsed time has its unit, as in "t=h".
	Time []string
	// KeepOutliers keeps gross outliers, which are then only noted.
	KeepOutliers bool
}

// Check reports what is wrong with o.Probes whatever the file.
func (o Options) Check() error {
	if n := len(o.Probes); n > 0 && n < minProbes {
		return fmt.Errorf(tooFewProbes, n, "given", minProbes)
	}
	for _, choice := range o.Probes {
		if _, c := parseChoice(choice); !c.hasDepth {
			return fmt.Errorf("%s gives no depth with its unit; write it like TS_1=5cm", text.Quote(choice))
		}
	}
	return nil
}

// cutChoice splits "name=value", where the name may hold an equals sign of its own.
func cutChoice(choice string) (name, value string) {
	if i := strings.LastIndex(choice, "="); i >= 0 {
		return choice[:i], choice[i+1:]
	}
	return choice, choice
}

func parseChoice(choice string) (name string, c column) {
	name, depth := cutChoice(choice)
	c = parseColumn(0, depth)
	if c.scale == celsius {
		c.scale = parseColumn(0, name).scale
	}
	return name, c
}

// place returns the index that a name such as "column 3" stands for, or -1.
func place(name string) int {
	number, found := strings.CutPrefix(text.Fold(name), "column")
	if n, err := strconv.Atoi(strings.TrimSpace(number)); found && err == nil && n > 0 {
		return n - 1
	}
	return -1
}

// find returns the index of a column among names.
func find(names []string, name string) (int, error) {
	same := func(other string) bool { return text.Fold(other) == text.Fold(name) }
	i := slices.IndexFunc(names, same)
	switch {
	case i >= 0 && slices.ContainsFunc(names[i+1:], same):
		return 0, fmt.Errorf(`several columns are called %s; give one by its place, as in "column %d"`, text.Quote(name), i+1)
	case i >= 0:
		return i, nil
	case 0 <= place(name) && place(name) < len(names):
		return place(name), nil
	}
	return 0, fmt.Errorf("no column is called %s; the columns are %.500s", text.Quote(name), strings.Join(names, ", "))
}

// findTold returns the header that has the columns of choices, and the text below it.
// If they are all given by place, the file need not have one.
func findTold(content string, choices []string) (h header, body string, err error) {
	var names []string
	for _, choice := range choices {
		name, _ := cutChoice(choice)
		names = append(names, name)
	}
	if h, body = headerWith(content, names); h.names == nil {
		h, body = headerAboveNumbers(content, names)
	}
	if h.names == nil {
		return h, "", fmt.Errorf("no header has the column %s, or any other of those given", text.Quote(names[0]))
	}
	h.told = true
	for _, choice := range choices {
		name, c := parseChoice(choice)
		if c.index, err = find(h.names, name); err != nil {
			return h, "", lineErrorf(h.line, "%v", err)
		}
		if slices.ContainsFunc(h.columns, func(other column) bool { return other.index == c.index }) {
			return h, "", lineErrorf(h.line, "column %s is given twice", text.Quote(name))
		}
		h.columns = append(h.columns, c)
	}
	return h, body, nil
}

// headerWith returns the first line that has the most of the names.
func headerWith(content string, names []string) (best header, body string) {
	most := 0
	for number, line := range preamble(content) {
		for _, separator := range separators {
			cells := split(strings.TrimPrefix(line.text, "#"), separator)
			folded, found := foldAll(slices.Clone(cells)), 0
			for _, name := range names {
				if slices.Contains(folded, text.Fold(name)) {
					found++
				}
			}
			if found > most {
				best, body, most = header{line: number, separator: separator, names: cells}, line.rest, found
			}
		}
	}
	return best, body
}

// headerAboveNumbers finds the first row with numbers in the given places. The lines of
// its width just above it are the header and its units.
func headerAboveNumbers(content string, places []string) (header, string) {
	if slices.ContainsFunc(places, func(name string) bool { return place(name) < 0 }) {
		return header{}, ""
	}
	for _, separator := range separators {
		h, body, rest := header{separator: separator}, "", content
		for number, line := range preamble(content) {
			r := row{cells: split(line.text, separator)}
			if !slices.ContainsFunc(places, func(name string) bool { return place(name) >= len(r.cells) || !isReading(r.cell(place(name))) }) {
				if len(h.names) != len(r.cells) {
					h.line, h.names, body = number-1, nil, rest
					for i := range r.cells {
						h.names = append(h.names, fmt.Sprint("column ", i+1))
					}
				}
				return h, body
			}
			if len(r.cells) != len(h.names) {
				h.line, h.names, body = number, r.cells, line.rest
			}
			rest = line.rest
		}
	}
	return header{}, ""
}

func isReading(cell string) bool {
	cell = text.Fold(cell)
	_, isNumber := parseNumber(cell)
	return isNumber || cell != "" && missingWords[cell]
}
