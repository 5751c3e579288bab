package inspect

import (
	"fmt"
	"strings"
	"testing"
)

type spring struct {
	stiffness float64
	next      *spring
}

func wantStale(t *testing.T, f func()) {
	t.Helper()
	defer func() {
		t.Helper()
		if problem := fmt.Sprint(recover()); !strings.Contains(problem, "run go generate") {
			t.Errorf("got %s", problem)
		}
	}()
	f()
}

func TestAs(t *testing.T) {
	type copied struct {
		stiffness float64
		next      *copied
	}
	s := &spring{1, &spring{stiffness: 2}}
	As[*copied](s).next.stiffness = 3
	if s.next.stiffness != 3 {
		t.Errorf("the view is a copy: %v", s.next)
	}
	type renamed struct {
		length float64
		next   *renamed
	}
	type retyped struct {
		stiffness int64
		next      *retyped
	}
	wantStale(t, func() { As[*renamed](s).next.length = 0 })
	wantStale(t, func() { As[*retyped](s).next.stiffness = 0 })
	wantStale(t, func() { As[*struct{ stiffness float64 }](s) })

	const name = "*github.com/tapefold/tapefold/support/inspect.spring"
	if v, ok := Unwrap[*copied](s, name); !ok || v.stiffness != 1 {
		t.Errorf("got %v, %v", v, ok)
	}
	for _, other := range []any{nil, *s, &copied{}} {
		if _, ok := Unwrap[*copied](other, name); ok {
			t.Errorf("took a %T", other)
		}
	}
}

func TestField(t *testing.T) {
	s, next := spring{1, &spring{stiffness: 2}}, NewField[spring, *spring]("next")
	*NewField[spring, float64]("stiffness").At(*next.In(s)) = 3
	if s.next.stiffness != 3 {
		t.Errorf("got %v", s.next)
	}
	wantStale(t, func() { NewField[spring, float64]("length").At(&s) })
	wantStale(t, func() { NewField[spring, int64]("stiffness").At(&s) })
}
