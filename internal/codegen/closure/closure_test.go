package closure

import (
	"go/ast"
	"strings"
	"sync"
	"testing"

	"github.com/tapefold/tapefold/internal/codegen/source"
)

var loadUses = sync.OnceValues(func() (*source.Program, error) { return source.Load("testdata/uses", "") })

func uses(t *testing.T) *source.Program {
	p, err := loadUses()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestUseOf(t *testing.T) {
	p, checked := uses(t), 0
	file, comments := p.Root.Syntax[0], map[int]string{}
	for _, c := range file.Comments {
		comments[p.Fset.Position(c.Pos()).Line] = strings.TrimSpace(c.Text())
	}
	for n := range ast.Preorder(file) {
		field, ok := n.(*ast.KeyValueExpr)
		if !ok {
			continue
		}
		checked++
		want := comments[p.Fset.Position(n.Pos()).Line]
		switch u, err := UseOf(p, field.Value, n.End()); {
		case err != nil:
			if !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		case u.Func+": "+u.Code != want:
			t.Errorf("got %s: %s, want %s", u.Func, u.Code, want)
		default:
			if _, err := Find(p, u.Func, nil); err != nil {
				t.Error(err)
			}
		}
	}
	if checked == 0 {
		t.Error("found no problem")
	}
}

func TestUpdate(t *testing.T) {
	p := uses(t)
	if edits, err := Update(p, []string{"outdated.cost"}); err != nil || len(edits) != 1 || edits[0].Text != "cost, &b" {
		t.Errorf("got %v, %v", edits, err)
	}
	if _, err := Update(p, []string{"shifted.Func"}); err == nil || !strings.Contains(err.Error(), "the one before this call is shifted.Func.2") {
		t.Errorf("got %v", err)
	}
}

func TestWrongNames(t *testing.T) {
	for name, want := range map[string]string{
		"square":         "the name of this closure is fit.square",
		"shifted.cost":   "shifted has shifted.Func, shifted.Func.2",
		"shifted.Func.3": "there is no shifted.Func.3",
		"declared.f":     "declared holds no closure",
		"nowhere.f":      "has no function nowhere.f",
		"7":              "has no function 7",
	} {
		if _, err := Find(uses(t), name, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}
