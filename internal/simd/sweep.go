package simd

// A Link is an edge of the linearised graph: the value in slot From was
// computed from the value in slot To.
type Link struct{ To, From int32 }

// Backward carries adjoints along the links, last link first:
//
//	val[To] += val[From] * partials[k]
//
// It reports whether any product may have been NaN, and never reports false
// when one was. The caller then starts again with [BackwardCareful].
//
// Every To and From must index val, and len(partials) >= len(links).
func Backward(val []float64, links []Link, partials []float64) (suspect bool) {
	return backward(val, links, partials[:len(links)])
}

// Forward carries tangents along the links, first link first:
//
//	val[From] += val[To] * partials[k]
//
// Its result and preconditions are those of [Backward].
func Forward(val []float64, links []Link, partials []float64) (suspect bool) {
	return forward(val, links, partials[:len(links)])
}

// BackwardCareful is [Backward] where a zero factor wins.
func BackwardCareful(val []float64, links []Link, partials []float64) {
	partials = partials[:len(links)]
	for k := len(links) - 1; k >= 0; k-- {
		l := links[k]
		val[l.To] += Mul(val[l.From], partials[k])
	}
}

// ForwardCareful is [Forward] where a zero factor wins.
func ForwardCareful(val []float64, links []Link, partials []float64) {
	partials = partials[:len(links)]
	for k, l := range links {
		val[l.From] += Mul(val[l.To], partials[k])
	}
}

func backwardGo(val []float64, links []Link, partials []float64) (suspect bool) {
	partials = partials[:len(links)]
	for k := len(links) - 1; k >= 0; k-- {
		l := links[k]
		sum := val[l.To] + val[l.From]*partials[k]
		val[l.To] = sum
		if sum != sum {
			suspect = true
		}
	}
	return suspect
}

func forwardGo(val []float64, links []Link, partials []float64) (suspect bool) {
	partials = partials[:len(links)]
	for k, l := range links {
		sum := val[l.From] + val[l.To]*partials[k]
		val[l.From] = sum
		if sum != sum {
			suspect = true
		}
	}
	return suspect
}
