package straight

import (
	"math"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// Derivatives often repeat, in another form, what a kernel has computed already:
// the slope of t·(t²-3v²) is 3·(t²-v²). This file finds such repeats. It reads a
// node as a polynomial in whatever is not a sum or product, and evaluates that
// at a random point modulo a large prime. Two polynomials of degree d that differ
// agree there with probability d/prime.
const prime = 0x6a09e667f3bce04b

// A fingerprint is the value of a polynomial, and its value with every term made
// positive. Where both agree, two formulas cancel alike and so round alike.
type fingerprint struct{ signed, unsigned uint64 }

func addMod(a, b uint64) uint64 { return (a + b) % prime }

func mulMod(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return bits.Rem64(hi, lo, prime)
}

func (f fingerprint) neg() fingerprint { return fingerprint{(prime - f.signed) % prime, f.unsigned} }

func (f fingerprint) plus(g fingerprint) fingerprint {
	return fingerprint{addMod(f.signed, g.signed), addMod(f.unsigned, g.unsigned)}
}

func (f fingerprint) times(g fingerprint) fingerprint {
	return fingerprint{mulMod(f.signed, g.signed), mulMod(f.unsigned, g.unsigned)}
}

func fingerprintOf(c float64) fingerprint {
	r, p := new(big.Rat).SetFloat64(math.Abs(c)), big.NewInt(prime)
	v := new(big.Int).ModInverse(r.Denom(), p)
	residue := v.Mod(v.Mul(v, r.Num()), p).Uint64()
	if c < 0 {
		return fingerprint{residue, residue}.neg()
	}
	return fingerprint{residue, residue}
}

// isPolynomial reports whether n is a sum, difference, product or negation.
func (n *node) isPolynomial() bool {
	return n.isFloat() && (n.isNeg() || n.op == opBinary && n.text != "/")
}

// A multiple is a small whole number times a node.
type multiple struct {
	factor float64
	of     *node
}

// maxFactor is the largest factor of a multiple.
const maxFactor = 6

// identities remembers the nodes that derivatives may reuse.
type identities struct {
	prints map[*node]fingerprint
	known  map[fingerprint]multiple
	marked map[*node]bool // by markRisky
}

// newIdentities starts with those of the nodes that scope s can see.
func newIdentities(s *scope, nodes []*node) *identities {
	ids := &identities{map[*node]fingerprint{}, map[fingerprint]multiple{}, map[*node]bool{}}
	for _, n := range nodes {
		if n.isPolynomial() && s.within(n.scope) {
			ids.learn(n)
		}
	}
	return ids
}

func (ids *identities) print(n *node) fingerprint {
	f, ok := ids.prints[n]
	switch {
	case ok:
	case isScale(n):
		f = fingerprintOf(n.float)
	case !n.isPolynomial():
		r := rand.NewPCG(uint64(n.id), prime).Uint64() % prime
		f = fingerprint{r, r}
	case n.isNeg():
		f = ids.print(n.args[0]).neg()
	case n.text == "+":
		f = ids.print(n.args[0]).plus(ids.print(n.args[1]))
	case n.text == "-":
		f = ids.print(n.args[0]).plus(ids.print(n.args[1]).neg())
	default:
		f = ids.print(n.args[0]).times(ids.print(n.args[1]))
	}
	ids.prints[n] = f
	return f
}

// learn notes the multiples of n, unless a smaller multiple of something is equal.
func (ids *identities) learn(n *node) {
	f := ids.print(n)
	for factor, g := 1.0, f; factor <= maxFactor; factor, g = factor+1, g.plus(f) {
		if old, ok := ids.known[g]; !ok || math.Abs(old.factor) > factor {
			ids.known[g], ids.known[g.neg()] = multiple{factor, n}, multiple{-factor, n}
		}
	}
}

// reuse returns n, a new sum or product, as a multiple of an earlier node if it
// is one.
func (a *algebra) reuse(n *node) *node {
	if a.identities == nil || !n.isPolynomial() {
		return n
	}
	m, ok := a.identities.known[a.identities.print(n)]
	if !ok || m.of == n {
		a.identities.learn(n)
		return n
	}
	a.markRisky(m.of)
	return a.signed(a.arithmetic(a.number(math.Abs(m.factor)), "*", m.of), m.factor < 0)
}

// markRisky marks the products of a polynomial that now stands for a derivative.
func (a *algebra) markRisky(n *node) {
	if !n.isPolynomial() || a.identities.marked[n] {
		return
	}
	a.identities.marked[n] = true
	if n.text == "*" && !slices.ContainsFunc(n.args, isScale) {
		a.risky[n] = true
	}
	for _, arg := range n.args {
		a.markRisky(arg)
	}
}
