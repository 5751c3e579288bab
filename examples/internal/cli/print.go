package cli

import (
	"encoding/json"
	"io"
	"math"
	"regexp"
	"strings"
	"text/tabwriter"

	"go.yaml.in/yaml/v3"

	"github.com/tapefold/tapefold/configs"
)

// A Number is a float64 that JSON shows as null where it is not finite.
type Number float64

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if f := float64(n); !math.IsNaN(f) && !math.IsInf(f, 0) {
		return json.Marshal(f)
	}
	return []byte("null"), nil
}

func printReport(w io.Writer, r Report, asJSON bool) error {
	if asJSON {
		return writeJSON(w, r)
	}
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	r.Print(columns)
	return columns.Flush()
}

func writeConfig(w io.Writer, c *configs.Config, asJSON bool) error {
	if !asJSON {
		return c.WriteYAML(w)
	}
	var b strings.Builder
	if err := c.WriteYAML(&b); err != nil {
		return err
	}
	var tree map[string]any
	if err := yaml.Unmarshal([]byte(infinite.ReplaceAllString(b.String(), `$1"${2}inf"`)), &tree); err != nil {
		return err
	}
	return writeJSON(w, tree)
}

// infinite matches an infinite bound, which JSON can hold only as text.
var infinite = regexp.MustCompile(`(\[|, )(-?)\.inf\b`)

func writeJSON[T any](w io.Writer, v T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}

// Floats converts numbers for a table.
func Floats(numbers []Number) []float64 {
	floats := make([]float64, len(numbers))
	for i, n := range numbers {
		floats[i] = float64(n)
	}
	return floats
}
