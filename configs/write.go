package configs

import (
	"fmt"
	"io"
	"strings"
)

// WriteKeys lists the keys for a program's --help, each with its present value, which
// before Load is its default, and with its help tag.
func (c *Config) WriteKeys(w io.Writer) error {
	c.gradient.readFrom(&c.Gradient)
	var b strings.Builder
	for _, k := range c.keys {
		fmt.Fprintf(&b, "  %s = %v\n", k.name, k)
		if help := k.tag.Get("help"); help != "" {
			fmt.Fprintf(&b, "      %s\n", strings.ReplaceAll(help, "`", ""))
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// WriteYAML writes the settings in force as a file that Load reads back. A comment
// gives the origin of each value that is not a default.
func (c *Config) WriteYAML(w io.Writer) error {
	c.gradient.readFrom(&c.Gradient)
	var b strings.Builder
	var open []string // the sections around the last key
	for _, k := range c.keys {
		parts := strings.Split(k.name, ".")
		depth := 0
		for depth < min(len(open), len(parts)-1) && open[depth] == parts[depth] {
			depth++
		}
		for open = parts[:len(parts)-1]; depth < len(open); depth++ {
			fmt.Fprintf(&b, "%*s%s:\n", 2*depth, "", open[depth])
		}
		fmt.Fprintf(&b, "%*s%s: %v", 2*depth, "", parts[depth], k)
		if k.origin != "" {
			fmt.Fprintf(&b, "  # from %s", strings.Join(strings.Fields(strings.ToValidUTF8(k.origin, "?")), " "))
		}
		b.WriteByte('\n')
	}
	_, err := io.WriteString(w, b.String())
	return err
}
