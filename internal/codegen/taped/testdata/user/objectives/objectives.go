// Package objectives has functions that package forms uses from outside.
package objectives

import "math"

func Bowl(x []float64) float64 { return x[0]*x[0] + math.Exp(x[1]) }

type Valley struct{ Depth float64 }

func (v Valley) Func(x []float64) float64 { return v.Depth * x[0] * math.Sin(x[1]) }

// Shifted returns Bowl, moved.
func Shifted(by float64) func([]float64) float64 {
	return func(x []float64) float64 { return Bowl([]float64{x[0] - by, x[1] * by}) }
}

type ridge struct{ slope float64 }

func NewRidge(slope float64) *ridge { return &ridge{slope} }

func (r *ridge) Height(v float64) float64 { return r.slope * v * v }
func (r *ridge) Slope() float64           { return r.slope }

// A Curve has implementations that other packages cannot name.
type Curve interface{ At(t float64) float64 }

type line struct{ slope, offset float64 }

func (l *line) At(t float64) float64 { return l.slope*t + l.offset }

func NewLine(slope, offset float64) Curve { return &line{slope, offset} }

// Steepness tells lines from other curves.
func Steepness(c Curve, t float64) float64 {
	if l, ok := c.(*line); ok {
		return l.slope * t
	}
	return c.At(t)
}

// A Layer is made with one of the package's own functions.
type Layer struct{ Activation func(float64) float64 }

func softsign(v float64) float64 { return v / (1 + math.Abs(v)) }

func NewLayer() Layer { return Layer{softsign} }

// A Queue keeps all its state to itself.
type Queue struct {
	limits
	rate  float64
	load  []float64
	runs  int
	stage *stage
}

type limits struct{ low, high float64 }

type stage struct {
	name  string
	delay float64
}

func NewQueue(delay float64) *Queue {
	return &Queue{limits: limits{1, 4}, load: make([]float64, 2), stage: &stage{"first", delay}}
}

func (q *Queue) Solve(rate float64) {
	q.rate = rate
	q.runs++
	for i := range q.load {
		q.load[i] = rate * q.stage.delay * (q.high - float64(i))
	}
}

func (q Queue) Wait() float64 { return q.load[0] * q.load[1] / q.rate }

func (q *Queue) Runs() int { return q.runs }

// Bound only reads the queue, and one that it makes.
func (q *Queue) Bound(v float64) float64 {
	queues := []*Queue{{rate: 2}, nil}
	queues[1] = &Queue{limits: limits{high: 3}}
	return v * v * q.low * q.stage.delay * queues[0].rate * queues[1].high * NewQueue(2).copied().stage.delay
}

func (q *Queue) copied() Queue { return *q }

var coefficients = []float64{1, 0.5, 0.25}

func Series(v float64) (sum float64) {
	for _, c := range coefficients {
		sum = sum*v + c
	}
	return sum
}
