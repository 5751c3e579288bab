package probe

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/text"
)

// Limits on a reading, in °C.
const (
	minTemp = -273.15
	maxTemp = 900
)

// missingWords are the ways in which people, loggers and spreadsheets say that
// there is no reading.
var missingWords = map[string]bool{
	"": true, "-": true, "--": true, "---": true, ".": true, "?": true,
	"na": true, "n/a": true, "n.a.": true, "nan": true, "null": true, "none": true, "missing": true,
	"#n/a": true, "#nv": true, "#div/0!": true, "#value!": true, "#ref!": true, "#num!": true, "#null!": true, "#name?": true,
}

// missingCodes are the numbers that say so.
var missingCodes = []float64{-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, 999, 999.9, 9999, 9999.9, 99999}

// temperatures returns a column's readings in °C, with NaN for missing ones.
func (t *table) temperatures(c column) ([]float64, error) {
	name := t.quote(c)
	temp := make([]float64, len(t.rows))
	for i, r := range t.rows {
		cell := r.cell(c.index)
		v, ok := parseNumber(cell)
		switch {
		case ok && slices.Contains(missingCodes, v), !ok && missingWords[cell]:
			v = math.NaN()
		case !ok:
			return nil, lineErrorf(r.line, "column %s: %s is not a number; write NA for a missing reading", name, text.Quote(cell))
		case c.scale == fahrenheit:
			v = (v - 32) / 1.8
		case c.scale == kelvin:
			v += minTemp
		}
		if v < minTemp || v > maxTemp {
			return nil, lineErrorf(r.line, "column %s: %s is no soil temperature; write NA for a missing reading", name, text.Quote(cell))
		}
		temp[i] = v
	}
	return temp, nil
}

// checkFractions refuses probes that nothing calls temperatures, if their readings all lie
// between 0 and 1, as water contents do.
func (t *table) checkFractions(probes []Probe) error {
	if t.told || slices.ContainsFunc(t.probes, func(c column) bool { return c.temperature }) {
		return nil
	}
	for _, p := range probes {
		if slices.ContainsFunc(p.Temp, func(v float64) bool { return v <= 0 || v >= 1 }) {
			return nil
		}
	}
	return t.askf(t.probes, "every reading lies between 0 and 1, which looks like water content and not temperature")
}

// parseNumber reads a finite decimal number with a point or a comma.
func parseNumber(cell string) (float64, bool) {
	if strings.Trim(cell, "0123456789+-.,e") != "" || strings.ContainsAny(cell, "x_") {
		return 0, false // ParseFloat would take "inf", "0x1p2" and the like.
	}
	v, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return v, err == nil
}
