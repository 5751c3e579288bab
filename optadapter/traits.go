package optadapter

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/tapefold/tapefold/optadapter/internal/descent"
	"github.com/tapefold/tapefold/optadapter/internal/vec"
)

// The traits of a method are what Minimize must know to stop it, and to test its result.
type traits struct {
	name       string // in a state file
	own        bool   // it is of this package: it takes bounds, and knows a minimum from a failed line search
	local      bool   // it seeks a local minimum under no constraints but those that Minimize knows
	valuesOnly bool   // it is one of gonum's that use no gradient
	tolerance  bool   // the caller has set a stopping rule in it
	patience   int    // the iterations without gain after which it has stagnated
}

func traitsOf(method optimize.Method, dim int) traits {
	t := traits{name: fmt.Sprintf("%T", method), local: true, patience: 100}
	t.name = t.name[strings.LastIndex(t.name, ".")+1:]
	switch m := method.(type) {
	case *LBFGSB:
		t.name = fmt.Sprintf("LBFGSB with %d steps stored", cmp.Or(m.Store, descent.DefaultStore))
		t.own, t.tolerance = true, m.GradStopThreshold > 0
	case *TruncatedNewton:
		t.own, t.tolerance = true, m.GradStopThreshold > 0
	case *optimize.LBFGS:
		t.tolerance = m.GradStopThreshold > 0
	case *optimize.BFGS:
		t.tolerance = m.GradStopThreshold > 0
	case *optimize.CG:
		t.tolerance = m.GradStopThreshold > 0
	case *optimize.GradientDescent:
		t.tolerance = m.GradStopThreshold > 0
	case *optimize.Newton:
		t.tolerance = m.GradStopThreshold > 0
	case *optimize.NelderMead: // An iteration moves one vertex, and seldom the best.
		t.valuesOnly, t.patience = true, 100+20*dim
	case *optimize.CmaEsChol: // An early lucky sample can stay the best for long.
		t.valuesOnly, t.patience, t.tolerance = true, 100+20*dim, m.StopLogDet != 0 && !math.IsNaN(m.StopLogDet)
	case *optimize.GuessAndCheck:
		t.local, t.valuesOnly, t.patience = false, true, 1000
	case *optimize.ListSearch:
		t.local, t.valuesOnly, t.patience = false, true, math.MaxInt
	default:
		t.local = false
	}
	return t
}

// restarted returns a method like the given one that starts where it is told to, and
// searches at first over about the given distance.
func restarted(method optimize.Method, distance float64, dim int) optimize.Method {
	switch m := method.(type) {
	case *optimize.NelderMead:
		return &optimize.NelderMead{Reflection: m.Reflection, Expansion: m.Expansion, Contraction: m.Contraction, Shrink: m.Shrink, SimplexSize: distance}
	case *optimize.CmaEsChol:
		var spread mat.Cholesky
		if spread.Factorize(mat.NewDiagDense(dim, vec.Filled(dim, distance*distance))) {
			return &optimize.CmaEsChol{InitStepSize: m.InitStepSize, Population: m.Population, InitCholesky: &spread, StopLogDet: m.StopLogDet, ForgetBest: m.ForgetBest, Src: m.Src}
		}
	}
	return method
}
