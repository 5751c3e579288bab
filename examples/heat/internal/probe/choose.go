package probe

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/text"
)

// Limits on depths, in mm.
const (
	maxDepth = 1e6
	minGap   = 0.1 // between probes
)

// chooseProbes settles which columns hold soil temperature, and orders them by depth.
func (t *table) chooseProbes() error {
	if t.told {
		t.probes = t.columns
	} else if err := t.guessProbes(); err != nil {
		return err
	}
	if len(t.probes) > maxProbes {
		return lineErrorf(t.line, "%d probes are more than the limit of %d", len(t.probes), maxProbes)
	}
	slices.SortStableFunc(t.probes, func(a, b column) int { return cmp.Compare(a.depth, b.depth) })
	for i, c := range t.probes {
		if c.depth > maxDepth {
			return lineErrorf(t.line, "column %s is deeper than the limit of %g m", t.quote(c), maxDepth/1000)
		}
		if i > 0 && c.depth-t.probes[i-1].depth < minGap {
			return t.askf(nil, "columns %s and %s are at the same depth", t.quote(t.probes[i-1]), t.quote(c))
		}
	}
	return nil
}

// guessProbes goes by the names. A weather station also has "air_2m" and "moisture_5cm",
// so a column must be called a temperature, or have no word that might mean something else.
func (t *table) guessProbes() error {
	t.probes = filter(t.columns, func(c column) bool { return c.hasDepth })
	t.keep("another quantity than soil temperature", func(c column) bool { return !c.other })

	named := filter(t.columns, func(c column) bool { return c.temperature && !c.other })
	doubtful := filter(t.probes, func(c column) bool { return c.unknown && !c.temperature })
	t.keep("not named as a temperature", func(c column) bool { return c.temperature || !c.unknown && len(named) < minProbes })
	t.keepBuried()
	t.prefer("not named as soil, as the others are", func(c column) bool { return c.soil })
	if len(filter(t.probes, func(c column) bool { return c.inMetres })) == 1 {
		t.prefer("at a weather screen's height, and so probably in the air", func(c column) bool {
			return c.soil || !c.inMetres || c.depth < 1500 || c.depth > 10_000
		})
	}
	t.prefer("not named like the other temperatures", func(c column) bool { return !c.unknown })

	var bare []column
	for i, name := range t.names {
		if _, isNumber := parseNumber(text.Fold(name)); isNumber {
			bare = append(bare, column{index: i})
		}
	}
	if len(bare) == 0 && len(t.probes) >= minProbes {
		return nil
	}
	switch bare = append(bare, filter(named, func(c column) bool { return !c.hasDepth })...); {
	case len(bare) > 0:
		return t.askf(bare, "column %s gives a depth without its unit (mm, cm, m or in)", t.quote(bare[0]))
	case len(doubtful) > 0:
		return t.askf(doubtful, "column %s may hold another quantity than temperature", t.quote(doubtful[0]))
	}
	problem := fmt.Sprintf(tooFewProbes, len(t.probes), "named by depth", minProbes)
	if len(t.notes) > 0 {
		problem += "; " + t.notes[0]
	}
	return t.askf(nil, "%s", problem)
}

// keep leaves out the probes that are not wanted, with a note.
func (t *table) keep(otherwise string, wanted func(column) bool) {
	var names []string
	for _, c := range t.probes {
		if !wanted(c) {
			names = append(names, t.quote(c))
		}
	}
	if len(names) > 0 {
		t.notef("left out as %s: %s", otherwise, strings.Join(names, ", "))
	}
	t.probes = filter(t.probes, wanted)
}

// prefer is keep, if that leaves enough probes for a fit.
func (t *table) prefer(otherwise string, wanted func(column) bool) {
	if len(filter(t.probes, wanted)) >= minProbes {
		t.keep(otherwise, wanted)
	}
}

// keepBuried leaves out the sensors in the air, where signs tell them from the rest.
func (t *table) keepBuried() {
	count := make(map[byte]int)
	for _, c := range t.probes {
		if c.depth != 0 {
			count[c.sign]++
		}
	}
	if len(count) < 2 {
		return
	}
	var buried byte // Without a sign, as depths are mostly written.
	if count['-'] > 0 && (count['-'] >= minProbes || count[0] < minProbes) {
		buried = '-'
	}
	t.keep("above the ground", func(c column) bool { return c.sign == buried || c.depth == 0 })
}

func filter(columns []column, wanted func(column) bool) []column {
	return slices.DeleteFunc(slices.Clone(columns), func(c column) bool { return !wanted(c) })
}

func (t *table) quote(c column) string { return text.Quote(t.names[c.index]) }

var lastNumber = regexp.MustCompile(`([1-9]\d*(?:\.\d+)?|0\.\d+)\D*$`)

// askf returns an error that says how to name the probes, with the likely ones as its example.
func (t *table) askf(likely []column, format string, args ...any) error {
	example := "NAME=5cm,NAME=10cm,NAME=20cm"
	if len(likely) >= minProbes {
		var choices []string
		for _, c := range likely[:min(len(likely), 8)] {
			name, depth := strings.TrimSpace(t.names[c.index]), "DEPTH"
			if m := lastNumber.FindStringSubmatch(name); c.hasDepth {
				depth = fmt.Sprintf("%gcm", c.depth/10)
			} else if m != nil && m[1] != fmt.Sprint(len(choices)+1) { // TS_1, TS_2 and TS_3 only count.
				depth = m[1] + "cm"
			}
			if strings.ContainsAny(name, `,;'`) {
				name = fmt.Sprint("column ", c.index+1)
			}
			choices = append(choices, name+"="+depth)
		}
		example = strings.Join(choices, ",")
	}
	return lineErrorf(t.line, "%s\n"+advice, fmt.Sprintf(format, args...), example)
}

const advice = "To say which columns hold soil temperature, and how deep, use the key heat.probes or its flag. With your own depths and units, that is like --probes '%s'"
