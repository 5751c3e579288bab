package matadjoint_test

import (
	"flag"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/internal/testkit/usermod"
)

var long = flag.Bool("long", false, "compile the interpreter of random matrix programs")

// recorded has the operations of package matprog that have no compiled adjoint.
var recorded = strings.Fields(`NewTridiag TridiagMulVecTo TridiagSolveTo TridiagSolveVecTo SetBand DiagView Grow GrowSym SetRawVector
	PermuteRows PermuteCols SubsetSym CopyTri DiagFrom Product Pow Exp Kronecker RankTwo Max Min Equal Apply
	CholeskySolveCholTo CholeskyScale CholeskyExtendVecSym CholeskyRawU LULTo LUUTo
	BandCholesky BandCholeskyLogDet BandCholeskySolveTo BandCholeskySolveVecTo QR QRQTo QRRTo QRSolveTo QRSolveVecTo
	EigenSym EigenSymValues EigenSymVectorsTo SVD SVDValues SVDUTo SVDVTo SVDSolveTo SVDSolveVecTo`)

// TestRandomSequences compiles package matprog without those, and runs the tests of testdata on it.
func TestRandomSequences(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	m := usermod.New(t, "github.com/tapefold/tapefold/compiled", "../../internal/testkit/matprog")
	var kept []string
	skipping := false
	for line := range strings.Lines(m.Read("steps.go")) {
		if op := regexp.MustCompile(`^\t(?:case "(\w+)"|default):`).FindStringSubmatch(line); op != nil {
			skipping = slices.Contains(recorded, op[1])
		}
		if !skipping {
			kept = append(kept, line)
		}
	}
	inUse := strings.NewReplacer("}[s.I]\n", "}[s.I]\n_ = permutation\n", "\td, tri, a :=", "\t_, tri, a :=")
	m.Write("steps.go", inUse.Replace(strings.Join(kept, ""))+"\nvar _ blas64.Vector\n")
	m.Write("sequences_test.go", usermod.New(t, "tests", "testdata").Read("sequences_test.go"))
	t.Log(m.Go("generate", "."))
	t.Log(m.Go("test", "-vet=off", "-timeout=2m", "-v", "."))
}
