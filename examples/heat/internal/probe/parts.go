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

// A part is a piece of a date or time that has a column to itself.
type part int

const (
	year part = iota
	month
	day
	dayOfYear
	hour // or the whole time of day
	minute
	second
	parts
)

var partNames = [parts]*regexp.Regexp{
	year:      partName(`year|yr|yyyy|yy|jahr|ann[ée]e|a[ñn]n?o|год|年`),
	month:     partName(`month|mon|mo|mm|monat|mois|mese?|месяц|月`),
	day:       partName(`day|dayofmonth|dd|dy|tag|jour|d[ií]a|giorno|день|日`),
	dayOfYear: partName(`doy|dayofyear|yday|jday|julian|julianday`),
	hour:      partName(`hour|hours|hr|hh|h|hhmm|hrmn|hourminute|time|stunde|heure|h?ora|час|時|时`),
	minute:    partName(`minute|minutes|min|mi|mn|mm|minuto|минута|分`),
	second:    partName(`second|seconds|sec|ss|sekunde|秒`),
}

func partName(names string) *regexp.Regexp {
	return regexp.MustCompile(`^(utc|lst|local|obs)?(` + names + `)(utc|gmt|lst|[a-z]st|local|rtm)?$`)
}

// findParts returns the index of each part among the columns, or -1.
func (t *table) findParts(columns []int) (at [parts]int) {
	for p := range parts {
		at[p] = -1
	}
	for _, index := range columns {
		name := strings.Join(words(text.Fold(t.names[index])), "")
		for p := range parts {
			// MM is the minute once the month, or the hour, has gone before.
			if at[p] < 0 && partNames[p].MatchString(name) && !(p == month && name == "mm" && at[hour] >= 0) {
				at[p] = index
				break
			}
		}
	}
	return at
}

// partCells joins columns such as year, month, day and hour into dates, or returns nil if
// there are none.
func (t *table) partCells(columns []int) ([]string, error) {
	at := t.findParts(columns)
	if at[month] < 0 && at[dayOfYear] < 0 {
		at[day], at[dayOfYear] = -1, at[day]
	}
	switch {
	case at[year] < 0 && at[month] >= 0 && at[day] >= 0:
		return nil, lineErrorf(t.line, "there are columns for the month and the day, but none for the year; add one")
	case at[year] < 0 && at[dayOfYear] >= 0 && at[hour] >= 0 && t.repeats(at[dayOfYear]):
		return t.dayCells(columns, at[dayOfYear]), nil
	case at[year] < 0 || at[dayOfYear] < 0 && (at[month] < 0 || at[day] < 0):
		return nil, nil
	case at[month] >= 0 && at[day] >= 0:
		t.timeColumns, at[dayOfYear] = []int{at[year], at[month], at[day]}, -1
	default:
		t.timeColumns = []int{at[year], at[dayOfYear]}
	}
	cells := make([]string, len(t.rows))
	for i, r := range t.rows {
		y := r.cell(at[year])
		if len(y) <= 2 && digits.MatchString(y) {
			y = fmt.Sprint(fullYear(atoi(y)))
		}
		if at[dayOfYear] < 0 {
			cells[i] = y + "-" + r.cell(at[month]) + "-" + r.cell(at[day])
			continue
		}
		days, ok := parseNumber(r.cell(at[dayOfYear]))
		date := time.Date(atoi(y), 1, 0, 0, 0, 0, 0, time.UTC).Add(time.Duration(math.Round(days*86400)) * time.Second)
		if !ok || days < 1 || days >= 367 || date.Year() != atoi(y) {
			return nil, lineErrorf(r.line, "the year %s has no day %s", text.Quote(y), text.Quote(r.cell(at[dayOfYear])))
		}
		cells[i] = strings.TrimSuffix(date.Format(time.DateTime), " 00:00:00")
	}
	if !slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, ":") }) {
		t.appendClocks(cells, columns, t.timeColumns[len(t.timeColumns)-1])
	}
	return cells, nil
}

func (t *table) repeats(index int) bool { return len(slices.Compact(t.cells(index))) < len(t.rows) }

// dayCells makes up dates for a count of days beside the time of day.
func (t *table) dayCells(columns []int, index int) []string {
	t.timeColumns, t.undated = []int{index}, true
	cells := t.cells(index)
	for i, cell := range cells {
		if digits.MatchString(cell) {
			cells[i] = time.Date(2000, 1, atoi(cell), 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		}
	}
	t.appendClocks(cells, columns, index)
	return cells
}

var (
	clockCell = regexp.MustCompile(`^\d\d?:\d\d`)
	clockName = regexp.MustCompile(`time|hhmm|hour`)
	digits    = regexp.MustCompile(`^\d{1,4}$`)
	hours     = regexp.MustCompile(`^\d\d?[.,]\d+$`)
)

// appendClocks adds the time of day to dates, from the nearest column that has it: as
// 04:00, or under a fitting name as 0400, as 4.5 hours, or as 4 beside a column of minutes.
func (t *table) appendClocks(dates []string, columns []int, dateColumn int) {
	at := t.findParts(columns)
	after := slices.Index(columns, dateColumn) + 1
	for _, index := range slices.Concat(columns[after:], columns[:after-1]) {
		named := index == at[hour] || clockName.MatchString(text.Fold(t.names[index])) || t.toldTime
		bare := named && t.holds(index, func(c string) bool { return digits.MatchString(c) || hours.MatchString(c) })
		if !bare && !t.holds(index, clockCell.MatchString) {
			continue
		}
		t.timeColumns = append(t.timeColumns, index)
		clocks := t.cells(index)
		if bare {
			t.spellClocks(clocks, at)
		}
		for i, c := range clocks {
			dates[i] += " " + c
		}
		return
	}
}

// spellClocks rewrites times of day that are bare numbers.
func (t *table) spellClocks(clocks []string, at [parts]int) {
	pad := func(s string, width int) string { return strings.Repeat("0", max(width-len(s), 0)) + s }
	switch {
	case slices.ContainsFunc(clocks, hours.MatchString):
		// 4.30 is half past four, unless another row shows that these are fractions.
		if slices.ContainsFunc(clocks, func(c string) bool { return !dottedClock.MatchString(c) }) {
			for i, c := range clocks {
				if h, ok := parseNumber(c); ok {
					s := int(math.Round(h * 3600))
					clocks[i] = fmt.Sprintf("%d:%02d:%02d", s/3600, s/60%60, s%60)
				}
			}
		}
	case slices.ContainsFunc(clocks, func(c string) bool { return len(c) > 2 }):
		for i, c := range clocks {
			if c != "" {
				clocks[i] = pad(c, 4)
			}
		}
	default:
		for p := minute; p <= second && at[p] >= 0; p++ {
			t.timeColumns = append(t.timeColumns, at[p])
			for i, r := range t.rows {
				clocks[i] += ":" + pad(r.cell(at[p]), 2)
			}
		}
	}
}

var dottedClock = regexp.MustCompile(`^\d\d?\.[0-5]\d$`)
