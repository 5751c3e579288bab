package fingerprint

import "testing"

func TestFind(t *testing.T) {
	const function, constant = "func f(a, b float64) float64 { return g(a, 1e3) - b }", "k = 2"
	for _, c := range []struct {
		piece, file string
		found       int
	}{
		{function, "package p\n\n" + function + "\n", 1},
		{function, "// new\nfunc f(\n\ta,\n\tb float64,\n) float64 {\n\treturn g(a, /* why */ 1E3) - // so\n\t\tb\n}\r\n", 1},
		{function, "func f(a, b float64) float64 { return g(b, 1e3) - a }", 0},
		{function, "func f(a, b float64) float64 { return g(a, 1e3) + b }", 0},
		{function, "func f(a, b float64) float64 { return g(a, 1e4) - b }", 0},
		{function, "// " + function, 0},
		{function, "", 0},
		{constant, "const (\n\tj = 1\n\tk = 2\n)\nconst k = 2 // again", 2},
		{constant, "const k = 2 * n", 0},
		{constant, "const k = 20", 0},
	} {
		p := Scan([]byte(c.piece)).Print(0, len(c.piece))
		if got := Scan([]byte(c.file)).Find(p); len(got) != c.found {
			t.Errorf("%q is in %q at %v, want %d places", c.piece, c.file, got, c.found)
		}
	}
}
