package probe

import (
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

// times finds the time column by its content, whatever its name, and returns
// the first row's time and the seconds from there to each row.
func (t *table) times() (start time.Time, seconds []float64, err error) {
	var others []int
	for i, name := range t.names {
		if _, isProbe := parseColumn(i, name); !isProbe {
			others = append(others, i)
		}
	}
	cells := t.dateCells(others)
	if cells != nil {
		start, seconds, err = t.calendarTimes(cells)
	} else {
		cells, start, seconds, err = t.numericTimes(others)
	}
	if err != nil {
		return start, nil, err
	}
	for i := 1; i < len(seconds); i++ {
		line, above, cell := t.rows[i].line, t.rows[i-1].line, text.Quote(cells[i])
		switch {
		case seconds[i] < seconds[i-1]:
			err = lineErrorf(line, "time runs backwards: %s is before %s on line %d; sort the rows, oldest first", cell, text.Quote(cells[i-1]), above)
		case seconds[i] == seconds[i-1]:
			err = lineErrorf(line, "time %s repeats line %d; remove one row, or give UTC offsets if the clocks were put back", cell, above)
		case !(seconds[i] <= maxSpan):
			err = lineErrorf(line, "time %s is more than the limit of 200 years after the first row", cell)
		}
		if err != nil {
			return start, nil, err
		}
	}
	return start, seconds, nil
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

var (
	clockCell = regexp.MustCompile(`^\d\d?:\d\d`)
	clockName = regexp.MustCompile(`time|hhmm|hour`)
	digits    = regexp.MustCompile(`^\d{1,4}$`)
)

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
		cells = t.cells(index)
		if !hasClock {
			t.appendClocks(cells, columns, index)
		}
		if cells[0] != cells[len(cells)-1] {
			break
		}
	}
	return cells
}

// appendClocks adds the time of day to dates, from the nearest column that has
// it: as 04:00, or under a fitting name as 0400 or as the hour alone.
func (t *table) appendClocks(dates []string, columns []int, dateColumn int) {
	after := slices.Index(columns, dateColumn) + 1
	for _, index := range slices.Concat(columns[after:], columns[:after-1]) {
		bare := clockName.MatchString(text.Fold(t.names[index])) && t.holds(index, digits.MatchString)
		if !bare && !t.holds(index, clockCell.MatchString) {
			continue
		}
		clocks := t.cells(index)
		withMinutes := bare && slices.ContainsFunc(clocks, func(c string) bool { return len(c) > 2 })
		for i, c := range clocks {
			if withMinutes && c != "" {
				c = strings.Repeat("0", max(4-len(c), 0)) + c
			}
			dates[i] += " " + c
		}
		return
	}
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
}

// counts each cover the years from about 1970 to 2100.
var counts = []count{
	{"spreadsheet dates", 25569, 73051, -25569 * 86400, 86400},
	{"Unix times", 1e8, 4.2e9, 0, 1},
	{"Unix times in milliseconds", 1e11, 4.2e12, 0, 1e-3},
}

// numericTimes reads the first column of numbers that can be times: by the unit
// in its name, or by their size.
func (t *table) numericTimes(columns []int) (cells []string, start time.Time, seconds []float64, err error) {
	for _, index := range columns {
		first, ok := parseNumber(t.rows[0].cell(index))
		c, known := countOf(t.names[index], first)
		if !ok || !known {
			continue
		}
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
	return nil, start, nil, lineErrorf(t.rows[0].line, `no time column: %s is no date like 2013-05-15 04:00; for elapsed time, name the unit, as in "time (h)"`,
		text.Quote(t.rows[0].cell(columns[0])))
}

func countOf(name string, first float64) (count, bool) {
	for _, w := range slices.Backward(words(text.Fold(name))) {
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
