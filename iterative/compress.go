package iterative

import (
	"github.com/tapefold/tapefold/internal/colour"
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
)

// A compressor gets a Jacobian from its products with the seeds of a colouring:
// all at once in a dense fold for columns, or by one sweep each for rows.
type compressor struct {
	*colour.Colouring
	rows   bool
	reason string
	routes routeMemory

	product []float64 // for columns
	slots   []int32   // of the outputs in the fold

	// With the constants left out, the matrix as elimination last gave it.
	constants []float64
	hash      uint64 // of the constant partials then
	known     bool
}

const colourWhat = "the colouring"

// newCompressor returns the compressor that the settings ask for. In mode Auto it
// returns one if that counts much less work than elimination, and otherwise nil.
func (e *Engine) newCompressor(p colour.Pattern[int], found *positions) *compressor {
	if c := e.Compression; c != nil {
		if !c.Constants {
			p.Constant = nil
		}
		return e.colour(p, c.Method, c.Order, "the settings ask for compression")
	}
	method := colour.Columns
	if found.reverse {
		method = colour.Rows
	}
	p.Constant = nil
	// Colouring takes time and memory too, so the gain must be clear.
	pays := func(colours int) bool {
		return colours < min(e.N, e.M) && 2*e.compressionCost(p, found, colours) < e.eliminationCost(found) &&
			(found.reverse || e.denseBytes(colours) < e.analysis.room/2)
	}
	if e.Mode != job.Auto || !pays(colour.LowerBound(p, method)) || colour.Bytes(p, method, colour.Best) > e.analysis.room/4 {
		return nil
	}
	c := e.colour(p, method, colour.Best, "compression counts fewer multiplications than elimination")
	if !pays(c.Count) {
		return nil
	}
	return c
}

// The costs are in multiplications of a panel's entries.

func (e *Engine) eliminationCost(found *positions) float64 {
	cost := denseSpeedup * float64(4*found.terms+2*found.work)
	if !found.reverse && e.denseBytes(e.N) < e.analysis.room/2 {
		cost = min(cost, float64(found.terms)*float64(2*denseSpeedup+e.N))
	}
	return cost
}

func (e *Engine) compressionCost(p colour.Pattern[int], found *positions, colours int) float64 {
	recovery := denseSpeedup * (float64(colours)*float64(e.N+e.M) + 2*float64(len(p.Col)))
	if found.reverse {
		return recovery + denseSpeedup*float64(colours)*float64(found.terms)
	}
	return recovery + float64(found.terms)*float64(2*denseSpeedup+colours)
}

func (e *Engine) colour(p colour.Pattern[int], method colour.Method, order colour.Order, reason string) *compressor {
	a := e.analysis
	before := a.budget.Used()
	bound := colour.Bytes(p, method, order)
	if order == colour.Best && bound > a.room {
		order = colour.Natural
		bound = colour.Bytes(p, method, order)
	}
	a.budget.Reserve(bound, colourWhat)
	colouring, err := colour.New(p, method, order)
	check(err)
	a.budget.Release(bound - colouring.Bytes())

	c := &compressor{Colouring: colouring, rows: method == colour.Rows, reason: reason}
	if !c.rows {
		c.product, c.slots = mem.Alloc[float64](a.budget, e.M, colourWhat), mem.Alloc[int32](a.budget, e.M, colourWhat)
	}
	if p.Constant != nil {
		c.constants = mem.Alloc[float64](a.budget, len(p.Col), "the constant entries")
	}
	a.room -= a.budget.Used() - before
	return c
}

// compress sets the values of the Jacobian.
func (e *Engine) compress(c *compressor, values []float64) {
	report := e.call.Report
	for again := false; ; again = true {
		if c.constants != nil && !c.known {
			e.eliminate()
			copy(c.constants, values)
			c.hash, c.known = e.call.Constants, true
			e.call.Report = report
		}
		e.takeProducts(c, values)
		if c.constants == nil || c.hash == e.call.Constants {
			break
		}
		if c.known = false; again {
			mem.Fail(errNotRepeatable)
		}
	}
	c.Finish(values)
	e.call.Strategy, e.call.Colours = job.Compress, c.Count
}

func (e *Engine) takeProducts(c *compressor, values []float64) {
	copy(values, c.constants)
	way := byPanels
	if c.rows {
		way = byKeeping
	}
	e.follow([]route{{way, c.reason}}, &goal{
		memory: &c.routes,
		seed:   seed{columns: c.Count, colour: c.Of},
		folded: func(f *folder) {
			for i := range c.slots {
				c.slots[i] = f.live.find(e.outputKey(i))
			}
			for k := range c.Count {
				for i, slot := range c.slots {
					c.product[i] = *f.panels.at(slot, k)
				}
				c.Take(values, k, c.product)
			}
		},
		kept: func(keeper *keeper) {
			for k := range c.Count {
				s := keeper.newSweep()
				for i, of := range c.Of {
					if int(of) == k {
						*s.live.obtain(e.outputKey(i)) = 1
					}
				}
				c.Take(values, k, keeper.finishSweep()[:e.N])
			}
		},
	})
}
