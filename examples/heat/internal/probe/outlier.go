package probe

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// What makes a reading a gross outlier.
const (
	unplugged  = -127 // °C, as one-wire thermometers report it
	leastJump  = 5    // K
	jumpFactor = 6    // times the change from row to row that three in four stay within
	spikeRows  = 3    // the longest stretch that may be a spike
	stuckJump  = 30   // K; a longer stretch must be constant, and this far off
)

// A stretch is a run of readings with no jump within it, as indices of rows.
type stretch []int

// outliers returns the rows in which temp holds an error code, or jumps away and soon
// jumps back. A jump that lasts is no outlier, since experiments make those.
func outliers(temp, seconds []float64) (rows []int) {
	var kept []int
	for i, v := range temp {
		if v == unplugged {
			rows = append(rows, i)
		} else if !math.IsNaN(v) {
			kept = append(kept, i)
		}
	}
	for range spikeRows { // One spike may hide a lesser one beside it.
		spikes := spikesAmong(kept, temp, seconds)
		if len(spikes) == 0 {
			break
		}
		rows = append(rows, spikes...)
		kept = slices.DeleteFunc(kept, func(i int) bool { _, found := slices.BinarySearch(spikes, i); return found })
	}
	slices.Sort(rows)
	return rows
}

func spikesAmong(rows []int, temp, seconds []float64) (spikes []int) {
	if len(rows) <= spikeRows {
		return nil
	}
	var values, changes, intervals []float64
	for k, i := range rows[1:] {
		values = append(values, temp[i])
		changes, intervals = append(changes, math.Abs(temp[i]-temp[rows[k]])), append(intervals, seconds[i]-seconds[rows[k]])
	}
	centre, interval := quantile(values, 0.5), quantile(intervals, 0.5)
	jump := max(leastJump, jumpFactor*quantile(changes, 0.75))

	stretches := []stretch{{rows[0]}}
	for k, i := range rows[1:] {
		// Over a gap the temperature may wander further.
		if changes[k] > jump*math.Sqrt(max(1, intervals[k]/interval)) {
			stretches = append(stretches, nil)
		}
		stretches[len(stretches)-1] = append(stretches[len(stretches)-1], i)
	}
	for k, s := range stretches {
		var beside []float64
		if k > 0 {
			beside = append(beside, temp[slices.Max(stretches[k-1])])
		}
		if k+1 < len(stretches) {
			beside = append(beside, temp[stretches[k+1][0]])
		}
		if s.standsOut(temp, beside, centre) {
			spikes = append(spikes, s...)
		}
	}
	return spikes
}

// standsOut reports whether s is short or stuck, and further from the centre than the
// readings beside it.
func (s stretch) standsOut(temp, beside []float64, centre float64) bool {
	v := temp[s[0]]
	constant := !slices.ContainsFunc(s, func(i int) bool { return temp[i] != v })
	for _, near := range beside {
		stuck := constant && math.Abs(v-near) >= stuckJump
		if len(s) > spikeRows && !stuck || math.Abs(v-centre) <= math.Abs(near-centre) {
			return false
		}
	}
	return len(beside) > 0
}

func quantile(x []float64, share float64) float64 {
	return slices.Sorted(slices.Values(x))[int(share*float64(len(x)-1))]
}

// dropOutliers names a column's gross outliers in a note and, unless they are to be kept,
// marks them as missing.
func (t *table) dropOutliers(c column, temp, seconds []float64, keep bool) {
	const mostNamed = 100
	rows := outliers(temp, seconds)
	if len(rows) == 0 {
		return
	}
	var places []string
	for from := 0; from < len(rows); {
		to, cell := from, t.rows[rows[from]].cell(c.index)
		for to+1 < len(rows) && rows[to+1] == rows[to]+1 && t.rows[rows[to+1]].cell(c.index) == cell {
			to++
		}
		if first, last := t.rows[rows[from]].line, t.rows[rows[to]].line; first == last {
			places = append(places, fmt.Sprintf("%s on line %d", cell, first))
		} else {
			places = append(places, fmt.Sprintf("%s on lines %d to %d", cell, first, last))
		}
		from = to + 1
	}
	if len(places) > mostNamed {
		places = append(places[:mostNamed], fmt.Sprintf("and %d more", len(places)-mostNamed))
	}
	fate := "kept"
	if !keep {
		fate = "taken as missing (heat.keep_outliers keeps them)"
		for _, i := range rows {
			temp[i] = math.NaN()
		}
	}
	t.notef("column %s has gross outliers, which are %s: %s", t.quote(c), fate, strings.Join(places, ", "))
}
