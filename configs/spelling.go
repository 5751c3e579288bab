package configs

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/tapefold/tapefold/internal/text"
)

var joiners = strings.NewReplacer("_", "", "-", "", " ", "")

// plain returns the form in which names are compared, so that max_time, MaxTime
// and max-time are one.
func plain(name string) string { return joiners.Replace(text.Fold(name)) }

// snake turns the name of a field into that of a key: MaxCPUTime is max_cpu_time.
func snake(name string) string {
	var b strings.Builder
	r := []rune(name)
	for i := range r {
		if i > 0 && unicode.IsUpper(r[i]) && (!unicode.IsUpper(r[i-1]) || i+1 < len(r) && unicode.IsLower(r[i+1])) {
			b.WriteByte('_')
		}
		b.WriteRune(unicode.ToLower(r[i]))
	}
	return b.String()
}

// choose returns the choice that word spells.
func choose(word string, choices []string) (string, error) {
	for _, c := range choices {
		if plain(c) == plain(word) {
			return c, nil
		}
	}
	return "", fmt.Errorf("%s is not one of %s; the nearest is %s",
		text.Quote(word), strings.Join(choices, ", "), nearest(word, choices))
}

// nearest returns the name most like word. The last parts of dotted names count
// on their own too, since a key is as often misplaced as misspelt.
func nearest(word string, names []string) (best string) {
	last := func(s string) string { return s[strings.LastIndex(s, ".")+1:] }
	word = plain(word)
	least := 0
	for _, name := range names {
		p := plain(name)
		d := distance(word, p) + 3*distance(last(word), last(p))
		if w := last(word); len(w) >= 3 && strings.Contains(last(p), w) {
			d -= 3 * (len(last(p)) - len(w)) // An abbreviation is no misspelling.
		}
		if best == "" || d < least {
			best, least = name, d
		}
	}
	return best
}

// distance counts the insertions, deletions, changes and swaps of neighbours
// that turn a into b. It looks no further than any name is long.
func distance(a, b string) int {
	const longest = 100
	a, b = a[:min(len(a), longest)], b[:min(len(b), longest)]
	d := make([][longest + 1]int, len(a)+1)
	for i := range len(a) + 1 {
		for j := range len(b) + 1 {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			if a[i-1] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-1][j-1])
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], 1+d[i-2][j-2])
			}
		}
	}
	return d[len(a)][len(b)]
}
