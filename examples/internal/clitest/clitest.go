// Package clitest runs the example programs in tests.
package clitest

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/examples/internal/cli"
)

// Run runs p and returns its exit status and what it printed.
func Run(ctx context.Context, p cli.Program, args ...string) (status int, stdout, stderr string) {
	var out, errOut strings.Builder
	status = p.Execute(ctx, args, &out, &errOut)
	return status, out.String(), errOut.String()
}

// JSON runs p with --json. It must succeed, and print one JSON value and no more.
func JSON[T any](t *testing.T, p cli.Program, args ...string) (result T) {
	t.Helper()
	status, stdout, stderr := Run(t.Context(), p, append(args, "--json")...)
	if err := json.Unmarshal([]byte(stdout), &result); status != cli.Success || err != nil {
		t.Fatalf("%v: status %d, %v\n%s%s", args, status, err, stdout, stderr)
	}
	return result
}

// Refused checks that p fails with the given status and message, and prints no result.
func Refused(t *testing.T, p cli.Program, status int, message string, args ...string) {
	t.Helper()
	if got, stdout, stderr := Run(t.Context(), p, args...); got != status || stdout != "" || !strings.Contains(stderr, message) {
		t.Errorf("%v: status %d and %q %q, want %d and %q", args, got, stdout, stderr, status, message)
	}
}

// Files checks that dir holds the given pictures, and tables of at least one row.
func Files(t *testing.T, dir string, names ...string) {
	t.Helper()
	for _, name := range names {
		content, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Error(err)
		} else if filepath.Ext(name) == ".png" {
			if _, err := png.DecodeConfig(bytes.NewReader(content)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		} else if rows, err := csv.NewReader(bytes.NewReader(content)).ReadAll(); err != nil || len(rows) < 2 {
			t.Errorf("%s: %d rows, %v", name, len(rows), err)
		}
	}
}
