package sweep

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/sparse"
	"github.com/tapefold/tapefold/tape"
)

var long = flag.Bool("long", false, "try more points")

// A call returns the k-th output of one of gonum's functions.
type call struct {
	name   string
	inputs int
	plain  func(x []float64, k int) float64
	taped  func(x []tape.Var, k int) tape.Var
}

// value is NaN where the function panics, or has no k-th output.
func (c call) value(x []float64, k int) (y float64) {
	defer func() {
		if recover() != nil {
			y = math.NaN()
		}
	}()
	return c.plain(x, k)
}

func TestRoundArguments(t *testing.T) {
	want, total := 20, 0
	if *long {
		want *= 4
	}
	for _, c := range calls {
		s := newSweep(t, c)
		if err := s.run(want); err != nil {
			t.Errorf("%s %.200s", c.name, err)
		}
		total += s.smooth
		s.evaluator.Close()
	}
	t.Logf("%d calls, %d smooth points", len(calls), total)
}

func (c call) isSmall() bool { return c.inputs <= 3 || c.inputs == 4 && *long }

// points yields round arguments: all combinations for a small call, and
// otherwise n at random, with many zeros, ones, ties or sorted runs.
func (c call) points(n int) func(yield func([]float64) bool) {
	values := []float64{0, 1, 0.5, 2, 3, 0.25, -1}
	if strings.HasPrefix(c.name, "distuv.") {
		values[6] = 9 // enough degrees of freedom for every moment
	}
	return func(yield func([]float64) bool) {
		x := make([]float64, c.inputs)
		if c.isSmall() {
			for code := range int(math.Pow(float64(len(values)), float64(c.inputs))) {
				for i := range x {
					x[i], code = values[code%len(values)], code/len(values)
				}
				if !yield(x) {
					return
				}
			}
			return
		}
		random := rand.New(rand.NewPCG(1, 1))
		if strings.HasPrefix(c.name, "stat.WassersteinDistanceND") { // at round points its linear program has ties, which are kinks
			for i := range x {
				x[i] = 1 + 4*random.Float64()
			}
			yield(x)
			return
		}
		for try := range n {
			for i := range x {
				x[i] = values[random.IntN([]int{len(values), len(values), 2, 3}[try%4])]
				if try%8 == 0 && random.IntN(4) > 0 && i > 0 {
					x[i] = 0
				}
			}
			for i := len(x); try%8 == 1 && i >= 3; i -= 3 {
				slices.Sort(x[i-3 : i])
			}
			if !yield(x) {
				return
			}
		}
	}
}

// A sweep checks one call at many points.
type sweep struct {
	call
	evaluator *gradient.Evaluator
	random    *rand.Rand
	output    int
	smooth    int // the points at which something was compared
}

