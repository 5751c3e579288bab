package adjoint_test

import (
	"flag"
	"fmt"
	"go/types"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/testkit/randgo"
	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

var (
	long     = flag.Bool("long", false, "check 200 random programs")
	programs = flag.Uint64("programs", 12, "how many random programs to check")
	first    = flag.Uint64("seed", 0, "the seed of the first random program")
)

// TestRandomPrograms compiles random programs, and runs testdata/random/check on them.
func TestRandomPrograms(t *testing.T) {
	t.Parallel()
	const batch = 100
	count := *programs
	if *long {
		count = max(count, 200)
	}
	m := usermod.New(t, "user", "testdata/random")
	for start, end := *first, *first+count; start < end; start += batch {
		checkPrograms(t, m, start, min(start+batch, end))
	}
}

func checkPrograms(t *testing.T, m usermod.Module, start, end uint64) {
	var plain, dual, table strings.Builder
	var funcs []string
	for seed := start; seed < end; seed++ {
		plain.WriteString(randgo.Program(seed, false))
		dual.WriteString(randgo.Program(seed, true))
		fmt.Fprintf(&table, "{%d, (*plain.Model).P%[1]d, (*plain.Model).P%[1]dTape, (*dual.Model).P%[1]d},\n", seed)
		funcs = append(funcs, fmt.Sprint("Model.P", seed))
	}
	m.Write("plain/plain.go", "package plain\n\n"+randgo.Prelude(false)+plain.String())
	m.Write("dual/dual.go", "package dual\n\n"+randgo.Prelude(true)+dual.String())
	m.Write("check/table_test.go", "package check\n\nimport (\n\"user/dual\"\n\"user/plain\"\n)\n\nvar programs = []program{\n"+table.String()+"}\n")

	_, fallbacks := generate(t, m, "plain", func(*types.Package) []string { return funcs })
	for _, f := range fallbacks {
		t.Error(f)
	}
	out, err := m.Try("test", "-vet=off", "-v", "-gcflags=user/...=-l -dwarf=false", "./check")
	if err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	for line := range strings.Lines(out) {
		if _, summary, ok := strings.Cut(line, "summary: "); ok {
			t.Logf("seeds %d to %d: %s", start, end-1, strings.TrimSpace(summary))
		}
	}
}
