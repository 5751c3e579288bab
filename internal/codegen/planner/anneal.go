package planner

import (
	"math/bits"
	"slices"
)

// anneal improves s.best by simulated annealing, within the given effort.
//
// A solution is a list of moves that holds a vertex move for every
// intermediate vertex, so it is complete however it is rearranged. A trial
// shifts a move, drops a finer move, or inserts one that applies at its place.
//
// All arithmetic is in integers, so that a seed gives the same plan on every
// processor.
func (s *search[S]) anneal(effort int64) {
	const (
		unit    = 256 // of temperature
		hottest = unit * 3 / 4
	)
	current, cost := slices.Clone(s.best), s.cost
	size := int64(len(s.graph.edges))
	trials := 200 * size * size
	var trial, choices []move
	var st S
	var work int64
	for n := int64(0); n < trials && work < effort && s.cost > s.floor; n++ {
		progress := max(n*unit/trials, work/(effort/unit+1))
		temperature := int(hottest * (unit - progress) / unit)
		limit := cost + temperature*s.exponential()/unit/unit

		trial = append(trial[:0], current...)
		insertAt := -1
		switch i := s.random.IntN(len(trial)); {
		case s.grain != vertexGrain && s.random.IntN(2) == 0:
			insertAt = i
		case trial[i].op != vertexMove && s.random.IntN(2) == 0:
			trial = slices.Delete(trial, i, i+1)
		default:
			m := trial[i]
			trial = slices.Insert(slices.Delete(trial, i, i+1), s.random.IntN(len(current)), m)
		}

		st = s.start.clone(st)
		books := st.books()
		for i := 0; i < len(trial) && books.cost(s.additions) <= limit; i++ {
			if i == insertAt {
				// A move ahead names a vertex that is likely to be still there.
				v := trial[i+s.random.IntN(len(trial)-i)].at
				if choices = st.movesAt(choices[:0], v, s.grain); len(choices) > 0 {
					trial = slices.Insert(trial, i, choices[s.random.IntN(len(choices))])
				}
			}
			if !st.apply(trial[i]) && trial[i].op != vertexMove {
				trial = slices.Delete(trial, i, i+1)
				insertAt = -1
				i--
			}
		}
		work += books.work + int64(len(trial))
		if c := books.cost(s.additions); c <= limit {
			current, trial, cost = trial, current, c
			if c < s.cost || c == s.cost && books.Additions < s.sums {
				s.best, s.cost, s.sums = append(s.best[:0], current...), c, books.Additions
			}
		}
	}
}

// exponential returns about -256·log₂(u), for u uniform between 0 and 1.
func (s *search[S]) exponential() int {
	r := s.random.Uint64()
	return 256*bits.LeadingZeros64(r) + int(r&255)
}
