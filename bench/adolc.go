package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tapefold/tapefold/internal/testkit/workload"
)

//go:embed adolc/driver.cc
var driverSource string

var errNoADOLC = errors.New("the baseline needs g++ and ADOL-C (on Debian or Ubuntu: apt-get install g++ libadolc-dev)")

// A driverTask is what the C++ driver is asked to time.
type driverTask struct {
	task, kind          string
	size, steps, inputs int
}

// adolcGradient records and reverses: the baseline of every gradient.
func adolcGradient(p workload.Problem) job {
	return driverJob("ADOL-C", driverTask{"gradient", p.Kind, p.Size, p.Steps, p.Inputs})
}

// adolcHessVec replays a finished tape, so its time leaves recording out.
func adolcHessVec(p workload.Problem) job {
	return driverJob("hess_vec", driverTask{"hess_vec", p.Kind, p.Size, p.Steps, p.Inputs})
}

// adolcReplay replays bratu's finished tape on the seed of [bratuColour].
func adolcReplay(s workload.System) job {
	return driverJob("ADOL-C replay", driverTask{"replay", s.Kind, s.Size, 0, s.Inputs})
}

func driverJob(label string, t driverTask) job {
	return job{name: fmt.Sprint("ADOL-C ", t), label: label, driver: &t}
}

// buildDriver compiles the driver in dir, and returns its path.
func buildDriver(ctx context.Context, dir string) (string, error) {
	path := filepath.Join(dir, "driver")
	cmd := exec.CommandContext(ctx, "g++", "-O3", "-march=native", "-std=c++17", "-o", path, "-x", "c++", "-", "-ladolc")
	cmd.Stdin = strings.NewReader(driverSource)
	if _, err := output(cmd); err != nil {
		return "", fmt.Errorf("%w: %w", errNoADOLC, err)
	}
	return path, nil
}

// measure runs the driver at the given path, with its tapes beside it.
func (t *driverTask) measure(ctx context.Context, driver string, e effort) (*measurement, error) {
	point, err := binary.Append(nil, binary.NativeEndian, slices.Concat(workload.Start(t.inputs), direction(t.inputs)))
	if err != nil {
		return nil, err
	}
	cmd := exec.CommandContext(ctx, driver, t.task, t.kind, strconv.Itoa(t.size), strconv.Itoa(t.steps),
		strconv.Itoa(t.inputs), strconv.Itoa(e.Runs), fmt.Sprint(e.Least), fmt.Sprint(e.Most))
	cmd.Dir, cmd.Stdin = filepath.Dir(driver), bytes.NewReader(point)
	out, err := output(cmd)
	if err != nil {
		return nil, err
	}
	values := make([]float64, max(1, len(out)/8))
	if _, err := binary.Decode(out, binary.NativeEndian, values); err != nil {
		return nil, fmt.Errorf("reading the driver's result: %w", err)
	}
	return &measurement{Time: values[0], Result: values[1:]}, nil
}
