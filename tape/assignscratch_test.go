package tape_test

import (
	"strings"
	"testing"

	"github.com/tapefold/tapefold/gradient"
	"github.com/tapefold/tapefold/tape"
)

func TestScratch(t *testing.T) {
	for name, c := range map[string]struct {
		stored           int // the cell that is set, after cell 0 is read; 2 is outside the field
		optional, singly bool
		fails            bool
	}{
		"boundary":          {stored: 1, optional: true},
		"setting":           {stored: 2},
		"warm start":        {stored: 0, fails: true},
		"cache":             {stored: 2, optional: true, fails: true},
		"cache of one cell": {stored: 1, optional: true, singly: true, fails: true},
	} {
		e, err := gradient.New(func(x []tape.Var) (y tape.Var) {
			u := []tape.Var{tape.Const(3), {}, {}}
			tape.Scratch(func(visit func(*tape.Var, string, bool, bool)) {
				visit(&u[0], "m.u", c.optional, c.singly)
				visit(&u[1], "m.u", c.optional, c.singly)
			}, func() {
				y = tape.Read(u[0]).Mul(x[0])
				u[c.stored] = y
			})
			return y
		}, nil)
		if err != nil {
			t.Fatal(err)
		}
		g := []float64{0}
		_, err = e.Gradient(g, []float64{2})
		e.Close()
		refused := err != nil && strings.Contains(err.Error(), "assignscratch_test.go:29: m.u is read before")
		if c.fails != refused || !c.fails && (err != nil || g[0] != 3) {
			t.Errorf("%s: got %v and %v", name, g, err)
		}
	}
}
