package optadapter_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// These are costs as users write them: in plain Go, with no care for the edges of their domains.

//go:generate go tool tapefold gen --func mixingCost,plainEntropy,rootCost,sample.arch,sample.gamma --output likelihood_tape_test.go

// mixingCost is least at 1/6. At 0, a zero slope meets an infinite one.
func mixingCost(x []float64) float64 {
	first, second := math.Log(x[0]), math.Log(1-x[0])
	return -floats.LogSumExp([]float64{first + math.Log(3), second}) - 2*floats.LogSumExp([]float64{first, second + math.Log(3)})
}

func plainEntropy(x []float64) (sum float64) {
	for _, v := range x {
		if v > 0 {
			sum += v * math.Log(v)
		}
	}
	return sum
}

func rootCost(x []float64) float64 { return x[0] - 2*math.Sqrt(x[0]) }

type sample []float64

// arch is the cost of a mean, and of a variance that grows with the last deviation from it.
func (y sample) arch(x []float64) (cost float64) {
	mean, floor, growth := x[0], x[1], x[2]
	if floor < 0 || growth < 0 {
		return math.MaxFloat64
	}
	for i := 1; i < len(y); i++ {
		last, deviation := y[i-1]-mean, y[i]-mean
		variance := floor + growth*last*last
		cost += (math.Log(2*math.Pi*variance) + deviation*deviation/variance) / 2
	}
	return cost
}

func (y sample) gamma(x []float64) (cost float64) {
	for _, v := range y {
		cost -= distuv.Gamma{Alpha: x[0], Beta: x[1]}.LogProb(v)
	}
	return cost
}

func TestGeneratedCostsLeaveTheirBounds(t *testing.T) {
	withBothMethods(t, func(t *testing.T, method boxMethod) {
		for _, test := range []struct {
			f            tape.Func
			start, upper []float64
			want         float64
		}{
			{mixingCostTape, []float64{0.7}, []float64{1}, 1.0 / 6},
			{mixingCostTape, []float64{0}, []float64{1}, 1.0 / 6},
			{mixingCostTape, []float64{1}, []float64{1}, 1.0 / 6},
			{plainEntropyTape, repeat(3, 9), nil, 1 / math.E},
			{rootCostTape, []float64{0}, nil, 1},
		} {
			n := len(test.start)
			r, err := optadapter.Minimize(t.Context(), test.f, test.start, &optadapter.Settings{Method: method(repeat(n, 0), test.upper)})
			if err != nil || !floats.EqualApprox(r.X, repeat(n, test.want), 1e-7) {
				t.Errorf("from %v: got %v, %v; want %v", test.start, r.X, err, test.want)
			}
		}
	})
}

// The data have no clustering, so the likelihood is best on the wall, where it has a closed form.
func TestLikelihoodWithWall(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	y := sample(tabulate(100, func(j float64) float64 { return 0.3 + rng.NormFloat64()*(1+math.Mod(j, 2)) }))
	mean := floats.Sum(y[1:]) / 99
	want := []float64{mean, floats.Dot(y[1:], y[1:])/99 - mean*mean, 0}
	for _, method := range longOr([]string{"LBFGSB", "TruncatedNewton", "BFGS", "LBFGS"}, []string{"LBFGSB", "BFGS"}) {
		for range 30 {
			start := []float64{rng.NormFloat64(), 0.1 + 5*rng.Float64(), rng.Float64()}
			r, err := optadapter.Minimize(t.Context(), y.archTape, start, &optadapter.Settings{Method: descentMethods()[method]})
			if err != nil || !floats.EqualApprox(r.X, want, 1e-5) {
				t.Errorf("%s from %.3g: got %v, %v; want %v", method, start, r.X, err, want)
			}
		}
	}
}

// Without bounds a method can leap to a negative shape, where the cost falls for ever. The
// error must then blame neither the gradient nor the start.
func TestLikelihoodThatDives(t *testing.T) {
	draw := distuv.Gamma{Alpha: 0.3, Beta: 50, Src: rand.NewPCG(1, 1)}
	y := sample(tabulate(12, func(float64) float64 { return draw.Rand() }))
	best, err := optadapter.Minimize(t.Context(), y.gammaTape, []float64{1, 1}, &optadapter.Settings{Method: &optadapter.LBFGSB{Lower: []float64{0, 0}}})
	mustConverge(t, best, err)
	for _, method := range longOr([]string{"LBFGSB", "LBFGS", "Newton", "CG"}, []string{"LBFGSB", "LBFGS"}) {
		r, err := optadapter.Minimize(t.Context(), y.gammaTape, []float64{1, 1}, &optadapter.Settings{Method: descentMethods()[method]})
		t.Logf("%s, after %d values: %v", method, r.FuncEvaluations, err)
		if err == nil && !floats.EqualApprox(r.X, best.X, 1e-5) || err != nil && !strings.Contains(err.Error(), "; bound x[") {
			t.Errorf("%s ended at %v", method, r.X)
		}
	}
}
