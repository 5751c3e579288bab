package forms

import (
	"math"

	"gonum.org/v1/gonum/interp"

	"user/objectives"
)

//go:generate go tool tapefold gen --func queued.cost,queueInside,readsQueue.cost,interpolated.cost,single,sensor.cost,overMap.cost,tabulated

func queued() pair {
	q := objectives.NewQueue(0.5)
	cost := func(x []float64) float64 {
		q.Solve(x[0] * x[1])
		return q.Wait()
	}
	return pair{cost, queuedCostTape(cost, &q)}
}

func queueInside(x []float64) float64 {
	q := objectives.NewQueue(x[0])
	q.Solve(x[1])
	return q.Wait() * float64(q.Runs())
}

func unexportedFieldsInside() pair { return pair{queueInside, queueInsideTape} }

func readsQueue() pair {
	q := objectives.NewQueue(0.5)
	cost := func(x []float64) float64 { return q.Bound(x[0]) * x[1] }
	return pair{cost, readsQueueCostTape(cost, &q)}
}

func interpolated() pair {
	var table interp.PiecewiseLinear
	if err := table.Fit([]float64{-1, 0, 1}, []float64{3, 1, 2}); err != nil {
		panic(err)
	}
	cost := func(x []float64) float64 { return table.Predict(x[0]) * x[1] }
	return pair{cost, interpolatedCostTape(cost, &table)}
}

func overMap() pair {
	data, skipped := map[float64][]float64{1: {2}, 2: {0.5}, 3: nil, 4: {1}}, map[string]bool{"a": true}
	cost := func(x []float64) (sum float64) {
		for t, values := range data {
			if values == nil {
				continue
			}
			for range skipped {
				sum += math.Pow(x[0]*t+x[1]-values[0], 2)
			}
		}
		return sum
	}
	return pair{cost, overMapCostTape(cost, &data, &skipped)}
}

func tabulated(x []float64) float64 { return objectives.Series(x[0]) * x[1] }

func copiedTable() pair { return pair{tabulated, tabulatedTape} }

type volts float32

func gain32(v, by float32) float32 { return v * by }

// single has no sum of a product that a compiler could fuse.
func single(x []float64) float64 {
	a, v := float32(x[0]), make([]volts, 2)
	var total float32 = 0.1
	for i := range v {
		v[i] = volts(x[1]) / volts(i+3)
		total += float32(v[i])
		total *= a
		total++
	}
	if total > 0.3 && gain32(a, a) < 9 {
		total = max(total/0.7, -a)
	}
	return math.Exp(float64(gain32(total, 0.3))) * x[1]
}

type sensor struct {
	offset  float32
	samples []float32
}

func (s *sensor) cost(x []float64) (sum float64) {
	s.offset = float32(x[0])
	for _, v := range s.samples {
		sum += x[1] * float64((v-s.offset)*(v-s.offset))
	}
	return sum
}
