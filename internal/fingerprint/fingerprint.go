// Package fingerprint recognises a piece of Go source again, wherever it has
// moved to in a file and however it is commented or formatted.
//
// A piece is a run of tokens, and its fingerprint is their number and a
// polynomial hash of them. As in Rabin and Karp's search, the hashes of a file's
// prefixes then give that of any run in constant time. The generator takes the
// fingerprints, and generated code looks for them.
package fingerprint

import (
	"go/scanner"
	"go/token"
	"hash/fnv"
	"slices"
	"strings"
)

// A Print is the fingerprint of a piece of source. Generated files hold these,
// so the way to compute one must never change.
type Print struct {
	Tokens int
	Hash   uint64
}

// A Span is the first and last line of a piece.
type Span struct{ First, Last int }

// A File is a scanned source file.
type File struct {
	tokens []word
	prefix []uint64 // the hash of the first i tokens
}

type word struct {
	kind         token.Token
	offset, line int
}

const base = 0x9e3779b97f4a7c15

// Scan returns the tokens of src, without the separators that may end a list.
func Scan(src []byte) *File {
	var s scanner.Scanner
	file := token.NewFileSet().AddFile("", -1, len(src))
	s.Init(file, src, nil, 0)
	f := &File{prefix: []uint64{0}}
	for {
		pos, kind, text := s.Scan()
		if kind == token.EOF {
			return f
		}
		if last := len(f.tokens) - 1; last >= 0 && closes(kind) && separates(f.tokens[last].kind) {
			f.tokens, f.prefix = f.tokens[:last], f.prefix[:last+1]
		}
		switch {
		case !kind.IsLiteral():
			text = kind.String()
		case kind == token.INT || kind == token.FLOAT || kind == token.IMAG:
			text = strings.ToLower(text) // gofmt changes 1E3 and 0XFF
		}
		h := fnv.New64a()
		h.Write([]byte(text))
		f.tokens = append(f.tokens, word{kind, file.Offset(pos), file.PositionFor(pos, false).Line})
		f.prefix = append(f.prefix, f.prefix[len(f.prefix)-1]*base+mix(h.Sum64()))
	}
}

func closes(t token.Token) bool    { return t == token.RPAREN || t == token.RBRACE || t == token.RBRACK }
func separates(t token.Token) bool { return t == token.COMMA || t == token.SEMICOLON }

// mix spreads the bits of h, so that changes to two tokens do not cancel.
func mix(h uint64) uint64 {
	h = (h ^ h>>32) * base
	return h ^ h>>29
}

// hash returns the hash of the n tokens from i on. power is base to the n.
func (f *File) hash(i, n int, power uint64) uint64 { return f.prefix[i+n] - f.prefix[i]*power }

func power(n int) uint64 {
	p := uint64(1)
	for range n {
		p *= base
	}
	return p
}

// Print returns the fingerprint of the source between two offsets.
func (f *File) Print(start, end int) Print {
	index := func(offset int) int {
		i, _ := slices.BinarySearchFunc(f.tokens, offset, func(w word, offset int) int { return w.offset - offset })
		return i
	}
	i, n := index(start), index(end)-index(start)
	return Print{n, f.hash(i, n, power(n))}
}

// Find returns the places that have the fingerprint p. A piece that could go on,
// as k = 2 does in k = 2 * n, must end there.
func (f *File) Find(p Print) (found []Span) {
	power := power(p.Tokens)
	for i := 0; p.Tokens > 0 && i+p.Tokens <= len(f.tokens); i++ {
		if f.hash(i, p.Tokens, power) != p.Hash {
			continue
		}
		last, rest := f.tokens[i+p.Tokens-1], f.tokens[i+p.Tokens:]
		if last.kind == token.RBRACE || len(rest) == 0 || closes(rest[0].kind) || separates(rest[0].kind) {
			found = append(found, Span{f.tokens[i].line, last.line})
		}
	}
	return found
}
