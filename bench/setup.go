package main

import (
	"errors"
	"fmt"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/spill"
)

// A setup is the settings that a job runs under.
type setup struct {
	mode     gradient.Mode
	memory   int64
	workers  int
	spill    bool
	confined bool // the operating system enforces the budget, with some headroom
}

// headroom is what a confined process may map beyond its budget. The function's
// own data lives there, on a heap that Go maps 4 MiB at a time.
const headroom = 16 * mib

// job returns a job of the given name that runs under s.
func (s setup) job(name string, prepare func(*gradient.Settings) (trial, error)) job {
	return job{name: fmt.Sprintf("%s %+v", name, s), budget: s.memory, prepare: func() (trial, error) {
		settings := &gradient.Settings{Mode: s.mode, Memory: s.memory, Workers: s.workers}
		if s.spill {
			settings.Spill = &spill.Settings{}
		}
		if s.confined {
			if err := limitProcess(s.memory + headroom); err != nil {
				return trial{}, err
			}
		}
		return prepare(settings)
	}}
}

// refusal marks err if it says that the budget is too small.
func refusal(err error) error {
	if errors.Is(err, gradient.ErrBudget) {
		return fmt.Errorf("%w: %w", errRefused, err)
	}
	return err
}

// note copies into m the statistics of a run of so many assignments.
func (m *measurement) note(s gradient.Stats, assignments int64) {
	m.Strategy, m.Operations, m.Held = s.Strategy.String(), s.Operations, s.PeakBytes
	m.Runs = s.Runs
	m.Spilled = float64(s.SpilledBytes) / float64(max(1, assignments))
}

// resident returns n zeros whose pages are already in memory, so that a result
// does not count against the job that fills it in.
func resident(n int) []float64 {
	v := direction(n)
	clear(v)
	return v
}
