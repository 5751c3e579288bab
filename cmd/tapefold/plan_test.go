package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const graphs = "../../internal/codegen/planner/testdata/"

// planOutput runs a command line, and returns its exit status and what it printed.
func planOutput(args ...string) (int, string) {
	var out strings.Builder
	return run(args, &out, &out), out.String()
}

func planJSON(t *testing.T, args ...string) (r planReport) {
	t.Helper()
	status, out := planOutput(append([]string{"plan", "--json", "--effort", "4000000"}, args...)...)
	if err := json.Unmarshal([]byte(out), &r); status != 0 || err != nil {
		t.Fatalf("%v: status %d, %v:\n%s", args, status, err, out)
	}
	return r
}

func TestPlanFindsPublishedCounts(t *testing.T) {
	for name, want := range map[string]byGrain[int]{"lion": {12, 11, 11}, "bat": {24, 23, 22}, "naumann": {7, 7, 7}} {
		if got := planJSON(t, graphs+name+".dot").Best; got != want {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestPlanTable(t *testing.T) {
	_, out := planOutput("plan", graphs+"varnik.dot")
	for _, row := range []string{`forward +6 +1 +5  backward stable`, `reverse +8 +2 +6  backward stable`, `face +6 .* proven best`} {
		if !regexp.MustCompile(`(?m)^` + row + `$`).MatchString(out) {
			t.Errorf("no row %q in\n%s", row, out)
		}
	}
}

func TestPlanReadsTheDOTOfAKernel(t *testing.T) {
	kernel := planJSON(t, "--func", "Propane", "--effort", "0", "../../bench/internal/kernels")
	path := filepath.Join(t.TempDir(), "propane.dot")
	if err := os.WriteFile(path, []byte(kernel.DOT), 0o644); err != nil {
		t.Fatal(err)
	}
	if graph := planJSON(t, "--effort", "0", path); graph.Best != kernel.Best || graph.Inputs != 11 || graph.Outputs != 11 {
		t.Errorf("the kernel gives %+v, and its graph %+v", kernel, graph)
	}
	if all := planJSON(t, "--effort", "0", "--no-fold", path); all.Best.Face <= kernel.Best.Face {
		t.Errorf("%d multiplications with folding, and %d without", kernel.Best.Face, all.Best.Face)
	}
	if _, out := planOutput("plan", "--dot", path); out != kernel.DOT || !strings.Contains(out, `"n[10]" -> "y[10]"`) {
		t.Errorf("--dot printed\n%s", out)
	}
}

func TestPlanAndKernelMistakes(t *testing.T) {
	dir := t.TempDir()
	for name, text := range map[string]string{"cycle": "digraph { x -> a -> b -> a -> y }", "syntax": "digraph {\n a -> }"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for _, c := range []struct {
		line   string
		status int
		want   string
	}{
		{"plan @cycle", 1, "cycle: a -> b -> a"},
		{"plan @syntax", 1, "syntax error at 2:7"},
		{"plan @missing", 1, "missing"},
		{"plan", 2, "name a DOT file"},
		{"plan plan.go", 2, "--func"},
		{"plan a b", 2, "one graph"},
		{"plan --json --dot a", 2, "choose"},
		{"plan --effort -1 a", 2, "effort"},
		{"gen --func F --jacobian --sparsity", 2, "separate files"},
		{"gen --func F --order reverse", 2, "--order needs"},
		{"gen --func F --jacobian --order best", 2, "cheapest, forward or reverse"},
		{"gen --func F --sparsity --order cheapest", 2, "--order forward"},
		{"gen --func F --sparsity --seed 1", 2, "--seed needs --jacobian"},
	} {
		args := strings.Fields(c.line)
		for i, arg := range args {
			args[i] = strings.Replace(arg, "@", dir+string(filepath.Separator), 1)
		}
		if status, out := planOutput(args...); status != c.status || !strings.Contains(out, c.want) {
			t.Errorf("%s: status %d and %q, want %d and %q", c.line, status, out, c.status, c.want)
		}
	}
}

// The search gives the same plan on every processor, so this holds on all.
func TestKernelCodeIsCurrent(t *testing.T) {
	if status, out := planOutput("gen", "--jacobian", "--func", "Propane", "--check", "../../bench/internal/kernels"); status != 0 {
		t.Error(out)
	}
}
