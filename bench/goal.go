package main

import "fmt"

// A goal is a target for a case.
type goal struct {
	text     string
	relative bool // needs the baseline
	met      func(o outcome) bool
}

// atMost limits the time over the baseline's.
func atMost(ratio float64) goal {
	return goal{fmt.Sprintf("≤ %.3g", ratio), true, func(o outcome) bool { return o.ratio() <= ratio }}
}

// faster asks for a speed-up over the baseline.
func faster(times float64) goal {
	return goal{fmt.Sprintf("≤ 1/%g", times), true, func(o outcome) bool { return o.ratio() <= 1/times }}
}

// leeway is how far a cost may be from proportion, since a larger problem
// leaves the processor's caches.
const leeway = 1.3

// inProportion is for a job that is the given times the size of its baseline.
func inProportion(times float64) goal { return atMost(leeway * times) }

// holdsInProportion is [inProportion] for the evaluator's memory.
func holdsInProportion(times float64) goal {
	return goal{fmt.Sprintf("memory ≤ %.3g×", leeway*times), true, func(o outcome) bool {
		return float64(o.Held) <= leeway*times*float64(o.baseline.Held)
	}}
}

// within limits the time in seconds.
func within(seconds float64) goal {
	return goal{"≤ " + duration(seconds), false, func(o outcome) bool { return o.Time <= seconds }}
}

// addsAtMost limits the seconds beyond the baseline's.
func addsAtMost(seconds float64) goal {
	return goal{"adds ≤ " + duration(seconds), true, func(o outcome) bool { return o.Time-o.baseline.Time <= seconds }}
}

// spillsAtMost limits the bytes on disk per assignment.
func spillsAtMost(bytes float64) goal {
	return goal{fmt.Sprintf("disk ≤ %g", bytes), false, func(o outcome) bool { return o.Spilled <= bytes }}
}

var (
	quickFirst    = goal{"first ≤ 3", false, func(o outcome) bool { return o.First <= 3*o.Time }}
	noAllocations = goal{"no allocations", false, func(o outcome) bool { return o.Allocations == 0 }}
	past32Bits    = goal{"> 2³² operations", false, func(o outcome) bool { return o.Operations > 1<<32 }}
)

// residentLimit returns the bytes that j may add to the peak resident memory,
// or 0 if it has no budget.
func (j job) residentLimit() int64 {
	if j.budget == 0 {
		return 0
	}
	return j.budget + j.budget/10 + 3*mib + j.returned
}

// missed returns the targets of c that o falls short of, and whether it could
// be held against them all.
func (c benchCase) missed(o outcome) (targets []string, complete bool) {
	complete = true
	for _, g := range c.goals {
		if g.relative && o.baseline == nil {
			complete = false
		} else if !g.met(o) {
			targets = append(targets, g.text)
		}
	}
	if limit := c.job.residentLimit(); limit > 0 && o.Resident > limit {
		targets = append(targets, "resident")
	}
	return targets, complete
}
