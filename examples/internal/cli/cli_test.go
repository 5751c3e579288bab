package cli_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/configs"
	"github.com/tapefold/tapefold/examples/internal/cli"
	"github.com/tapefold/tapefold/examples/internal/clitest"
	"github.com/tapefold/tapefold/tape"
)

type report struct {
	Best []float64
	*cli.Outcome
}

func (r report) Print(w io.Writer) { fmt.Fprintf(w, "best\t%.3f\n", r.Best); r.PrintOptimizer(w) }
func (r report) Files() []cli.File { return nil }

// program minimizes (exp(x) - 2)² from x = 4, and shows each x to watch.
func program(watch func(x float64)) cli.Program {
	residuals := func(r, x []tape.Var) {
		watch(x[0].Value())
		r[0] = tape.Exp(x[0]).AddConst(-2)
	}
	cost := func(x []tape.Var) tape.Var {
		r := make([]tape.Var, 1)
		residuals(r, x)
		return r[0].Mul(r[0])
	}
	return cli.Program{
		Name:   "log2",
		Define: func(*configs.Config, *flag.FlagSet) {},
		Run: func(ctx context.Context, job *cli.Job) (cli.Report, error) {
			o, err := job.Minimize(ctx, cli.Problem{Cost: cost, Residuals: residuals, M: 1, Start: []float64{4}})
			if o == nil {
				return nil, err
			}
			return report{o.X, o}, err
		},
	}
}

var log2 = program(func(float64) {})

func TestProgressGoesToStandardError(t *testing.T) {
	status, stdout, stderr := clitest.Run(t.Context(), log2)
	if status != cli.Success || !strings.HasPrefix(stdout, "best       [0.693]\n") || !strings.Contains(stderr, "minimizing by lbfgsb\n") || strings.Contains(stderr, "\r") {
		t.Errorf("status %d, %q and %q", status, stdout, stderr)
	}
	if _, _, stderr := clitest.Run(t.Context(), log2, "--quiet"); stderr != "" {
		t.Errorf("--quiet printed %q", stderr)
	}
}

func TestInterruptionKeepsTheBestPoint(t *testing.T) {
	for _, method := range []string{"lbfgsb", "least-squares"} {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		dir := t.TempDir()
		status, stdout, _ := clitest.Run(ctx, program(func(x float64) {
			if x < 1.5 {
				cancel()
			}
		}), "--json", "--method", method, "--out", dir)
		var r report
		if err := json.Unmarshal([]byte(stdout), &r); err != nil || status != cli.Interrupted || r.Converged || r.Status != "Interrupted" || r.Best[0] >= 4 {
			t.Errorf("%s: status %d and %s", method, status, stdout)
		}
		clitest.Files(t, dir, "history.csv", "convergence.png")
	}
}

func TestALimitIsNoFailure(t *testing.T) {
	for _, method := range []string{"lbfgsb", "least-squares"} {
		r := clitest.JSON[report](t, log2, "--method", method, "--set", "optimizer.max_iterations=2")
		if r.Converged || r.Status != "IterationLimit" || r.Iterations != 2 {
			t.Errorf("%s: %+v", method, r.Outcome)
		}
	}
}

func TestPrintConfig(t *testing.T) {
	args := []string{"--print-config", "--memory=3MiB", "--set=optimizer.lower=-inf, 1"}
	_, stdout, _ := clitest.Run(t.Context(), log2, args...)
	if !strings.Contains(stdout, "  memory: 3MiB  # from --memory\n") {
		t.Errorf("got\n%s", stdout)
	}
	asJSON := clitest.JSON[json.RawMessage](t, log2, args...)
	for name, content := range map[string][]byte{"run.yaml": []byte(stdout), "run.json": asJSON} {
		path, c := filepath.Join(t.TempDir(), name), configs.New()
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		if err := c.Load(path); err != nil || c.Gradient.Memory != 3<<20 || fmt.Sprint(c.Optimizer.Lower) != "[-Inf 1]" {
			t.Errorf("reading back gave %v from\n%s", err, content)
		}
	}
}

func TestBadArguments(t *testing.T) {
	clitest.Refused(t, log2, cli.BadUsage, "flag not known: --memroy", "--memroy=1MiB")
	clitest.Refused(t, log2, cli.BadUsage, "needs an argument: --out", "--out", "--json")
	clitest.Refused(t, log2, cli.BadUsage, `unexpected argument "MiB"`, "--memory", "4", "MiB")
	clitest.Refused(t, log2, cli.BadUsage, "absent.yaml", "--config=absent.yaml")
	clitest.Refused(t, program(func(float64) { t.Error("it ran") }), cli.Failure, "--out", "--out=cli_test.go")
}

func TestHelpGivesTheProgramsDefaults(t *testing.T) {
	p := log2
	p.Define = func(c *configs.Config, _ *flag.FlagSet) { c.Gradient.Memory = 4 << 20 }
	status, stdout, _ := clitest.Run(t.Context(), p, "-h")
	for _, want := range []string{"--config FILE", "such as 64MiB (default 4MiB)", "gradient.memory = 4MiB", "optimizer.max_time = 0s"} {
		if status != cli.Success || !strings.Contains(stdout, want) {
			t.Errorf("-h gave status %d, and no %q in\n%s", status, want, stdout)
		}
	}
}

func TestAwaitHearsCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	_, err := cli.Await(ctx, func() int { cancel(); <-t.Context().Done(); return 1 })
	if err != context.Canceled {
		t.Errorf("got %v", err)
	}
}
