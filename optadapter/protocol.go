package optadapter

import (
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/descent"
)

// An ownMethod is LBFGSB or TruncatedNewton.
type ownMethod interface {
	settings() descent.Settings
	ended(optimize.Status, error)
}

// A jointMethod stands in for an ownMethod in Minimize, where one run of the function can
// give both a value and a gradient.
type jointMethod struct {
	driver
	settings descent.Settings
	tracker  *tracker
}

func (m *jointMethod) Run(operation chan<- optimize.Task, result <-chan optimize.Task, tasks []optimize.Task) {
	m.serve(m.settings, m.tracker, operation, result, tasks[0])
}

// A driver is the part of optimize.Method that LBFGSB and TruncatedNewton share.
type driver struct {
	status optimize.Status
	err    error
}

// Uses reports that the method needs a gradient. It never calls the problem's Hess.
func (*driver) Uses(has optimize.Available) (optimize.Available, error) {
	if !has.Grad {
		return optimize.Available{}, optimize.ErrMissingGrad
	}
	return optimize.Available{Grad: true}, nil
}

// Init prepares a run, which uses one task.
func (d *driver) Init(dim, tasks int) int {
	*d = driver{}
	return 1
}

// Status reports how the last run ended, if the method itself or [Minimize] ended it.
func (d *driver) Status() (optimize.Status, error) { return d.status, d.err }

// endings lets calls of Minimize share a method, since this is all that they write to it.
var endings sync.Mutex

func (d *driver) ended(status optimize.Status, err error) {
	endings.Lock()
	defer endings.Unlock()
	d.status, d.err = status, err
}

// serve is the body of a Method's Run. It stores the outcome before it closes
// operation, which is when the caller may ask for it. The tracker may be nil.
func (d *driver) serve(s descent.Settings, t *tracker, operation chan<- optimize.Task, result <-chan optimize.Task, task optimize.Task) {
	defer close(operation)
	c := &taskClient{operation: operation, result: result, task: task, known: task.Op, tracker: t}
	x := slices.Clone(task.X)
	s.Box.Dim = len(x)
	status, err := descent.Minimize(c, x, s)
	if !c.halted {
		d.status, d.err = status, err
		_ = c.do(optimize.MethodDone) // The reply is always PostIteration.
	}
	// With no iteration the result would be X = 0, which may lie outside the bounds.
	if t == nil && !c.iterated && s.Box.Check() == nil {
		s.Box.Project(x)
		c.task.Location = &optimize.Location{X: x, F: math.Inf(1)}
		_ = c.do(optimize.MajorIteration)
	}
}

// errHalted unwinds a method once optimize.Minimize has ended the run.
var errHalted = errors.New("optadapter: halted")

// A taskClient is the descent.Problem that speaks gonum's Method protocol, with one
// task at a time.
type taskClient struct {
	operation chan<- optimize.Task
	result    <-chan optimize.Task
	task      optimize.Task
	known     optimize.Operation // what Settings.InitValues has put in the first task
	tracker   *tracker
	iterated  bool
	halted    bool // PostIteration has come, and result is drained
}

// do has op carried out on c.task and waits for it. If the run ends first it
// returns errHalted. After that, a major iteration only updates the run's result.
func (c *taskClient) do(op optimize.Operation) error {
	c.task.Op = op
	c.operation <- c.task
	reply, ok := <-c.result
	if ok && reply.Op != optimize.PostIteration {
		c.task = reply
		return nil
	}
	for range c.result {
	}
	c.halted = true
	return errHalted
}

func (c *taskClient) Value(x []float64) (float64, error) {
	copy(c.task.X, x)
	err := c.do(optimize.FuncEvaluation)
	return c.task.F, err
}

// Evaluate, like gonum's own methods, asks for a gradient only where it last asked
// for a value, since problems may count on that to share work between the two.
func (c *taskClient) Evaluate(grad, x []float64, ceiling float64) (f float64, err error) {
	need := optimize.FuncEvaluation | optimize.GradEvaluation
	if floats.Equal(x, c.task.X) {
		need &^= c.known
	}
	c.known = optimize.NoOperation
	if t := c.tracker; t != nil {
		t.joint, t.ceiling = true, ceiling
		defer func() { t.joint, t.ready = false, false }()
	} else if !math.IsInf(ceiling, 1) {
		f, err = c.Value(x)
		if err != nil || !(f <= ceiling) {
			return f, err
		}
		need = optimize.GradEvaluation
	}
	copy(c.task.X, x)
	if need != optimize.NoOperation {
		err = c.do(need)
	}
	copy(grad, c.task.Gradient)
	return c.task.F, err
}

func (c *taskClient) Iteration(x []float64, f float64, grad []float64) error {
	c.iterated = true
	copy(c.task.X, x)
	c.task.F, c.task.Gradient = f, append(c.task.Gradient[:0], grad...)
	return c.do(optimize.MajorIteration)
}
