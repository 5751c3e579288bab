package probe

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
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
	units  []row
	probes []column // those of the columns that hold soil temperature
	rows   []row    // the data rows, at least two
	notes  []string

	timeColumns []int
	toldTime    bool // the user has named them
	undated     bool // their dates are made up
	zoned       bool // the times are in UTC
}

// A header is the line that names the columns.
type header struct {
	line      int
	separator rune
	names     []string
	columns   []column // those that are named by a depth, or as temperatures
	told      bool     // the user has named those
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

// label returns the name of a column, or its place if it has none.
func (t *table) label(index int) string {
	return cmp.Or(strings.TrimSpace(t.names[index]), fmt.Sprint("column ", index+1))
}

// readTable reads content, in which the probes are those of choices, if there are any.
func readTable(content string, choices []string) (*table, error) {
	number := 0
	for line := range strings.Lines(content) {
		if number++; len(line) > maxLine {
			return nil, lineErrorf(number, "longer than the limit of %d bytes", maxLine)
		}
	}
	h, body, err := findHeader(content, choices)
	if err != nil {
		return nil, err
	}
	t := &table{header: h}
	t.readUnits(body)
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

// A line is one of the file's, and all that follows it.
type line struct{ text, rest string }

// preamble yields the lines among which the header must be, with their numbers.
func preamble(content string) iter.Seq2[int, line] {
	return func(yield func(int, line) bool) {
		for number := 1; number <= maxPreamble && content != ""; number++ {
			first, rest, _ := strings.Cut(content, "\n")
			if !yield(number, line{first, rest}) {
				return
			}
			content = rest
		}
	}
}

// findHeader returns the header and the text below it. A title may mention
// depths too, so the header is the last line that does before readings begin.
func findHeader(content string, choices []string) (h header, body string, err error) {
	if len(choices) > 0 {
		return findTold(content, choices)
	}
	for number, line := range preamble(content) {
		if h.heads(line.text) {
			break
		}
		if next := splitHeader(line.text); len(next.columns) > 0 && next.weight() >= min(h.weight(), 2*depthWeight) {
			h, body = next, line.rest
			h.line = number
		}
	}
	if h.line == 0 {
		first := len(content) - len(strings.TrimLeft(content, " \t\n"))
		return h, "", lineErrorf(text.Line(content, first),
			"no header from here on names probes by depth and unit (mm, cm, m or in), as in time,5cm,10cm,20cm\n"+advice, "NAME=5cm,NAME=10cm,column 4=20cm")
	}
	return h, body, nil
}

// depthWeight is how much more a depth says for a header than a numbered temperature does.
const depthWeight = 1000

func (h header) weight() int {
	depths := len(filter(h.columns, func(c column) bool { return c.hasDepth }))
	if depths < 2 { // as a title may have
		return len(h.columns)
	}
	return depths * depthWeight
}

// splitHeader splits line by the separator that reveals the most probes.
func splitHeader(line string) (best header) {
	line = strings.TrimPrefix(line, "#")
	for _, sep := range separators {
		if sep == ' ' && len(best.columns) > 1 {
			break
		}
		h := header{separator: sep, names: split(line, sep)}
		for i, name := range h.names {
			if !strings.ContainsAny(text.Fold(name), "0123456789") {
				continue
			}
			if c := parseColumn(i, name); c.hasDepth || c.temperature && !startsLikeData(text.Fold(name)) {
				h.columns = append(h.columns, c)
			}
		}
		if h.weight() > best.weight() {
			best = h
		}
	}
	return best
}

// heads reports whether line is a row of readings that fits under h.
func (h header) heads(line string) bool {
	if len(h.columns) < 2 {
		return false
	}
	r := row{cells: split(line, h.separator)}
	return len(r.cells) == len(h.names) && !slices.ContainsFunc(h.columns, func(c column) bool { return !isReading(r.cell(c.index)) })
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
		case len(t.rows) == 0 && !slices.ContainsFunc(r.cells, startsLikeData): // units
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

// readUnits takes the rows of words at the start of body for the columns' units.
func (t *table) readUnits(body string) {
	for _, line := range preamble(body) {
		r := row{cells: foldAll(split(line.text, t.separator))}
		if isComment(r.cell(0)) {
			continue
		}
		if slices.ContainsFunc(r.cells, startsLikeData) {
			return
		}
		for i, c := range t.columns {
			t.columns[i].addUnit(r.cell(c.index))
		}
		t.units = append(t.units, r)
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
