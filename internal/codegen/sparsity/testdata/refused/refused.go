package refused

import "github.com/tapefold/tapefold/tape"

func Solve(y, x []float64) { solve(y, x) }

func solve(y, x []float64) { copy(y, x) }

//tapefold:derivative solve
func solveTape(y, x []tape.Var) { copy(y, x) }

func Keyed(x map[string]float64) float64 { return x["a"] }

func Generic[T ~float64](x T) T { return x }

func Recovers(x []float64) (r float64) {
	defer func() {
		if recover() != nil {
			r = x[0]
		}
	}()
	return x[len(x)]
}
