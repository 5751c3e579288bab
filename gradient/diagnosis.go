package gradient

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/tape"
)

// A Diagnosis lists the places where a run at one point may have lost a derivative.
type Diagnosis struct {
	// NonFinite names the first operation that made a NaN or an Inf, with its file
	// and line, or is empty. The results may be finite all the same.
	NonFinite string

	// Notices are in the order of the run, one for each line and kind.
	Notices []Notice

	generated bool // the function has code from tapefold gen
	extreme   bool // it has values near the ends of the range
}

// A Notice is a line at which the point is special. The derivatives are those of
// the code as it ran, which there may not be those of the function that it computes.
type Notice struct {
	Kind    NoticeKind
	File    string
	Line    int
	Count   int    // how often it happened in the run
	Message string // what happened the first time
}

// A NoticeKind says what was special.
type NoticeKind int

const (
	// Equality is a test with == or != on a value that depends on the inputs, or a
	// call of [tape.Equal], that found the two sides equal.
	Equality = NoticeKind(record.Equality)
	// ZeroTimesInf is a zero slope that met an infinite one. Their product counts as 0.
	ZeroTimesInf = NoticeKind(record.ZeroTimesInf)
	// Kink is Abs at 0, a tie in Max, Min or Dim, or Hypot or Atan2 at the origin.
	Kink = NoticeKind(record.Kink)
)

// String returns the line and what happened there.
func (n Notice) String() string {
	s := fmt.Sprintf("%s:%d: %s", n.File, n.Line, n.Message)
	if n.Count > 1 {
		s += fmt.Sprintf(" (%d times)", n.Count)
	}
	return s
}

var noticeAdvice = [...]string{
	Equality: "a special case keeps the value but can lose the derivative: remove it, or give it a formula that also holds nearby",
	ZeroTimesInf: "zero times an infinite slope counts as 0, which may not be the limit: " +
		"start or bound the inputs a little away from there, or cancel the two by hand",
	Kink: "at a kink the slope is the middle of the two and the curvature is left out: " +
		"if the function is smooth there, write it with an if on the sign, and otherwise move the point",
}

// String lists what was found, with advice. It is empty if nothing was.
func (d Diagnosis) String() string {
	const most = 10
	var lines []string
	if d.NonFinite != "" {
		lines = append(lines, d.NonFinite)
	}
	for _, n := range d.Notices[:min(most, len(d.Notices))] {
		lines = append(lines, n.String())
	}
	if len(d.Notices) > most {
		lines = append(lines, fmt.Sprintf("and %d more lines", len(d.Notices)-most))
	}
	for kind, advice := range noticeAdvice {
		if slices.ContainsFunc(d.Notices, func(n Notice) bool { return n.Kind == NoticeKind(kind) }) {
			lines = append(lines, advice)
		}
	}
	return strings.Join(lines, "\n")
}

// Advice says where to look when the derivatives are known to be wrong: at the lines
// that were noticed, or else at what can hide a dependence in code of this kind.
func (d Diagnosis) Advice() string {
	const (
		generated = "look at the warnings of tapefold gen, and at any derivative that you registered\n" +
			"a number that depends on the inputs only through comparisons or integers, as in bisection, has no derivative"
		byHand = "look for a number taken out with Value and used in the result, or a wrong partial given to tape.Custom\n" +
			"a branch for one special value can lose a derivative too; test with tape.Equal to have its line named"
	)
	switch {
	case len(d.Notices) > 0:
		return d.String()
	case d.generated:
		return strings.TrimSpace(d.String() + "\n" + generated)
	}
	return strings.TrimSpace(d.String() + "\n" + byHand)
}

// Diagnose runs the function once, at x, and says where that point is special: where
// a test for equality held, a zero slope met an infinite one, a kink was hit exactly,
// or a NaN or an Inf was made. It computes no derivative, and needs memory only for the inputs.
func (e *Evaluator) Diagnose(x []float64) (Diagnosis, error) {
	return e.DiagnoseContext(context.Background(), x)
}

