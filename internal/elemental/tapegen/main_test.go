package main

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestCommittedFunctionsAreCurrent(t *testing.T) {
	const dir = "../../../tape"
	want, err := generate(dir)
	if err != nil {
		t.Fatal(err)
	}
	got, err := os.ReadFile(filepath.Join(dir, output))
	if err != nil || !bytes.Equal(bytes.ReplaceAll(got, []byte("\r\n"), []byte("\n")), want) {
		t.Errorf("tape/%s is stale (%v): run go generate ./internal/elemental", output, err)
	}
}
