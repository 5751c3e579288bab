package planner

import (
	"reflect"
	"strings"
	"testing"
)

func TestParseDOT(t *testing.T) {
	g, err := ParseDOT([]byte("\ufeff" + `/* every form of statement */ digraph "a name" {
		rankdir=LR; node [shape=circle]; alone
		"x" -> "t " + "\"1\"":n -> y [label="c"]
		subgraph pair { edge [partial=unit]; x -> u; }
		subgraph pair {} -> z
		x -> u [partial="unit"]
	} // no newline`))
	if err != nil {
		t.Fatal(err)
	}
	names := []string{"alone", "x", `t "1"`, "y", "u", "z"}
	edges := []Edge{{1, 2, Variable}, {2, 3, Variable}, {1, 4, Constant}, {1, 5, Variable}, {4, 5, Variable}}
	if !reflect.DeepEqual(g.names, names) || !reflect.DeepEqual(g.edges, edges) {
		t.Errorf("got %q and %v, want %q and %v", g.names, g.edges, names, edges)
	}
	if again, err := ParseDOT([]byte(g.DOT())); err != nil || !reflect.DeepEqual(again, g) {
		t.Errorf("read back %+v, %v from\n%s", again, err, g.DOT())
	}
}

func TestParseDOTErrors(t *testing.T) {
	for text, want := range map[string]string{
		"digraph { x -> a -> b -> c -> a; c -> y }": "cycle: a -> b -> c -> a",
		"digraph { a -> a }":                        "cycle: a -> a",
		"digraph {\n a -> }":                        "syntax error at 2:7",
		"digraph { a -> b":                          "syntax error",
		"":                                          "syntax error",
		"\x00\xff":                                  "syntax error",
		"graph { a -- b }":                          "undirected",
		"digraph { a -- b }":                        "undirected",
		"digraph { a,d -> b }":                      "{a b}",
		"digraph { a; b }":                          "no edges",
		"digraph { a -> b } digraph { c -> d }":     "2 graphs",
		"digraph { a -> b [partial=one] }":          "want one of",
	} {
		if _, err := ParseDOT([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an error with %q", text, err, want)
		}
	}
}
