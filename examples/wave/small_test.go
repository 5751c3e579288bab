package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// small returns the arguments of a quick inversion: a fast block in 16×8 cells.
func small(t testing.TB, args ...string) []string {
	row := func(middle string) string {
		return strings.Repeat("2000,", 6) + strings.Repeat(middle+",", 4) + strings.Repeat("2000,", 6) + "\n"
	}
	path := filepath.Join(t.TempDir(), "block.csv")
	content := strings.Repeat(row("2000"), 3) + strings.Repeat(row("2600"), 2) + strings.Repeat(row("2000"), 3)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return append([]string{
		"--model", path, "--shots=3", "--set=wave.spacing=60", "--set=wave.water=60", "--set=wave.smoothing=100",
		"--set=wave.frequency=5", "--set=wave.step=14ms", "--set=wave.duration=800ms", "--set=optimizer.max_iterations=10",
	}, args...)
}