func newSweep(t *testing.T, c call) *sweep {
	s := &sweep{call: c, random: rand.New(rand.NewPCG(2, 2))}
	e, err := gradient.New(func(x []tape.Var) tape.Var { return c.taped(x, s.output) }, &gradient.Settings{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	s.evaluator = e
	return s
}

// run checks points until enough of them were smooth.
func (s *sweep) run(enough int) error {
	for x := range s.points(50 * enough) {
		if skip := outside[s.name]; skip != nil && skip(x) {
			continue
		}
		if err := s.check(x); err != nil {
			return fmt.Errorf("at %v: %w", x, err)
		}
		if s.smooth >= enough && !s.isSmall() {
			break
		}
	}
	if s.smooth == 0 {
		return errors.New("is smooth at none of the points")
	}
	return nil
}

// outside has the points that differences take for smooth, and that are not in the domain.
var outside = map[string]func(x []float64) bool{
	"distuv.Exponential.ConjugateUpdate": func(x []float64) bool { return x[0]*x[1] == 0 },             // no rate
	"distuv.NoncentralT.Quantile":        func(x []float64) bool { return x[2] == 0 || x[2] == 1 },     // a finite stand-in for Inf
	"mathext.Hypergeo":                   func(x []float64) bool { return x[2] <= 0 },                  // a pole
	"r2.Box.Scale":                       func(x []float64) bool { return x[0] > x[2] || x[1] > x[3] }, // inside out
	"r3.Box.Scale":                       func(x []float64) bool { return x[0] > x[3] || x[1] > x[4] || x[2] > x[5] },
	"stat.WassersteinDistance":           meet,
	"stat.WassersteinDistance/2":         meet,
}

// meet reports whether two samples share a point, which is a kink of their distance.
func meet(x []float64) bool {
	return slices.ContainsFunc(x[:3], func(p float64) bool { return slices.Contains(x[3:6], p) })
}

// maxOutputs is the most floats that any of the functions computes.
const maxOutputs = 12

func (s *sweep) check(x []float64) error {
	compared := false
	for s.output = range maxOutputs {
		value := s.value(x, s.output)
		if math.IsNaN(value) || math.IsInf(value, 0) {
			if s.output > 1 || !compared {
				break
			}
			continue
		}
		smooth, err := s.compare(x, value)
		if err != nil {
			return fmt.Errorf("output %d: %w", s.output, err)
		}
		compared = compared || smooth
	}
	if compared {
		s.smooth++
	}
	return nil
}

// A probe is what differences say of the derivatives in one direction.
type probe struct {
	direction       []float64
	want, tolerance [2]float64
}

func (s *sweep) probe(x, direction []float64) (p probe, smooth bool) {
	moved := make([]float64, len(x))
	p.direction = direction
	p.want, p.tolerance, smooth = line(func(t float64) float64 {
		for i := range x {
			moved[i] = x[i] + t*direction[i]
		}
		return s.value(moved, s.output)
	}).derivatives()
	return p, smooth
}

// axes returns a probe along each input in which the function is smooth.
func (s *sweep) axes(x []float64) (axes []probe) {
	for i := range x {
		direction := make([]float64, len(x))
		direction[i] = 1
		if p, smooth := s.probe(x, direction); smooth {
			axes = append(axes, p)
		}
	}
	return axes
}

// oblique returns probes along two random mixtures of the axes, their sum and
// their difference. It fails if the function is smooth along the axes one by one
// and not together, as a median is at a tie: then slopes are not linear in the
// direction, or curvatures not quadratic.
func (s *sweep) oblique(x []float64, axes []probe) (probes []probe, smooth bool) {
	weights := make([][4]float64, len(axes))
	for i := range weights {
		u, v := s.random.Float64()-0.5, s.random.Float64()-0.5
		weights[i] = [4]float64{u, v, u + v, u - v}
	}
	var parallelogram, slack float64
	for k, share := range []float64{2, 2, -1, -1} {
		direction, slope := make([]float64, len(x)), 0.0
		for i, axis := range axes {
			direction[slices.Index(axis.direction, 1)] = weights[i][k]
			slope += weights[i][k] * axis.want[0]
		}
		p, smooth := s.probe(x, direction)
		if !smooth || math.Abs(p.want[0]-slope) > 1e3*p.tolerance[0] {
			return nil, false
		}
		probes = append(probes, p)
		parallelogram += share * p.want[1]
		slack += 1e2 * p.tolerance[1]
	}
	return probes, math.Abs(parallelogram) <= slack
}

func (s *sweep) compare(x []float64, want float64) (smooth bool, err error) {
	grad := make([]float64, len(x))
	value, err := s.evaluator.Gradient(grad, x)
	if err != nil {
		return false, err
	}
	if !(math.Abs(value-want) <= 1e-14*(1+math.Abs(want))) {
		return false, fmt.Errorf("the value is %v, want %v", value, want)
	}
	axes := s.axes(x)
	oblique, smooth := s.oblique(x, axes)
	if len(axes) == 0 || !smooth {
		return false, nil
	}
	hessian, err := s.evaluator.Hessian(x)
	if err != nil {
		return false, err
	}
	for _, p := range slices.Concat(axes, oblique) {
		for order, got := range along(p.direction, grad, hessian) {
			// At the edge of the domain, a derivative may be NaN or Inf. It may not be a wrong number.
			if math.Abs(got-p.want[order]) <= p.tolerance[order] || len(axes) < len(x) && math.IsNaN(got-got) {
				continue
			}
			for range 20 { // a kink can hide from a few directions
				if _, smooth := s.oblique(x, axes); !smooth {
					return false, nil
				}
			}
			return false, fmt.Errorf("derivative %d along %.2g is %v, want %v", order+1, p.direction, got, p.want[order])
		}
	}
	return true, nil
}

// along returns the first and second derivative in a direction.
func along(direction, grad []float64, hessian *sparse.CSR) (d [2]float64) {
	for i, u := range direction {
		if u != 0 {
			d[0] += u * grad[i]
		}
	}
	hessian.DoNonZero(func(i, j int, v float64) {
		if weight := direction[i] * direction[j]; weight != 0 {
			d[1] += weight * v
		}
	})
	return d
}
