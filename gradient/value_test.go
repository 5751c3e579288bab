package gradient_test

import (
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

func TestLongValueReportsProgress(t *testing.T) {
	const operations = 4 << 20
	var last gradient.Progress
	e, err := gradient.New(func(x []tape.Var) tape.Var {
		u := x[0]
		for range operations {
			u = u.Mul(x[0])
		}
		return u
	}, &gradient.Settings{Progress: func(p gradient.Progress) { last = p }})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	if _, err := e.Value([]float64{1}); err != nil || last.Phase != "evaluating" || last.Done < operations/2 || last.Done > operations {
		t.Errorf("got %+v, %v", last, err)
	}
}
