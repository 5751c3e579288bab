package section

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/tapefold/tapefold/internal/text"
)

// The range of speeds in m/s, from below that of loose dry sand to above that of the mantle.
const (
	MinSpeed = 50
	MaxSpeed = 15000
)

const maxBytes = 256 << 20

// ReadFile reads a grid of speeds as programs and spreadsheets save it. It passes over
// titles, comments, and a header or first column that numbers or names the cells. The
// notes say what it left out or had to assume.
func ReadFile(path string) (speeds *mat.Dense, notes []string, err error) {
	doc, err := text.ReadFile(path, maxBytes)
	if err == nil {
		speeds, notes, err = parse(doc.Text)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return speeds, notes, nil
}

// A row is a line of cells. Those that are no numbers have the value NaN.
type row struct {
	line   int
	cells  []string
	values []float64
}

// A grid is the rows of a file, on their way to being speeds.
type grid struct {
	rows    []row
	skipped int // columns on the left
	notes   []string
}

func (g *grid) notef(format string, args ...any) {
	g.notes = append(g.notes, fmt.Sprintf(format, args...))
}

func parse(content string) (*mat.Dense, []string, error) {
	rows, err := splitRows(content)
	if err != nil {
		return nil, nil, err
	}
	g := &grid{rows: rows}
	g.dropTitles()
	if len(g.rows) < 2 {
		return nil, nil, fmt.Errorf("the file has %d rows of numbers; a section needs one for each depth, with a speed for each position", len(g.rows))
	}
	g.dropAxes()
	speeds, err := g.speeds()
	return speeds, g.notes, err
}

var (
	comment   = regexp.MustCompile(`^(#|%|//)`)
	errorCell = regexp.MustCompile(`^#(N/A|NV|[A-Z/0]+[!?]|#+)[,;|\t] *[\d"#]`) // of a spreadsheet
)

// splitRows returns the lines that are neither blank nor comments.
func splitRows(content string) ([]row, error) {
	var lines []string
	for line := range strings.Lines(content) {
		line = strings.Trim(line, " \n")
		if comment.MatchString(line) && !errorCell.MatchString(line) {
			line = ""
		}
		lines = append(lines, line)
	}
	var rows []row
	separator := separatorOf(lines)
	for i, line := range lines {
		r := row{line: i + 1, cells: split(line, separator)}
		for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
			r.cells = r.cells[:len(r.cells)-1]
		}
		for _, cell := range r.cells {
			r.values = append(r.values, parseNumber(cell))
		}
		if len(r.cells) > 0 {
			rows = append(rows, r)
		}
	}
	if len(rows) == 0 {
		return nil, errors.New("the file is empty")
	}
	return rows, nil
}

// separatorOf returns the separator of a line in the middle of the file.
// A comma that can be a decimal one is no separator.
func separatorOf(lines []string) rune {
	lines = slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return strings.Trim(line, ",;|\t\" ") == "" })
	if len(lines) == 0 {
		return ','
	}
	line := lines[len(lines)/2]
	for _, separator := range []rune{'\t', ';', '|'} {
		if len(split(strings.Trim(line, "\t"), separator)) > 1 {
			return separator
		}
	}
	if len(split(line, ' ')) > 1 && (!strings.Contains(line, ",") || decimalCommas.MatchString(line)) {
		return ' '
	}
	return ','
}

var decimalCommas = regexp.MustCompile(`^(\d+(,\d+)? +)+\d+(,\d+)?$`)

func split(line string, separator rune) []string {
	r := csv.NewReader(strings.NewReader(line))
	r.Comma, r.LazyQuotes, r.TrimLeadingSpace = separator, true, separator != '\t'
	cells, _ := r.Read() // With lazy quotes the only error is io.EOF.
	for i, cell := range cells {
		cells[i] = text.Fold(cell)
	}
	return cells
}

var (
	groupedByPoints = regexp.MustCompile(`^\d{1,2}\.\d{3},\d+$`)
	groupedByOthers = regexp.MustCompile(`^\d{1,2}([' ]\d{3}([.,]\d+)?|,\d{3}\.\d+)$`)
)

// parseNumber returns NaN for anything but a finite number. It reads 1,500 and 1.500 as 1.5,
// which in km/s is the speed that they would be in m/s with their digits grouped.
func parseNumber(cell string) float64 {
	v, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		if groupedByPoints.MatchString(cell) || groupedByOthers.MatchString(cell) {
			mark := strings.IndexAny(cell, ".,' ")
			cell = cell[:mark] + cell[mark+1:]
		}
		v, err = strconv.ParseFloat(strings.NewReplacer(",", ".", "d", "e").Replace(cell), 64) // Fortran writes 1.5D+03.
	}
	if err != nil || math.IsInf(v, 0) {
		return math.NaN()
	}
	return v
}

