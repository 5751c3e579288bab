package probe

import (
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A stamp is a date and time as written, before the column as a whole has shown
// whether day or month comes first.
type stamp struct {
	year, month, day int
	// either says that month and day hold the first and the second number of a
	// date like 01/02/2024, and dotted that it was written like 01.02.2024.
	either, dotted bool
	clock          time.Duration // since midnight
	zoned          bool          // the offset from UTC is known
	offset         time.Duration
	zoneName       string // an abbreviation such as "mst", which gives no offset
}

var (
	weekday    = regexp.MustCompile(`^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +`)
	yearFirst  = regexp.MustCompile(`^(\d{4})(?:[-/.年] ?)(\d\d?|[a-z]{3,9})(?:[-/.月] ?)(\d\d?)日?`)
	compact    = regexp.MustCompile(`^((?:19|20)\d\d)(\d\d)(\d\d)`)
	yearLast   = regexp.MustCompile(`^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)`)
	dayName    = regexp.MustCompile(`^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?[-/, ]*(\d{4}|\d\d)`)
	nameDay    = regexp.MustCompile(`^([a-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{4}|\d\d)`)
	clockMarks = regexp.MustCompile(`^(\d\d?)(?:[:.h](\d\d)(?:[:.](\d\d)([.,]\d{1,9})?)?)?(?: ?([ap])\.?m\.?)?`)
	clockTight = regexp.MustCompile(`^(\d\d)(\d\d)(\d\d)?([.,]\d{1,9})?()`)
	zone       = regexp.MustCompile(`^(?:z|utc|gmt|(?:utc|gmt)?([-+])(\d\d?)(?::?(\d\d))?(?: [a-z]{3,5})?|([a-z]{2,4}t))$`)
)

// parseStamp reads a folded cell that holds a date and perhaps a time and zone.
// It checks the form; stamp.instant checks that the day exists.
func parseStamp(cell string) (s stamp, ok bool) {
	rest, ok := s.cutDate(cell[len(weekday.FindString(cell)):])
	if !ok {
		return s, false
	}
	if rest = strings.TrimLeft(rest, " t_,:"); rest == "" {
		return s, true
	}
	if rest, ok = s.cutClock(rest); !ok {
		return s, false
	}
	if rest = strings.TrimSpace(rest); rest == "" {
		return s, true
	}
	m := zone.FindStringSubmatch(rest)
	if m == nil {
		return s, false
	}
	s.zoneName, s.zoned = m[4], m[4] == ""
	s.offset = time.Duration(atoi(m[2]))*time.Hour + time.Duration(atoi(m[3]))*time.Minute
	if m[1] == "-" {
		s.offset = -s.offset
	}
	return s, atoi(m[2]) <= 14 && atoi(m[3]) < 60
}

func (s *stamp) cutDate(cell string) (rest string, ok bool) {
	var m []string
	matches := func(re *regexp.Regexp) bool { m = re.FindStringSubmatch(cell); return m != nil }
	var year, month, day string
	switch {
	case matches(yearFirst), matches(compact):
		year, month, day = m[1], m[2], m[3]
	case matches(yearLast):
		year, month, day = m[4], m[1], m[3]
		s.either, s.dotted = true, m[2] == "."
	case matches(dayName):
		year, month, day = m[3], m[2], m[1]
	case matches(nameDay):
		year, month, day = m[3], m[1], m[2]
	default:
		return "", false
	}
	s.year, s.month, s.day = atoi(year), monthNumber(month), atoi(day)
	if len(year) == 2 {
		s.year = fullYear(s.year)
	}
	return cell[len(m[0]):], s.month > 0
}

// fullYear reads two digits as POSIX does: 69 is 1969, and 68 is 2068.
func fullYear(year int) int { return 1969 + (year+31)%100 }

func (s *stamp) cutClock(cell string) (rest string, ok bool) {
	m := clockTight.FindStringSubmatch(cell)
	if m == nil {
		if m = clockMarks.FindStringSubmatch(cell); m == nil {
			return "", false
		}
	}
	hour, minute, second := atoi(m[1]), atoi(m[2]), atoi(m[3])
	if m[5] != "" {
		if hour > 12 {
			return "", false
		}
		if hour %= 12; m[5] == "p" {
			hour += 12
		}
	}
	fraction, _ := parseNumber("0" + m[4])
	s.clock = time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute +
		time.Duration((float64(second)+fraction)*float64(time.Second))
	return cell[len(m[0]):], s.clock <= 24*time.Hour && minute < 60 && second <= 60
}

// instant returns the time, and false if there is no such day. A time without
// an offset is taken as UTC, so that the reader's own time zone has no effect.
func (s stamp) instant(dayFirst bool) (time.Time, bool) {
	if s.either && dayFirst {
		s.day, s.month = s.month, s.day
	}
	date := time.Date(s.year, time.Month(s.month), s.day, 0, 0, 0, 0, time.UTC)
	return date.Add(s.clock - s.offset), date.Day() == s.day && int(date.Month()) == s.month
}

// monthNumber reads digits or an English name, and returns 0 for anything else.
func monthNumber(s string) int {
	for m := time.January; m <= time.December && len(s) >= 3; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), s) {
			return int(m)
		}
	}
	return atoi(s)
}

// atoi reads the digits that a pattern matched, or returns 0 if there are none.
func atoi(s string) int {
	n, _ := strconv.Atoi(s)
	return n
}
