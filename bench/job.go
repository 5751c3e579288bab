package main

import (
	"cmp"
	"math/rand/v2"
)

// A benchCase is a row of the table: a job, what it is compared with, and the
// targets that it should meet.
type benchCase struct {
	name    string
	job     job
	against []job // the fastest of these is the baseline
	goals   []goal
	long    bool // runs only with -long
}

// A job is one thing that is timed, in a process of its own. Jobs of the same
// name are measured once, however many cases mention them.
type job struct {
	name  string
	label string // names the job as a baseline; the default is name

	// One of these is set.
	prepare func() (trial, error) // builds the data, and is neither timed nor weighed
	driver  *driverTask

	once bool // too slow for a warm run

	// The job may add 1.1 × budget + 3 MiB to the resident memory, and the bytes
	// that it returns. Without a budget there is no limit.
	budget, returned int64

	// The job's result must match the oracle's, if it has one, to within the
	// tolerance times the largest element.
	oracle    *job
	tolerance float64
}

// A trial is a prepared job.
type trial struct {
	run func() error

	// x, unless nil, is the point that run reads. It moves a little before each timed
	// run but the first, as an optimizer would move it, and is back for the last run.
	x []float64

	// finish is called after the last run. It checks the result, adds that and
	// the statistics to m, and releases what run holds.
	finish func(m *measurement) error
}

// loop returns a job that times run, which leaves its outcome in result.
func loop(name string, setup func() (run func(), result []float64)) job {
	return job{name: name, prepare: func() (trial, error) {
		run, result := setup()
		return trial{
			run:    func() error { run(); return nil },
			finish: func(m *measurement) error { m.Result = result; return nil },
		}, nil
	}}
}

// agreeing returns j with an oracle.
func (j job) agreeing(oracle job, tolerance float64) job {
	j.oracle, j.tolerance = &oracle, tolerance
	return j
}

// as returns j with a label.
func (j job) as(label string) job {
	j.label = label
	return j
}

// single returns j without warm runs.
func (j job) single() job {
	j.name, j.once = j.name+", once", true
	return j
}

func (j job) String() string { return cmp.Or(j.label, j.name) }

// direction returns the vector that derivatives are multiplied by. Its elements
// lie between 0.5 and 1.5, so that no part of a derivative escapes a check.
func direction(n int) []float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	v := make([]float64, n)
	for i := range v {
		v[i] = 0.5 + rng.Float64()
	}
	return v
}
