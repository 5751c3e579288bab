// Package census measures a run in a few kilobytes, so that a budget too small for
// any strategy can still say what would do.
//
// The values that are live at some moment are the distinct earlier ones that are read
// after it. The census counts those for a few moments spread over the run, each with
// a HyperLogLog sketch, to within about a tenth.
package census

import (
	"errors"
	"math"
	"math/bits"

	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/internal/record"
	"github.com/tapefold/tapefold/internal/simd"
	"github.com/tapefold/tapefold/iterative/internal/run"
	"github.com/tapefold/tapefold/iterative/internal/table"
)

// Counts are the results. The numbers of live values are estimates.
type Counts struct {
	Edges      int64
	Varying    int64 // partials that had not lately occurred
	Live       int
	LiveInputs int // the same, with the inputs that are yet to be read
}

const blockEdges, moments = 128, 8

// A census is the recorder of such a run. Like the evaluator's other structs, it is
// outside the budget.
type census struct {
	Counts
	r       *run.Runner
	spacing uint64 // of the moments
	moments []moment

	words, literals [blockEdges]uint64
	partials        [blockEdges]float64
	codes           [blockEdges]uint8
}

type moment struct {
	key         uint64 // of the first edge after it
	values, all sketch // without and with the inputs
}

var errEnough = errors.New("census: the run is too long to wait for")

// Take runs the function, or the first [run.LookAhead] edges of it. An error is due
// anyway, so it may unwind the function.
func Take(r *run.Runner) (Counts, error) {
	c := &census{r: r, spacing: blockEdges, moments: make([]moment, 0, moments)}
	err := r.Run(c, "measuring", 0)
	if err != nil && err != errEnough {
		return Counts{}, err
	}
	c.count()
	c.note(c.moments)
	c.LiveInputs = max(c.LiveInputs, r.N)
	return c.Counts, nil
}

// Full implements [run.Recorder].
func (c *census) Full() error {
	if c.Edges > run.LookAhead {
		return errEnough
	}
	c.count()
	t := c.r.Tape
	t.From, t.Partial = c.words[:], c.partials[:]
	if key := t.Base - t.First; len(c.moments) == 0 || key >= c.moments[len(c.moments)-1].key+c.spacing {
		c.thin()
		c.moments = append(c.moments, moment{key: key})
	}
	return nil
}

// count takes the recorded edges.
func (c *census) count() {
	t := c.r.Tape
	for _, word := range c.words[:t.N] {
		key := word&record.Vertex - t.First
		for i := len(c.moments) - 1; i >= 0 && key < c.moments[i].key; i-- {
			c.moments[i].all.add(key)
			if key > uint64(c.r.N) {
				c.moments[i].values.add(key)
			}
		}
	}
	c.Edges += int64(t.N)
	c.Varying += int64(simd.Encode(c.codes[:], c.literals[:], mem.View[uint64](mem.Bytes(c.partials[:t.N]))))
	t.Advance(t.N)
}

// thin drops every other moment, if there is no room for another.
func (c *census) thin() {
	if len(c.moments) < moments {
		return
	}
	c.note(c.moments)
	for i := range moments / 2 {
		c.moments[i] = c.moments[2*i+1]
	}
	c.moments, c.spacing = c.moments[:moments/2], 2*c.spacing
}

func (c *census) note(moments []moment) {
	for i := range moments {
		c.Live, c.LiveInputs = max(c.Live, moments[i].values.size()), max(c.LiveInputs, moments[i].all.size())
	}
}

// A sketch has, for each class of hashes, the longest run of leading zeros among them.
type sketch [128]uint8

func (s *sketch) add(key uint64) {
	hash := (key + 1) * table.Golden
	hash = (hash ^ hash>>32) * table.Golden
	hash ^= hash >> 29
	class := &s[hash%uint64(len(s))]
	*class = max(*class, uint8(1+bits.LeadingZeros64(hash)))
}

func (s *sketch) size() int {
	const m = float64(len(sketch{}))
	var sum, empty float64
	for _, zeros := range s {
		sum += math.Ldexp(1, -int(zeros))
		if zeros == 0 {
			empty++
		}
	}
	size := 0.715 * m * m / sum
	if size < 2.5*m && empty > 0 {
		size = m * math.Log(m/empty)
	}
	return int(min(size, 1<<29))
}
