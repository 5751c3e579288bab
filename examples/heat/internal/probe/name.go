package probe

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/tapefold/tapefold/internal/text"
)

// A column is what a name in the header says.
type column struct {
	index    int
	hasDepth bool
	depth    float64 // mm
	inMetres bool
	sign     byte // '+' or '-' before the depth, or 0
	scale    scale
	meaning
}

// A scale is a unit of temperature.
type scale int

const (
	celsius scale = iota
	fahrenheit
	kelvin
)

var (
	depthPattern = regexp.MustCompile(`(\d+[.,p]\d+|\b0_\d+|[.,]?\d+)[ _(\[]*(mm|cm|m|in|inch(?:es)?|(?:milli|centi)?met(?:er|re)s?)(?:[^\pL\d/]|$)`)
	depthSign    = regexp.MustCompile(`\+$|(?:^|[^\pL\d])-$`) // The dash of "T-5cm" only joins.
	decimalMarks = strings.NewReplacer(",", ".", "p", ".", "_", ".")
)

// parseColumn reads names such as "5cm", "T_-50mm" and "Soil 0,05 m (°F)".
func parseColumn(index int, name string) column {
	name = text.Fold(name)
	c := column{index: index}
	if found := depthPattern.FindAllStringSubmatch(name, 2); len(found) == 1 {
		whole, number, unit := found[0][0], found[0][1], found[0][2]
		before, after, _ := strings.Cut(name, whole)
		if strings.Contains(".,", number[:1]) && strings.TrimRightFunc(before, unicode.IsLetter) != before {
			number = number[1:] // The dot of "temp.5cm" only joins.
		}
		if depthSign.MatchString(before) {
			c.sign = before[len(before)-1]
		}
		depth, err := strconv.ParseFloat(decimalMarks.Replace(number), 64)
		// Rounding to a micrometre gives 0.07 m and 7 cm the same bits.
		c.depth, c.hasDepth = math.Round(depth*millimetres(unit)*1000)/1000, err == nil
		c.inMetres = millimetres(unit) == 1000
		name = before + " " + strings.TrimLeftFunc(whole[strings.LastIndex(whole, unit):], unicode.IsLetter) + after
	}
	c.scale, c.meaning = scaleOf(name), meaningOf(name)
	return c
}

func millimetres(unit string) float64 {
	switch {
	case unit == "mm" || strings.HasPrefix(unit, "milli"):
		return 1
	case unit[0] == 'c':
		return 10
	case unit[0] == 'i':
		return 25.4
	}
	return 1000
}

func words(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return !unicode.IsLetter(r) || r == 'º' })
}

var (
	fahrenheitWord = regexp.MustCompile(`^(soil|temp|tmp|deg)*(f|fahrenheit)$`)
	kelvinWord     = regexp.MustCompile(`^(soil|temp|tmp|deg)*(k|kelvin)$`)
)

func scaleOf(name string) scale {
	for _, w := range words(name) {
		switch {
		case fahrenheitWord.MatchString(w):
			return fahrenheit
		case kelvinWord.MatchString(w):
			return kelvin
		}
	}
	return celsius
}

// A meaning is what the words of a name say about its quantity. A bare depth says nothing.
type meaning struct {
	temperature bool
	soil        bool
	other       bool // another quantity, or the temperature of something else
	unknown     bool // some word is in none of the lists
}

// The words of column names, which loggers also run together, as in SOILTMP and AirTC.
const (
	soilWords = `soil|ground|earth|sub|boden|erd|erdboden|sol|solo|suelo|suolo|bodem|jord|mark|gleba|почв\pL*|грунт\pL*|土壌|土壤|地中|地|토양`
	heatWords = `temp|temps|temperatur\pL*|températur\pL*|tmp|therm(?:istor|ocouple|ometer)|температур\pL*|温度?|온도|celsius|fahrenheit|kelvin|deg|degrees?|grad`
	idleWords = `[aàbcdfkpstz]|at|in|of|de|du|depth|deep|below|tiefe|profondeur|profundidad|глубина|probe|sensor|logger|channel|ch|site|plot|station|pit|` +
		`level|layer|top|upper|mid|middle|lower|bottom|shallow|surface|north|south|east|west|avg|ave|average|mean|obs|observed|measured|value|daily|hourly`
	goodWords = soilWords + `|` + heatWords + `|` + idleWords

	otherWords = `vwc|swc|wc|vw|vmc|smc|mc|vsm|sm|sms|sw|theta|θ|water|wasser|eau|agua|content|pct|percent|vol|rh|ec|sal|rdc|ka|eps|wp|swp|mp|psi|pf|` +
		`kpa|hpa|mpa|bar|cbar|mv|ohms?|kohms?|g|shf|hf|flux|wind|ws|wd|rain|snow|dew|dewpoint|air|aire|ta|td|luft|above|height|agl|ph|co|ppm|` +
		`std|stdev|stddev|sd|err|error|flags?|qc|qa|count|batt|battery|panel`
	otherStems = `moist|wetness|humid|feucht|humed|umid|vocht|влаж|воздух|水分|湿|気温|气温|conduct|salin|potential|tension|suction|permitt|dielec|` +
		`precip|radiat|pressure|resist|voltage|quality|%|m[3³] ?(?:/|m)|w ?/ ?m|s ?/ ?c?m|m ?/ ?s`
)

var (
	goodWord  = regexp.MustCompile(`^(?:` + goodWords + `)+$`)
	soilWord  = regexp.MustCompile(`^(?:` + goodWords + `)*(?:` + soilWords + `)(?:` + goodWords + `)*$|^(?:ts|st|sto|tg)$`)
	heatWord  = regexp.MustCompile(heatWords + `|^(?:` + soilWords + `)?t(?:` + soilWords + `|[cfk]|avg|mean|min|max)?$|^(?:ts|st|sto|tg|te)$`)
	otherWord = regexp.MustCompile(`^(?:` + otherWords + `)$`)
	otherPart = regexp.MustCompile(`^(?:` + goodWords + `)*(?:` + otherWords + `)+(?:` + goodWords + `)*$`)
	otherStem = regexp.MustCompile(otherStems)
)

// meaningOf reads a folded name without its depth.
func meaningOf(name string) meaning {
	m := meaning{temperature: strings.ContainsAny(name, "°º"), other: otherStem.MatchString(name)}
	for _, w := range words(name) {
		good, heat, soil := goodWord.MatchString(w), heatWord.MatchString(w), soilWord.MatchString(w)
		m.temperature, m.soil = m.temperature || heat, m.soil || soil
		m.other = m.other || otherWord.MatchString(w) || !good && !soil && otherPart.MatchString(w)
		m.unknown = m.unknown || !good && !soil
	}
	return m
}

// addUnit takes in a column's cell in the row of units.
func (c *column) addUnit(unit string) {
	m := meaningOf(unit)
	c.other = c.other || m.other
	c.temperature = c.temperature || m.temperature || len(unit) == 1 && strings.Contains("cfk", unit)
	if s := scaleOf(unit); s != celsius {
		c.scale = s
	}
}
