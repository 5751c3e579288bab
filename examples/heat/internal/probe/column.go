package probe

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tapefold/tapefold/internal/text"
)

// A column is one whose name holds a depth.
type column struct {
	index int
	depth float64  // mm
	words []string // the rest of the name
	scale scale
}

// A scale is a unit of temperature.
type scale int

const (
	celsius scale = iota
	fahrenheit
	kelvin
)

// Limits on what a cell can mean.
const (
	maxDepth = 1e6 // mm
	minGap   = 0.1 // mm between probes
	minTemp  = -273.15
	maxTemp  = 900
)

var (
	depthPattern = regexp.MustCompile(`(\d+[.,p]\d+|\b0_\d+|[.,]?\d+)[ _(\[]*(mm|cm|m|in|inch(?:es)?|(?:milli|centi)?met(?:er|re)s?)(?:[^\pL\d/]|$)`)
	decimalMarks = strings.NewReplacer(",", ".", "p", ".", "_", ".")
)

// parseColumn reads names such as "5cm", "T_50mm" and "Soil 0,05 m (°F)".
func parseColumn(index int, name string) (column, bool) {
	name = text.Fold(name)
	found := depthPattern.FindAllStringSubmatch(name, 2)
	if len(found) != 1 {
		return column{}, false
	}
	whole, number, unit := found[0][0], found[0][1], found[0][2]
	before, after, _ := strings.Cut(name, whole)
	if strings.Contains(".,", number[:1]) && strings.TrimRightFunc(before, unicode.IsLetter) != before {
		number = number[1:] // The dot of "temp.5cm" only joins.
	}
	depth, err := strconv.ParseFloat(decimalMarks.Replace(number), 64)
	switch {
	case unit == "mm" || strings.HasPrefix(unit, "milli"):
	case unit[0] == 'c':
		depth *= 10
	case unit[0] == 'i':
		depth *= 25.4
	default:
		depth *= 1000
	}
	// Rounding to a micrometre gives 0.07 m and 7 cm the same bits.
	c := column{index: index, depth: math.Round(depth*1000) / 1000, words: words(before + " " + after)}
	c.scale = scaleOf(c.words)
	return c, err == nil
}

func words(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return !unicode.IsLetter(r) || r == 'º' })
}

func scaleOf(words []string) scale {
	for _, w := range words {
		switch w {
		case "f", "degf", "fahrenheit":
			return fahrenheit
		case "k", "degk", "kelvin":
			return kelvin
		}
	}
	return celsius
}

var soilWord = regexp.MustCompile(`^(soil|ground|boden|temp\pL*|t|s|depth|at|z|probe|sensor|avg|mean|deg(rees?)?|c|f|k|celsius|fahrenheit|kelvin)+$`)

// chooseProbes settles which of the columns with a depth hold soil temperature,
// and orders them. A weather station also has "air_2m" and "moisture_5cm".
func (t *table) chooseProbes() error {
	all := t.probes
	t.probes = slices.DeleteFunc(slices.Clone(all), func(c column) bool {
		return slices.ContainsFunc(c.words, func(w string) bool { return !soilWord.MatchString(w) })
	})
	if len(t.probes) < minProbes {
		t.probes = commonestNames(all)
	}
	for _, c := range all {
		if !slices.ContainsFunc(t.probes, func(p column) bool { return p.index == c.index }) {
			t.notef("column %s is not named like the soil temperatures and is left out", text.Quote(t.names[c.index]))
		}
	}
	for _, name := range t.names {
		if _, ok := parseNumber(text.Fold(name)); ok {
			return lineErrorf(t.line, "column %s gives a depth without its unit (mm, cm or m)", text.Quote(name))
		}
	}
	if len(t.probes) < minProbes {
		return t.tooFewProbes(len(t.probes), "named by depth")
	}
	if len(t.probes) > maxProbes {
		return lineErrorf(t.line, "%d probes are more than the limit of %d", len(t.probes), maxProbes)
	}
	slices.SortStableFunc(t.probes, func(a, b column) int { return cmp.Compare(a.depth, b.depth) })
	for i, c := range t.probes {
		name := text.Quote(t.names[c.index])
		if c.depth > maxDepth {
			return lineErrorf(t.line, "column %s is deeper than the limit of %g m", name, maxDepth/1000)
		}
		if i > 0 && c.depth-t.probes[i-1].depth < minGap {
			return lineErrorf(t.line, "columns %s and %s are at the same depth; keep one", text.Quote(t.names[t.probes[i-1].index]), name)
		}
	}
	return nil
}

// commonestNames returns the columns whose names, depth aside, are shared by
// enough probes for a fit. If no name is, each probe has a name of its own.
func commonestNames(all []column) []column {
	key := func(c column) string { return strings.Join(c.words, " ") }
	count := make(map[string]int)
	for _, c := range all {
		count[key(c)]++
	}
	shared := slices.DeleteFunc(slices.Clone(all), func(c column) bool { return count[key(c)] < minProbes })
	if len(shared) == 0 {
		return all
	}
	return shared
}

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
	name := text.Quote(t.names[c.index])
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

// parseNumber reads a finite decimal number with a point or a comma.
func parseNumber(cell string) (float64, bool) {
	if strings.Trim(cell, "0123456789+-.,e") != "" || strings.ContainsAny(cell, "x_") {
		return 0, false // ParseFloat would take "inf", "0x1p2" and the like.
	}
	v, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return v, err == nil
}