func (r row) numbers() (n int) {
	for _, v := range r.values {
		if !math.IsNaN(v) {
			n++
		}
	}
	return n
}

// dropTitles drops the rows of words above the numbers, and their repeats further down.
func (g *grid) dropTitles() {
	width := len(g.rows[len(g.rows)/2].cells)
	first := slices.IndexFunc(g.rows, func(r row) bool {
		hasWords := r.numbers() < len(r.cells)
		return r.numbers() > 0 && (!hasWords || 2*r.numbers() >= width && len(r.cells) >= width-1)
	})
	if first < 0 {
		first = len(g.rows)
	}
	titles := slices.Clone(g.rows[:first])
	for _, r := range titles {
		g.notef("line %d is taken for a title or header", r.line)
	}
	g.rows = slices.DeleteFunc(g.rows, func(r row) bool {
		return slices.ContainsFunc(titles, func(title row) bool { return slices.Equal(title.cells, r.cells) })
	})
}

func risesEvenly(x []float64) bool {
	if len(x) < 2 {
		return false
	}
	step := x[1] - x[0]
	for i := range x[1:] {
		if !(math.Abs(x[i+1]-x[i]-step) <= 0.02*step) {
			return false
		}
	}
	return step > 0
}

// isAxis reports whether x counts or measures cells from their start. Speeds that rise
// evenly begin far above their step.
func isAxis(x []float64) bool {
	return risesEvenly(x) && x[0] <= x[1]-x[0] && (len(x) > 2 || x[0] <= 1)
}

// dropAxes drops a first row and a first column that label the others.
func (g *grid) dropAxes() {
	top := g.rows[0]
	hasCorner := (math.IsNaN(top.values[0]) || top.values[0] == 0) && risesEvenly(top.values[1:]) && !isAxis(top.values)
	if len(g.rows) > 2 && (isAxis(top.values) || hasCorner) {
		g.notef("line %d is taken for the positions of the columns; wave.spacing, not that, sets their distance", top.line)
		g.rows = g.rows[1:]
	}
	var left []float64
	for _, r := range g.rows {
		left = append(left, r.values[0])
	}
	if isAxis(left) || hasCorner && risesEvenly(left) || !slices.ContainsFunc(left, func(v float64) bool { return !math.IsNaN(v) }) {
		g.notef("the first column is taken for the depths or names of the rows")
		g.skipped = 1
	}
}

func (g *grid) speeds() (*mat.Dense, error) {
	usual := g.usualRow()
	cols := len(usual.cells) - g.skipped
	if cols < 2 {
		return nil, fmt.Errorf("line %d: one speed to a line; a section needs a line for each depth, with a speed for each position", usual.line)
	}
	unit, name := 1.0, "m/s"
	if slices.Sorted(slices.Values(usual.values[g.skipped:]))[cols/2] <= MaxSpeed/1000 {
		unit, name = 1000, "km/s"
		g.notef("numbers such as %s are taken for km/s", usual.cells[g.skipped])
	}
	var data []float64
	for _, r := range g.rows {
		if len(r.cells) != len(usual.cells) {
			return nil, fmt.Errorf("line %d: %d values, but line %d has %d; every row needs the same number", r.line, len(r.cells), usual.line, len(usual.cells))
		}
		for j := g.skipped; j < len(r.cells); j++ {
			switch v := unit * r.values[j]; {
			case math.IsNaN(v):
				return nil, fmt.Errorf("line %d, column %d: %s is not a number; every cell needs a speed", r.line, j+1, text.Quote(r.cells[j]))
			case v < MinSpeed || v > MaxSpeed:
				return nil, fmt.Errorf("line %d, column %d: %s %s is no speed of sound in the ground, which is from %d to %d m/s", r.line, j+1, r.cells[j], name, MinSpeed, MaxSpeed)
			default:
				data = append(data, v)
			}
		}
	}
	return mat.NewDense(len(g.rows), cols, data), nil
}

// usualRow returns the first row of the commonest length, so that the odd one is blamed.
func (g *grid) usualRow() row {
	count := make(map[int]int)
	for _, r := range g.rows {
		count[len(r.cells)]++
	}
	return slices.MaxFunc(g.rows, func(a, b row) int { return count[len(a.cells)] - count[len(b.cells)] })
}
