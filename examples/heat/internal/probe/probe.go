// Package probe reads tables of soil temperature: one column of times, and one
// column for each probe, named after its depth.
//
//	time,5cm,10cm,20cm
//	2013-05-15T04:00:00Z,22.2,22.2,19.2
//
// It accepts such tables as loggers and spreadsheets write them. What it leaves
// out or has to assume becomes a note, and what is ambiguous becomes an error
// that names the line. Where the names do not say enough, [Options] can.
package probe

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tapefold/tapefold/internal/text"
)

// Limits on a file. Ten years of readings every ten minutes take half of maxRows.
const (
	maxBytes  = 64 << 20
	maxLine   = 64 << 10
	maxRows   = 1_000_000
	maxProbes = 64
)

// minProbes is two for the boundary values and one to fit.
const minProbes = 3

const tooFewProbes = "too few probes: %d %s, but a fit needs at least %d (two boundaries and one between them)"

// A Series holds the readings of at least three probes at two or more times.
type Series struct {
	// Start is the time of the first row; zero if the file gives elapsed times.
	Start time.Time
	// Zoned says that Start is in UTC, and not just as the file gives it.
	Zoned bool
	// TimeColumns names the columns that the times are from.
	TimeColumns []string
	// Seconds holds each row's time since the first row. It increases strictly.
	Seconds []float64
	// Probes is ordered by depth, the shallowest first.
	Probes []Probe
	// Notes tells the user what was left out, bridged or assumed.
	Notes []string
}

// Stamps returns each row's time in ISO 8601, or nil if the file gives elapsed times.
func (s *Series) Stamps() (stamps []string) {
	if s.Start.IsZero() {
		return nil
	}
	layout := "2006-01-02T15:04:05.999"
	if s.Zoned {
		layout += "Z"
	}
	for _, seconds := range s.Seconds {
		at := s.Start.Add(time.Duration(seconds * float64(time.Second)))
		stamps = append(stamps, at.Round(time.Millisecond).Format(layout))
	}
	return stamps
}

// A Probe is one column of readings.
type Probe struct {
	Column string  // its name in the header
	Depth  float64 // mm
	// Temp holds a reading in °C for each row, or NaN where it is missing. Gaps
	// of the shallowest and the deepest probe are bridged, so these have no NaN.
	Temp []float64
}

// Label names the probe by its depth.
func (p Probe) Label() string { return fmt.Sprintf("%.6g cm", p.Depth/10) }

// ReadFile reads the probe file at path.
func ReadFile(path string, options Options) (*Series, error) {
	doc, err := text.ReadFile(path, maxBytes)
	var s *Series
	if err == nil {
		s, err = parse(doc.Text, options)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parse(content string, options Options) (*Series, error) {
	if strings.TrimSpace(content) == "" {
		return nil, errors.New("the file is empty")
	}
	t, err := readTable(content, options.Probes)
	if err != nil {
		return nil, err
	}
	s := new(Series)
	s.Start, s.Seconds, err = t.times(options.Time)
	if err != nil {
		return nil, err
	}
	s.Zoned = t.zoned
	if t.undated {
		s.Start = time.Time{}
	}
	for _, index := range t.timeColumns {
		s.TimeColumns = append(s.TimeColumns, t.label(index))
	}
	for _, c := range t.probes {
		temp, err := t.temperatures(c)
		if err != nil {
			return nil, err
		}
		t.dropOutliers(c, temp, s.Seconds, options.KeepOutliers)
		if countMissing(temp) == len(temp) {
			t.notef("column %s has no readings and is left out", t.quote(c))
			continue
		}
		s.Probes = append(s.Probes, Probe{Column: t.label(c.index), Depth: c.depth, Temp: temp})
	}
	if len(s.Probes) < minProbes {
		return nil, lineErrorf(t.line, tooFewProbes, len(s.Probes), "with readings", minProbes)
	}
	if err := t.checkFractions(s.Probes); err != nil {
		return nil, err
	}
	s.Notes = t.notes
	if s.mendGaps() == 0 {
		return nil, lineErrorf(t.rows[1].line, "from here on the inner probes have no readings, so there is nothing to fit")
	}
	return s, nil
}

// mendGaps bridges the gaps of the outer probes, notes all gaps, and returns the
// number of readings that a fit can use.
func (s *Series) mendGaps() (usable int) {
	for i, p := range s.Probes {
		missing := countMissing(p.Temp)
		fate := "left out of the misfit"
		if i == 0 || i == len(s.Probes)-1 {
			fate = fmt.Sprintf("bridged in time (the longest gap is %.4g h)", Bridge(p.Temp, s.Seconds)/3600)
		} else {
			usable += len(p.Temp) - 1 - countMissing(p.Temp[1:])
		}
		if missing > 0 {
			s.Notes = append(s.Notes, fmt.Sprintf("%s: %d of %d readings missing, %s", p.Label(), missing, len(p.Temp), fate))
		}
	}
	return usable
}

// Bridge replaces each NaN in y by linear interpolation over the increasing x,
// or by the nearest value at either end, and returns the widest gap in x that it
// filled. At least one element of y must be a number.
func Bridge(y, x []float64) (widest float64) {
	known := func(v float64) bool { return !math.IsNaN(v) }
	for i := range y {
		if known(y[i]) {
			continue
		}
		lo, hi := max(i-1, 0), len(y)-1
		if ahead := slices.IndexFunc(y[i:], known); ahead >= 0 {
			hi = i + ahead
		} else {
			y[hi] = y[lo]
		}
		if i == 0 {
			y[lo] = y[hi]
		}
		for j := lo + 1; j < hi; j++ {
			y[j] = y[lo] + (y[hi]-y[lo])*(x[j]-x[lo])/(x[hi]-x[lo])
		}
		widest = max(widest, x[hi]-x[lo])
	}
	return widest
}

func countMissing(temp []float64) (n int) {
	for _, v := range temp {
		if math.IsNaN(v) {
			n++
		}
	}
	return n
}

func lineErrorf(line int, format string, args ...any) error {
	return fmt.Errorf("line %d: %s", line, fmt.Sprintf(format, args...))
}
