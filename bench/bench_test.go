package main

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/testkit/workload"
)

// TestMain lets the test binary serve as its own child.
func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		os.Exit(start(testCases()))
	}
	// Under the race detector, each child would otherwise wait a second to exit.
	if err := os.Setenv("GORACE", "atexit_sleep_ms=0"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func constant(name string, values ...float64) job {
	return loop(name, func() (func(), []float64) { return func() {}, values }).single()
}

func failing(name string, err error) job {
	return job{name: name, prepare: func() (trial, error) { return trial{run: func() error { return err }}, nil }}
}

var hoard []byte

func testCases() []benchCase {
	greedy := loop("greedy", func() (func(), []float64) {
		return func() { hoard = bytes.Repeat([]byte{1}, 16*mib) }, nil
	}).single()
	greedy.budget = mib
	one := constant("one", 1, 2)
	return []benchCase{
		{name: "right", job: constant("close", 1, 2+1e-12).agreeing(one, 1e-9), goals: []goal{within(60)}},
		{name: "wrong", job: constant("far", 1, 2.001).agreeing(one, 1e-9)},
		{name: "broken", job: failing("broken", errors.New("out of order"))},
		{name: "greedy", job: greedy},
		{name: "choice", job: one, against: []job{failing("refusing", errRefused), greedy}},
		{name: "peer", job: one, against: []job{adolcGradient(workload.Small())}, goals: []goal{atMost(1)}},
		{name: "slow", job: one, long: true},
	}
}

func TestCommand(t *testing.T) {
	t.Setenv("PATH", "") // hides g++
	for _, c := range []struct{ args, out, err string }{
		{"-run right", "| met ", ""},
		{"-run wrong", "| FAILED ", "element 1 of the result is 2.001, not 2"},
		{"-run broken|right", "| met ", "broken: out of order"},
		{"-run choice", "| greedy, ", ""},
		{"-run peer", "| no baseline ", "libadolc-dev"},
		{"-list", "choice\npeer\n", ""},
		{"-list -long", "peer\nslow\n", ""},
		{"-run slow", "", "add -long"},
		{"-run absent", "", "no case matches"},
		{"-run (", "", "missing closing )"},
		{"-runs 0", "", "at least 1"},
		{"right", "", "select cases with -run"},
		{"-cpuprofile cpu.out", "", "select one case"},
	} {
		var out strings.Builder
		err := run(t.Context(), testCases(), strings.Fields(c.args), &out)
		if (err == nil) != (c.err == "") || err != nil && !strings.Contains(err.Error(), c.err) {
			t.Errorf("%s: got the error %v, want %q", c.args, err, c.err)
		}
		if !strings.Contains(out.String(), c.out) {
			t.Errorf("%s: no %q in\n%s", c.args, c.out, &out)
		}
	}
}

func TestResidentMemoryIsHeldToItsLimit(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("resident memory is measured on Linux only")
	}
	var out strings.Builder
	if err := run(t.Context(), testCases(), []string{"-run", "greedy"}, &out); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(out.String(), "MISSED resident") {
		t.Errorf("16 MiB passed under a budget of 1 MiB:\n%s", &out)
	}
}

func TestProfileIsWritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cpu.out")
	if err := run(t.Context(), testCases(), []string{"-run", "right", "-cpuprofile", path}, new(strings.Builder)); err != nil {
		t.Fatal(err)
	}
	if data, err := os.ReadFile(path); err != nil || len(data) == 0 {
		t.Errorf("the profile has %d bytes: %v", len(data), err)
	}
}

func TestGoals(t *testing.T) {
	o := outcome{
		measurement: &measurement{Time: 2, First: 7, Held: 200, Spilled: 5, Allocations: 1, Operations: 1 << 32},
		baseline:    &measurement{Time: 4, Held: 10},
	}
	met := []goal{atMost(0.5), faster(2), inProportion(0.4), holdsInProportion(20), within(2), addsAtMost(0), spillsAtMost(5)}
	if missed, _ := (benchCase{goals: met}).missed(o); len(missed) > 0 {
		t.Errorf("missed %q", missed)
	}
	for _, g := range []goal{
		atMost(0.49), faster(2.1), inProportion(0.3), holdsInProportion(10), within(1.9), addsAtMost(-3), spillsAtMost(4),
		quickFirst, noAllocations, past32Bits,
	} {
		if g.met(o) {
			t.Errorf("met %q", g.text)
		}
	}
}

func TestAgreeRefusesWhatItCannotCompare(t *testing.T) {
	for _, c := range [][2][]float64{{nil, nil}, {{1}, {1, 2}}, {{math.NaN()}, {1}}, {{1}, {math.NaN()}}} {
		if agree(c[0], c[1], 1e-9) == nil {
			t.Errorf("%v agrees with %v", c[0], c[1])
		}
	}
}

func TestCasesHaveDistinctNames(t *testing.T) {
	var names []string
	for _, c := range allCases() {
		if slices.Contains(names, c.name) {
			t.Errorf("two cases are named %s", c.name)
		}
		names = append(names, c.name)
	}
}
