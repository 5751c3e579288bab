// Package ranks starts MPI jobs for tests and benchmarks.
package ranks

import (
	"context"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"testing"
	"time"
)

// Command returns the command that runs program on n ranks of Open MPI. They talk through
// shared memory and loopback alone, and may be more than the cores. A job that hangs is
// ended after some minutes, and any job when the test ends.
func Command(t testing.TB, n int, program string, args ...string) *exec.Cmd {
	flags := []string{
		"--oversubscribe", "--bind-to", "none", "-np", strconv.Itoa(n),
		"--mca", "btl", "self,vader", "--mca", "pml", "ob1", "--mca", "oob_tcp_if_include", "lo", "--mca", "plm", "isolated",
	}
	if os.Geteuid() == 0 {
		flags = append(flags, "--allow-run-as-root")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "mpirun", append(append(flags, program), args...)...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // which it passes on to its ranks
	cmd.WaitDelay = 10 * time.Second
	return cmd
}
