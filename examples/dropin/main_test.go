package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
)

// With finite differences the same minimum takes about 50,000 runs.
func TestFewRuns(t *testing.T) {
	out, err := os.Create(filepath.Join(t.TempDir(), "out"))
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	stdout := os.Stdout
	os.Stdout = out
	main()
	os.Stdout = stdout

	printed, _ := os.ReadFile(out.Name())
	var cost float64
	var runs int
	if _, err := fmt.Sscanf(string(printed), "cost %f after %d runs", &cost, &runs); err != nil || math.Abs(cost+2749.6971) > 1e-3 || runs > 500 {
		t.Errorf("it printed %q", printed)
	}
}
