package main

import (
	"slices"
	"testing"

	"github.com/tapefold/tapefold/internal/testkit/workload"
)

// Each job checks its own result, so measuring a small one tests both.
func TestJobsPassTheirChecks(t *testing.T) {
	p, grid, s := workload.Pendulums(12, 40), workload.Bratu(8), setup{memory: 16 * mib}
	for _, j := range []job{
		gradientJob(p, s), gradientJob(p.Generated(), s), sumJob(workload.Shots(3, 10, 20), s),
		recordingJob(workload.Small()), hessianVecJob(p, s), hessianJob(workload.Rosenbrock(50), s),
		jacobianJob(grid, s), jacobianJob(workload.Arrow(30), s), patternJob(grid, s), sweepsJob(grid, s),
	} {
		if _, err := j.measure(effort{Runs: 2, Most: 1}); err != nil {
			t.Errorf("%v: %v", j, err)
		}
	}
}

func TestChecksRefuseAWrongGradient(t *testing.T) {
	p := workload.Heat(10, 20)
	m, err := gradientJob(p, defaults).single().measure(effort{})
	if err != nil {
		t.Fatal(err)
	}
	value, wrong := p.Plain(p.Start()), slices.Clone(m.Result)
	wrong[5] *= 1.01
	if checkGradient(p, value, wrong) == nil {
		t.Error("an element that is 1% off passed")
	}
	if checkGradient(p, 1.0001*value, m.Result) == nil {
		t.Error("a wrong value passed")
	}
}
