package main

import (
	"fmt"
	"slices"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/internal/testkit/workload"
)

func allCases() []benchCase {
	return slices.Concat(foldCases(), keepCases(), spillCases(), rerunCases(), generatedCases(), modelCases(), autoCases(),
		linearCases(), callCases(), jacobianCases(), hessianCases(), kernelCases(), longCases())
}

// The workloads at their standard sizes.
var (
	heat100      = workload.Heat(100, 10_000)
	heat300      = workload.Heat(300, 30_000)
	heat1000     = workload.Heat(1000, 100_000)
	burgers100   = workload.Burgers(100, 10_000)
	burgers300   = workload.Burgers(300, 30_000)
	pendulums100 = workload.Pendulums(100, 10_000)
	plate        = workload.Plate(128, 2000)
	rosenbrock   = workload.Rosenbrock(10_000)
)

var (
	explicitModes = []gradient.Mode{gradient.Adaptive, gradient.Assignment, gradient.Block, gradient.Global}

	defaults = auto(256 * mib)
	onDisk   = setup{memory: 32 * mib, spill: true}
)

func auto(memory int64) setup     { return setup{memory: memory} }
func adaptive(memory int64) setup { return setup{mode: gradient.Adaptive, memory: memory} }

// compare returns a case with one baseline.
func compare(name string, j, baseline job, goals ...goal) benchCase {
	return benchCase{name: name, job: j, against: []job{baseline}, goals: goals}
}

// beside returns a case that compares a gradient with ADOL-C's.
func beside(name string, p workload.Problem, s setup, goals ...goal) benchCase {
	return compare(name, checkedGradient(p, s), adolcGradient(p), goals...)
}

// longer returns a case that compares p with the same problem in a tenth of the steps.
func longer(name string, p, short workload.Problem, s setup) benchCase {
	return compare(name, gradientJob(p, s), gradientJob(short, s).as("1× steps"), inProportion(10))
}

func foldCases() []benchCase {
	small := adaptive(4 * mib)
	return []benchCase{
		beside("fold/heat100", heat100, small, atMost(0.3), quickFirst),
		beside("fold/heat300", heat300, small, atMost(0.4), quickFirst),
		beside("fold/heat300-assignment", heat300, setup{mode: gradient.Assignment, memory: 2 * mib}, atMost(1.5), quickFirst),
		beside("fold/heat300-allocating", workload.AllocatingHeat(300, 30_000), small),
		longer("fold/heat100-10x", workload.Heat(100, 100_000), heat100, small),
		compare("fold/heat1000", checkedGradient(heat1000, adaptive(24*mib)).single(), adolcGradient(heat1000)),
		beside("fold/burgers100", burgers100, small, atMost(0.5), quickFirst),
		beside("fold/pendulums100", pendulums100, small, atMost(0.5), quickFirst),
	}
}

func keepCases() []benchCase {
	return []benchCase{
		beside("keep/heat300-2GiB", heat300, auto(2*gib), atMost(0.3), quickFirst),
		beside("keep/burgers300-2GiB", burgers300, auto(2*gib), atMost(0.3), quickFirst),
		beside("keep/burgers300", burgers300, defaults, atMost(0.2), quickFirst),
		beside("keep/heat1000-32MiB", heat1000, auto(32*mib), atMost(0.3), quickFirst),
		beside("keep/burgers300-32MiB", burgers300, auto(32*mib)),
		beside("keep/heat300-allocating", workload.AllocatingHeat(300, 30_000), auto(32*mib)),
		beside("keep/pendulums100", pendulums100, defaults, atMost(0.3), quickFirst),
		beside("keep/rosenbrock", rosenbrock, defaults),
	}
}

func spillCases() []benchCase {
	tenfold := longer("spill/plate-10x", workload.Plate(128, 20_000), plate, onDisk)
	// The long run is made only once, so first runs are compared.
	tenfold.job, tenfold.against[0] = tenfold.job.single(), gradientJob(plate, onDisk).single().as("1× steps, first run")
	return []benchCase{
		beside("spill/plate", plate, onDisk, atMost(0.3), spillsAtMost(8)),
		tenfold,
	}
}

// rerunCases have too little memory for the whole run, and no disk.
func rerunCases() []benchCase {
	return []benchCase{
		beside("rerun/plate", plate, auto(32*mib), atMost(0.6), quickFirst),
		{name: "rerun/plate-refused", job: refusalJob(plate, auto(6*mib)), goals: []goal{within(5)}},
	}
}

func generatedCases() []benchCase {
	return []benchCase{
		beside("generated/heat300", heat300.Generated(), defaults, atMost(0.10)),
		beside("generated/burgers300", burgers300.Generated(), defaults, atMost(0.08)),
		beside("generated/plate", plate.Generated(), auto(gib), atMost(0.15)),
		beside("generated/pendulums100", pendulums100.Generated(), defaults, atMost(0.15)),
		beside("generated/rosenbrock", rosenbrock.Generated(), defaults, atMost(0.15)),
	}
}

