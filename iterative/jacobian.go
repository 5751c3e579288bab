package iterative

import (
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/colour"
	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
	"github.com/tapefold/tapefold/sparse"
)

// A jacobian is the result that belongs to an analysis.
type jacobian struct {
	matrix     *sparse.CSR
	compressor *compressor // nil for elimination
	strip      int         // outputs that one reverse sweep has room for; 0 for a sweep each
	products   int64       // the most that static storage may take, or 0 if it does not pay
}

// Jacobian returns the Jacobian, which is good until the next call. Its pattern is
// found once for each analysis.
func (e *Engine) Jacobian(c *job.Call) (*sparse.CSR, error) {
	e.call = c
	err := e.analysed(func() {
		a, report := e.analysis, c.Report
		if a.jacobian == nil {
			found := e.findPattern(e.prefersReverse())
			pattern, constant := found.split()
			rowPtr, col := pattern.Arrays()
			view := colour.Pattern[int]{Rows: e.M, Cols: e.N, RowPtr: rowPtr, Col: col, Constant: constant}
			j := &jacobian{matrix: pattern.Zeros()}
			if e.M > fewOutputs || a.blocks == 1 {
				j.strip = e.M
			}
			if e.staticPays(found, len(col)) {
				j.products = 4 * (found.terms + found.work + int64(len(col)))
			} else {
				j.compressor = e.newCompressor(view, found)
			}
			a.jacobian = j
			c.Report = report
		}
		if compressor := a.jacobian.compressor; compressor != nil {
			_, _, values := a.jacobian.matrix.Arrays()
			err := catch(func() { e.compress(compressor, values) })
			if !isShortage(err) || e.Compression != nil {
				check(err)
				return
			}
			c.Report = report
		}
		e.eliminate()
	})
	if err != nil {
		return nil, err
	}
	return e.analysis.jacobian.matrix, nil
}

// eliminate sets the values of the Jacobian by elimination.
func (e *Engine) eliminate() {
	j := e.analysis.jacobian
	routes := make([]route, 0, 5)
	if j.products > 0 {
		routes = append(routes, route{byStatic, "the function is shallow enough for all fill-in to be laid out in advance"})
	}
	e.follow(e.routes(routes, e.N, e.prefersReverse()), &goal{
		memory:     &e.analysis.routes,
		seed:       seed{columns: e.N},
		sweepShare: 0.5,
		folded:     j.gather,
		kept:       j.sweep,
	})
}

// prefersReverse reports whether adjoints should be much shorter rows than
// derivatives with respect to the inputs. Those can fill up panels, which are
// faster, but no panels serve a sweep.
func (e *Engine) prefersReverse() bool {
	return e.Mode == job.Global || e.M <= e.N/denseSpeedup
}

func (j *jacobian) gather(f *folder) {
	for i := range f.M {
		cols, values := j.matrix.Row(i)
		f.gather(values, f.outputKey(i), cols)
	}
}

// fewOutputs is the most outputs that are faster swept one by one through a
// run of several blocks.
const fewOutputs = 8

func (j *jacobian) sweep(k *keeper) {
	if j.strip > 0 {
		j.strip = k.inStrips(j.strip, fewOutputs+1, false, func(lo, input int, x entry) {
			cols, values := j.matrix.Row(lo + int(x.col))
			at, _ := slices.BinarySearch(cols, input)
			values[at] = math.Float64frombits(x.val)
		})
	}
	if j.strip > 0 {
		return
	}
	for i := range k.M {
		adjoints := k.sweep(k.outputKey(i))
		cols, values := j.matrix.Row(i)
		for at, col := range cols {
			values[at] = adjoints[col]
		}
	}
}

// inStrips sweeps from all outputs, a strip of them at a time, and calls emit
// with each entry of each input's adjoint and the first output of its strip. It
// halves the strips, and starts again, until they fit. It returns their width,
// which is 0 if that fell below least.
func (k *keeper) inStrips(width, least int, boolean bool, emit func(lo, input int, x entry)) int {
	for lo := 0; lo < k.M; {
		err := catch(func() {
			s := k.sweepRows(lo, min(lo+width, k.M), boolean)
			for input := range k.N {
				for _, x := range s.load(&s.inputs[input]) {
					emit(lo, input, x)
				}
				s.unload()
			}
		})
		if _, exceeded := err.(*mem.Shortage); !exceeded {
			check(err)
			lo += width
			continue
		}
		if k.rowSweeps = nil; width <= least {
			return 0
		}
		lo, width = 0, max(width/2, least)
	}
	return width
}

// Product sets dst to the product of the Jacobian and c.V. It folds one column,
// in any mode, since that takes the least time and memory both.
func (e *Engine) Product(c *job.Call, dst []float64) error {
	e.call = c
	return e.analysed(func() {
		e.follow([]route{{byPanels, "a product with the Jacobian is a fold of one column"}}, &goal{
			memory: &e.analysis.routes,
			seed:   seed{columns: 1, weight: c.V},
			folded: func(f *folder) {
				for i := range dst {
					f.gather(dst[i:i+1], e.outputKey(i), nil)
				}
			},
		})
	})
}
