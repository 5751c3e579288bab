package main

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"sync"

	"gonum.org/v1/gonum/floats"
)

// A runner measures jobs in child processes, one at a time and once each.
type runner struct {
	ctx      context.Context
	effort   effort
	profiles map[string]string // files, by job
	driver   func() (string, error)
	done     map[string]func() (*measurement, error)
}

// newRunner returns a runner that builds the driver in dir, if it needs it.
func newRunner(ctx context.Context, dir string, e effort) *runner {
	return &runner{
		ctx: ctx, effort: e,
		profiles: make(map[string]string),
		driver:   sync.OnceValues(func() (string, error) { return buildDriver(ctx, dir) }),
		done:     make(map[string]func() (*measurement, error)),
	}
}

// An outcome is a measured case.
type outcome struct {
	*measurement
	baseline *measurement // nil if there is none, or it needs an absent ADOL-C
	against  job          // the job of baseline
}

func (o outcome) ratio() float64 { return o.Time / o.baseline.Time }

// run measures a case and its baseline, and checks its result.
func (r *runner) run(c benchCase) (outcome, error) {
	m, err := r.checked(c.job)
	if err != nil {
		return outcome{}, err
	}
	if m.Refusal != "" {
		return outcome{}, errors.New(m.Refusal)
	}
	o := outcome{measurement: m}
	for _, j := range c.against {
		switch b, err := r.checked(j); {
		case errors.Is(err, errNoADOLC):
		case err != nil:
			return outcome{}, fmt.Errorf("baseline %v: %w", j, err)
		case b.Refusal == "" && (o.baseline == nil || b.Time < o.baseline.Time):
			o.baseline, o.against = b, j
		}
	}
	return o, nil
}

// checked measures j, and compares its result with its oracle's.
func (r *runner) checked(j job) (*measurement, error) {
	m, err := r.measure(j)
	if err != nil || j.oracle == nil || m.Refusal != "" {
		return m, err
	}
	want, err := r.measure(*j.oracle)
	if errors.Is(err, errNoADOLC) {
		return m, nil
	}
	if err == nil {
		err = agree(m.Result, want.Result, j.tolerance)
	}
	if err != nil {
		return nil, fmt.Errorf("checking against %v: %w", j.oracle, err)
	}
	return m, nil
}

// agree returns an error unless got is want, to within the tolerance times the
// largest element.
func agree(got, want []float64, tolerance float64) error {
	if len(got) != len(want) || len(want) == 0 {
		return fmt.Errorf("the results have %d and %d elements", len(got), len(want))
	}
	limit := tolerance * floats.Norm(want, math.Inf(1))
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= limit) {
			return fmt.Errorf("element %d of the result is %v, not %v", i, got[i], want[i])
		}
	}
	return nil
}

func (r *runner) measure(j job) (*measurement, error) {
	if r.done[j.name] == nil {
		r.done[j.name] = sync.OnceValues(func() (*measurement, error) {
			if j.driver == nil {
				return r.inChild(j)
			}
			path, err := r.driver()
			if err != nil {
				return nil, err
			}
			return j.driver.measure(r.ctx, path, r.effort)
		})
	}
	return r.done[j.name]()
}

// inChild measures j in a new process of this program.
func (r *runner) inChild(j job) (*measurement, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	req := request{Job: j.name, Effort: r.effort, Profile: r.profiles[j.name]}
	if req.Profile != "" {
		req.Effort.Least = req.Effort.Most // for enough samples
	}
	var in bytes.Buffer
	if err := gob.NewEncoder(&in).Encode(req); err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(r.ctx, self)
	cmd.Stdin, cmd.Env = &in, append(os.Environ(), childVariable+"=1")
	out, err := output(cmd)
	if err != nil {
		return nil, err
	}
	m := new(measurement)
	return m, gob.NewDecoder(bytes.NewReader(out)).Decode(m)
}

// output runs cmd. An error includes what it wrote to standard error.
func output(cmd *exec.Cmd) ([]byte, error) {
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		return nil, fmt.Errorf("%s (%w)", bytes.TrimSpace(exit.Stderr), err)
	}
	return out, err
}