// autoCases compare Auto with the fastest explicit mode that fits the same budget.
func autoCases() (cases []benchCase) {
	for _, w := range []struct {
		name   string
		p      workload.Problem
		memory int64
	}{
		{"heat100", heat100, defaults.memory},
		{"heat300", heat300, defaults.memory},
		{"burgers100", burgers100, defaults.memory},
		{"burgers100-4MiB", burgers100, 4 * mib},
		{"burgers300", burgers300, defaults.memory},
		{"pendulums100", pendulums100, defaults.memory},
		{"plate", plate, gib},
		{"rosenbrock", rosenbrock, defaults.memory},
	} {
		c := benchCase{name: "auto/" + w.name, job: checkedGradient(w.p, auto(w.memory)), goals: []goal{atMost(1.2)}}
		for _, mode := range explicitModes {
			c.against = append(c.against, checkedGradient(w.p, setup{mode: mode, memory: w.memory}).as(mode.String()))
		}
		cases = append(cases, c)
	}
	return cases
}

// linearCases run rosenbrock at ten times its size, in every mode.
func linearCases() (cases []benchCase) {
	for _, mode := range append([]gradient.Mode{gradient.Auto}, explicitModes...) {
		s := setup{mode: mode, memory: defaults.memory}
		cases = append(cases, compare(fmt.Sprint("linear/rosenbrock-", mode),
			checkedGradient(workload.Rosenbrock(100_000), s), checkedGradient(rosenbrock, s).as("n/10"), inProportion(10)))
	}
	return cases
}

// callCases are about what surrounds the function: workers, and the cost of a call.
func callCases() []benchCase {
	shots, small := workload.Shots(16, 100, 10_000), workload.Small()
	one := sumJob(shots, setup{memory: defaults.memory, workers: 1}).as("1 worker")
	two := sumJob(shots, setup{memory: defaults.memory, workers: 2})
	return []benchCase{
		compare("sum/16-terms", two.agreeing(one, 0), one, faster(1.7)),
		compare("small/10-inputs", checkedGradient(small, defaults), recordingJob(small).as("recording"),
			addsAtMost(1e-6), noAllocations),
	}
}

func jacobianCases() []benchCase {
	small, large, ample := workload.Bratu(100), workload.Bratu(1000), auto(2*gib)
	growth := float64(large.Entries) / float64(small.Entries)
	replay := func(name string, sys workload.System, s setup, goals ...goal) benchCase {
		return compare(name, jacobianJob(sys, s).agreeing(adolcReplay(sys), rounding), adolcReplay(sys), goals...)
	}
	sweeps := sweepsJob(small, defaults).as("forward sweeps")
	return []benchCase{
		replay("jacobian/bratu100", small, auto(8*mib), atMost(1)),
		replay("jacobian/bratu1000", large, ample, atMost(1)),
		compare("jacobian/bratu-growth", jacobianJob(large, ample), jacobianJob(small, ample).as("bratu100"),
			inProportion(growth), holdsInProportion(growth)),
		compare("jacobian/arrow-growth", jacobianJob(workload.Arrow(100_000), defaults),
			jacobianJob(workload.Arrow(10_000), defaults).as("n/10"), inProportion(10), holdsInProportion(10)),
		compare("jacobian/pattern", patternJob(small, defaults).agreeing(sweeps, 0), sweeps, faster(50)),
	}
}

func hessianCases() (cases []benchCase) {
	for _, w := range []struct {
		name string
		p    workload.Problem
	}{{"heat100", heat100}, {"burgers100", burgers100}, {"pendulums100", pendulums100}, {"rosenbrock", rosenbrock}} {
		peer := adolcHessVec(w.p)
		product := hessianVecJob(w.p, defaults).agreeing(peer, rounding)
		cases = append(cases,
			compare("hessvec/"+w.name, product, peer, atMost(1)),
			compare("hessvec/"+w.name+"-gradients", product, gradientJob(w.p, defaults).as("gradient"), atMost(3)))
	}
	return append(cases, compare("hessian/rosenbrock-growth", hessianJob(workload.Rosenbrock(1_000_000), auto(2*gib)),
		hessianJob(workload.Rosenbrock(100_000), auto(2*gib)).as("n/10"), inProportion(10)))
}

func longCases() []benchCase {
	ample := setup{memory: defaults.memory, spill: true}
	confined := setup{memory: 64 * mib, spill: true, confined: true}
	return []benchCase{
		{name: "long/keep-past-32-bits", job: gradientJob(workload.Heat(1000, 1_500_000), ample).single(), goals: []goal{past32Bits}, long: true},
		{name: "long/fold-past-32-bits", job: gradientJob(workload.Heat(30, 50_000_000), adaptive(4*mib)).single(), goals: []goal{past32Bits}, long: true},
		{name: "long/process-limit", job: gradientJob(workload.Plate(128, 6000), confined).single(), long: true},
	}
}
