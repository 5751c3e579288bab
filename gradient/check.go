package gradient

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// A CheckReport is what [Evaluator.Check] found.
type CheckReport struct {
	// Agreed counts the directions along which the gradient matches the
	// differences, as far as they can tell.
	Agreed int

	// Inconclusive counts those along which differences say nothing: the function
	// has a kink or a jump at x, or its domain ends there, or it is too noisy.
	Inconclusive int

	// Mismatches lists the entries that disagree, in order. With more than 20
	// inputs the search stops at 5.
	Mismatches []Mismatch

	// Diagnosis names the lines at which x is a special point.
	Diagnosis Diagnosis
}

// A Mismatch is an entry of the gradient that finite differences contradict.
type Mismatch struct {
	// Index is that of the entry. It is -1 if the slope along a direction is
	// wrong, but no single entry is wrong by enough to show.
	Index int

	Gradient    float64 // what the evaluator computed
	Estimate    float64 // the same slope, by finite differences
	Uncertainty float64 // the likely error of Estimate
}

// OK reports whether nothing disagreed, and not every comparison was inconclusive.
func (r CheckReport) OK() bool {
	return len(r.Mismatches) == 0 && (r.Agreed > 0 || r.Inconclusive == 0)
}

// String says what was found, and what usually causes it.
func (r CheckReport) String() string {
	var b strings.Builder
	switch {
	case r.OK():
		fmt.Fprintf(&b, "the gradient agrees with finite differences along %d of %d directions", r.Agreed, r.Agreed+r.Inconclusive)
	case len(r.Mismatches) == 0:
		b.WriteString("the gradient could not be checked")
	default:
		b.WriteString("the gradient disagrees with finite differences:")
		for _, m := range r.Mismatches {
			where := fmt.Sprintf("x[%d]", m.Index)
			if m.Index < 0 {
				where = "along a random direction"
			}
			fmt.Fprintf(&b, "\n  %s: gradient %.7g, differences %.7g", where, m.Gradient, m.Estimate)
		}
	}
	if r.Inconclusive > 0 {
		b.WriteString("\nin some directions the function is not smooth here, or not defined on both sides; check at another point")
	}
	switch {
	case len(r.Mismatches) > 0:
		b.WriteString("\n" + r.Diagnosis.Advice())
	case len(r.Diagnosis.Notices) > 0:
		b.WriteString("\nthis point is special, which can also matter to second derivatives:\n" + r.Diagnosis.String())
	}
	return b.String()
}

// Check compares the gradient at x with finite differences of the function, and
// says where they disagree. The evaluator differentiates exactly what it is shown,
// so a mismatch means that the function treats this point as a special case or hides
// a dependence, or that a derivative that you supplied is wrong. The report names
// the lines that [Evaluator.Diagnose] finds.
//
// Up to 20 inputs are checked one by one. More are checked along 4 random
// directions, the same on every call, and a direction that disagrees is halved
// until single entries remain. Each direction that agrees costs about six values
// of the function, at points that differ from x by under 1% of a typical entry.
// On a smooth function, an error of about 1e-5 of the slope shows.
//
// The error is not nil only if the function cannot be evaluated at x itself.
func (e *Evaluator) Check(x []float64) (CheckReport, error) {
	return e.CheckContext(context.Background(), x)
}

