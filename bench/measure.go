package main

import (
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"time"

	"github.com/tapefold/tapefold/internal/testkit/models"
)

// childVariable is set in the environment of a process that measures one job.
const childVariable = "BENCH_CHILD"

// An effort says how long to look for the best time.
type effort struct {
	Runs        int     // warm runs
	Least, Most float64 // seconds before which there are more runs, and after which there are fewer
}

// A request is what a child reads from its standard input.
type request struct {
	Job     string
	Effort  effort
	Profile string // the file for a CPU profile, if any
}

// A measurement is what a child writes to its standard output.
type measurement struct {
	Time        float64 // seconds for the best warm run, or for the only run
	First       float64 // seconds for the first run, where there were warm ones
	Allocations uint64  // in a warm run
	Resident    int64   // bytes added to the peak by the first two runs; negative if unknown
	Result      []float64

	Refusal string // the error of a job that did not fit its budget

	Strategy   string
	Runs       int
	Operations int64
	Held       int64   // the most bytes that the evaluator held
	Spilled    float64 // bytes per assignment
}

// errRefused marks the error of a job that did not fit its budget.
var errRefused = errors.New("refused")

// serve answers one request for a job of the given cases.
func serve(cases []benchCase, in io.Reader, out io.Writer) error {
	var r request
	if err := gob.NewDecoder(in).Decode(&r); err != nil {
		return err
	}
	j, ok := jobsOf(cases)[r.Job]
	if !ok {
		return fmt.Errorf("no job is named %q", r.Job)
	}
	if r.Profile != "" {
		f, err := os.Create(r.Profile)
		if err != nil {
			return err
		}
		defer f.Close()
		if err := pprof.StartCPUProfile(f); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	m, err := j.measure(r.Effort)
	if errors.Is(err, errRefused) {
		m = &measurement{Refusal: err.Error()}
	} else if err != nil {
		return err
	}
	return gob.NewEncoder(out).Encode(m)
}

// jobsOf returns every job that the cases mention, by name.
func jobsOf(cases []benchCase) map[string]job {
	jobs := make(map[string]job)
	for _, c := range cases {
		for _, j := range append([]job{c.job}, c.against...) {
			for next := &j; next != nil; next = next.oracle {
				jobs[next.name] = *next
			}
		}
	}
	return jobs
}

// measure runs j in this process.
func (j job) measure(e effort) (*measurement, error) {
	t, err := j.prepare()
	if err != nil {
		return nil, err
	}
	start, rng := slices.Clone(t.x), rand.New(rand.NewPCG(3, 4))
	move := func() { models.Case{X: start}.Move(t.x, rng) }
	debug.FreeOSMemory()
	added := watchResident()
	m := new(measurement)
	if m.Time, err = t.time(1); err != nil {
		return nil, err
	}
	if !j.once {
		m.First = m.Time
		move()
		if m.Time, err = t.time(1); err != nil {
			return nil, err
		}
	}
	m.Resident = added()
	if !j.once {
		if err := t.improve(m, e, move); err != nil {
			return nil, err
		}
	}
	if !slices.Equal(t.x, start) {
		copy(t.x, start)
		if err := t.run(); err != nil {
			return nil, err
		}
	}
	return m, t.finish(m)
}

// shortestBatch is the seconds that quick runs are batched into, so that the
// clock's own cost and resolution do not show.
const shortestBatch = 1e-3

// improve makes the warm runs after the first, and keeps the best time.
func (t trial) improve(m *measurement, e effort, move func()) error {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	calls, total := 0, m.Time
	for runs := 1; (runs < e.Runs || total < e.Least) && total < e.Most; runs++ {
		batch := int(math.Ceil(shortestBatch / max(m.Time, 1e-7)))
		move()
		each, err := t.time(batch)
		if err != nil {
			return err
		}
		// One call may be too short for the clock, and so read as zero.
		if each < m.Time || m.Time == 0 {
			m.Time = each
		}
		calls += batch
		total += each * float64(batch)
	}
	runtime.ReadMemStats(&after)
	m.Allocations = (after.Mallocs - before.Mallocs) / uint64(max(calls, 1))
	return nil
}

// time returns the mean seconds of n runs.
func (t trial) time(n int) (float64, error) {
	start := time.Now()
	for range n {
		if err := t.run(); err != nil {
			return 0, err
		}
	}
	return time.Since(start).Seconds() / float64(n), nil
}
