//go:build mpi

package main

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tapefold/tapefold/internal/testkit/ranks"
)

// asWave is the first argument with which the test binary is the program.
const asWave = "as-wave"

// dieAfter names the variable that has rank 1 killed once a state file has some iterations.
const dieAfter = "WAVE_TEST_DIE_AFTER"

func dieAfterSaves(state string, saves int) {
	for last := ""; saves > 0; time.Sleep(time.Millisecond) {
		content, err := os.ReadFile(state)
		if err == nil && string(content) != last {
			last = string(content)
			saves--
		}
	}
	syscall.Kill(os.Getpid(), syscall.SIGKILL)
}

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && os.Args[1] == asWave {
		os.Args = os.Args[1:]
		if state := os.Getenv(dieAfter); state != "" && os.Getenv("OMPI_COMM_WORLD_RANK") == "1" {
			go dieAfterSaves(state, 3)
		}
		main()
	}
	os.Exit(m.Run())
}

func onRanks(t testing.TB, n int, args ...string) *exec.Cmd {
	return ranks.Command(t, n, os.Args[0], append([]string{asWave, "--json"}, args...)...)
}

// reportOf runs a job, which must print one report.
func reportOf(t testing.TB, job *exec.Cmd) (r report) {
	t.Helper()
	var stderr bytes.Buffer
	job.Stderr = &stderr
	out, err := job.Output()
	if err == nil {
		err = json.Unmarshal(out, &r)
	}
	if err != nil {
		t.Fatalf("%v\n%s%s", err, out, &stderr)
	}
	return r
}

func sameBits(a, b report) bool {
	return a.MisfitBefore == b.MisfitBefore && a.MisfitAfter == b.MisfitAfter && a.ErrorAfter == b.ErrorAfter && a.Iterations == b.Iterations
}

func TestRanksPrintTheBitsOfOneProcess(t *testing.T) {
	args := small(t, "--shots=5")
	want := reportOf(t, exec.Command("go", append([]string{"run", "-tags=", ".", "--json"}, args...)...))
	for _, n := range []int{1, 2, 3, 6} {
		if got := reportOf(t, onRanks(t, n, append(args, "--workers=1")...)); got.Ranks != n || !sameBits(got, want) {
			t.Errorf("%d ranks gave %+v, but a build without MPI %+v", n, got, want)
		}
	}
}

func TestJobResumesAfterARankIsKilled(t *testing.T) {
	dir := t.TempDir()
	state := filepath.Join(dir, "wave.state")
	args := []string{"--shots=3", "--set=optimizer.max_iterations=20"} // slow enough to be caught on the way
	want := reportOf(t, onRanks(t, 2, args...))

	args = append(args, "--set=optimizer.state_file="+state, "--out", dir)
	job := onRanks(t, 3, args...)
	job.Env = append(os.Environ(), dieAfter+"="+state)
	if out, err := job.CombinedOutput(); err == nil || !strings.Contains(string(out), "rank 1") {
		t.Fatalf("rank 1 was not killed: %v\n%s", err, out)
	}

	if got := reportOf(t, onRanks(t, 2, args...)); !sameBits(got, want) {
		t.Errorf("resuming gave %+v, but an unbroken run %+v", got, want)
	}
	history, err := os.ReadFile(filepath.Join(dir, "history.csv"))
	if rows := strings.Count(string(history), "\n") - 1; err != nil || rows < 2 || rows > want.Iterations-2 {
		t.Errorf("the second job did not go on from the first: %v\n%s", err, history)
	}
}

func TestRanksThatDisagreeAreRefused(t *testing.T) {
	for arg, want := range map[string]string{"--set=wave.frequency=4": "rank 1: its problem is", "--model=absent.csv": "wave, rank 1: absent.csv"} {
		job := onRanks(t, 1, small(t)...)
		job.Args = append(append(job.Args, ":", "-np", "1", os.Args[0], asWave), small(t, arg)...)
		if out, err := job.CombinedOutput(); err == nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: %v\n%s", arg, err, out)
		}
	}
}

// BenchmarkTwoRanks reports how many times as fast as one rank two are, with one worker each.
// The long recordings make a shot about as dear as one of Marmousi. It needs two idle cores.
func BenchmarkTwoRanks(b *testing.B) {
	var seconds [3]float64
	for b.Loop() {
		for n := 1; n <= 2; n++ {
			job := onRanks(b, n, "--workers=1", "--set=wave.duration=10s", "--set=optimizer.max_iterations=5")
			seconds[n] += reportOf(b, job).Seconds
		}
	}
	b.ReportMetric(seconds[1]/seconds[2], "speedup")
}
