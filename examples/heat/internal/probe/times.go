package probe

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tapefold/tapefold/internal/text"
)

// maxSpan is the longest record, in seconds: two hundred years.
const maxSpan = 200 * 365.25 * 86400

// secondsPer holds the units in which a column may give elapsed time.
var secondsPer = map[string]float64{
	"ms": 1e-3, "s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1,
	"min": 60, "mins": 60, "minute": 60, "minutes": 60,
	"h": 3600, "hr": 3600, "hrs": 3600, "hour": 3600, "hours": 3600,
	"d": 86400, "day": 86400, "days": 86400,
}

// times finds the columns of time, among the given ones if there are any, and returns
// the first row's time and the seconds from there to each row.
func (t *table) times(choices []string) (start time.Time, seconds []float64, err error) {
	columns, err := t.timeCandidates(choices)
	if err != nil {
		return start, nil, err
	}
	cells := t.dateCells(columns)
	if cells == nil {
		cells, err = t.partCells(columns)
	}
	switch {
	case err != nil:
	case cells != nil:
		start, seconds, err = t.calendarTimes(cells)
	default:
		cells, start, seconds, err = t.numericTimes(columns)
	}
	if err != nil {
		return start, nil, err
	}
	for i := 1; i < len(seconds); i++ {
		line, above, cell := t.rows[i].line, t.rows[i-1].line, text.Quote(cells[i])
		switch {
		case seconds[i] < seconds[i-1]:
			err = lineErrorf(line, "time runs backwards: %s is before %s on line %d; sort the rows, oldest first\n%s", cell, text.Quote(cells[i-1]), above, t.timeAdvice())
		case seconds[i] == seconds[i-1]:
			err = lineErrorf(line, "time %s repeats line %d; remove one row, or give UTC offsets if the clocks were put back\n%s", cell, above, t.timeAdvice())
		case !(seconds[i] <= maxSpan):
			err = lineErrorf(line, "time %s is more than the limit of 200 years after the first row", cell)
		}
		if err != nil {
			return start, nil, err
		}
	}
	return start, seconds, nil
}

var timeName = regexp.MustCompile(`time|date|stamp|elapsed|epoch|unix|zeit|datum|fecha|tiempo|время|дата|时间|日時|^t\b|^(seconds|minutes|hours|days)$`)

// timeCandidates returns the columns that may hold times.
func (t *table) timeCandidates(choices []string) (columns []int, err error) {
	t.toldTime = len(choices) > 0
	for _, choice := range choices {
		name, unit := cutChoice(choice)
		index, err := find(t.names, name)
		if err != nil {
			return nil, lineErrorf(t.line, "%v", err)
		}
		if name != choice {
			if _, ok := secondsPer[text.Fold(unit)]; !ok {
				return nil, fmt.Errorf("%s is no unit of time; use s, min, h or d", text.Quote(unit))
			}
			t.units = append(t.units, row{cells: append(make([]string, index), text.Fold(unit))})
		}
		columns = append(columns, index)
	}
	if t.toldTime {
		return columns, nil
	}
	for i := range t.names {
		if !slices.ContainsFunc(t.columns, func(c column) bool { return c.index == i && c.hasDepth }) {
			columns = append(columns, i)
		}
	}
	return columns, nil
}

const timeOption = "the key heat.time or its flag, as in --time 'date,hour', or --time 't=h' for elapsed hours"

func (t *table) timeAdvice() string {
	var names []string
	for _, index := range t.timeColumns {
		names = append(names, text.Quote(t.label(index)))
	}
	return fmt.Sprintf("The times were read from %s. To choose other columns, use %s", strings.Join(names, ", "), timeOption)
}

func (t *table) cells(index int) []string {
	cells := make([]string, len(t.rows))
	for i, r := range t.rows {
		cells[i] = r.cell(index)
	}
	return cells
}

// holds reports whether a column has what is wanted in one of its first rows.
// A single bad cell is then reported as such, and does not hide the column.
func (t *table) holds(index int, wanted func(cell string) bool) bool {
	return slices.ContainsFunc(t.rows[:min(len(t.rows), 5)], func(r row) bool { return wanted(r.cell(index)) })
}

// dateCells returns the cells of the first column of dates that changes, joined
// to the time of day if that has a column of its own, or nil if there is none.
func (t *table) dateCells(columns []int) (cells []string) {
	for _, index := range columns {
		hasClock := false
		if !t.holds(index, func(cell string) bool {
			s, ok := parseStamp(cell)
			_, monthFirst := s.instant(false)
			_, dayFirst := s.instant(true)
			hasClock = s.clock != 0 || strings.Contains(cell, ":")
			return ok && (monthFirst || dayFirst)
		}) {
			continue
		}
		cells, t.timeColumns = t.cells(index), []int{index}
		if !hasClock {
			t.appendClocks(cells, columns, index)
		}
		if cells[0] != cells[len(cells)-1] {
			break
		}
	}
	return cells
}

