package probe

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/text"
)

// maxPreamble is the number of lines within which the header must come.
const maxPreamble = 500

// separators lists the comma late: beside any other it is a decimal comma.
var separators = []rune{'\t', ';', '|', ',', ' '}

// A table is a file cut into cells.
type table struct {
	header
	rows  []row // the data rows, at least two
	notes []string
}

// A header is the line that names the columns.
type header struct {
	line      int
	separator rune
	names     []string
	probes    []column
}

// A row is a line of cells, each folded by text.Fold.
type row struct {
	line  int
	cells []string
}

func (r row) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

func (t *table) notef(format string, args ...any) {
	t.notes = append(t.notes, fmt.Sprintf(format, args...))
}

func (t *table) tooFewProbes(n int, which string) error {
	return lineErrorf(t.line, "too few probes: %d %s, but a fit needs at least %d (two boundaries and one between them)", n, which, minProbes)
}

func readTable(content string) (*table, error) {
	number := 0
	for line := range strings.Lines(content) {
		if number++; len(line) > maxLine {
			return nil, lineErrorf(number, "longer than the limit of %d bytes", maxLine)
		}
	}
	h, body, err := findHeader(content)
	if err != nil {
		return nil, err
	}
	t := &table{header: h}
	if err := t.chooseProbes(); err != nil {
		return nil, err
	}
	if err := t.readRows(body); err != nil {
		return nil, err
	}
	if len(t.rows) < 2 {
		return nil, lineErrorf(t.line, "too few rows: %d below this header, but a fit needs at least 2", len(t.rows))
	}
	return t, nil
}

// findHeader returns the header and the text below it. A title may mention
// depths too, so the header is the last line that does before readings begin.
func findHeader(content string) (h header, body string, err error) {
	number, offset := 0, 0
	for line := range strings.Lines(content) {
		offset += len(line)
		if number++; number > maxPreamble || h.heads(line) {
			break
		}
		if next := splitHeader(line); len(next.probes) >= max(1, min(len(h.probes), 2)) {
			h, body = next, content[offset:]
			h.line = number
		}
	}
	if h.line == 0 {
		first := len(content) - len(strings.TrimLeft(content, " \t\n"))
		return h, "", lineErrorf(text.Line(content, first),
			"no header from here on names probes by depth and unit (mm, cm or m), as in time,5cm,10cm,20cm")
	}
	return h, body, nil
}

// splitHeader splits line by the separator that reveals the most depths.
func splitHeader(line string) (best header) {
	line = strings.TrimPrefix(line, "#")
	for _, sep := range separators {
		if sep == ' ' && len(best.probes) > 1 {
			break
		}
		h := header{separator: sep, names: split(line, sep)}
		for i, name := range h.names {
			if c, ok := parseColumn(i, name); ok {
				h.probes = append(h.probes, c)
			}
		}
		if len(h.probes) > len(best.probes) {
			best = h
		}
	}
	return best
}

// heads reports whether line is a row of readings that fits under h.
func (h header) heads(line string) bool {
	if len(h.probes) < 2 {
		return false
	}
	r := row{cells: split(line, h.separator)}
	return len(r.cells) == len(h.names) && !slices.ContainsFunc(h.probes, func(c column) bool {
		_, ok := parseNumber(text.Fold(r.cell(c.index)))
		return !ok
	})
}

func newCSVReader(s string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(s))
	r.Comma = separator
	r.FieldsPerRecord = -1
	r.TrimLeadingSpace = separator != '\t' // It would swallow empty cells.
	return r
}

// split cuts one line into cells, or returns none if it is blank.
func split(line string, separator rune) []string {
	r := newCSVReader(strings.TrimRight(line, " \n"), separator)
	r.LazyQuotes = true
	cells, _ := r.Read() // With lazy quotes the only error is io.EOF.
	return cells
}

var summaryLabel = regexp.MustCompile(`^(grand )?(totals?|sum|mean|average|avg|min(imum)?|max(imum)?):?$`)

// readRows keeps the data rows of body. Quotes are strict here: a lenient
// reader would take all that follows a stray one for a single cell.
func (t *table) readRows(body string) error {
	names := foldAll(slices.Clone(t.names))
	reader := newCSVReader(body, t.separator)
	for {
		cells, err := reader.Read()
		if err == io.EOF {
			return nil
		}
		if pe, ok := errors.AsType[*csv.ParseError](err); ok {
			return lineErrorf(t.line+pe.StartLine, "%v", pe.Err)
		} else if err != nil {
			return err
		}
		line, _ := reader.FieldPos(0)
		r := row{line: t.line + line, cells: foldAll(cells)}
		used := len(r.cells)
		for used > 0 && r.cells[used-1] == "" {
			used--
		}
		switch {
		case used == 0, isComment(r.cells[0]), slices.Equal(r.cells, names):
		case len(t.rows) == 0 && !slices.ContainsFunc(r.cells, startsLikeData):
			t.readUnits(r)
		case summaryLabel.MatchString(r.cells[0]):
			t.notef("line %d is a summary, not a reading, and is left out", r.line)
		case used > len(t.names) || len(r.cells) <= t.lastProbe():
			return t.widthError(r)
		case len(t.rows) == maxRows:
			return lineErrorf(r.line, "more rows than the limit of %d", maxRows)
		default:
			t.rows = append(t.rows, r)
		}
	}
}

func foldAll(cells []string) []string {
	for i, c := range cells {
		cells[i] = text.Fold(c)
	}
	return cells
}

func isComment(cell string) bool {
	return strings.HasPrefix(cell, "#") && strings.Trim(cell, "#") != "" && !missingWords[cell]
}

// startsLikeData tells numbers and times from the words in a row of units,
// which may hold digits as in "ISO 8601" or "m3/m3".
func startsLikeData(cell string) bool {
	cell = strings.TrimLeft(cell, "+-.")
	if cell != "" && '0' <= cell[0] && cell[0] <= '9' {
		return true
	}
	_, ok := parseStamp(cell)
	return ok
}

// readUnits takes a row of words below the header for the columns' units.
func (t *table) readUnits(r row) {
	for i, c := range t.probes {
		if scale := scaleOf(words(r.cell(c.index))); scale != celsius {
			t.probes[i].scale = scale
		}
	}
	for i := range t.names {
		if _, ok := secondsPer[r.cell(i)]; ok {
			t.names[i] += " (" + r.cell(i) + ")"
		}
	}
}

func (t *table) lastProbe() int {
	return slices.MaxFunc(t.probes, func(a, b column) int { return a.index - b.index }).index
}

func (t *table) widthError(r row) error {
	hint := ""
	if t.separator == ',' && len(r.cells) > len(t.names) {
		hint = "; decimal commas need semicolons or tabs between the cells"
	}
	return lineErrorf(r.line, "%d cells, but the header on line %d has %d%s", len(r.cells), t.line, len(t.names), hint)
}
