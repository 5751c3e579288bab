package optadapter_test

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/optadapter"
	"github.com/tapefold/tapefold/tape"
)

// A nistProblem is a nonlinear regression of the NIST/ITL Statistical Reference
// Datasets, with its certified results.
type nistProblem struct {
	model        nistModel
	starts       [2][]float64
	x, stdErr    []float64
	cost, sigma  float64
	observations [][]float64 // the response, then the predictors
}

func (p *nistProblem) residuals(r, b []tape.Var) {
	for i, row := range p.observations {
		r[i] = p.model(b, row[1:]).AddConst(-row[0])
	}
}

func readNIST(t testing.TB, name string) *nistProblem {
	t.Helper()
	dir := filepath.Join(cmp.Or(os.Getenv("TAPEFOLD_TESTDATA"), "../../shared/data"), "nist")
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		t.Skip("NIST's files are not part of the repository; set TAPEFOLD_TESTDATA to a folder that has them in nist/")
	}
	text, err := os.ReadFile(filepath.Join(dir, name+".dat"))
	if err != nil {
		t.Fatal(err)
	}
	numbers := func(fields []string) (values []float64) {
		for _, field := range fields {
			v, err := strconv.ParseFloat(field, 64)
			if err != nil {
				t.Fatal(err)
			}
			values = append(values, v)
		}
		return values
	}
	const headerLines = 60
	p := &nistProblem{model: nistModels[name]}
	for i, line := range strings.Split(string(text), "\n") {
		switch f := strings.Fields(line); {
		case i >= headerLines && len(f) > 0:
			row := numbers(f)
			if name == "Nelson" {
				row[0] = math.Log(row[0])
			}
			p.observations = append(p.observations, row)
		case len(f) == 6 && f[0] == fmt.Sprint("b", len(p.x)+1) && f[1] == "=":
			v := numbers(f[2:])
			p.starts[0], p.starts[1] = append(p.starts[0], v[0]), append(p.starts[1], v[1])
			p.x, p.stdErr = append(p.x, v[2]), append(p.stdErr, v[3])
		case strings.HasPrefix(line, "Residual Sum of Squares:"):
			p.cost = numbers(f[4:])[0]
		case strings.HasPrefix(line, "Residual Standard Deviation:"):
			p.sigma = numbers(f[3:])[0]
		}
	}
	return p
}

// correctDigits returns the fewest digits to which an element of got agrees with
// want, up to the 11 that NIST certifies.
func correctDigits(got, want []float64) float64 {
	digits := 11.0
	for j := range want {
		digits = min(digits, -math.Log10(math.Abs(got[j]/want[j]-1)))
	}
	return digits
}

func TestLeastSquaresNIST(t *testing.T) {
	for _, name := range slices.Sorted(maps.Keys(nistModels)) {
		p := readNIST(t, name)
		for k, start := range p.starts {
			t.Run(fmt.Sprintf("%s/start%d", name, k+1), func(t *testing.T) {
				fit, err := optadapter.LeastSquares(t.Context(), p.residuals, len(p.observations), start, nil)
				if err != nil {
					t.Fatal(err)
				}
				x, stdErr := correctDigits(fit.X, p.x), correctDigits(fit.StdErr, p.stdErr)
				t.Logf("digits: parameters %.1f, standard errors %.1f; %d Jacobians, %d evaluations", x, stdErr, fit.Counts.GradEvaluations, fit.Counts.FuncEvaluations)
				if !(x >= 6) || fit.Rank != len(start) {
					t.Errorf("X = %v with rank %d, want %v", fit.X, fit.Rank, p.x)
				}
				if name == "Lanczos1" {
					return // Its residuals are at the level of rounding.
				}
				if !(stdErr >= 4 && correctDigits([]float64{fit.Cost, fit.Sigma}, []float64{p.cost, p.sigma}) >= 6) {
					t.Errorf("StdErr = %v, Cost = %v, Sigma = %v; want %v, %v, %v", fit.StdErr, fit.Cost, fit.Sigma, p.stdErr, p.cost, p.sigma)
				}
			})
		}
	}
}