func (t *table) calendarTimes(cells []string) (start time.Time, seconds []float64, err error) {
	stamps := make([]stamp, len(cells))
	for i, cell := range cells {
		s, ok := parseStamp(cell)
		stamps[i] = s
		if !ok {
			return start, nil, lineErrorf(t.rows[i].line, "%s is not a date or time; write it like 2013-05-15 04:00", text.Quote(cell))
		}
		if s.zoned != stamps[0].zoned || s.zoneName != stamps[0].zoneName {
			return start, nil, lineErrorf(t.rows[i].line, "%s and %s on line %d do not give their time zone alike; give every row a UTC offset, or none",
				text.Quote(cell), text.Quote(cells[0]), t.rows[0].line)
		}
	}
	t.zoned = stamps[0].zoned
	dayFirst, err := t.dayFirst(stamps, cells)
	if err != nil {
		return start, nil, err
	}
	seconds = make([]float64, len(cells))
	for i, s := range stamps {
		at, ok := s.instant(dayFirst)
		if !ok {
			return start, nil, lineErrorf(t.rows[i].line, "%s is a date that does not exist", text.Quote(cells[i]))
		}
		if i == 0 {
			start = at
		}
		seconds[i] = at.Sub(start).Seconds()
	}
	return start, seconds, nil
}

// dayFirst decides how to read dates like 01/02/2024, from any number above 12.
func (t *table) dayFirst(stamps []stamp, cells []string) (bool, error) {
	find := func(f func(stamp) bool) int {
		return slices.IndexFunc(stamps, func(s stamp) bool { return s.either && f(s) })
	}
	day := find(func(s stamp) bool { return s.month > 12 && s.day <= 12 })
	month := find(func(s stamp) bool { return s.day > 12 && s.month <= 12 })
	open := find(func(s stamp) bool { return s.day != s.month && max(s.day, s.month) <= 12 })
	switch {
	case day >= 0 && month >= 0:
		first, second := min(day, month), max(day, month)
		return false, lineErrorf(t.rows[second].line, "%s and %s on line %d disagree on whether day or month comes first",
			text.Quote(cells[second]), text.Quote(cells[first]), t.rows[first].line)
	case day >= 0 || month >= 0 || open < 0:
		return day >= 0, nil
	case stamps[open].dotted:
		t.notef("dates like %s are read as day.month.year", text.Quote(cells[open]))
		return true, nil
	}
	return false, lineErrorf(t.rows[open].line, "%s is ambiguous: no row shows whether day or month comes first; write dates like 2013-05-15", text.Quote(cells[open]))
}

// A count is a way of writing time as one number.
type count struct {
	name     string
	from, to float64 // the range in which a number is taken for this count
	epoch    int64   // Unix time of 0
	unit     float64 // seconds
	unix     bool
}

// counts each cover the years from about 1970 to 2100.
var counts = []count{
	{"spreadsheet dates", 25569, 73051, -25569 * 86400, 86400, false},
	{"Unix times", 1e8, 4.2e9, 0, 1, true},
	{"Unix times in milliseconds", 1e11, 4.2e12, 0, 1e-3, true},
}

// numericTimes reads the first column of numbers that can be times: by the unit
// in its name, or by their size. Columns that are named as times come first.
func (t *table) numericTimes(columns []int) (cells []string, start time.Time, seconds []float64, err error) {
	var named, unnamed []int
	for _, index := range columns {
		name := text.Fold(t.names[index])
		switch m := meaningOf(name); {
		case t.toldTime || timeName.MatchString(name):
			named = append(named, index)
		case !m.other && !m.temperature && t.rows[0].cell(index) != t.rows[len(t.rows)-1].cell(index):
			unnamed = append(unnamed, index)
		}
	}
	for _, index := range slices.Concat(named, unnamed) {
		first, ok := parseNumber(t.rows[0].cell(index))
		c, known := t.countOf(index, first)
		if !ok || !known {
			continue
		}
		t.timeColumns, t.zoned = []int{index}, c.unix
		t.notef("column %s is read as %s", text.Quote(t.names[index]), c.name)
		cells = t.cells(index)
		seconds = make([]float64, len(cells))
		for i, cell := range cells {
			v, ok := parseNumber(cell)
			if !ok {
				return nil, start, nil, lineErrorf(t.rows[i].line, "time %s is not a number, as those above it are", text.Quote(cell))
			}
			seconds[i] = (v - first) * c.unit
			if c.unit == 86400 {
				seconds[i] = math.Round(seconds[i]) // Hours are no finite decimal of a day.
			}
		}
		if c.to != 0 {
			start = time.Unix(c.epoch+int64(math.Round(first*c.unit)), 0).UTC()
		}
		return cells, start, seconds, nil
	}
	if len(columns) == 0 {
		return nil, start, nil, lineErrorf(t.line, "no time column: every column is named by a depth")
	}
	return nil, start, nil, lineErrorf(t.rows[0].line, `no time column: %s is no date like 2013-05-15 04:00; for elapsed time, name the unit, as in "time (h)"`+"\nTo choose the columns, use %s",
		text.Quote(t.rows[0].cell(slices.Concat(named, columns)[0])), timeOption)
}

func (t *table) countOf(index int, first float64) (count, bool) {
	name, _, isRate := strings.Cut(text.Fold(t.names[index]), "/") // as in mm/h
	if isRate && timeName.MatchString(name) {
		name = text.Fold(t.names[index]) // as in t/s
	}
	names := words(name)
	for _, r := range t.units {
		names = append(names, r.cell(index))
	}
	for _, w := range slices.Backward(names) {
		if unit, ok := secondsPer[w]; ok {
			return count{name: "elapsed time (" + w + ")", unit: unit}, true
		}
	}
	for _, c := range counts {
		if c.from <= first && first < c.to {
			return c, true
		}
	}
	return count{}, false
}
