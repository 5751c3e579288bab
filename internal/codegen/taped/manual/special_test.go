package manual

import (
	"fmt"
	"log"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
)

func ExampleProduct() {
	e, err := gradient.New(ProductTape, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	report, err := e.Check([]float64{2, 0, 3})
	if err != nil {
		log.Fatal(err)
	}
	dir, _ := filepath.Split(report.Diagnosis.Notices[0].File)
	fmt.Println(strings.ReplaceAll(report.String(), dir, ""))
	// Output:
	// the gradient disagrees with finite differences:
	//   x[1]: gradient 2, differences 6
	// special.go:16: a test for equality held, at the value 0
	// a special case keeps the value but can lose the derivative: remove it, or give it a formula that also holds nearby
}

func ExampleSoftplus() {
	e, err := gradient.New(SoftplusTape, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer e.Close()
	d, err := e.Diagnose([]float64{0})
	if err != nil {
		log.Fatal(err)
	}
	for _, n := range d.Notices {
		fmt.Println(filepath.Base(n.File), n.Line, n.Message, n.Count)
	}
	// Output: special.go 25 tape.Max was exactly at its kink 2
}

func TestNoticesInsideGonumNameTheCall(t *testing.T) {
	e, err := gradient.New(MixtureTape, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	d, err := e.Diagnose([]float64{0})
	if err != nil || len(d.Notices) != 1 || d.Notices[0].Kind != gradient.ZeroTimesInf ||
		!strings.Contains(d.String(), "special.go:43: tape.Exp") || !strings.Contains(d.Notices[0].Message, "LogSumExp") {
		t.Errorf("got %v (%v)", d, err)
	}
}

func TestAdviceFitsGeneratedCode(t *testing.T) {
	e, err := gradient.New(CubeRootTape, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	report, err := e.Check([]float64{9})
	if text := report.String(); err != nil || report.OK() || !strings.Contains(text, "bisection") || strings.Contains(text, "tape.Custom") {
		t.Errorf("got %v (%v)", report, err)
	}
}
