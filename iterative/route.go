package iterative

import (
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
)

// A route is a way to take the blocks of a numeric pass. An evaluation tries its
// routes in order until one fits. The order follows from counts and never from
// timings or from what is cached, so one configuration always gives the same bits.
type route struct {
	way
	reason string
}

type way uint8

const (
	byKeeping  way = iota
	byYielding     // keeping, unless it outgrows the memory and folding is cheaper than the disk
	byFolding
	byPanels // folding that is dense from the start
	byStatic // folding a Jacobian on static storage
)

// A routeMemory is what the calls towards one goal have learnt of its routes.
type routeMemory struct {
	tooLarge uint8 // a bit for each way of folding that does not fit
	outgrown bool  // the last gauge spoke against keeping
}

// work is the memory of a route, which the next call reuses.
type work struct {
	budget *mem.Budget
	way    way
	goal   *routeMemory
	keeper *keeper
	folder *folder
	static *static
}

func (w *work) drop() {
	if w.keeper != nil {
		w.keeper.close()
	}
	w.keeper, w.folder, w.static = nil, nil, nil
	w.budget.Clear()
}

// A goal is what a numeric pass is for. One of its functions takes the result.
type goal struct {
	memory     *routeMemory // also tells goals apart
	gauged     bool         // the gauge has a say in the route
	seed       seed
	sweepShare float64 // see newKeeper
	folded     func(*folder)
	kept       func(*keeper)
}

// routes lists the routes for a fold of so many columns. In mode Auto, keepFirst
// says whether a sweep counts less work than a fold that needs several panels.
func (e *Engine) routes(list []route, columns int, keepFirst bool) []route {
	narrow := columns <= maxPanel
	folds := func(reason string) {
		if narrow {
			list = append(list, route{byPanels, reason}, route{byFolding, reason})
		} else {
			list = append(list, route{byFolding, reason}, route{byPanels, reason})
		}
	}
	switch {
	case e.Mode == job.Global:
		list = append(list, route{byKeeping, "the mode keeps"})
	case e.tight:
		list = append(list, route{byPanels, "only the shortest blocks leave room to fold"})
	case e.Mode.Folds():
		if folds("the mode folds"); e.Disk != nil {
			list = append(list, route{byKeeping, "the Jacobian of the live values does not fit the budget"})
		}
	case narrow || !keepFirst:
		if narrow {
			folds("with so few inputs, folding costs no more than keeping and stores nothing")
		} else {
			folds("folding counts fewer multiplications than reverse sweeps")
		}
		list = append(list, route{byKeeping, "the Jacobian of the live values does not fit the budget"})
	default:
		const cheaper = "a reverse sweep counts fewer multiplications than folding"
		list = append(list, route{byYielding, cheaper})
		folds("the kept blocks outgrow the budget")
		list = append(list, route{byKeeping, cheaper})
	}
	return list
}

// follow reaches the goal by the first of the routes that fits.
func (e *Engine) follow(routes []route, g *goal) {
	report := e.call.Report
	g.gauged = slices.ContainsFunc(routes, func(r route) bool { return r.way == byYielding })
	if err := catch(func() { e.tryInOrder(routes, g) }); err != errMisjudged {
		check(err)
		return
	}
	e.call.Report, g.gauged = report, false
	e.tryInOrder(routes, g)
}

func (e *Engine) tryInOrder(routes []route, g *goal) {
	var (
		least    *job.Shortage
		spill    bool
		tooLarge = g.memory.tooLarge
		report   = e.call.Report
	)
	for i, r := range routes {
		if tooLarge>>r.way&1 != 0 || r.way == byYielding && g.memory.outgrown {
			continue
		}
		patient := !e.fresh || slices.ContainsFunc(routes[i+1:], func(next route) bool {
			return tooLarge>>next.way&1 == 0 && (next.way != byPanels || e.denseBytes(g.seed.columns) < e.Budget.Limit())
		})
		warm := e.work.fits(r.way, g)
		err := catch(func() { e.take(r, g, patient) })
		if _, exceeded := err.(*mem.Shortage); exceeded && warm {
			// What an earlier call left must not decide whether this one fits.
			e.work.drop()
			err = catch(func() { e.take(r, g, patient) })
		}
		if err == nil {
			// Whether a fold fits depends on the structure alone, so it is remembered.
			g.memory.tooLarge = tooLarge & (1<<byFolding | 1<<byPanels | 1<<byStatic)
			return
		}
		if !isShortage(err) {
			mem.Fail(err)
		}
		if tooLarge |= 1 << r.way; r.way == byYielding && err != error(errYielded) {
			tooLarge |= 1 << byKeeping
		}
		s := e.explain(err).(*job.Shortage)
		if spill = spill || s.Spill; least == nil || s.Need < least.Need {
			least = s
		}
		e.work.drop()
		e.call.Report = report
	}
	if least == nil {
		mem.Fail(errChanged) // what fitted once has been ruled out, so begin anew
	}
	least.Folding = e.Mode.Folds() && e.Disk == nil && least.What == liveWhat
	least.Spill = spill || least.Folding
	mem.Fail(least)
}

func (w *work) fits(way way, g *goal) bool {
	if w.goal != g.memory {
		return false
	}
	if way == byKeeping || way == byYielding {
		return w.keeper != nil
	}
	return (w.folder != nil || w.static != nil) && w.way == way
}

// take makes a numeric pass by one route.
func (e *Engine) take(r route, g *goal, patient bool) {
	w := &e.work
	if !w.fits(r.way, g) {
		w.drop()
		switch w.way, w.goal = r.way, g.memory; r.way {
		case byFolding:
			w.folder = e.newFolder(w.budget, sparseFold, g.seed)
		case byPanels:
			w.folder = e.newFolder(w.budget, denseFold, g.seed)
		case byStatic:
			report, j := e.call.Report, e.analysis.jacobian
			w.static = e.newStatic(w.budget, j.matrix, j.products)
			e.call.Report = report
		default:
			w.keeper = e.newKeeper(w.budget, g.sweepShare, false)
		}
	}
	e.call.Reason = r.reason
	if w.static != nil {
		w.static.evaluate(patient)
		e.call.Strategy = job.Fold
		return
	}
	if f := w.folder; f != nil {
		f.seed = g.seed
		f.fold(patient)
		e.judge(f.pass, r.way, g)
		g.folded(f)
		e.call.Strategy = job.Fold
		return
	}

	k, yield := w.keeper, int64(math.MaxInt64)
	if r.way == byYielding {
		yield = e.yieldAt(g.seed.columns)
	}
	spilled := e.call.Spilled
	k.keep(yield, patient)
	e.judge(k.pass, r.way, g)
	g.kept(k)
	_ = catch(k.empty) // The result stands. If the disk is at fault, the next pass will say so.
	if e.call.Strategy = job.Keep; e.call.Spilled > spilled {
		e.call.Strategy = job.Spill
	}
}