// DiagnoseContext is Diagnose that stops with the context's error when ctx is done.
func (e *Evaluator) DiagnoseContext(ctx context.Context, x []float64) (Diagnosis, error) {
	defer runtime.KeepAlive(e)
	return e.objective.diagnosis(ctx, x)
}

// Diagnose is as [Evaluator.Diagnose].
func (j *Jacobian) Diagnose(x []float64) (Diagnosis, error) {
	return j.DiagnoseContext(context.Background(), x)
}

// DiagnoseContext is Diagnose that stops with the context's error when ctx is done.
func (j *Jacobian) DiagnoseContext(ctx context.Context, x []float64) (Diagnosis, error) {
	defer runtime.KeepAlive(j)
	return j.core.diagnosis(ctx, x)
}

func (c *core) diagnosis(ctx context.Context, x []float64) (Diagnosis, error) {
	if ctx == nil {
		return Diagnosis{}, errNilCtx
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := cmp.Or(c.resize(len(x)), ctx.Err()); err != nil {
		return Diagnosis{}, err
	}
	return diagnose(ctx, c.f, c.vars, c.y, x)
}

// diagnoseCall runs the function of the current call again, for its diagnosis.
func (c *core) diagnoseCall() (Diagnosis, error) {
	c.call.Runs++
	return diagnose(c.call.Ctx, c.f, c.vars, make([]float64, c.m), c.call.X)
}

// nonFinite returns Stats.NonFinite for the current call.
func (c *core) nonFinite() string {
	d, err := c.diagnoseCall()
	if err != nil {
		return "the search for it failed: " + err.Error()
	}
	return cmp.Or(d.NonFinite, "every operation has a finite value and finite slopes, "+
		"so the cause is an infinite second derivative, or a product of slopes that overflowed")
}

// notices returns Stats.Notices for the current call.
func (c *core) notices() string {
	d, err := c.diagnoseCall()
	if err != nil {
		return "the search for them failed: " + err.Error()
	}
	return Diagnosis{Notices: d.Notices}.String()
}

func (s *sum) diagnosis(ctx context.Context, x []float64) (all Diagnosis, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case ctx == nil:
		return all, errNilCtx
	case s.closed:
		return all, errClosed
	}
	vars := make([]tape.Var, len(x)+1)
	for i, term := range s.terms {
		d, err := diagnose(ctx, oneOutput(term), vars, []float64{0}, x)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return Diagnosis{}, &termError{s.firstTerm() + i, err}
		}
		if all.NonFinite == "" && d.NonFinite != "" {
			all.NonFinite = fmt.Sprintf("in term %d, %s", s.firstTerm()+i, d.NonFinite)
		}
		all.generated = all.generated || d.generated
		for _, n := range d.Notices {
			all.add(n)
		}
	}
	return all, nil
}

// diagnose makes a Diagnosis pass. vars and y are scratch space.
func diagnose(ctx context.Context, f tape.VectorFunc, vars []tape.Var, y, x []float64) (Diagnosis, error) {
	t := &passiveTape{ctx: ctx}
	t.Begin(t, len(x), record.Diagnosis)
	if err := job.Run(&t.Tape, f, vars, y, x); err != nil {
		return Diagnosis{}, err
	}
	d := Diagnosis{NonFinite: t.Found, generated: t.Notices.Generated, extreme: t.Notices.Extreme}
	for _, n := range t.Notices.List {
		d.add(Notice{NoticeKind(n.Kind), n.File, n.Line, n.Count, n.What})
	}
	return d, nil
}

func (d *Diagnosis) add(n Notice) {
	i := slices.IndexFunc(d.Notices, func(m Notice) bool { return m.Kind == n.Kind && m.File == n.File && m.Line == n.Line })
	if i < 0 {
		d.Notices = append(d.Notices, n)
	} else {
		d.Notices[i].Count += n.Count
	}
}
