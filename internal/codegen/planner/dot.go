package planner

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"
)

// kindAttribute is the DOT edge attribute that holds a Kind, as one of
// kindNames.
const kindAttribute = "partial"

var kindNames = [...]string{Variable: "variable", Constant: "constant", Unit: "unit"}

// ParseDOT reads one digraph in the DOT language. Parallel edges become one,
// whose partial is their sum. Partials are variable unless an edge has the
// attribute partial=constant or partial=unit.
func ParseDOT(text []byte) (*Graph, error) {
	text = bytes.TrimPrefix(text, []byte("\ufeff"))
	text = joinStrings(text)
	// The parser needs a last line comment to be closed.
	file, err := dot.ParseBytes(append(slices.Clip(text), '\n'))
	if err != nil {
		cause := strings.NewReplacer(" error: ", " ", "graphx", "graph").Replace(err.Error())
		if strings.HasSuffix(cause, `got: ","`) {
			cause += "; write a list of vertices as {a b}"
		}
		return nil, fmt.Errorf("DOT syntax error at %s", cause)
	}
	if len(file.Graphs) != 1 {
		return nil, fmt.Errorf("found %d graphs, want one", len(file.Graphs))
	}
	top := file.Graphs[0]
	if !top.Directed {
		return nil, errors.New(`the graph is undirected: write "digraph", with edges "a -> b"`)
	}
	r := dotReader{strict: top.Strict, vertices: map[string]int{}, edgeAt: map[[2]int]int{}, subgraphs: map[string][]int{}}
	r.statements(top.Stmts, Variable)
	switch {
	case r.err != nil:
		return nil, r.err
	case len(r.edges) == 0:
		return nil, errors.New("the graph has no edges")
	}
	return NewGraph(r.names, r.edges)
}

const quoted = `"(?:[^"\\]|\\.)*"`

var (
	dotString = regexp.MustCompile(`(?s)` + quoted)
	dotSum    = regexp.MustCompile(`(?s)//[^\n]*|/\*.*?\*/|#[^\n]*|` + quoted + `(?:\s*\+\s*` + quoted + `)*`) // or a comment
)

// joinStrings turns "x" + "y", which the parser does not know, into "xy".
func joinStrings(text []byte) []byte {
	return dotSum.ReplaceAllFunc(text, func(sum []byte) []byte {
		if sum[0] != '"' {
			return sum
		}
		joined := []byte{'"'}
		for _, part := range dotString.FindAll(sum, -1) {
			joined = append(joined, part[1:len(part)-1]...)
		}
		return append(joined, '"')
	})
}

type dotReader struct {
	strict    bool // a repeated edge restates the first
	names     []string
	edges     []Edge
	vertices  map[string]int
	edgeAt    map[[2]int]int
	subgraphs map[string][]int
	err       error
}

// statements returns the vertices that the statements mention.
func (r *dotReader) statements(stmts []ast.Stmt, kind Kind) []int {
	mentioned := map[int]bool{}
	mention := func(v ast.Vertex) []int {
		list := r.vertex(v, kind)
		for _, i := range list {
			mentioned[i] = true
		}
		return list
	}
	for _, stmt := range stmts {
		switch s := stmt.(type) {
		case *ast.NodeStmt:
			mention(s.Node)
		case *ast.Subgraph:
			mention(s)
		case *ast.AttrStmt:
			if s.Kind == ast.EdgeKind {
				kind = r.kind(s.Attrs, kind)
			}
		case *ast.EdgeStmt:
			from := mention(s.From)
			for e := s.To; e != nil; e = e.To {
				if !e.Directed {
					r.err = fmt.Errorf(`undirected edge in %q: write "->"`, s)
				}
				to := mention(e.Vertex)
				r.connect(from, to, r.kind(s.Attrs, kind))
				from = to
			}
		}
	}
	return slices.Sorted(maps.Keys(mentioned))
}

// vertex returns the vertices that one end of an edge stands for.
func (r *dotReader) vertex(v ast.Vertex, kind Kind) []int {
	if s, ok := v.(*ast.Subgraph); ok {
		list := r.statements(s.Stmts, kind)
		if id := unquote(s.ID); id != "" {
			list = slices.Compact(slices.Sorted(slices.Values(append(list, r.subgraphs[id]...))))
			r.subgraphs[id] = list
		}
		return list
	}
	name := unquote(v.(*ast.Node).ID)
	if _, ok := r.vertices[name]; !ok {
		r.vertices[name] = len(r.names)
		r.names = append(r.names, name)
	}
	return []int{r.vertices[name]}
}

func (r *dotReader) connect(from, to []int, kind Kind) {
	for _, u := range from {
		for _, v := range to {
			switch i, repeated := r.edgeAt[[2]int{u, v}]; {
			case !repeated:
				r.edgeAt[[2]int{u, v}] = len(r.edges)
				r.edges = append(r.edges, Edge{u, v, kind})
			case !r.strict:
				r.edges[i].Kind = sumKind(r.edges[i].Kind, kind)
			}
		}
	}
}

func (r *dotReader) kind(attrs []*ast.Attr, kind Kind) Kind {
	for _, a := range attrs {
		if unquote(a.Key) != kindAttribute {
			continue
		}
		if i := slices.Index(kindNames[:], unquote(a.Val)); i >= 0 {
			kind = Kind(i)
		} else {
			r.err = fmt.Errorf("%s: want one of %s", a, strings.Join(kindNames[:], ", "))
		}
	}
	return kind
}

func unquote(id string) string {
	if len(id) < 2 || id[0] != '"' {
		return id
	}
	return strings.ReplaceAll(id[1:len(id)-1], `\"`, `"`)
}

func quote(id string) string {
	return `"` + strings.ReplaceAll(id, `"`, `\"`) + `"`
}

// DOT returns the graph in the form that ParseDOT reads. Its vertices must have
// distinct names. Edges whose partial is known are dashed.
func (g *Graph) DOT() string {
	nodes := make([]*ast.Node, len(g.names))
	top := ast.Graph{Directed: true, Stmts: []ast.Stmt{&ast.Attr{Key: "rankdir", Val: "BT"}}}
	for v, name := range g.names {
		nodes[v] = &ast.Node{ID: quote(name)}
		s := &ast.NodeStmt{Node: nodes[v]}
		if !g.inner[v] {
			s.Attrs = []*ast.Attr{{Key: "shape", Val: "box"}}
		}
		top.Stmts = append(top.Stmts, s)
	}
	for _, e := range g.edges {
		s := &ast.EdgeStmt{From: nodes[e.From], To: &ast.Edge{Directed: true, Vertex: nodes[e.To]}}
		if e.Kind != Variable {
			s.Attrs = []*ast.Attr{{Key: kindAttribute, Val: kindNames[e.Kind]}, {Key: "style", Val: "dashed"}}
		}
		top.Stmts = append(top.Stmts, s)
	}
	return top.String() + "\n"
}
