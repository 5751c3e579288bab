package tensor

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/tapefold/tapefold/internal/job"
	"github.com/tapefold/tapefold/internal/mem"
)

// A multiset holds inputs, each plus 1, in order. The zeros that fill it up come
// first, so that multisets sort by degree.
type multiset [job.MaxDegree]uint32

func single(input int) (m multiset) {
	m[len(m)-1] = uint32(input + 1)
	return m
}

func (m *multiset) degree() (d int) {
	for d < len(m) && m[len(m)-1-d] != 0 {
		d++
	}
	return d
}

// union returns m and n together, which must fit.
func (m *multiset) union(n *multiset) (u multiset) {
	i, j := len(m)-1, len(n)-1
	for k := len(u) - 1; k >= 0; k-- {
		if m[i] > n[j] {
			u[k], i = m[i], i-1
		} else {
			u[k], j = n[j], j-1
		}
	}
	return u
}

// A term is a monomial of a Taylor series. A coefficient that varies with the
// point is NaN, and arithmetic then passes that on as it should.
type term struct {
	inputs      multiset
	coefficient float64
}

var varies = math.NaN()

func byInputs(a, b term) int { return slices.Compare(a.inputs[:], b.inputs[:]) }

// A polynomial is the Taylor series of a value up to the degree that is wanted,
// without its constant term. With each term it has all those that divide it.
type polynomial struct {
	terms  []term
	sorted int // so many of them are in order, and distinct

	// A full polynomial has every monomial in its inputs, and all vary. Only those
	// of degree 1 are stored, all sorted.
	full bool
}

// An algebra does arithmetic on polynomials, inside a budget. It may call [mem.Fail].
type algebra struct {
	degree int
	budget *mem.Budget
	poll   func() error
}

const what = "the patterns of the live values"

func (a *algebra) free(p *polynomial) {
	mem.Free(a.budget, p.terms)
	*p = polynomial{}
}

// push adds a term to p, which must not be full. Like terms are collected only
// when room runs out, so a running sum costs what is added to it.
func (a *algebra) push(p *polynomial, t term) {
	if n := len(p.terms); n == cap(p.terms) {
		if n > 1<<12 {
			mem.Check(a.poll())
		}
		p.collect()
		a.reserve(p, len(p.terms)+len(p.terms)/2+4)
	}
	p.terms = append(p.terms, t)
}

func (a *algebra) reserve(p *polynomial, n int) {
	if have := len(p.terms); n > cap(p.terms) {
		p.terms = mem.Grow(a.budget, &p.terms, n, what)[:have]
	}
}

// collect sorts the terms and adds up like ones.
func (p *polynomial) collect() {
	if p.sorted == len(p.terms) {
		return
	}
	slices.SortFunc(p.terms, byInputs)
	distinct := p.terms[:1]
	for _, t := range p.terms[1:] {
		if last := &distinct[len(distinct)-1]; last.inputs == t.inputs {
			last.coefficient += t.coefficient
		} else {
			distinct = append(distinct, t)
		}
	}
	p.terms, p.sorted = distinct, len(distinct)
}

// upTo returns the terms of at most the given degree.
func (p *polynomial) upTo(degree int) []term {
	p.collect()
	n, _ := slices.BinarySearchFunc(p.terms, degree+1, func(t term, d int) int { return cmp.Compare(t.inputs.degree(), d) })
	return p.terms[:n]
}

// covers reports whether p is full, and has every input of q.
func (p *polynomial) covers(q *polynomial) bool {
	return p.full && !slices.ContainsFunc(q.terms, func(t term) bool {
		_, found := slices.BinarySearchFunc(p.terms, t, byInputs)
		return !found && t.inputs.degree() == 1
	})
}

// scale multiplies p by c.
func (p *polynomial) scale(c float64) {
	for i := 0; c != 1 && !p.full && i < len(p.terms); i++ {
		p.terms[i].coefficient *= c
	}
}