// CheckContext is like [Evaluator.Check], but stops with an error when ctx is done.
func (e *Evaluator) CheckContext(ctx context.Context, x []float64) (CheckReport, error) {
	c := checker{x: x, grad: make([]float64, len(x)), moved: make([]float64, len(x))}
	_, err := e.GradientContext(ctx, c.grad, x)
	if err == nil {
		c.f, err = e.ValueContext(ctx, x)
	}
	if err == nil {
		c.report.Diagnosis, err = e.DiagnoseContext(ctx, x)
	}
	if err != nil {
		return CheckReport{}, err
	}
	if !checkable(c.f) {
		return CheckReport{}, fmt.Errorf("gradient: the function is %g at x, so differences cannot be taken there", c.f)
	}
	c.value = func(x []float64) float64 {
		f, err := e.ValueContext(ctx, x)
		if err != nil {
			return math.NaN() // A function that fails nearby has the edge of its domain there.
		}
		return f
	}
	if len(x) <= checkEachLimit {
		for i := range x {
			c.tally(c.entry(i))
		}
	} else {
		c.sample()
	}
	if err := ctx.Err(); err != nil {
		return CheckReport{}, err
	}
	slices.SortFunc(c.report.Mismatches, func(a, b Mismatch) int { return a.Index - b.Index })
	return c.report, nil
}

const (
	checkEachLimit  = 20 // the most inputs that are checked one by one
	checkDirections = 4  // for more inputs than that
	checkMismatches = 5  // where their search stops
)

// A checker is one run of Check.
type checker struct {
	value   func(x []float64) float64
	x, grad []float64
	f       float64
	moved   []float64 // scratch for points near x
	report  CheckReport
}

func checkable(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func (c *checker) tally(found checkFinding) {
	switch found {
	case slopesAgree:
		c.report.Agreed++
	case slopesUnknown:
		c.report.Inconclusive++
	}
}

// entry checks entry i of the gradient, and reports it if it is wrong.
func (c *checker) entry(i int) checkFinding {
	size := math.Abs(c.x[i])
	if size < 1e-200 {
		size = 1
	}
	// An input that is small by accident needs steps of ordinary length to move f.
	for size < 1 && c.flat(checkLine{i, []float64{size}}) {
		size = min(1, size*1e4)
	}
	found, m := c.compare(checkLine{i, []float64{size}})
	if found == slopesDiffer {
		c.report.Mismatches = append(c.report.Mismatches, Mismatch{i, c.grad[i], m.Estimate / size, m.Uncertainty / size})
	}
	return found
}

// sample checks a long gradient along a few directions.
func (c *checker) sample() {
	sizes := make([]float64, 0, len(c.x))
	var odd int // entries that would drown the others in any sum
	for i, x := range c.x {
		if x != 0 {
			sizes = append(sizes, math.Abs(x))
		}
		if !checkable(c.grad[i]) && odd < checkMismatches {
			c.tally(c.entry(i))
			odd++
		}
	}
	typical := 1.0
	if len(sizes) > 0 {
		slices.Sort(sizes)
		typical = sizes[len(sizes)/2]
	}

	rng := rand.New(rand.NewPCG(1, 1))
	line := checkLine{0, make([]float64, len(c.x))}
	for k := 0; k < checkDirections && len(c.report.Mismatches) == 0; k++ {
		// Inputs may be in different units, or small by accident. The directions take turns to assume each.
		for i, x := range c.x {
			size := math.Abs(x)
			if size == 0 || k%2 == 1 {
				size = max(size, typical)
			}
			line.v[i] = math.Copysign(size*(1+rng.Float64())/2, rng.Float64()-0.5)
			if !checkable(c.grad[i]) {
				line.v[i] = 0
			}
		}
		found, m := c.compare(line)
		c.tally(found)
		if found != slopesDiffer {
			continue
		}
		c.locate(line)
		if len(c.report.Mismatches) == 0 {
			c.report.Mismatches = []Mismatch{m}
		}
	}
}

// locate finds wrong entries among those that a line moves.
func (c *checker) locate(line checkLine) {
	mid := len(line.v) / 2
	for _, half := range [...]checkLine{{line.first, line.v[:mid]}, {line.first + mid, line.v[mid:]}} {
		if len(c.report.Mismatches) >= checkMismatches {
			return
		}
		if len(half.v) == 1 {
			c.entry(half.first)
		} else if found, _ := c.compare(half); found == slopesDiffer {
			c.locate(half)
		}
	}
}