// nonlinear returns the polynomial of a general function of the operands.
func (a *algebra) nonlinear(operands ...*polynomial) (f polynomial) {
	for _, p := range operands {
		inputs := p.upTo(1)
		a.reserve(&f, len(f.terms)+len(inputs))
		for _, t := range inputs {
			f.terms = append(f.terms, term{t.inputs, varies})
		}
	}
	f.collect()
	f.full = len(f.terms) > 0
	return f
}

// add adds c·q to p.
func (a *algebra) add(p *polynomial, c float64, q *polynomial) {
	switch {
	case len(q.terms) == 0 || p.covers(q):
	case q.covers(p):
		a.free(p)
		*p = a.nonlinear(q)
	default:
		a.expand(p)
		for t := range a.all(q) {
			a.push(p, term{t.inputs, c * t.coefficient})
		}
	}
}

// expand stores all the terms of p.
func (a *algebra) expand(p *polynomial) {
	if !p.full {
		return
	}
	var all polynomial
	terms := a.all(p)
	a.reserve(&all, int(multisets(len(p.terms), a.degree)))
	all.terms = slices.AppendSeq(all.terms, terms)
	all.sorted = len(all.terms)
	a.free(p)
	*p = all
}

// all yields every term of p. Those of a full one come in order.
func (a *algebra) all(p *polynomial) iter.Seq[term] {
	if !p.full {
		return slices.Values(p.terms)
	}
	count := multisets(len(p.terms), a.degree)
	a.expect(count, count)
	return func(yield func(term) bool) {
		var m multiset
		var choose func(place int, from []term) bool
		choose = func(place int, from []term) bool {
			if place == len(m) {
				return yield(term{m, varies})
			}
			for i := range from {
				m[place] = from[i].inputs[len(m)-1]
				if !choose(place+1, from[i:]) {
					return false
				}
			}
			return true
		}
		for degree := 1; degree <= a.degree && choose(len(m)-degree, p.terms); degree++ {
		}
	}
}

// product returns the polynomial of x·y, for the values x and y that have the
// polynomials p and q. The terms that come from both are multiplied by c.
func (a *algebra) product(p, q *polynomial, c float64) (f polynomial) {
	if p.full && q.full {
		return a.nonlinear(p, q)
	}
	a.add(&f, varies, p)
	a.add(&f, varies, q)
	if f.full || a.degree == 1 {
		return f
	}
	if q.full {
		p, q = q, p
	}
	var pairs float64
	for degree := 1; degree < a.degree; degree++ {
		count := multisets(len(p.terms), degree) - multisets(len(p.terms), degree-1)
		if !p.full {
			count = float64(len(p.upTo(degree)) - len(p.upTo(degree-1)))
		}
		pairs += count * float64(len(q.upTo(a.degree-degree)))
	}
	// A multiset has at most so many pairs of parts.
	if least := math.Ldexp(pairs, -a.degree); !a.fits(least) {
		a.expect(least, min(pairs, multisets(len(f.upTo(1)), a.degree)))
	}
	for s := range a.all(p) {
		for _, t := range q.upTo(a.degree - s.inputs.degree()) {
			a.push(&f, term{s.inputs.union(&t.inputs), c * s.coefficient * t.coefficient})
		}
	}
	return f
}

// multisets returns how many there are of n inputs, from degree 1 up to the given one.
func multisets(n, degree int) float64 {
	count := 1.0
	for k := 1; k <= degree; k++ {
		count = count * float64(n+k) / float64(k)
	}
	return math.Round(count) - 1
}

func (a *algebra) fits(terms float64) bool {
	return terms*float64(mem.SizeOf[term]()) <= float64(min(a.budget.Room(), math.MaxInt))
}

// expect fails at once, with the likely number of terms, if the least does not fit.
func (a *algebra) expect(least, likely float64) {
	if !a.fits(least) {
		const slack = 3 // for growth, and for terms that are not yet collected
		need := min(float64(a.budget.Used())+slack*likely*float64(mem.SizeOf[term]()), 1<<60)
		mem.Fail(&mem.Shortage{What: fmt.Sprintf("a pattern of about %.3g entries", likely), Need: int64(need)})
	}
}
